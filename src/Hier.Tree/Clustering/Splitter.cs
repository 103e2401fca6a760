using Han.Compression;

namespace Hier.Tree;

/// <summary>Decides where a <see cref="ClusterTree"/> cuts its clusters.</summary>
internal abstract class Splitter
{
    /// <summary>The position at which a cluster's second child starts, or null if the cluster is a leaf.</summary>
    /// <param name="tree">The tree so far. Other clusters of the same level are being cut at the same time.</param>
    /// <param name="cluster">The cluster, whose box is known.</param>
    /// <param name="axis">The longest axis of that box, along which the cluster's points are sorted.</param>
    public abstract int? Cut(ClusterTree tree, int cluster, int axis);
}

/// <summary>
/// Halves every cluster by count, down to one depth. The shape of such a tree follows from its count and depth, which is all
/// that a version 1 file says of it.
/// </summary>
internal sealed class MedianSplitter(int depth) : Splitter
{
    public static MedianSplitter ForLeaves(PointSet points, int? leafSize)
    {
        ArgumentNullException.ThrowIfNull(points);
        int leaf = leafSize ?? (points.Dimension == 1 ? 32 : 64), depth = 0;
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(leaf, nameof(leafSize));
        while (((long)Math.Max(leaf, 2) << depth) < points.Count)
        {
            depth++;
        }

        return new(depth);
    }

    public override int? Cut(ClusterTree tree, int cluster, int axis)
    {
        int level = tree.Level(cluster), place = cluster - tree.AtLevel(level).First;
        return level < depth ? (int)((((2L * place) + 1) * tree.Count) >> (level + 1)) : null;
    }
}
