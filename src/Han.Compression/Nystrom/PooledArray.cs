using System.Buffers;
using System.Runtime.CompilerServices;

namespace Han.Compression;

/// <summary>An array on loan that can grow, which the stack of a workspace cannot.</summary>
/// <remarks>
/// The shared pool would keep a large array of every size long after the build. Those are pooled here instead, by weak
/// references: the next block reuses them, and the garbage collector may take them at any time.
/// </remarks>
internal struct PooledArray<T>
{
    /// <summary>The most items that come from the shared pool.</summary>
    public const int Large = 1 << 17;

    private const int Smallest = 64;

    /// <summary>The items that it is no great matter to leave unused.</summary>
    private const long Roomy = 1 << 22;

    /// <summary>A collection takes time in proportion to the heap, so it must free at least one part in this many.</summary>
    private const int WorthCollecting = 10;

    private static readonly List<WeakReference<T[]>> Idle = [];

    private T[]? items;

    public readonly T[] Items => items ?? [];

    /// <summary>Makes room for <paramref name="length"/> items, keeping the first <paramref name="keep"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Reserve(int length, int keep)
    {
        if (items is null || length > items.Length)
        {
            T[] larger = length <= Large ? ArrayPool<T>.Shared.Rent(Math.Max(length, Smallest)) : TakeLarge(length);
            Items.AsSpan(0, keep).CopyTo(larger);
            Return();
            items = larger;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Return()
    {
        if (items?.Length <= Large)
        {
            ArrayPool<T>.Shared.Return(items);
        }
        else if (items is not null)
        {
            lock (Idle)
            {
                Idle.Add(new(items));
            }
        }

        items = null;
    }

    /// <summary>
    /// Has the idle arrays collected, if they are a good part of the heap. Left to itself the collector comes so late that they
    /// add to the peak of whatever follows.
    /// </summary>
    public static void Release()
    {
        long length;
        lock (Idle)
        {
            length = Idle.Sum(idle => idle.TryGetTarget(out T[]? array) ? array.LongLength : 0);
        }

        if (length > Roomy && length * Unsafe.SizeOf<T>() > GC.GetTotalMemory(forceFullCollection: false) / WorthCollecting)
        {
            GC.Collect();
        }
    }

    /// <summary>The smallest idle array that is long enough, or a new one. Its room to grow costs nothing until it is used.</summary>
    private static T[] TakeLarge(int length)
    {
        T[]? best = null;
        lock (Idle)
        {
            foreach (WeakReference<T[]> idle in Idle)
            {
                best = idle.TryGetTarget(out T[]? array) && array.Length >= length && !(best?.Length <= array.Length) ? array : best;
            }

            Idle.RemoveAll(idle => !idle.TryGetTarget(out T[]? array) || array == best);
        }

        long room = Math.Clamp(Roomy, length / 2, 2L * length);
        return best ?? GC.AllocateUninitializedArray<T>((int)Math.Min(length + room, Array.MaxLength));
    }
}
