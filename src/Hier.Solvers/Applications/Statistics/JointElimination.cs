using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// The forms kᵀ·A⁻¹·k for the covariances k of many targets with the points, in O((N + M)·r²), from one HSS matrix of the points
/// and targets together.
/// </summary>
/// <remarks>
/// Going up, each cluster eliminates the combinations of its points that its basis does not reach, as ULV does. What matters of a
/// target from then on is a short vector of features: its row of the basis, and its covariances with the remaining points, given
/// those eliminated. A parent's features are a linear map of its children's. Going down, each cluster gets a matrix S such that
/// the levels above explain ‖S·features‖² of a target's variance. Keeping Sᵀ·S instead would square the condition of A.
/// </remarks>
internal sealed class JointElimination
{
    /// <summary>
    /// The targets' covariances are compressed too, and a variance may be far below the noise that set the tolerance.
    /// </summary>
    private const double Tightening = 0.1;

    private readonly HssMatrix<double> h;
    private readonly double[] noise, forms;

    private readonly Step[] steps;

    /// <summary>S for each cluster.</summary>
    private readonly MatrixView<double>[] roots;

    private bool failed;

    private JointElimination(HssMatrix<double> h, double[] noise)
    {
        (this.h, this.noise, forms) = (h, noise, new double[h.RowCount - noise.Length]);
        (steps, roots) = (new Step[h.Nodes.Length], new MatrixView<double>[h.Nodes.Length]);
        roots[ClusterTree.Root] = new(0, 0);
    }

