using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Assembles an HSS matrix from the leaves up. At each level every cluster picks a skeleton of its active rows and of its
/// active columns; the entries between sibling skeletons are kept, and the skeletons become the next level's active sets.
/// A subclass says where entries come from and how a skeleton is picked.
/// </summary>
internal abstract class NestedBases<T>(
    ClusterTree tree, BuildRecord record, ErrorBudget budget, Arena<T> arena, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    private readonly HssNode<T>[] nodes = new HssNode<T>[tree.ClusterCount];
    private readonly Op mirror = record.Mirror<T>();

    protected CancellationToken Cancellation => cancellation;

    public HssMatrix<T> Build()
    {
        ForEach(tree.Depth, StoreLeaf);
        ActiveSet rows = ActiveSet.OfLeaves(tree), columns = rows;
        for (int level = tree.Depth; level > 0; level--)
        {
            (ActiveSet activeRows, ActiveSet activeColumns) = (rows, columns);
            int widest = 0;
            for (int cluster = 1 << level; cluster < 2 << level; cluster++)
            {
                widest = Math.Max(widest, Math.Max(rows.Range(cluster).Count, columns.Range(cluster).Count));
            }

            // Each thread works on a few square blocks of the cluster's size.
            arena.Require(3.0 * widest * widest);
            columns = CompressLevel(level, ofRows: false, activeColumns, activeRows);
            rows = mirror == Op.None ? CompressLevel(level, ofRows: true, activeRows, activeColumns) : columns;
            ForEach(level - 1, cluster => StoreCoupling(cluster, rows, columns));
            RequireRoomAbove(level, activeColumns.Indices.Length, columns.Indices.Length);
            Completed(level);
        }

        nodes[ClusterTree.Root].Columns = RootBasis(columns);
        nodes[ClusterTree.Root].Rows = RootBasis(rows);
        return new HssMatrix<T>(tree, nodes, record);
    }

    /// <summary>Writes the entries at rows and columns that lie in one leaf, or in two sibling clusters.</summary>
    protected abstract void Read(
        int rowCluster, ReadOnlySpan<int> rows, int columnCluster, ReadOnlySpan<int> columns, MatrixView<T> block);

    /// <summary>Picks the skeleton of a cluster's block row or block column.</summary>
    protected abstract Basis<T> Compress(BlockRow block);

    protected virtual void Completed(int level)
    {
    }

    /// <summary>Stores a basis that was found for the weighted indices, in terms of the plain ones.</summary>
    /// <remarks>The skeleton is sorted, so that active sets stay in tree order, on which stratified sampling relies.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected Basis<T> Store(BlockRow block, MatrixView<T> coefficients, Span<int> order)
    {
        int start = block.Own.Range(block.Cluster).Start, rank = coefficients.Rows;
        MatrixView<T> stored = arena.Matrix(rank, coefficients.Columns);
        using var work = Workspace.Open();
        Span<double> weights = work.Vector<double>(rank), squares = block.NextWeights.AsSpan(start, rank);
        Span<int> pivots = work.Indices(rank);
        for (int i = 0; i < rank; i++)
        {
            pivots[i] = i;
        }

        order[..rank].Sort(pivots);
        for (int i = 0; i < rank; i++)
        {
            (weights[i], squares[i]) = (block.Own.Weight(start + order[i]), 1);
        }

        for (int j = 0; j < stored.Columns; j++)
        {
            Span<T> from = coefficients.Column(j), to = stored.Column(j);
            double inverse = 1 / block.Own.Weight(start + order[rank + j]);
            for (int i = 0; i < rank; i++)
            {
                T coefficient = from[pivots[i]];
                squares[i] += Scalar.AbsSquared(coefficient);
                to[i] = Scalar.Scale(coefficient, weights[i] * inverse);
            }
        }

        // A skeleton index now stands for its own weight and for its share of the others'.
        for (int i = 0; i < rank; i++)
        {
            squares[i] = weights[i] * Math.Sqrt(squares[i]);
        }

        return new Basis<T>(arena.Copy(order), stored);
    }

    private ActiveSet CompressLevel(int level, bool ofRows, ActiveSet own, ActiveSet others)
    {
        // Both sides of every level share the budget equally, and a level's clusters share its part.
        double threshold = budget.Total / Math.Sqrt(2.0 * tree.Depth * (1 << level));
        double[] found = GC.AllocateUninitializedArray<double>(own.Indices.Length);
        ref Basis<T> BasisOf(int cluster) => ref ofRows ? ref nodes[cluster].Rows : ref nodes[cluster].Columns;
        ForEach(level, cluster =>
        {
            BasisOf(cluster) = Compress(new BlockRow(cluster, ofRows, own, others, threshold, found));
            if (mirror != Op.None)
            {
                nodes[cluster].Rows = nodes[cluster].Columns.Mirrored(mirror);
            }
        });

        int first = 1 << level;
        var offsets = new int[first + 1];
        for (int i = 0; i < first; i++)
        {
            offsets[i + 1] = offsets[i] + BasisOf(first + i).Rank;
        }

        (int[] indices, double[] weights) = (new int[offsets[^1]], new double[offsets[^1]]);
        for (int i = 0; i < first; i++)
        {
            int start = own.Range(first + i).Start;
            ReadOnlySpan<int> order = BasisOf(first + i).Order;
            for (int j = 0, at = offsets[i]; at < offsets[i + 1]; j++, at++)
            {
                (indices[at], weights[at]) = (own.Indices[start + order[j]], found[start + j]);
            }
        }

        return new ActiveSet(tree, level, offsets, indices, weights);
    }

    /// <summary>
    /// Refuses before the costly levels, if this one kept nearly all its active indices. Ranks that have just doubled go on
    /// rising, so that the next two levels store at least three times what this one did between its siblings.
    /// </summary>
    private void RequireRoomAbove(int level, double active, double kept)
    {
        if (level > 3 && kept > 0.9 * active)
        {
            arena.Require(3 * kept * kept / (1 << level) / (mirror == Op.None ? 1 : 2));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void StoreLeaf(int leaf)
    {
        ReadOnlySpan<int> indices = tree.Indices(leaf);
        arena.Require((double)indices.Length * indices.Length);
        using var work = Workspace.Open();
        MatrixView<T> block = mirror == Op.None
            ? arena.Matrix(indices.Length, indices.Length)
            : work.Matrix<T>(indices.Length, indices.Length);
        Read(leaf, indices, leaf, indices, block);
        nodes[leaf].Diagonal = mirror == Op.None ? block : arena.Pack(block);
    }

    private void StoreCoupling(int cluster, ActiveSet rows, ActiveSet columns)
    {
        MatrixView<T> Between(int from, int to)
        {
            MatrixView<T> block = arena.Matrix(rows.Range(from).Count, columns.Range(to).Count);
            Read(from, rows.Of(from), to, columns.Of(to), block);
            return block;
        }

        ref HssNode<T> node = ref nodes[cluster];
        node.Upper = Between(2 * cluster, (2 * cluster) + 1);
        node.Lower = mirror == Op.None ? Between((2 * cluster) + 1, 2 * cluster) : node.Upper.Apply(mirror);
    }

    private Basis<T> RootBasis(ActiveSet active) =>
        new(arena.Copy([.. Enumerable.Range(0, active.Indices.Length)]), arena.Matrix(0, active.Indices.Length));

    /// <summary>Visits the clusters of a level in parallel, in runs, so that neighbours share a cache.</summary>
    private void ForEach(int level, Action<int> visit)
    {
        int tasks = Math.Min(1 << level, 256), run = (1 << level) / tasks;
        Threads.For(tasks, record.Threads, task =>
        {
            for (int cluster = (1 << level) + (task * run), end = cluster + run; cluster < end; cluster++)
            {
                visit(cluster);
            }
        }, cancellation);
    }
}
