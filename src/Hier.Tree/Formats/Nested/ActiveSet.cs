using System.Runtime.CompilerServices;

namespace Hier.Tree;

/// <summary>
/// The rows, or the columns, still in play at one level of an HSS build: all of them at the leaves, and above that the
/// skeletons of the level below. Each has the norm of its expanded basis vector as its weight, since an error in it is
/// repeated in all that it stands for.
/// </summary>
/// <param name="tree">The tree.</param>
/// <param name="level">The level of the clusters that <paramref name="offsets"/> describes.</param>
/// <param name="offsets">Where each cluster of that level starts, and where the last ends.</param>
/// <param name="indices">The caller's indices, cluster after cluster.</param>
/// <param name="weights">Their weights, or null if all are 1.</param>
internal sealed class ActiveSet(ClusterTree tree, int level, int[] offsets, int[] indices, double[]? weights)
{
    public int[] Indices => indices;

    public static ActiveSet OfLeaves(ClusterTree tree) =>
        new(tree, tree.Depth, [.. tree.Leaves.Select(tree.Start), tree.Count], tree.Order, null);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Weight(int at) => weights is null ? 1 : weights[at];

    /// <summary>Where the members of a cluster of this level, or of any above it, lie.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (int Start, int Count) Range(int cluster)
    {
        int height = level - tree.Level(cluster), first = (cluster << height) - (1 << level);
        return (offsets[first], offsets[first + (1 << height)] - offsets[first]);
    }

    public ReadOnlySpan<int> Of(int cluster)
    {
        (int start, int count) = Range(cluster);
        return indices.AsSpan(start, count);
    }
}
