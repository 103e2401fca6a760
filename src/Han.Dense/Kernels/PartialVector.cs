using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Dense;

/// <summary>Vectors at the end of a column, of which only the first few entries may be read or written.</summary>
internal static unsafe class PartialVector
{
    /// <summary>Reads at most so many entries. Any others are zero.</summary>
    [MethodImpl(AggressiveInlining)]
    public static TV LoadFirst<T, TV>(T* p, int count)
        where T : unmanaged
        where TV : unmanaged, ILanes<TV> =>
        count >= Simd.Lanes<T, TV>() ? Simd.Load<TV>(p)
        : typeof(TV) == typeof(Wide) && Avx512F.IsSupported
            ? Unsafe.BitCast<Vector512<double>, TV>(Avx512F.MaskLoad((double*)p, FirstLanes<T>(count), default))
        : LoadSlowly<T, TV>(p, count);

    /// <summary>Writes at most so many entries.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void StoreFirst<T, TV>(T* p, int count, TV v)
        where T : unmanaged
        where TV : unmanaged, ILanes<TV>
    {
        if (count >= Simd.Lanes<T, TV>())
        {
            Simd.Store(p, v);
        }
        else if (typeof(TV) == typeof(Wide) && Avx512F.IsSupported)
        {
            Avx512F.MaskStore((double*)p, FirstLanes<T>(count), Unsafe.BitCast<TV, Vector512<double>>(v));
        }
        else
        {
            StoreSlowly(p, count, v);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static Vector512<double> FirstLanes<T>(int count)
        where T : unmanaged =>
        Vector512.LessThan(Vector512<double>.Indices, Vector512.Create((double)(count * (sizeof(T) / sizeof(double)))));

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static TV LoadSlowly<T, TV>(T* p, int count)
        where T : unmanaged
        where TV : unmanaged
    {
        TV v = default;
        new Span<T>(p, count).CopyTo(new(&v, count));
        return v;
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void StoreSlowly<T, TV>(T* p, int count, TV v)
        where T : unmanaged
        where TV : unmanaged => new Span<T>(&v, count).CopyTo(new(p, count));
}
