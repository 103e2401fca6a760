using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Dense;

/// <summary>Vectors of entries, at any width. A complex entry takes two neighbouring lanes.</summary>
internal static unsafe class Simd
{
    /// <summary>The sign bits of the imaginary lanes.</summary>
    [MethodImpl(AggressiveInlining)]
    public static TV OddSigns<TV>()
        where TV : unmanaged, ILanes<TV> => TV.Indices << 63;

    /// <summary>The sign bits of the real lanes.</summary>
    [MethodImpl(AggressiveInlining)]
    public static TV EvenSigns<TV>()
        where TV : unmanaged, ILanes<TV> => OddSigns<TV>() ^ -0.0;

    /// <summary>The number of entries in a vector.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int Lanes<T, TV>()
        where TV : unmanaged, ILanes<TV> => typeof(T) == typeof(Complex) ? TV.Count / 2 : TV.Count;

    [MethodImpl(AggressiveInlining)]
    public static int Lanes<T>() => Lanes<T, Narrow>();

    /// <summary>Whether columns of this length fill so many 512-bit vectors, and the processor has them.</summary>
    [MethodImpl(AggressiveInlining)]
    public static bool IsWide<T>(nint rows, int vectors = 1) => Wide.IsUsed && rows >= vectors * Lanes<T, Wide>();

    /// <summary>Rounds a count of entries up to whole vectors.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int RoundUp<T>(int count) => (count + Lanes<T>() - 1) & -Lanes<T>();

    /// <summary>The first entry of a view that is not empty, for pinning.</summary>
    [MethodImpl(AggressiveInlining)]
    public static ref T Origin<T>(in MatrixView<T> a)
        where T : unmanaged, INumberBase<T> => ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(a.Array), a.Offset);

    [MethodImpl(AggressiveInlining)]
    public static TV Load<TV>(void* p)
        where TV : unmanaged => Unsafe.ReadUnaligned<TV>(p);

    [MethodImpl(AggressiveInlining)]
    public static Vector<double> Load(void* p) => Vector.Load((double*)p);

    [MethodImpl(AggressiveInlining)]
    public static void Store<TV>(void* p, TV v)
        where TV : unmanaged => Unsafe.WriteUnaligned(p, v);

    /// <summary>a b + c, fused where the processor can.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vector<double> Fma(Vector<double> a, Vector<double> b, Vector<double> c) => Vector.MultiplyAddEstimate(a, b, c);

    /// <summary>
    /// Loops end on a vector that overlaps the one before it. This selects its last <paramref name="count"/> entries,
    /// which are the new ones.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static TV TailMask<T, TV>(nint count)
        where TV : unmanaged, ILanes<TV>
    {
        // In the low bits of 2⁵², the lanes' indices count in ones.
        const double Base = 1L << 52;
        return TV.LessThan(Base + (TV.Count - 1 - (typeof(T) == typeof(Complex) ? 2 * count : count)), TV.Indices ^ Base);
    }

    [MethodImpl(AggressiveInlining)]
    public static double Sum(Vector<double> v) => Vector128.Sum(Narrow.SumPairs(v));

    [MethodImpl(AggressiveInlining)]
    public static Vector128<double> LoadPair(void* p) => Vector128.Load((double*)p);

    [MethodImpl(AggressiveInlining)]
    public static void StorePair(void* p, Vector128<double> v) => v.Store((double*)p);

    [MethodImpl(AggressiveInlining)]
    public static Vector128<double> Firsts(Vector128<double> a, Vector128<double> b) =>
        Sse2.IsSupported ? Sse2.UnpackLow(a, b) : Vector128.Create(a[0], b[0]);

    [MethodImpl(AggressiveInlining)]
    public static Vector128<double> Seconds(Vector128<double> a, Vector128<double> b) =>
        Sse2.IsSupported ? Sse2.UnpackHigh(a, b) : Vector128.Create(a[1], b[1]);

    /// <summary>Multiplies two real entries, or one complex one.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vector128<double> Times<T>(T factor, Vector128<double> v)
        where T : unmanaged
    {
        Complex z = Scalar.ToComplex(factor);
        return typeof(T) == typeof(Complex)
            ? (v * z.Real) + (Vector128.Shuffle(v, Vector128.Create(1, 0)) * Vector128.Create(-z.Imaginary, z.Imaginary))
            : v * z.Real;
    }

    [MethodImpl(AggressiveInlining)]
    public static T ConjugateIf<T>(bool conjugate, T x)
        where T : unmanaged => typeof(T) == typeof(Complex) && conjugate ? Scalar.Conjugate(x) : x;
}