    /// <summary>The form of each target; null if the error of the compression made a pivot indefinite.</summary>
    public static double[]? Forms(NoisyCovariance a, PointSet targets, CancellationToken cancellation)
    {
        // The targets add to the norm, and must not add to the absolute error.
        PointSet all = a.Points.Concat(targets);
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

    private static MatrixView<double> Pick(in MatrixView<double> a, int[] rows, int[] columns, Workspace work)
    {
        MatrixView<double> picked = work.Matrix<double>(rows.Length, columns.Length);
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

    private static MatrixView<double> Product(in Operand<double> a, in Operand<double> b, Workspace work)
    {
        MatrixView<double> product = work.Matrix<double>(a.Rows, b.Columns);
        Blas.Gemm(1, a, b, 0, product);
        return product;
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
        MatrixView<double> u = work.Matrix<double>(basis.Size, basis.Rank);
        basis.WriteTransposed(u);
        (MatrixView<double> d, MatrixView<double> v, MatrixView<double> cross, MatrixView<double> far) =
            h.Tree.IsLeaf(cluster) ? Leaf(cluster, u, work) : Merge(cluster, u, work);
        int rank = basis.Rank, kept = Math.Min(d.Rows, rank), freed = d.Rows - kept;
        if (freed > 0)
        {
            // The rotation takes the freed combinations first.
            MatrixView<double> reflectors = work.Matrix<double>(d.Rows, rank), q = work.Zeros<double>(d.Rows, d.Rows);
            Span<double> tau = work.Vector<double>(rank);
            v.CopyTo(reflectors);
            Qr.Factorize(reflectors, tau, 1, cancellation);
            q.Block(kept, 0, freed, freed).SetIdentity();
            q.Block(0, freed, kept, kept).SetIdentity();
            Qr.Apply<double>(Side.Left, Op.None, reflectors, tau, q, 1, cancellation);
            (d, cross) = (Product(q.Transposed, Product(d, q, work), work), Product(q.Transposed, cross, work));
            v = Product(q.ColumnRange(freed, kept).Transposed, v, work);
            if (!Cholesky.Factorize(d, freed, 1, cancellation))
            {
                Volatile.Write(ref failed, true);
                return;
            }

            MatrixView<double> explained = cross.RowRange(0, freed);
            Triangular.Solve<double>(Side.Left, Triangle.Lower, d.Block(0, 0, freed, freed), explained, false, 1, cancellation);
            Blas.Gemm<double>(-1, d.Block(freed, 0, kept, freed), explained, 1, cross.RowRange(freed, kept), 1, cancellation);
        }

        Step step = steps[cluster] = new(new(kept, kept), new(kept, rank), new(freed, far.Rows), new(rank + kept, far.Rows));
        d.Block(freed, freed, kept, kept).CopyTo(step.Block);
        Blas.MirrorLower(step.Block, Op.Transpose);
        v.CopyTo(step.Basis);
        cross.RowRange(0, freed).CopyTo(step.Explained);
        Blas.Copy(far.Transposed, step.Features.RowRange(0, rank));
        cross.RowRange(freed, kept).CopyTo(step.Features.RowRange(rank, kept));
    }

    /// <summary>A leaf's inputs are its targets.</summary>
    private Front Leaf(int leaf, MatrixView<double> u, Workspace work)
    {
        int[] indices = [.. h.Tree.Indices(leaf)], columns = [.. Enumerable.Range(0, u.Columns)];
        int[] points = [.. Enumerable.Range(0, u.Rows).Where(i => indices[i] < noise.Length)];
        int[] targets = [.. Enumerable.Range(0, u.Rows).Where(i => indices[i] >= noise.Length)];
        MatrixView<double> block = work.Matrix<double>(u.Rows, u.Rows);
        h.ReadLeaf(leaf, block);
        foreach (int i in points)
        {
            block[i, i] += noise[indices[i]];
        }

        return new(
            Pick(block, points, points, work), Pick(u, points, columns, work), Pick(block, points, targets, work),
            Pick(u, targets, columns, work));
    }

    /// <summary>A parent's inputs are the features of its left child, and then those of its right.</summary>
    private Front Merge(int cluster, MatrixView<double> u, Workspace work)
    {
        (int left, int right) = h.Tree.Children(cluster);
        int points = steps[left].Block.Rows + steps[right].Block.Rows, inputs = points + u.Rows;
        Front front = new(
            work.Matrix<double>(points, points), work.Matrix<double>(points, u.Columns), work.Zeros<double>(points, inputs),
            work.Zeros<double>(inputs, u.Columns));
        foreach (int child in (ReadOnlySpan<int>)[left, right])
        {
            (Step own, Step other) = (steps[child], steps[h.Tree.Sibling(child)]);
            (int kept, int rank, int others) = (own.Basis.Rows, own.Basis.Columns, other.Basis.Rows);
            (int top, int otherTop, int input) = child == left ? (0, kept, 0) : (others, 0, other.Features.Rows);
            MatrixView<double> transfer = u.RowRange(child == left ? 0 : other.Basis.Columns, rank);
            MatrixView<double> coupled = front.Cross.Block(otherTop, input, others, rank);
            (child == left ? h.Nodes[cluster].Lower : h.Nodes[cluster].Upper).Multiply(1, other.Basis, 0, coupled);
            front.Cross.Block(top, input + rank, kept, kept).SetIdentity();
            own.Block.CopyTo(front.Block.Block(top, top, kept, kept));
            Blas.Gemm<double>(1, coupled, own.Basis.Transposed, 0, front.Block.Block(otherTop, top, others, kept));
            Blas.Gemm<double>(1, own.Basis, transfer, 0, front.Basis.RowRange(top, kept));
            transfer.CopyTo(front.Far.RowRange(input, rank));
        }

        return front;
    }

    private void Spread(int cluster, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        using var work = Workspace.Open();
        (Step step, MatrixView<double> above) = (steps[cluster], roots[cluster]);
        (steps[cluster], roots[cluster]) = (default, default);
        MatrixView<double> s = work.Matrix<double>(above.Rows + step.Explained.Rows, step.Features.Columns);
        Blas.Gemm<double>(1, above, step.Features, 0, s.RowRange(0, above.Rows), 1, cancellation);
        step.Explained.CopyTo(s.RowRange(above.Rows, step.Explained.Rows));
        if (!h.Tree.IsLeaf(cluster))
        {
            (int left, int right) = h.Tree.Children(cluster);
            int split = steps[left].Features.Rows;
            roots[left] = Shortening.Of(s.ColumnRange(0, split), cancellation);
            roots[right] = Shortening.Of(s.ColumnRange(split, s.Columns - split), cancellation);
            return;
        }

        int next = 0;
        foreach (int index in h.Tree.Indices(cluster))
        {
            if (index >= noise.Length)
            {
                forms[index - noise.Length] = Vectors.SumOfSquares<double>(s.Column(next++));
            }
        }
    }

    /// <summary>A cluster before its elimination.</summary>
    /// <param name="Block">The covariance of its points.</param>
    /// <param name="Basis">Their rows of the basis.</param>
    /// <param name="Cross">Their covariances with a target, as a map of the inputs.</param>
    /// <param name="Far">A target's row of the basis, as a map of the inputs, transposed.</param>
    private readonly record struct Front(
        MatrixView<double> Block, MatrixView<double> Basis, MatrixView<double> Cross, MatrixView<double> Far);

    /// <summary>A cluster after its elimination.</summary>
    /// <param name="Block">The covariance of the points that remain.</param>
    /// <param name="Basis">Their rows of the basis.</param>
    /// <param name="Explained">A target's whitened covariances with those eliminated, as a map of the inputs.</param>
    /// <param name="Features">Its features, as a map of the inputs.</param>
    private readonly record struct Step(
        MatrixView<double> Block, MatrixView<double> Basis, MatrixView<double> Explained, MatrixView<double> Features);
}
