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
    public static int ThreadsWithin(int cluster, int threads) => Math.Max(1, threads >> ClusterTree.Level(cluster));

    /// <summary>The threads worth waking for a pass over this many bytes.</summary>
    public static int ThreadsFor(long bytes, int threads) => (int)Math.Clamp(bytes >> 19, 1, threads);

    /// <summary>Visits children before their parent. The spans are handed to each visit.</summary>
    public void Up<T>(ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
        where T : unmanaged
    {
        (int first, int firstLeaf) = (1 << split, tree.FirstLeaf);
        Threads.For(first, threads, input, output, (i, x, y) => Ascend(first + i, firstLeaf, x, y, visit));
        for (int level = split - 1; level >= 0; level--)
        {
            Across(level, input, output, visit);
        }
    }

    /// <summary>Visits a parent before its children. The spans are handed to each visit.</summary>
    public void Down<T>(ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
        where T : unmanaged
    {
        for (int level = 0; level < split; level++)
        {
            Across(level, input, output, visit);
        }

        (int first, int firstLeaf) = (1 << split, tree.FirstLeaf);
        Threads.For(first, threads, input, output, (i, x, y) => Descend(first + i, firstLeaf, x, y, visit));
    }

    public void Up(Action<int> visit) => Up<double>([], [], (cluster, _, _) => visit(cluster));

    public void Down(Action<int> visit) => Down<double>([], [], (cluster, _, _) => visit(cluster));

    private static void Ascend<T>(int cluster, int firstLeaf, ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
    {
        if (cluster < firstLeaf)
        {
            Ascend(2 * cluster, firstLeaf, input, output, visit);
            Ascend((2 * cluster) + 1, firstLeaf, input, output, visit);
        }

        visit(cluster, input, output);
    }

    private static void Descend<T>(int cluster, int firstLeaf, ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
    {
        visit(cluster, input, output);
        if (cluster < firstLeaf)
        {
            Descend(2 * cluster, firstLeaf, input, output, visit);
            Descend((2 * cluster) + 1, firstLeaf, input, output, visit);
        }
    }

    private void Across<T>(int level, ReadOnlySpan<T> input, Span<T> output, Threads.SpanBody<T> visit)
        where T : unmanaged =>
        Threads.For(1 << level, threadsAbove, input, output, (i, x, y) => visit((1 << level) + i, x, y));
}
