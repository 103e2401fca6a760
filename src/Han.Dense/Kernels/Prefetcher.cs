using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Dense;

/// <summary>
/// Asks for memory ahead of its use. A solve or a product reads each small block once, from main memory, four columns side by
/// side, and the processor does not foresee that. Any address may be asked for.
/// </summary>
internal static unsafe class Prefetcher
{
    /// <summary>How many bytes are kept under way.</summary>
    public const int Lead = 1536;

    private const int CacheLine = 64;

    [MethodImpl(AggressiveInlining)]
    public static void Line(void* p)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(p);
        }
    }

    [MethodImpl(AggressiveInlining)]
    public static void FourVectors<TV>(byte* p)
        where TV : unmanaged
    {
        TwoLines(p);
        if (4 * sizeof(TV) > 2 * CacheLine)
        {
            TwoLines(p + (2 * CacheLine));
        }
    }

    [MethodImpl(AggressiveInlining)]
    public static void TwoLines(byte* p)
    {
        Line(p);
        Line(p + CacheLine);
    }

    /// <summary>The entries that follow a span, as many again.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void After<T>(ReadOnlySpan<T> span)
        where T : unmanaged => Range((T*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(span)) + span.Length, span.Length);

    /// <summary>The beginning of a block, until the kernel's own requests take over.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void Start<T>(T* block, nint length)
        where T : unmanaged => Range(block, Math.Min(length, 2 * Lead / sizeof(T)));

    [MethodImpl(AggressiveInlining)]
    public static void Range<T>(T* start, nint count)
        where T : unmanaged
    {
        for (byte* p = (byte*)start, end = (byte*)(start + count); Sse.IsSupported && p < end; p += 2 * CacheLine)
        {
            TwoLines(p);
        }
    }
}
