using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Visits every cluster of a tree in parallel. Subtrees are independent until their roots, so each is one task and is
/// walked depth first, for the cache's sake; the few levels above them are visited one at a time.
/// </summary>
internal static class Traversal
{
    /// <summary>Visits children before their parent. The spans are handed to each visit.</summary>
    public static void Up<T>(ClusterTree tree, int threads, ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
        where T : unmanaged
    {
        int split = SplitLevel(tree, threads);
        Threads.For(1 << split, threads, input, output, (i, x, y) => Ascend(tree, (1 << split) + i, x, y, visit));
        for (int level = split - 1; level >= 0; level--)
        {
            Across(level, threads, input, output, visit);
        }
    }

    /// <summary>Visits a parent before its children. The spans are handed to each visit.</summary>
    public static void Down<T>(ClusterTree tree, int threads, ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
        where T : unmanaged
    {
        int split = SplitLevel(tree, threads);
        for (int level = 0; level < split; level++)
        {
            Across(level, threads, input, output, visit);
        }

        Threads.For(1 << split, threads, input, output, (i, x, y) => Descend(tree, (1 << split) + i, x, y, visit));
    }

    public static void Up(ClusterTree tree, int threads, Action<int> visit) =>
        Up<byte>(tree, threads, [], [], (c, _, _) => visit(c));

    public static void Down(ClusterTree tree, int threads, Action<int> visit) =>
        Down<byte>(tree, threads, [], [], (c, _, _) => visit(c));

    /// <summary>The threads a cluster may use itself, where its level has too few clusters to occupy them all.</summary>
    public static int ThreadsWithin(int cluster, int threads) => Math.Max(1, threads >> ClusterTree.Level(cluster));

    /// <summary>The threads worth waking for a pass over this many bytes.</summary>
    public static int ThreadsFor(long bytes, int threads) => (int)Math.Clamp(bytes >> 19, 1, threads);

    private static int SplitLevel(ClusterTree tree, int threads) =>
        threads == 1 ? 0 : Math.Min(tree.Depth, BitOperations.Log2((uint)threads) + 3);

    private static void Across<T>(int level, int threads, ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
        where T : unmanaged => Threads.For(1 << level, threads, input, output, (i, x, y) => visit((1 << level) + i, x, y));

    private static void Ascend<T>(ClusterTree tree, int cluster, ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
    {
        if (!tree.IsLeaf(cluster))
        {
            Ascend(tree, 2 * cluster, input, output, visit);
            Ascend(tree, (2 * cluster) + 1, input, output, visit);
        }

        visit(cluster, input, output);
    }

    private static void Descend<T>(
        ClusterTree tree, int cluster, ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
    {
        visit(cluster, input, output);
        if (!tree.IsLeaf(cluster))
        {
            Descend(tree, 2 * cluster, input, output, visit);
            Descend(tree, (2 * cluster) + 1, input, output, visit);
        }
    }
}
