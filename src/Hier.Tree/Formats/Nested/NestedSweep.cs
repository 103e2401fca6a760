using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Finds nested bases from the leaves up, for HSS and H² alike. Each cluster picks a skeleton of its active rows and one of
/// its active columns, and the skeletons of two children become the active rows and columns of their parent.
/// </summary>
/// <remarks>
/// For HSS, subtrees are independent until their roots: each goes up level by level on its own, and sees the others only as
/// their original rows and columns. From their roots on, all share their skeletons. The split does not depend on the threads.
/// In a team, a rank borrows the skeletons near its own clusters at each level, and sees all others as their originals.
/// </remarks>
internal sealed class NestedSweep<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The level of the subtrees' roots, and the fewest levels below them that are worth the split.</summary>
    private const int SplitLevel = 3, LeastSubtreeDepth = 5;

    /// <summary>Skeletons are borrowed up to this many diameters away, which takes in all that a pool reads whole.</summary>
    private const double Reach = 2;

    private readonly Op mirror;
    private readonly int threads;
    private readonly ErrorBudget budget;
    private readonly Arena<T> arena;

    public NestedSweep(ClusterTree rows, ClusterTree columns, BuildRecord record, ErrorBudget budget, Arena<T> arena)
    {
        (mirror, threads) = (rows == columns ? record.Mirror<T>() : Op.None, record.Threads);
        (this.budget, this.arena) = (budget, arena);
        (Columns, ColumnBases, RowBases) = (new(new(columns, record.Team)), new(columns, record.Team), new(rows, record.Team));
        Rows = mirror == Op.None ? new(new(rows, record.Team)) : Columns;
    }

    /// <summary>The same object as <see cref="Columns"/> in a matrix with a symmetry.</summary>
    public ActiveSet Rows { get; }

    public ActiveSet Columns { get; }

    /// <summary>Indexed by cluster. In a matrix with a symmetry they share the storage of <see cref="ColumnBases"/>.</summary>
    public ClusterTable<Basis<T>> RowBases { get; }

    public ClusterTable<Basis<T>> ColumnBases { get; }

    /// <summary>What a rank of a team borrows by. Without it, it borrows only the children of its own clusters.</summary>
    public NearField? Near { get; set; }

    /// <summary>Finds every basis of this rank. Those of the roots have rank 0.</summary>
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
        int split = Math.Max(SplitLevel, Columns.Own.SharedLevels);
        if (bySubtree && Rows.Tree == tree && depth >= split + LeastSubtreeDepth)
        {
            ClusterRange tops = Columns.Own.AtLevel(split);
            Threads.For(tops.Count, threads, k =>
            {
                for (int level = depth; level > split; level--)
                {
                    Pass(new(tops.First + k, level, Blocks.Count(threads, tops.Count)));
                }
            }, cancellation);
            Rows.Advance<T>(ClusterTree.Root, split + 1, null);
            Columns.Advance<T>(ClusterTree.Root, split + 1, null);
            Borrow(sharedFrom = split);
        }

        for (int level = sharedFrom; level > 0; level--)
        {
            Pass(new(ClusterTree.Root, level, threads));
        }

        foreach ((ActiveSet side, var bases) in (ReadOnlySpan<(ActiveSet, ClusterTable<Basis<T>>)>)
            [(Columns, ColumnBases), (Rows, RowBases)])
        {
            if (side.Own.Owns(ClusterTree.Root))
            {
                bases[ClusterTree.Root] = Basis<T>.OfRankZero(side.Of(ClusterTree.Root).Count, arena);
            }
        }

        // Both sides are compressed against what was active before either changes.
        void Pass(Stage stage)
        {
            CompressSide(stage, ofRows: false, compress, cancellation);
            if (mirror == Op.None)
            {
                CompressSide(stage, ofRows: true, compress, cancellation);
                Rows.Advance<T>(stage.Top, stage.Level, RowBases);
            }

            Columns.Advance<T>(stage.Top, stage.Level, ColumnBases);
            if (stage.Top == ClusterTree.Root)
            {
                Borrow(stage.Level - 1);
            }

            finished(stage);
        }
    }

    /// <summary>Lists the clusters of a level, not on this rank, that are near those of its own on the other side.</summary>
    private static HashSet<int> Neighbours(Ownership own, Ownership others, NearField? near, int level)
    {
        HashSet<int> found = [];
        (ClusterTree tree, ClusterTree otherTree) = (own.Tree, others.Tree);
        Search(ClusterTree.Root, ClusterTree.Root);
        return found;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        void Search(int cluster, int other)
        {
            if (near is null || !own.Meets(cluster) || others.Holds(other) || otherTree.IsLeaf(other)
                || (tree.Distance(cluster, otherTree, other) > Reach * Math.Max(tree.Diameter(cluster), otherTree.Diameter(other))
                    && !near.IsRough(cluster, other)))
            {
                return;
            }

            if (tree.Level(cluster) == level && own.Owns(cluster))
            {
                found.Add(other);
            }

            for (int k = 0; k < 4 && tree.Level(cluster) < level && !tree.IsLeaf(cluster); k++)
            {
                Search(tree.Children(cluster).Left + (k / 2), otherTree.Children(other).Left + (k % 2));
            }
        }
    }

    private void Borrow(int level)
    {
        if (Columns.Own.Team.IsAlone)
        {
            return;
        }

        Columns.Borrow(level, Neighbours(Rows.Own, Columns.Own, Near, level));
        if (mirror == Op.None)
        {
            Rows.Borrow(level, Neighbours(Columns.Own, Rows.Own, Near?.Transposed, level));
        }
    }

    private void CompressSide(Stage stage, bool ofRows, Func<BlockRow, Basis<T>> compress, CancellationToken cancellation)
    {
        (ActiveSet own, ActiveSet others, var bases) = ofRows ? (Rows, Columns, RowBases) : (Columns, Rows, ColumnBases);
        ClusterRange clusters = stage.Clusters(own.Own);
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
    /// <summary>Its clusters on this rank.</summary>
    public ClusterRange Clusters(Ownership own) => own.AtLevel(Level, Top);
}
