using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Visits every cluster of a tree in parallel. Subtrees are independent until their roots, so each is one task and is
/// walked depth first, for the cache's sake; the few levels above them are visited one at a time.
/// </summary>
/// <remarks>In a team each rank visits its own clusters, and what a child and its parent share crosses between levels.</remarks>
/// <param name="own">The tree and its owners.</param>
/// <param name="threads">The threads for the subtrees.</param>
/// <param name="threadsAbove">The threads for the levels above them, where low ranks leave too little work to share.</param>
internal readonly struct Traversal(Ownership own, int threads, int threadsAbove)
{
    private const int SubtreesPerThread = 8;

    private readonly int split = Math.Max(own.SharedLevels,
        threads == 1 ? 0 : Math.Min(own.Tree.Depth, BitOperations.Log2((uint)(SubtreesPerThread * threads * own.Team.Size))));

    public Traversal(ClusterTree tree, int threads, int threadsAbove)
        : this(new Ownership(tree, Team.Alone), threads, threadsAbove)
    {
    }

    /// <summary>The contiguous entries that a cluster has in common with its parent. The owners of both are asked.</summary>
    public delegate MatrixView<T>[] Border<T>(int cluster)
        where T : unmanaged, INumberBase<T>;

    /// <summary>The threads a cluster may use itself, where its level has too few clusters to occupy them all.</summary>
    public static int ThreadsWithin(Ownership own, int cluster, int threads) =>
        Math.Max(1, threads / own.AtLevel(own.Tree.Level(cluster)).Count);

    /// <summary>The threads worth waking for a pass over this many bytes.</summary>
    public static int ThreadsFor(long bytes, int threads) => (int)Math.Clamp(bytes >> 19, 1, threads);

    /// <summary>Visits the clusters of a level in parallel, in runs, so that neighbours share a cache.</summary>
    public static void Across(ClusterRange level, int threads, Action<int> visit, CancellationToken cancellation)
    {
        const int MostRuns = 256;
        int run = Math.Max(1, level.Count / MostRuns);
        Threads.For(Blocks.Count(level.Count, run), threads, task =>
        {
            for (int cluster = level.First + (task * run), end = Math.Min(level.End, cluster + run); cluster < end; cluster++)
            {
                visit(cluster);
            }
        }, cancellation);
    }

    /// <summary>Visits children before their parent. The spans are handed to each visit.</summary>
    public void Up<T>(ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit, Border<T>? border = null)
        where T : unmanaged, INumberBase<T>
    {
        (ClusterTree clusters, ClusterRange roots) = (own.Tree, own.AtLevel(split));
        Threads.For(roots.Count, threads, input, output, (i, x, y) => Ascend(clusters, roots.First + i, x, y, visit));
        for (int level = split - 1; level >= 0; level--)
        {
            Cross(level + 1, border, up: true, adds: false);
            Above(own.AtLevel(level), input, output, visit);
        }
    }

    /// <summary>Visits a parent before its children. What crosses a border replaces the child's entries, or is added.</summary>
    public void Down<T>(
        ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit, Border<T>? border = null, bool adds = false)
        where T : unmanaged, INumberBase<T>
    {
        for (int level = 0; level < split; level++)
        {
            Above(own.AtLevel(level), input, output, visit);
            Cross(level + 1, border, up: false, adds);
        }

        (ClusterTree clusters, ClusterRange roots) = (own.Tree, own.AtLevel(split));
        Threads.For(roots.Count, threads, input, output, (i, x, y) => Descend(clusters, roots.First + i, x, y, visit));
    }

    public void Up(Action<int> visit) => Up<double>([], [], (cluster, _, _) => visit(cluster));

    public void Down(Action<int> visit) => Down<double>([], [], (cluster, _, _) => visit(cluster));

    private static void Ascend<T>(ClusterTree tree, int cluster, ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
    {
        if (!tree.IsLeaf(cluster))
        {
            (int left, int right) = tree.Children(cluster);
            Ascend(tree, left, input, output, visit);
            Ascend(tree, right, input, output, visit);
        }

        visit(cluster, input, output);
    }

    private static void Descend<T>(
        ClusterTree tree, int cluster, ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
    {
        visit(cluster, input, output);
        if (!tree.IsLeaf(cluster))
        {
            (int left, int right) = tree.Children(cluster);
            Descend(tree, left, input, output, visit);
            Descend(tree, right, input, output, visit);
        }
    }

    private void Above<T>(ClusterRange level, ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
        where T : unmanaged => Threads.For(
        level.Count, level.Count < SubtreesPerThread * threads ? threadsAbove : threads, input, output,
        (i, x, y) => visit(level.First + i, x, y));

    /// <summary>Passes the borders between the clusters of a level and their parents on other ranks.</summary>
    private void Cross<T>(int level, Border<T>? border, bool up, bool adds)
        where T : unmanaged, INumberBase<T>
    {
        if (level > own.SharedLevels)
        {
            return;
        }

        var mail = new Mail(own.Team);
        List<(int From, MatrixView<T> Entries)> expected = [];
        foreach (int cluster in own.CrossingsAt(level))
        {
            (int from, int to) = (own.Owner(cluster), own.Owner(own.Tree.Parent(cluster)));
            (from, to) = up ? (from, to) : (to, from);
            foreach (MatrixView<T> entries in from == own.Team.Rank || to == own.Team.Rank ? border!(cluster) : [])
            {
                if (from == own.Team.Rank)
                {
                    mail.Write<T>(to, entries.Span);
                }
                else
                {
                    expected.Add((from, entries));
                }
            }
        }

        mail.Deliver();
        foreach ((int from, MatrixView<T> entries) in expected)
        {
            if (adds)
            {
                Vectors.Add(mail.Read<T>(from), entries.Span);
            }
            else
            {
                mail.Read<T>(from).CopyTo(entries.Span);
            }
        }
    }
}
