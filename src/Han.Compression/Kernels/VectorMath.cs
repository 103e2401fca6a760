using System.Runtime.CompilerServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>Elementary functions for kernels' inner loops.</summary>
internal static class VectorMath
{
    /// <summary>
    /// values[i] = factors[i]·exp(−values[i]) to about one unit in the last place, and 0 where the exponential is below 1e-150,
    /// since subnormal numbers slow later products. The factors are overwritten.
    /// </summary>
    /// <remarks>
    /// The runtime's Vector.Exp measures 1.7 times slower. So does this formula as one loop, which runs out of
    /// registers and is too long for the processor to overlap its iterations.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Decay<TV>(Span<TV> values, Span<TV> factors)
        where TV : unmanaged, ILanes<TV>
    {
        factors = factors[..values.Length];

        // −s = n·ln 2 + r. Adding 1.5·2⁵² rounds n into the low bits, and ln 2 is split so that n times its head is exact.
        TV limit = 345, rounder = 6755399441055744.0 + 1023;
        for (int i = 0; i < values.Length; i++)
        {
            TV s = values[i], kept = TV.LessThan(s, limit);
            s &= kept;
            TV shifted = TV.Fma(s, -1.4426950408889634, rounder), n = shifted - rounder;
            values[i] = TV.Fma(n, -1.9082149292705877e-10, TV.Fma(n, -0.6931471803691238, s ^ -0.0));
            factors[i] = (factors[i] & kept) * (shifted << 52);
        }

        // A Chebyshev fit of (eʳ − 1 − r)/r² on |r| ≤ ln 2 / 2, as two interleaved halves.
        for (int i = 0; i < values.Length; i++)
        {
            TV r = values[i], square = r * r;
            TV odd = TV.Fma(square, 2.510038549551032e-08, 2.7557268459997064e-06);
            TV even = TV.Fma(square, 2.7620088445409746e-07, 2.4801521295954376e-05);
            odd = TV.Fma(square, odd, 0.00019841269863053618);
            even = TV.Fma(square, even, 0.0013888888917213717);
            odd = TV.Fma(square, odd, 0.008333333333330062);
            even = TV.Fma(square, even, 0.04166666666662413);
            odd = TV.Fma(square, odd, 0.16666666666666669);
            even = TV.Fma(square, even, 0.5000000000000001);
            values[i] = TV.Fma(TV.Fma(TV.Fma(odd, r, even), square, r), factors[i], factors[i]);
        }
    }

    /// <summary>±sin(π·x), for |x| below 2⁵¹.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TV SinPiUpToSign<TV>(TV x)
        where TV : unmanaged, ILanes<TV>
    {
        // Adding 1.5·2⁵² rounds to a whole number. The angle left is at most π/2, for Taylor's series to the 21st power.
        ReadOnlySpan<double> series =
        [
            -1 / 121645100408832000.0, 1 / 355687428096000.0, -1 / 1307674368000.0, 1 / 6227020800.0, -1 / 39916800.0,
            1 / 362880.0, -1 / 5040.0, 1 / 120.0, -1 / 6.0, 1,
        ];
        TV rounder = 6755399441055744.0, angle = (x - (x + rounder - rounder)) * Math.PI, square = angle * angle;
        TV sum = 1 / 51090942171709440000.0;
        foreach (double coefficient in series)
        {
            sum = TV.Fma(sum, square, coefficient);
        }

        return sum * angle;
    }
}
