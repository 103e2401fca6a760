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
    public static Vector<double> OddSigns
    {
        [MethodImpl(AggressiveInlining)]
        get => Vector.AsVectorDouble(Vector<long>.Indices << 63);
    }

    /// <summary>The sign bits of the real lanes.</summary>
    public static Vector<double> EvenSigns
    {
        [MethodImpl(AggressiveInlining)]
        get => OddSigns ^ new Vector<double>(-0.0);
    }

    /// <summary>The number of entries in a vector.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int Lanes<T>() => typeof(T) == typeof(Complex) ? Vector<double>.Count / 2 : Vector<double>.Count;

    /// <summary>Rounds a count of entries up to whole vectors.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int RoundUp<T>(int count) => (count + Lanes<T>() - 1) & -Lanes<T>();

    /// <summary>The first entry of a view that is not empty, for pinning.</summary>
    [MethodImpl(AggressiveInlining)]
    public static ref T Origin<T>(in MatrixView<T> a)
        where T : unmanaged, INumberBase<T> => ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(a.Array), a.Offset);

    [MethodImpl(AggressiveInlining)]
    public static Vector<double> Load(void* p) => Vector.Load((double*)p);

    [MethodImpl(AggressiveInlining)]
    public static void Store(void* p, Vector<double> v) => v.Store((double*)p);

    /// <summary>a b + c, fused where the processor can.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vector<double> Fma(Vector<double> a, Vector<double> b, Vector<double> c) => Vector.MultiplyAddEstimate(a, b, c);

    /// <summary>
    /// Loops end on a vector that overlaps the one before it. This selects its last <paramref name="count"/> entries,
    /// which are the new ones.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static Vector<double> TailMask<T>(nint count) => Vector.AsVectorDouble(Vector.GreaterThan(
        Vector<long>.Indices, new Vector<long>(Vector<double>.Count - 1 - (typeof(T) == typeof(Complex) ? 2 * count : count))));

    /// <summary>Exchanges real and imaginary parts.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vector<double> SwapParts(Vector<double> v)
    {
        if (Vector<double>.Count == 4)
        {
            return Vector256.Shuffle(v.AsVector256(), Vector256.Create(1, 0, 3, 2)).AsVector();
        }

        return Vector<double>.Count == 2
            ? Vector128.Shuffle(v.AsVector128(), Vector128.Create(1, 0)).AsVector()
            : Vector512.Shuffle(v.AsVector512(), Vector512.Create(1, 0, 3, 2, 5, 4, 7, 6)).AsVector();
    }

    /// <summary>The sum of the even lanes and the sum of the odd ones.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vector128<double> SumPairs(Vector<double> v)
    {
        if (Vector<double>.Count == 2)
        {
            return v.AsVector128();
        }

        Vector256<double> half =
            Vector<double>.Count == 4 ? v.AsVector256() : v.AsVector512().GetLower() + v.AsVector512().GetUpper();
        return half.GetLower() + half.GetUpper();
    }

    [MethodImpl(AggressiveInlining)]
    public static double Sum(Vector<double> v) => Vector128.Sum(SumPairs(v));

    /// <summary>The sums of two vectors, side by side.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Vector128<double> Sums(Vector<double> a, Vector<double> b)
    {
        Vector128<double> p = SumPairs(a), q = SumPairs(b);
        return Firsts(p, q) + Seconds(p, q);
    }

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
