using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Truncates a <see cref="Telescope{T}"/> to an HSS matrix with skeletons. A cluster's block row is its nested basis, times a
/// small matrix of weights, times orthonormal rows. Its skeleton is therefore picked from the first two.
/// </summary>
internal sealed class TelescopeNesting<T> : HssAssembly<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Telescope<T> form;
    private readonly ClusterTree tree;
    private readonly BuildRecord record;
    private readonly ErrorBudget budget;

    // By cluster and side: the weights, transposed, and the rows of the nested basis at the skeleton.
    private readonly MatrixView<T>[][] weights, skeletonRows;

    public TelescopeNesting(
        Telescope<T> form, ClusterTree tree, BuildRecord record, ErrorBudget budget, CancellationToken cancellation)
        : base(tree, record, budget, new Arena<T>(record.MemoryLimit), cancellation)
    {
        (this.form, this.tree, this.record, this.budget) = (form, tree, record, budget);
        int sides = record.Structure == MatrixStructure.General ? 2 : 1;
        MatrixView<T>[][] Table() => [.. Enumerable.Range(0, tree.ClusterCount).Select(_ => new MatrixView<T>[sides])];
        (weights, skeletonRows) = (Table(), Table());
        new Traversal(tree, record.Threads, record.Threads).Down(cluster =>
        {
            for (int side = 0; side < sides && cluster != ClusterTree.Root; side++)
            {
                weights[cluster][side] = Weigh(cluster, side);
            }
        });
    }

    protected override void Read(
        int rowCluster, ReadOnlySpan<int> rows, int columnCluster, ReadOnlySpan<int> columns, MatrixView<T> block)
    {
        using var work = Workspace.Open();
        MatrixView<T> entries = rowCluster == columnCluster ? form.Block(rowCluster) : form.Times(
            form.Times(form.Pick(skeletonRows[rowCluster], 0), Coupling(rowCluster, side: 0), work, threads: 1),
            form.Pick(skeletonRows[columnCluster], 1).Transposed, work, threads: 1);
        entries.CopyTo(block);
        Vectors.ScaleReal(block.Span, 1 / budget.Scale);
        for (int i = 0; i < block.Rows && rowCluster == columnCluster && record.Structure == MatrixStructure.Hermitian; i++)
        {
            block[i, i] = Scalar.FromReal<T>(Scalar.Real(block[i, i]));
        }
    }

    protected override Basis<T> Compress(BlockRow block)
    {
        using var work = Workspace.Open();
        (int cluster, int side) = (block.Cluster, block.OfRows ? 0 : 1);
        Operand<T> basis = form.Basis(cluster, side);
        MatrixView<T> rows = work.Matrix<T>(block.Own.Count, basis.Columns);
        if (tree.IsLeaf(cluster))
        {
            Blas.Copy(basis, rows);
        }
        else
        {
            for (int child = tree.Children(cluster).Left, top = 0; child <= tree.Children(cluster).Right; child++)
            {
                Operand<T> below = form.Pick(skeletonRows[child], side);
                MatrixView<T> part = rows.RowRange(top, below.Rows);
                Blas.Gemm(T.One, below, Transfer(child, side), T.Zero, part, block.Threads, Cancellation);
                top += below.Rows;
            }
        }

        MatrixView<T> x = form.Times(rows, form.Pick(weights[cluster], side).Transposed, work, block.Threads);
        for (int j = 0; j < x.Columns; j++)
        {
            Vectors.Weigh(x.Column(j), block.OwnWeights);
        }

        MatrixView<T> u = work.Matrix<T>(x.Rows, Math.Min(Math.Min(x.Rows, x.Columns), record.MaxRank ?? int.MaxValue));
        Span<int> skeleton = work.Indices(x.Rows);
        double threshold = Math.Max(block.Threshold, ErrorBudget.RoundingLevel * Blas.FrobeniusNorm(x));
        int rank = Srr.Factorize(x, threshold, u, skeleton, out _, block.Threads, Cancellation);
        var found = Basis<T>.FromWeighted(block.Own, u, skeleton[..rank], Arena);

        // Under a symmetry only the columns are compressed, and what is kept is their mirror image.
        bool mirrored = side == skeletonRows[cluster].Length;
        Blas.Copy(
            new(Rows.Select(rows, found.Order.AsSpan(0, rank), work), mirrored ? basis.Op : Op.None),
            skeletonRows[cluster][mirrored ? 0 : side] = new(rank, rows.Columns));
        return found;
    }

    /// <summary>A cluster's block with its sibling in the bases of both, in A for side 0 and in Aᵀ for side 1.</summary>
    private Operand<T> Coupling(int cluster, int side)
    {
        Operand<T> above = new(form.Block(tree.Parent(cluster)), side == 0 ? Op.None : Op.Transpose);
        (int rows, int columns) = (form.Basis(cluster, side).Columns, form.Basis(tree.Sibling(cluster), 1 - side).Columns);
        return tree.IsLeft(cluster)
            ? above.Block(0, above.Columns - columns, rows, columns)
            : above.Block(above.Rows - rows, 0, rows, columns);
    }

    /// <summary>A cluster's rows of its parent's basis.</summary>
    private Operand<T> Transfer(int cluster, int side)
    {
        (Operand<T> above, int rank) = (form.Basis(tree.Parent(cluster), side), form.Basis(cluster, side).Columns);
        return above.Block(tree.IsLeft(cluster) ? 0 : above.Rows - rank, 0, rank, above.Columns);
    }

    /// <summary>The block row is the block with the sibling beside a part of the parent's block row. QR makes it short.</summary>
    private MatrixView<T> Weigh(int cluster, int side)
    {
        using var work = Workspace.Open();
        (Operand<T> coupling, MatrixView<T> above) = (Coupling(cluster, side), weights[tree.Parent(cluster)][side]);
        MatrixView<T> both = work.Matrix<T>(coupling.Columns + above.Rows, coupling.Rows);
        Blas.Copy(coupling.Transposed, both.RowRange(0, coupling.Columns));
        Blas.Gemm(T.One, above, Transfer(cluster, side).Transposed, T.Zero, both.RowRange(coupling.Columns, above.Rows));
        for (int j = 0; j < both.Columns; j++)
        {
            Vectors.ScaleReal(both.Column(j)[..coupling.Columns], budget.Emphasis(tree.Level(cluster) - 1));
        }

        return Shortening.Of(both, Cancellation);
    }
}
