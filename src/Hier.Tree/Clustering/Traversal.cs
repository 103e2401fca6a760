using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Visits every cluster of a tree in parallel. Subtrees are independent until their roots, so each is one task and is
/// walked depth first, for the cache's sake; the few levels above them are visited one at a time.
/// </summary>
/// <param name="tree">The tree.</param>
/// <param name="threads">The threads for the subtrees.</param>
/// <param name="threadsAbove">The threads for the levels above them, where low ranks leave too little work to share.</param>
internal readonly struct Traversal(ClusterTree tree, int threads, int threadsAbove)
{
    private readonly int split = threads == 1 ? 0 : Math.Min(tree.Depth, BitOperations.Log2((uint)threads) + 3);

    /// <summary>The threads a cluster may use itself, where its level has too few clusters to occupy them all.</summary>
    public static int ThreadsWithin(ClusterTree tree, int cluster, int threads) =>
        Math.Max(1, threads / tree.AtLevel(tree.Level(cluster)).Count);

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
    public void Up<T>(ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
        where T : unmanaged
    {
        (ClusterTree clusters, ClusterRange roots) = (tree, tree.AtLevel(split));
        Threads.For(roots.Count, threads, input, output, (i, x, y) => Ascend(clusters, roots.First + i, x, y, visit));
        for (int level = split - 1; level >= 0; level--)
        {
            Above(tree.AtLevel(level), input, output, visit);
        }
    }

    /// <summary>Visits a parent before its children. The spans are handed to each visit.</summary>
    public void Down<T>(ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
        where T : unmanaged
    {
        for (int level = 0; level < split; level++)
        {
            Above(tree.AtLevel(level), input, output, visit);
        }

        (ClusterTree clusters, ClusterRange roots) = (tree, tree.AtLevel(split));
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
        where T : unmanaged => Threads.For(level.Count, threadsAbove, input, output, (i, x, y) => visit(level.First + i, x, y));
}
