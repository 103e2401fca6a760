using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// The forms kᵀ·A⁻¹·k for the covariances k of many targets with the points, in O((N + M)·r²), from one HSS matrix of the points
/// and targets together.
/// </summary>
/// <remarks>
/// Going up, each cluster conditions its targets on its own points. With U its basis and L·Lᵀ its block of A, the points matter
/// outside only through a Z with Zᵀ·Z = Uᵀ·A⁻¹·U, and the targets through R = U(targets) − K(targets, points)·A⁻¹·U(points). A
/// parent's points are its children's rows of Z, with the covariance I + Z·B·Zᵀ for their coupling B, and its R is theirs times a
/// transfer P. Going down, a Gram matrix G gathers what all the levels above explain, which for a target is its row of R·G·Rᵀ.
/// </remarks>
internal sealed class JointElimination
{
    /// <summary>The targets' covariances are compressed too, and a variance may be far below the noise that set the tolerance.</summary>
    private const double Tightening = 0.01;

    private readonly HssMatrix<double> h;
    private readonly double[] noise, forms;

    /// <summary>For each cluster: Z; R for a leaf and P otherwise; its own level's whitened covariances Y; and G.</summary>
    private readonly MatrixView<double>[] summaries, transfers, whitened, grams;

    private bool failed;

    private JointElimination(HssMatrix<double> h, double[] noise)
    {
        (this.h, this.noise, forms) = (h, noise, new double[h.RowCount - noise.Length]);
        MatrixView<double>[] ForEachCluster() => new MatrixView<double>[h.Nodes.Length];
        (summaries, transfers, whitened, grams) = (ForEachCluster(), ForEachCluster(), ForEachCluster(), ForEachCluster());
        grams[ClusterTree.Root] = new(0, 0);
    }

    /// <summary>The form of each target; null if the error of the compression made a pivot indefinite.</summary>
    public static double[]? Forms(NoisyCovariance a, PointSet targets, CancellationToken cancellation)
    {
        // The targets add to the norm, and must not add to the absolute error.
        var all = new PointSet([.. a.Points.Coordinates, .. targets.Coordinates], targets.Dimension);
        var k = new KernelMatrix(all, a.Kernel);
        double share = double.MinNumber(1, a.Matrix.Record.Error.Matrix.Spectral / NuggetRule.Norm(k, cancellation));
        double tolerance = Math.Max(CompressionOptions.MinimumTolerance, Tightening * share * a.Tolerance);
        HssMatrix<double> h = HssMatrix.Compress(k, all, a.Options with { Tolerance = tolerance }, cancellation);

        var elimination = new JointElimination(h, a.Noise);
        Traversal traversal = h.Traverse(32 + h.MaxRank);
        traversal.Up(cluster => elimination.Condition(cluster, cancellation));
        if (elimination.failed)
        {
            return null;
        }

        traversal.Down(cluster => elimination.Spread(cluster, cancellation));
        return elimination.forms;
    }

    /// <summary>A matrix with the same Zᵀ·Z and no more rows than columns. Z is overwritten.</summary>
    private static MatrixView<double> Shorten(in MatrixView<double> z)
    {
        bool tall = z.Rows > z.Columns;
        if (tall)
        {
            Qr.Factorize<double>(z, new double[z.Columns]);
        }

        MatrixView<double> shortened = new(Math.Min(z.Rows, z.Columns), z.Columns);
        for (int j = 0; j < z.Columns; j++)
        {
            z.Column(j)[..(tall ? j + 1 : z.Rows)].CopyTo(shortened.Column(j));
        }

        return shortened;
    }

    private static MatrixView<double> Pick(in MatrixView<double> a, int[] rows, int[] columns)
    {
        MatrixView<double> picked = new(rows.Length, columns.Length);
        for (int j = 0; j < columns.Length; j++)
        {
            Span<double> from = a.Column(columns[j]), to = picked.Column(j);
            for (int i = 0; i < rows.Length; i++)
            {
                to[i] = from[rows[i]];
            }
        }

        return picked;
    }

