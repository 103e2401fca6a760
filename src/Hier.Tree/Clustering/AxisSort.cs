using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Sorts points along an axis by dealing them into small buckets of equal width. Unless they crowd together that takes linear
/// time, a third of a comparison sort's, and the root's sort is work that neither threads nor ranks can share.
/// </summary>
internal static class AxisSort
{
    /// <summary>The points in an average bucket, and in the largest that is sorted by insertion.</summary>
    private const int PerBucket = 2, MostInserted = 32;

    /// <summary>Sorts the indices of points whose coordinates on the axis lie from low to high.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Sort(PointSet points, int axis, double low, double high, Span<int> indices)
    {
        ReadOnlySpan<double> x = points.Coordinates.AsSpan(axis);
        int dimension = points.Dimension, ascending = 1;
        while (ascending < indices.Length && x[indices[ascending - 1] * dimension] <= x[indices[ascending] * dimension])
        {
            ascending++;
        }

        if (ascending >= indices.Length)
        {
            return;
        }

        // A width that overflows or underflows only crowds the buckets, since the conversion saturates.
        using var work = Workspace.Open();
        Span<int> starts = work.Indices(1 + (indices.Length / PerBucket)), buckets = work.Indices(indices.Length);
        Span<int> unsorted = work.Indices(indices.Length);
        double scale = starts.Length / (high - low);
        indices.CopyTo(unsorted);
        starts.Clear();
        for (int i = 0; i < buckets.Length; i++)
        {
            starts[buckets[i] = Math.Min((int)((x[unsorted[i] * dimension] - low) * scale), starts.Length - 1)]++;
        }

        int largest = 0;
        for (int bucket = 0, end = 0; bucket < starts.Length; bucket++)
        {
            (largest, starts[bucket]) = (Math.Max(largest, starts[bucket]), end += starts[bucket]);
        }

        // Filling each bucket from its end leaves the counter at its start.
        for (int i = buckets.Length - 1; i >= 0; i--)
        {
            indices[--starts[buckets[i]]] = unsorted[i];
        }

        Span<double> keys = work.Vector<double>(largest);
        for (int bucket = 0; bucket < starts.Length; bucket++)
        {
            SortBucket(x, dimension, indices[starts[bucket]..(bucket + 1 < starts.Length ? starts[bucket + 1] : ^0)], keys);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void SortBucket(ReadOnlySpan<double> x, int dimension, Span<int> indices, Span<double> keys)
    {
        for (int i = 0; i < indices.Length; i++)
        {
            (int index, double key, int at) = (indices[i], x[indices[i] * dimension], i);
            for (; indices.Length <= MostInserted && at > 0 && keys[at - 1] > key; at--)
            {
                (keys[at], indices[at]) = (keys[at - 1], indices[at - 1]);
            }

            (keys[at], indices[at]) = (key, index);
        }

        if (indices.Length > MostInserted)
        {
            keys[..indices.Length].Sort(indices);
        }
    }
}
