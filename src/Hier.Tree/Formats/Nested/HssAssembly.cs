using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Assembles an HSS matrix around a <see cref="NestedSweep{T}"/>: it keeps the leaves' diagonal blocks, and the entries
/// between the skeletons of siblings. A subclass says where entries come from and how a skeleton is picked.
/// </summary>
internal abstract class HssAssembly<T>(
    ClusterTree tree, BuildRecord record, ErrorBudget budget, Arena<T> arena, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A level that keeps this share of its active indices has hardly compressed at all.</summary>
    private const double NearlyAll = 0.9;

    private readonly ClusterTable<HssNode<T>> nodes = new(tree, record.Team);
    private readonly NestedSweep<T> sweep = new(tree, tree, record, budget, arena);
    private readonly Op mirror = record.Mirror<T>();

    protected Arena<T> Arena => arena;

    protected CancellationToken Cancellation => cancellation;

    protected Ownership Own => sweep.Columns.Own;

    /// <inheritdoc cref="NestedSweep{T}.Near"/>
    protected virtual NearField? Near => null;

    protected virtual Rounding Rounding => default;

    public HssMatrix<T> Build()
    {
        int[] leaves = Own.Leaves;
        arena.Expect(0.5 * Own.Count * Own.Count / Math.Max(1, leaves.Length));
        Traversal.Across(new(0, leaves.Length), record.Threads, k => StoreLeaf(leaves[k]), cancellation);
        sweep.Near = Near;
        sweep.Run(Compress, Finish, cancellation);
        StandIns.Add(sweep.RowBases, Own, []);
        StandIns.Add(sweep.ColumnBases, Own, []);
        Traversal.Across(new(0, nodes.Length), Traversal.ThreadsFor(8L * Own.Count, record.Threads), KeepBases, cancellation);
        return new HssMatrix<T>(tree, nodes, record);
    }

    /// <summary>Writes the entries at rows and columns that lie in one leaf, or in two sibling clusters.</summary>
    protected abstract void Read(
        int rowCluster, ReadOnlySpan<int> rows, int columnCluster, ReadOnlySpan<int> columns, MatrixView<T> block);

    /// <summary>Picks the skeleton of a cluster's block row or block column.</summary>
    protected abstract Basis<T> Compress(BlockRow block);

    protected virtual void Finish(Stage stage)
    {
        ClusterRange clusters = stage.Clusters(Own);
        RequireRoomAbove(stage, clusters);
        Traversal.Across((stage with { Level = stage.Level - 1 }).Clusters(Own), stage.Threads, StoreCoupling, cancellation);
    }

    /// <summary>
    /// Refuses before the costly levels. If this one kept nearly all its active indices, then ranks double from level to level,
    /// and the next two levels will store at least three times what this one stores between its siblings.
    /// </summary>
    private void RequireRoomAbove(Stage stage, ClusterRange clusters)
    {
        double active = 0, kept = 0;
        foreach (int cluster in clusters)
        {
            (active, kept) = (active + sweep.ColumnBases[cluster].Size, kept + sweep.ColumnBases[cluster].Rank);
        }

        if (stage.Level > 3 && kept > NearlyAll * active)
        {
            double rank = kept / clusters.Count;
            arena.Require(3 * rank * rank * Own.AtLevel(stage.Level).Count / (mirror == Op.None ? 1 : 2));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void StoreLeaf(int leaf)
    {
        ReadOnlySpan<int> indices = tree.Indices(leaf);
        arena.Require((double)indices.Length * indices.Length);
        using var work = Workspace.Open();
        MatrixView<T> block = work.Matrix<T>(indices.Length, indices.Length);
        Read(leaf, indices, leaf, indices, block);
        double part = (mirror == Op.None ? 1 : 0.5) * indices.Length / Math.Max(1, tree.Count);
        nodes[leaf].SetDiagonal(
            block, packed: mirror != Op.None, tree, arena, Rounding.For(part, budget.Emphasis(tree.Level(leaf))));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void KeepBases(int cluster)
    {
        // Most clusters of other ranks have no stand-in, and get no node.
        if (sweep.ColumnBases.Peek(cluster).Order.Array is not null)
        {
            (nodes[cluster].Rows, nodes[cluster].Columns) = (sweep.RowBases[cluster], sweep.ColumnBases[cluster]);
        }
    }

    private void StoreCoupling(int parent)
    {
        StoredMatrix<T> Between(int row, int column)
        {
            ReadOnlySpan<int> rows = sweep.Rows.Of(row).Indices, columns = sweep.Columns.Of(column).Indices;
            arena.Require(0.5 * rows.Length * columns.Length);
            using var work = Workspace.Open();
            MatrixView<T> block = work.Matrix<T>(rows.Length, columns.Length);
            Read(row, rows, column, columns, block);
            return StoredMatrix<T>.Round(block, arena, Rounding.Spoils(rows.Length, 0) ? 0 : Rounding.AllOrNothing);
        }

        if (tree.IsLeaf(parent))
        {
            return;
        }

        (int left, int right) = tree.Children(parent);
        ref HssNode<T> node = ref nodes[parent];
        node.Upper = Between(left, right);
        node.Lower = mirror == Op.None ? Between(right, left) : node.Upper.Apply(mirror);
    }
}
