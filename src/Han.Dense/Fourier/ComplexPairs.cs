using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Han.Dense;

/// <summary>Arithmetic on vectors that hold two complex numbers, as (real, imaginary, real, imaginary).</summary>
internal static class ComplexPairs
{
    /// <summary>The signs that make <see cref="Rotate"/> multiply by i.</summary>
    public static Vector256<double> PlusI => Vector256.Create(-1.0, 1, -1, 1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<Vector256<double>> Of(Span<Complex> x) => MemoryMarshal.Cast<Complex, Vector256<double>>(x);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<Vector256<double>> Of(ReadOnlySpan<Complex> x) =>
        MemoryMarshal.Cast<Complex, Vector256<double>>(x);

    /// <summary>Exchanges real and imaginary parts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> Swap(Vector256<double> x) =>
        Avx.IsSupported ? Avx.Permute(x, 0b0101) : Shuffle(x, Vector128.Create(1L, 0));

    /// <summary>Multiplies by i or −i, as the signs are <see cref="PlusI"/> or their negation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> Rotate(Vector256<double> x, Vector256<double> signs) => Swap(x) * signs;

    /// <summary>x·w, or x·conj(w) if the signs are the negation of <see cref="PlusI"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> Multiply(Vector256<double> x, Vector256<double> w, Vector256<double> signs)
    {
        Vector256<double> real = Avx.IsSupported ? Avx.Permute(w, 0b0000) : Shuffle(w, Vector128<long>.Zero);
        Vector256<double> imaginary = Avx.IsSupported ? Avx.Permute(w, 0b1111) : Shuffle(w, Vector128<long>.One);
        return Vector256.MultiplyAddEstimate(Swap(x), imaginary * signs, x * real);
    }

    /// <summary>Writes x[k]·w[k], or x[k]·conj(w[k]), to a destination that may be x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Multiply(
        ReadOnlySpan<Complex> x, ReadOnlySpan<Complex> w, Span<Complex> destination, bool conjugate = false)
    {
        Vector256<double> signs = conjugate ? -PlusI : PlusI;
        ReadOnlySpan<Vector256<double>> xs = Of(x), ws = Of(w)[..xs.Length];
        Span<Vector256<double>> products = Of(destination)[..xs.Length];
        for (int k = 0; k < xs.Length; k++)
        {
            products[k] = Multiply(xs[k], ws[k], signs);
        }

        if (x.Length % 2 == 1)
        {
            int last = x.Length - 1;
            destination[last] = x[last] * (conjugate ? Complex.Conjugate(w[last]) : w[last]);
        }
    }

    /// <summary>Exchanges the two numbers and conjugates them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> Mirror(Vector256<double> x) => Vector256.Create(x.GetUpper(), x.GetLower()) * -PlusI;

    /// <summary>Works by halves, which is what processors with 128-bit vectors do quickly.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<double> Shuffle(Vector256<double> x, Vector128<long> order) =>
        Vector256.Create(Vector128.Shuffle(x.GetLower(), order), Vector128.Shuffle(x.GetUpper(), order));
}
