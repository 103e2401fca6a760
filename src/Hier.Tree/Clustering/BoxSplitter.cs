using System.Runtime.CompilerServices;
using Han.Compression;

namespace Hier.Tree;

/// <summary>
/// Cuts a cluster near the middle of its box, until it is small enough for a leaf. Halving uneven points by count makes thin
/// boxes, and gives one level boxes of all sizes; either way a box has many neighbours, which is what H² pays for.
/// </summary>
/// <remarks>Evenly spread points have their median near the middle, and so get the same tree as by count.</remarks>
internal sealed class BoxSplitter(int leafSize) : Splitter
{
    /// <summary>No tree is deeper, so that it can be walked by recursion.</summary>
    public const int MostLevels = 96;

    /// <summary>Below this level clusters are halved by count, which ends within 31 more.</summary>
    private const int GeometricLevels = 64;

    /// <summary>The median is the cut if it lies within this share of the box's length from the middle.</summary>
    private const double Slack = 0.1;

    /// <summary>A child has at least this share of a full leaf, so that stray points do not each make a level.</summary>
    private const double Fill = 0.25;

    /// <summary>Leaves hold from half the limit up to it, which brackets the other formats' 32 and 64.</summary>
    public static BoxSplitter ForLeaves(PointSet points, int? leafSize) =>
        new(Math.Max(2, leafSize ?? (points.Dimension == 1 ? 48 : 96)));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override int? Cut(ClusterTree tree, int cluster, int axis)
    {
        int start = tree.Start(cluster), size = tree.Size(cluster), dimension = tree.Points.Dimension;
        if (size <= leafSize)
        {
            return null;
        }

        double low = tree.Box(cluster)[axis], high = tree.Box(cluster)[dimension + axis];
        double At(int i) => tree.Points.Coordinates[(tree.Order[start + i] * dimension) + axis];
        double Between(double share) => (low * (1 - share)) + (high * share);
        int CountBelow(double x)
        {
            int first = 0;
            for (int end = size; first < end;)
            {
                int middle = (first + end) >>> 1;
                (first, end) = At(middle) < x ? (middle + 1, end) : (first, middle);
            }

            return first;
        }

        if (low == high || tree.Level(cluster) >= GeometricLevels)
        {
            return start + (size / 2);
        }

        // Points with the same coordinate stay together.
        int cut = CountBelow(Math.Min(Math.Max(At(size / 2), Between(0.5 - Slack)), Between(0.5 + Slack)));
        int least = Math.Max(1, (int)(Fill * leafSize));
        return start + Math.Clamp(cut, least, size - least);
    }
}
