using System.Numerics;
using System.Runtime.CompilerServices;
using static Han.Dense.Simd;

namespace Han.Compression;

/// <summary>Elementary functions for kernels' inner loops.</summary>
internal static class VectorMath
{
    /// <summary>
    /// eˣ for |x| &lt; 700, to about one unit in the last place. <see cref="Vector.Exp(Vector{double})"/> handles every special
    /// case and is not inlined, which measures three times slower.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> Exp(Vector<double> x)
    {
        // x = n·ln 2 + r. Adding 1.5·2⁵² rounds n into the low bits, and ln 2 is split so that n times its head is exact.
        var rounder = new Vector<double>(6755399441055744);
        Vector<double> shifted = Fma(x, new(1.4426950408889634), rounder), n = shifted - rounder;
        Vector<double> r = Fma(n, new(-1.9082149292705877e-10), Fma(n, new(-0.6931471803691238), x));

        // A Chebyshev fit of (eʳ − 1 − r)/r² on |r| ≤ ln 2 / 2, in Estrin's order so that the multiplications overlap.
        Vector<double> r2 = r * r, r4 = r2 * r2;
        Vector<double> low = Fma(Fma(r, new(0.008333333333330062), new(0.04166666666662413)), r2, Fma(r, new(0.16666666666666669), new(0.5000000000000001)));
        Vector<double> middle = Fma(Fma(r, new(2.7557268459997064e-06), new(2.4801521295954376e-05)), r2, Fma(r, new(0.00019841269863053618), new(0.0013888888917213717)));
        Vector<double> high = Fma(r, new(2.510038549551032e-08), new(2.7620088445409746e-07));
        Vector<double> power = Vector<double>.One + Fma(Fma(Fma(high, r4, middle), r4, low), r2, r);
        return Vector.AsVectorDouble(Vector.AsVectorInt64(power) + (Vector.AsVectorInt64(shifted) << 52));
    }
}
