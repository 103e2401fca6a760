using System.Numerics;
using System.Runtime.CompilerServices;
using static Han.Dense.Simd;

namespace Han.Compression;

/// <summary>Elementary functions for kernels' inner loops.</summary>
internal static class VectorMath
{
    /// <summary>
    /// values[i] = factors[i]·exp(−values[i]) to about one unit in the last place, and 0 where the exponential is below 1e-150,
    /// since subnormal numbers slow later products. The factors are overwritten.
    /// </summary>
    /// <remarks>
    /// <see cref="Vector.Exp(Vector{double})"/> measures 1.7 times slower. So does this formula as one loop, which runs out of
    /// registers and is too long for the processor to overlap its iterations.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Decay(Span<Vector<double>> values, Span<Vector<double>> factors)
    {
        factors = factors[..values.Length];

        // −s = n·ln 2 + r. Adding 1.5·2⁵² rounds n into the low bits, and ln 2 is split so that n times its head is exact.
        Vector<double> limit = new(345), rounder = new(6755399441055744.0 + 1023);
        for (int i = 0; i < values.Length; i++)
        {
            Vector<double> s = values[i], kept = Vector.LessThan<double>(s, limit);
            s &= kept;
            Vector<double> shifted = Fma(s, new(-1.4426950408889634), rounder), n = shifted - rounder;
            values[i] = Fma(n, new(-1.9082149292705877e-10), Fma(n, new(-0.6931471803691238), -s));
            factors[i] = (factors[i] & kept) * Vector.AsVectorDouble(Vector.AsVectorInt64(shifted) << 52);
        }

        // A Chebyshev fit of (eʳ − 1 − r)/r² on |r| ≤ ln 2 / 2, as two interleaved halves.
        for (int i = 0; i < values.Length; i++)
        {
            Vector<double> r = values[i], square = r * r;
            Vector<double> odd = Fma(square, new(2.510038549551032e-08), new(2.7557268459997064e-06));
            Vector<double> even = Fma(square, new(2.7620088445409746e-07), new(2.4801521295954376e-05));
            odd = Fma(square, odd, new(0.00019841269863053618));
            even = Fma(square, even, new(0.0013888888917213717));
            odd = Fma(square, odd, new(0.008333333333330062));
            even = Fma(square, even, new(0.04166666666662413));
            odd = Fma(square, odd, new(0.16666666666666669));
            even = Fma(square, even, new(0.5000000000000001));
            values[i] = Fma(Fma(Fma(odd, r, even), square, r), factors[i], factors[i]);
        }
    }
}
