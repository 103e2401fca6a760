using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Nests the factors of a HODLR matrix into HSS bases, in O(N·r²·log N) and without reading an entry. A cluster's block row
/// lies in the blocks of its ancestors, so its skeleton is picked from their factors, weighted by their other factors.
/// </summary>
internal sealed class HodlrNesting<T> : HssAssembly<T>
    where T : unmanaged, INumberBase<T>
{
    private const double Aim = 0.4;
    private const int MostAttempts = 4;

    private readonly HodlrMatrix<T> h;
    private readonly ErrorBudget budget;
    private readonly Dictionary<(int Row, int Column), Block<T>> blocks;

    /// <summary>For each cluster's block column, then its block row: R in the QR factorization of the other factor.</summary>
    private readonly MatrixView<T>[] weights;

    private HodlrNesting(HodlrMatrix<T> h, ErrorBudget budget, CancellationToken cancellation)
        : base(h.RowTree, h.Record, budget, new Arena<T>(h.Record.MemoryLimit), cancellation)
    {
        (this.h, this.budget) = (h, budget);
        blocks = h.Blocks.ToDictionary(block => (block.Row, block.Column));
        weights = new MatrixView<T>[2 * h.RowTree.ClusterCount];
        Threads.For(weights.Length, h.Record.Threads, i =>
        {
            if (i / 2 > ClusterTree.Root && (i % 2 == 0 || h.Mirror == Op.None)
                && Beside(i / 2, ofRows: i % 2 == 1) is ({ IsDense: false } block, Op op))
            {
                weights[i] = Triangle(block.Outer(op), cancellation);
            }
        }, cancellation);
    }

    /// <summary>Converts, measures what that added to the error, and tightens the conversion if it was too much.</summary>
    public static HssMatrix<T> Convert(HodlrMatrix<T> h, CancellationToken cancellation)
    {
        ErrorEstimate before = h.Record.Error;
        double tolerance = Math.Max(h.Record.Tolerance, before.Relative), aim = Aim * tolerance;
        for (int attempt = 1; ; attempt++, aim /= 8)
        {
            HssMatrix<T> hss = new HodlrNesting<T>(h, new ErrorBudget(before.Matrix, aim), cancellation).Build();
            Norms added = NormEstimate.FromProducts(h - hss);
            var total = new Norms(
                double.Hypot(before.Error.Spectral, added.Spectral), double.Hypot(before.Error.Frobenius, added.Frobenius));
            hss.Record = h.Record with { Error = before with { Error = total } };

            double error = new ErrorEstimate(added, before.Matrix).Relative;
            if (error <= tolerance / 2 || (attempt == MostAttempts && error <= tolerance))
            {
                return hss;
            }

            if (attempt == MostAttempts)
            {
                throw new ToleranceNotMetException(tolerance, hss.EstimatedError);
            }
        }
    }

    protected override void Read(
        int rowCluster, ReadOnlySpan<int> rows, int columnCluster, ReadOnlySpan<int> columns, MatrixView<T> block)
    {
        if (block.IsEmpty)
        {
            return;
        }

        using var work = Workspace.Open();
        (Block<T> stored, Op op) = Find(rowCluster, columnCluster);
        Operand<T> outer = Pick(work, stored.Outer(op).Transposed, rowCluster, rows).Transposed;
        if (stored.IsDense)
        {
            Pick(work, outer, columnCluster, columns).CopyTo(block);
        }
        else
        {
            Blas.Gemm(T.One, outer, Pick(work, stored.Inner(op), columnCluster, columns), T.Zero, block);
        }
    }

    protected override Basis<T> Compress(BlockRow block)
    {
        ReadOnlySpan<int> own = block.Own.Indices;
        int height = 0;
        for (int ancestor = block.Cluster; ancestor != ClusterTree.Root; ancestor = h.RowTree.Parent(ancestor))
        {
            (Block<T> stored, Op op) = Beside(ancestor, block.OfRows);
            height += stored.IsDense ? stored.Outer(op).Rows : stored.Rank;
        }

        using var work = Workspace.Open();
        MatrixView<T> sample = work.Matrix<T>(height, own.Length);
        for (int ancestor = block.Cluster, at = 0; ancestor != ClusterTree.Root; ancestor = h.RowTree.Parent(ancestor))
        {
            using var scratch = Workspace.Open();
            (Block<T> stored, Op op) = Beside(ancestor, block.OfRows);
            MatrixView<T> factor = Pick(scratch, stored.IsDense ? stored.Outer(op) : stored.Inner(op), ancestor, own);
            MatrixView<T> part = sample.RowRange(at, factor.Rows);
            at += factor.Rows;
            if (stored.IsDense)
            {
                factor.CopyTo(part);
            }
            else
            {
                Blas.Gemm(T.One, weights[(2 * ancestor) + (block.OfRows ? 1 : 0)], factor, T.Zero, part);
            }

            for (int j = 0; j < own.Length; j++)
            {
                Vectors.ScaleReal(part.Column(j), budget.Scale * budget.Emphasis(h.RowTree.Level(ancestor) - 1));
            }
        }

        block.WeighOwn(sample);
        Span<int> order = work.Indices(own.Length);
        double threshold = Math.Max(block.Threshold, ErrorBudget.RoundingLevel * Blas.FrobeniusNorm(sample));
        int rank = Srr.Factorize(sample, threshold, int.MaxValue, order, out _, block.Threads, Cancellation);
        return Basis<T>.FromWeighted(block.Own, Srr.Coefficients(sample, rank), order, Arena);
    }

    private static MatrixView<T> Triangle(Operand<T> factor, CancellationToken cancellation)
    {
        using var work = Workspace.Open();
        MatrixView<T> qr = work.Matrix<T>(factor.Rows, factor.Columns), r = new(factor.Columns, factor.Columns);
        Blas.Copy(factor, qr);
        Qr.Factorize(qr, work.Vector<T>(qr.Columns), 1, cancellation);
        for (int j = 0; j < r.Columns; j++)
        {
            qr.Column(j)[..(j + 1)].CopyTo(r.Column(j));
        }

        return r;
    }

    /// <summary>The stored block that op turns into the one asked for.</summary>
    private (Block<T> Block, Op Op) Find(int row, int column) =>
        blocks.TryGetValue((row, column), out Block<T> block) ? (block, Op.None) : (blocks[(column, row)], h.Mirror);

    /// <summary>
    /// The block between a cluster and its sibling, turned so that its columns are the cluster's rows or columns.
    /// </summary>
    private (Block<T> Block, Op Op) Beside(int cluster, bool ofRows)
    {
        (Block<T> block, Op op) = ofRows ? Find(cluster, h.RowTree.Sibling(cluster)) : Find(h.RowTree.Sibling(cluster), cluster);
        return (block, ofRows ? op ^ Op.Transpose : op);
    }

    /// <summary>
    /// Copies the columns for some of the caller's indices, from a matrix whose columns are a cluster's positions.
    /// </summary>
    private MatrixView<T> Pick(Workspace work, Operand<T> matrix, int cluster, ReadOnlySpan<int> indices)
    {
        MatrixView<T> picked = work.Matrix<T>(matrix.Rows, indices.Length);
        int[] positions = h.RowTree.Positions;
        for (int j = 0, start = h.RowTree.Start(cluster); j < indices.Length; j++)
        {
            Blas.Copy(matrix.Block(0, positions[indices[j]] - start, matrix.Rows, 1), picked.ColumnRange(j, 1));
        }

        return picked;
    }
}
