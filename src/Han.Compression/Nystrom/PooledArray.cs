using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>An array on loan that can grow, which the stack of a workspace cannot.</summary>
/// <remarks>
/// The shared pool would keep a large array of every size long after the build. Those are pooled here instead, by weak
/// references: the next block reuses them, and the garbage collector may take them at any time.
/// </remarks>
internal struct PooledArray<T>
    where T : unmanaged
{
    /// <summary>The most items that come from the shared pool.</summary>
    public const int Large = 1 << 17;

    /// <summary>The fewest and the most items of an array that each thread keeps for itself.</summary>
    private const int Smallest = 1 << 8, Small = 1 << 13;

    /// <summary>A collection takes time in proportion to the heap, so it must free this many bytes and this part of it.</summary>
    private const int LeastBytesToFree = 8 << 20, PartsOfHeap = 20;

    private static readonly List<WeakReference<T[]>> Idle = [];

    /// <summary>Small arrays by the logarithm of their length. The shared pool takes a lock for all but one of a size.</summary>
    [ThreadStatic]
    private static Stack<T[]>[]? spare;

    private T[]? items;

    public readonly T[] Items => items ?? [];

    /// <summary>Makes room for <paramref name="length"/> items, keeping the first <paramref name="keep"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Reserve(int length, int keep)
    {
        if (items is null || length > items.Length)
        {
            Grow(length, keep);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void Return()
    {
        if (items?.Length <= Small)
        {
            Spare(items.Length).Push(items);
        }
        else if (items?.Length <= Large)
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

        if (length * Unsafe.SizeOf<T>() > Math.Max(LeastBytesToFree, GC.GetTotalMemory(forceFullCollection: false) / PartsOfHeap))
        {
            GC.Collect();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Stack<T[]> Spare(int length) =>
        (spare ??= new Stack<T[]>[BitOperations.Log2(Small) + 1])[BitOperations.Log2((uint)length)] ??= new();

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Grow(int length, int keep)
    {
        int size = (int)BitOperations.RoundUpToPowerOf2((uint)Math.Clamp(length, Smallest, Large));
        T[] larger = length > Large ? TakeLarge(length)
            : length > Small ? ArrayPool<T>.Shared.Rent(length)
            : Spare(size).TryPop(out T[]? idle) ? idle : new T[size];
        Items.AsSpan(0, keep).CopyTo(larger);
        Return();
        items = larger;
    }

    /// <summary>The smallest idle array that is long enough, or a new one with room to grow by half.</summary>
    private static T[] TakeLarge(int length)
    {
        T[]? best = null;
        lock (Idle)
        {
            foreach (WeakReference<T[]> idle in Idle)
            {
                bool fits = idle.TryGetTarget(out T[]? array) && array.Length >= length;
                best = fits && (best is null || array!.Length < best.Length) ? array : best;
            }

            Idle.RemoveAll(idle => !idle.TryGetTarget(out T[]? array) || array == best);
        }

        if (best is null)
        {
            Release();
        }

        return best ?? LargeArray.Allocate<T>((int)Math.Min(3L * length / 2, Array.MaxLength));
    }
}
