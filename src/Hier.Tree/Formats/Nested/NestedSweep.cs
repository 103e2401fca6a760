using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Finds nested bases from the leaves up, for HSS and H² alike. Each cluster picks a skeleton of its active rows and one of
/// its active columns, and the skeletons of two children become the active rows and columns of their parent.
/// </summary>
/// <remarks>
/// For HSS, subtrees are independent until their roots: each goes up level by level on its own, and sees the others only as
/// their original rows and columns. From their roots on, all share their skeletons. The split does not depend on the threads.
/// </remarks>
internal sealed class NestedSweep<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The level of the subtrees' roots, and the fewest levels below them that are worth the split.</summary>
    private const int SplitLevel = 3, LeastSubtreeDepth = 5;

    private readonly Op mirror;
    private readonly int threads;
    private readonly ErrorBudget budget;
    private readonly Arena<T> arena;

    public NestedSweep(ClusterTree rows, ClusterTree columns, BuildRecord record, ErrorBudget budget, Arena<T> arena)
    {
        (mirror, threads) = (rows == columns ? record.Mirror<T>() : Op.None, record.Threads);
        (this.budget, this.arena) = (budget, arena);
        (Columns, ColumnBases, RowBases) = (new(columns), new Basis<T>[columns.ClusterCount], new Basis<T>[rows.ClusterCount]);
        Rows = mirror == Op.None ? new(rows) : Columns;
    }

    /// <summary>The same object as <see cref="Columns"/> in a matrix with a symmetry.</summary>
    public ActiveSet Rows { get; }

    public ActiveSet Columns { get; }

    /// <summary>Indexed by cluster. In a matrix with a symmetry they share the storage of <see cref="ColumnBases"/>.</summary>
    public Basis<T>[] RowBases { get; }

    public Basis<T>[] ColumnBases { get; }

    /// <summary>Finds every basis. Those of the roots have rank 0.</summary>
    /// <param name="compress">Picks the skeleton of a block row or a block column.</param>
    /// <param name="finished">
    /// Is told of each stage once it is done, when <see cref="Rows"/> and <see cref="Columns"/> hold its clusters' skeletons.
    /// </param>
    /// <param name="cancellation">Stops the sweep.</param>
    /// <param name="bySubtree">Whether subtrees go up on their own, rather than the whole tree level by level.</param>
    public void Run(
        Func<BlockRow, Basis<T>> compress, Action<Stage> finished, CancellationToken cancellation, bool bySubtree = true)
    {
        ClusterTree tree = Columns.Tree;
        int depth = Math.Max(Rows.Tree.Depth, tree.Depth), sharedFrom = depth;
        if (bySubtree && Rows.Tree == tree && depth >= SplitLevel + LeastSubtreeDepth)
        {
            ClusterRange tops = tree.AtLevel(SplitLevel);
            Threads.For(tops.Count, threads, k =>
            {
                for (int level = depth; level > SplitLevel; level--)
                {
                    Pass(new(tops.First + k, level, Blocks.Count(threads, tops.Count)));
                }
            }, cancellation);
            Rows.Advance<T>(ClusterTree.Root, SplitLevel, null);
            Columns.Advance<T>(ClusterTree.Root, SplitLevel, null);
            sharedFrom = SplitLevel;
        }

        for (int level = sharedFrom; level > 0; level--)
        {
            Pass(new(ClusterTree.Root, level, threads));
        }

        ColumnBases[ClusterTree.Root] = Basis<T>.OfRankZero(Columns.Of(ClusterTree.Root).Count, arena);
        RowBases[ClusterTree.Root] = Basis<T>.OfRankZero(Rows.Of(ClusterTree.Root).Count, arena);

        // Both sides are compressed against what was active before either changes.
        void Pass(Stage stage)
        {
            CompressSide(stage, ofRows: false, compress, cancellation);
            if (mirror == Op.None)
            {
                CompressSide(stage, ofRows: true, compress, cancellation);
                Rows.Advance(stage.Top, stage.Level, RowBases);
            }

            Columns.Advance(stage.Top, stage.Level, ColumnBases);
            finished(stage);
        }
    }

    private void CompressSide(Stage stage, bool ofRows, Func<BlockRow, Basis<T>> compress, CancellationToken cancellation)
    {
        (ActiveSet own, ActiveSet others, Basis<T>[] bases) = ofRows ? (Rows, Columns, RowBases) : (Columns, Rows, ColumnBases);
        ClusterRange clusters = stage.Clusters(own.Tree);
        if (clusters.Count == 0)
        {
            return;
        }

        // Both sides of every level share the budget equally, and a level's clusters share its part.
        double threshold = budget.Total / Math.Sqrt(2.0 * own.Tree.Depth * own.Tree.AtLevel(stage.Level).Count);
        int within = Math.Max(1, stage.Threads / clusters.Count);
        Traversal.Across(clusters, stage.Threads, cluster =>
        {
            // Compression works on about three square blocks of the cluster's size.
            Members active = own.Of(cluster);
            arena.Require(3.0 * active.Count * active.Count);
            bases[cluster] = compress(new(cluster, ofRows, active, others, stage.Top, threshold, within));
            if (mirror != Op.None)
            {
                RowBases[cluster] = bases[cluster].Mirrored(mirror);
            }
        }, cancellation);
    }
}

/// <summary>One level of one subtree, or of the whole tree, and the threads that work on it.</summary>
internal readonly record struct Stage(int Top, int Level, int Threads)
{
    public ClusterRange Clusters(ClusterTree tree)
    {
        int level = Level;
        int[] clusters = Array.FindAll(tree.Slice(level, Top), cluster => tree.Level(cluster) == level);
        return new(clusters.FirstOrDefault(), clusters.Length);
    }
}