    private void Condition(int cluster, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        if (Volatile.Read(ref failed))
        {
            return;
        }

        using var work = Workspace.Open();
        Basis<double> basis = h.Nodes[cluster].Columns;
        int size = basis.Size, rank = basis.Rank;
        MatrixView<double> u = new(size, rank), block = work.Zeros<double>(size, size), l, y, z;
        basis.WriteTransposed(u);
        if (h.Tree.IsLeaf(cluster))
        {
            int[] indices = [.. h.Tree.Indices(cluster)], columns = [.. Enumerable.Range(0, rank)];
            int[] points = [.. Enumerable.Range(0, size).Where(i => indices[i] < noise.Length)];
            int[] targets = [.. Enumerable.Range(0, size).Where(i => indices[i] >= noise.Length)];
            h.ReadLeaf(cluster, block);
            (l, y) = (Pick(block, points, points), Pick(block, points, targets));
            (z, u) = (Pick(u, points, columns), Pick(u, targets, columns));
            for (int i = 0; i < points.Length; i++)
            {
                l[i, i] += noise[indices[points[i]]];
            }
        }
        else
        {
            (int left, int right) = h.Tree.Children(cluster);
            (MatrixView<double> first, MatrixView<double> second) = (summaries[left], summaries[right]);
            (summaries[left], summaries[right]) = (default, default);
            int rows = first.Rows + second.Rows;
            (l, y, z) = (work.Matrix<double>(rows, rows), new(rows, size), work.Matrix<double>(rows, rank));
            MatrixView<double> lower = y.Block(first.Rows, 0, second.Rows, first.Columns);
            Blas.Gemm<double>(1, first, h.Nodes[cluster].Upper, 0, y.Block(0, first.Columns, first.Rows, second.Columns));
            Blas.Gemm<double>(1, second, h.Nodes[cluster].Lower, 0, lower);
            l.SetIdentity();
            Blas.Gemm<double>(1, lower, first.Transposed, 0, l.Block(first.Rows, 0, second.Rows, first.Rows));
            Blas.Gemm<double>(1, first, u.RowRange(0, first.Columns), 0, z.RowRange(0, first.Rows));
            Blas.Gemm<double>(1, second, u.RowRange(first.Columns, second.Columns), 0, z.RowRange(first.Rows, second.Rows));
        }

        if (!Cholesky.Factorize(l, l.Rows, 1, cancellation))
        {
            Volatile.Write(ref failed, true);
            return;
        }

        Triangular.Solve<double>(Side.Left, Triangle.Lower, l, y);
        Triangular.Solve<double>(Side.Left, Triangle.Lower, l, z);
        Blas.Gemm<double>(-1, y.Transposed, z, 1, u);
        (transfers[cluster], whitened[cluster], summaries[cluster]) = (u, y, Shorten(z));
    }

    private void Spread(int cluster, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        using var work = Workspace.Open();
        (MatrixView<double> p, MatrixView<double> y) = (transfers[cluster], whitened[cluster]);
        MatrixView<double> above = work.Matrix<double>(p.Columns, p.Rows);
        Blas.Gemm<double>(1, grams[cluster], p.Transposed, 0, above);
        (transfers[cluster], whitened[cluster], grams[cluster]) = (default, default, default);
        int next = 0;
        if (h.Tree.IsLeaf(cluster))
        {
            foreach (int index in h.Tree.Indices(cluster))
            {
                if (index >= noise.Length)
                {
                    double form = Vectors.SumOfSquares<double>(y.Column(next));
                    for (int j = 0; j < p.Columns; j++)
                    {
                        form += p[next, j] * above[j, next];
                    }

                    (forms[index - noise.Length], next) = (form, next + 1);
                }
            }

            return;
        }

        // The coupling has no diagonal blocks, so only what conditioning takes from it reaches a child.
        (int left, int right) = h.Tree.Children(cluster);
        foreach (int child in (ReadOnlySpan<int>)[left, right])
        {
            int rank = h.Nodes[child].Columns.Rank;
            grams[child] = new(rank, rank);
            Blas.Gemm<double>(1, y.ColumnRange(next, rank).Transposed, y.ColumnRange(next, rank), 0, grams[child]);
            Blas.Gemm<double>(1, p.RowRange(next, rank), above.ColumnRange(next, rank), 1, grams[child]);
            next += rank;
        }
    }
}
