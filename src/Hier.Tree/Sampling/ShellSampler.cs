using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Samples a block's columns by their distance from its rows: from shells of the nearest 1, 1, 2, 4, … and the farthest one.
/// A kernel changes fastest where it is near, and may be zero elsewhere, so uniform samples can miss all that matters.
/// </summary>
internal sealed class ShellSampler : Sampler, IDisposable
{
    /// <summary>Steps after the first mostly confirm, and make do with shells that grow fourfold.</summary>
    private const int LaterGrowth = 4, LaterSpread = 4;

    private readonly int count, density;

    // The factor by which shells grow, and the samples that go to the shells by their size, on top of one for each.
    private int growth = 2, spread;
    private PooledArray<int> nearestFirst;
    private SplitMix random;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ShellSampler(ClusterTree rows, ClusterTree columns, ClusterPair pair, int density, SplitMix random)
    {
        ReadOnlySpan<int> indices = columns.Indices(pair.Column);
        (count, this.density, this.random) = (indices.Length, density, random);
        nearestFirst.Reserve(count, 0);
        using var work = Workspace.Open();
        Span<long> keys = MemoryMarshal.Cast<double, long>(work.Vector<double>(count));
        ReadOnlySpan<double> box = rows.Box(pair.Row), coordinates = columns.Points.Coordinates;
        Span<int> order = nearestFirst.Items.AsSpan(0, count);
        int dimension = box.Length / 2;

        // A key's low bits hold its column, which sorts faster than keys with items beside them.
        long mask = BitOperations.RoundUpToPowerOf2((uint)count) - 1;
        for (int j = 0; j < count; j++)
        {
            keys[j] = (Remoteness(coordinates.Slice(indices[j] * dimension, dimension), box) & ~mask) + j;
        }

        keys.Sort();
        for (int j = 0; j < count; j++)
        {
            order[j] = (int)(keys[j] & mask);
        }

        // Ranks rise with the dimension, and a first sample near the rank saves a step.
        spread = 2 * Math.Min(dimension, 3) * Math.Min(dimension, 3);
        StepSize = density * (BitOperations.Log2((uint)count) + 3 + Math.Max(spread, LaterSpread));
    }

    /// <summary>The room that <see cref="Draw"/> needs. Given more, it draws as many more.</summary>
    public int StepSize { get; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override int Draw(ReadOnlySpan<int> places, Span<int> columns, Span<double> counts)
    {
        ReadOnlySpan<int> order = nearestFirst.Items.AsSpan(0, count);
        int drawn = 0, spare = columns.Length == count ? count : (density * spread) + columns.Length - StepSize;
        for (int start = 0, end; start < count; start = end)
        {
            end = start == count - 1 ? count : (int)Math.Min(Math.Max(1, (long)growth * start), count - 1);
            int size = end - start, parts = (int)Math.Min(size, density + ((long)spare * size / count));
            for (int part = 0; part < parts; part++)
            {
                // One column of each part, the first outside the skeleton from a random place on.
                int first = start + (int)((long)size * part / parts), length = start + (int)(size * (part + 1L) / parts) - first;
                for (int tried = 0, offset = random.Next(length); tried < length; tried++)
                {
                    int column = order[first + ((offset + tried) % length)];
                    if (places[column] < 0)
                    {
                        (columns[drawn], counts[drawn]) = (column, length);
                        drawn++;
                        break;
                    }
                }
            }
        }

        (growth, spread) = (LaterGrowth, LaterSpread);
        return drawn;
    }

    public void Dispose() => nearestFirst.Return();

    /// <summary>Rises with the distance from a box. Points inside it come first, by their distance from its centre.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long Remoteness(ReadOnlySpan<double> point, ReadOnlySpan<double> box)
    {
        double outside = 0, inside = 0;
        for (int axis = 0; axis < point.Length; axis++)
        {
            double below = box[axis] - point[axis], above = point[axis] - box[point.Length + axis];
            double gap = double.MaxNative(0, double.MaxNative(below, above));
            (outside, inside) = (outside + (gap * gap), inside + (below * above));
        }

        return outside > 0 ? BitConverter.DoubleToInt64Bits(outside) : -BitConverter.DoubleToInt64Bits(Math.Abs(inside));
    }
}
