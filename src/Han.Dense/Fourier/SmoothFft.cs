using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static Han.Dense.ComplexPairs;
using Pair = System.Runtime.Intrinsics.Vector256<double>;

namespace Han.Dense;

/// <summary>
/// The unscaled discrete Fourier transform of a smooth length: a multiple of 4 with no prime factor above 5. The even and the
/// odd samples ride in the two halves of a vector through Stockham's self-sorting passes, and a last step joins them.
/// </summary>
/// <remarks>
/// Math.NET's transform is over ten times slower. FftFlat takes only powers of two, and padding to one can double the work.
/// docs/toeplitz.md has the measurement.
/// </remarks>
internal sealed class SmoothFft
{
    /// <summary>exp(2πi·k / Length) for k below Length / 2.</summary>
    private readonly Complex[] roots;
    private readonly (int Radix, Complex[] Twiddles)[] passes;

    public SmoothFft(int length)
    {
        Debug.Assert(length == NextLength(length), "The length is not smooth.");
        Length = length;
        roots = new Complex[length / 2];
        for (int k = 0; k < length / 4; k++)
        {
            Complex w = roots[k] = Root(k, length);
            roots[k + (length / 4)] = new(-w.Imaginary, w.Real);
        }

        List<(int, Complex[])> plan = [];
        for (int rest = length / 2, radix; rest > 1; rest /= radix)
        {
            radix = rest % 4 == 0 ? 4 : rest % 2 == 0 ? 2 : rest % 3 == 0 ? 3 : 5;
            var twiddles = new Complex[rest / radix * (radix - 1)];
            for (int p = 0, i = 0, step = length / rest; p < rest / radix; p++)
            {
                for (int k = 1; k < radix; k++)
                {
                    twiddles[i++] = RootAt(p * k * step);
                }
            }

            plan.Add((radix, twiddles));
        }

        passes = [.. plan];
    }

    public int Length { get; }

    /// <summary>The smallest smooth length that is at least the given one.</summary>
    public static int NextLength(int minimum)
    {
        long best = long.MaxValue;
        for (long fives = 4; fives < best; fives *= 5)
        {
            for (long threes = fives; threes < best; threes *= 3)
            {
                long length = threes;
                while (length < minimum)
                {
                    length *= 2;
                }

                best = Math.Min(best, length);
            }
        }

        return checked((int)best);
    }

    /// <summary>exp(2πi·k / n), with the angle reduced in integers so that it loses no digits.</summary>
    public static Complex Root(long k, long n)
    {
        long quarters = ((8 * k) + n) / (2 * n);
        (double sin, double cos) = Math.SinCos(Math.PI / 2 * ((4 * k) - (quarters * n)) / n);
        return (quarters % 4) switch
        {
            0 => new(cos, sin),
            1 => new(-sin, cos),
            2 => new(-cos, -sin),
            _ => new(sin, -cos),
        };
    }

    /// <summary>exp(2πi·k / Length), for k below Length.</summary>
    public Complex RootAt(int k) => k < roots.Length ? roots[k] : -roots[k - roots.Length];

    /// <summary>
    /// Writes Σⱼ source[j]·exp(∓2πi·jk / Length) to destination[k], with + if inverse. The source is destroyed.
    /// </summary>
    public void Transform(Span<Complex> source, Span<Complex> destination, bool inverse)
    {
        Pair signs = inverse ? PlusI : -PlusI;
        Span<Pair> first = Of(source[..Length]), second = Of(destination[..Length]);
        for (int pass = 0, stride = 1; pass < passes.Length; stride *= passes[pass++].Radix)
        {
            // The passes go to and fro and must end in the source. The last one moves nothing, so it can work in place.
            Span<Pair> x = pass % 2 == 0 ? first : second, y = pass % 2 == 1 || pass == passes.Length - 1 ? first : second;
            (int radix, Complex[] twiddles) = passes[pass];
            switch (radix)
            {
                case 2: Radix2(x, y, stride, twiddles, signs); break;
                case 3: Radix3(x, y, stride, twiddles, signs); break;
                case 4: Radix4(x, y, stride, twiddles, signs); break;
                default: Radix5(x, y, stride, twiddles, signs); break;
            }
        }

        Join(first, second, signs);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Radix2(ReadOnlySpan<Pair> x, Span<Pair> y, int stride, Complex[] twiddles, Pair signs)
    {
        int part = x.Length / 2;
        for (int t = 0, i = 0; i < part; t++)
        {
            Twiddle w1 = new(twiddles[t], signs);
            for (int o = 2 * i, end = i + stride; i < end; i++, o++)
            {
                Pair x0 = x[i], x1 = x[i + part];
                y[o] = x0 + x1;
                y[o + stride] = w1.Times(x0 - x1);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Radix3(ReadOnlySpan<Pair> x, Span<Pair> y, int stride, Complex[] twiddles, Pair signs)
    {
        Pair sin = signs * (Math.Sqrt(3) / 2);
        int part = x.Length / 3;
        for (int t = 0, i = 0; i < part; t += 2)
        {
            Twiddle w1 = new(twiddles[t], signs), w2 = new(twiddles[t + 1], signs);
            for (int o = 3 * i, end = i + stride; i < end; i++, o++)
            {
                Pair x0 = x[i], x1 = x[i + part], x2 = x[i + (2 * part)];
                Pair sum = x1 + x2, even = x0 - (sum * 0.5), odd = Rotate(x1 - x2, sin);
                y[o] = x0 + sum;
                y[o + stride] = w1.Times(even + odd);
                y[o + (2 * stride)] = w2.Times(even - odd);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Radix4(ReadOnlySpan<Pair> x, Span<Pair> y, int stride, Complex[] twiddles, Pair signs)
    {
        int part = x.Length / 4;
        for (int t = 0, i = 0; i < part; t += 3)
        {
            Twiddle w1 = new(twiddles[t], signs), w2 = new(twiddles[t + 1], signs), w3 = new(twiddles[t + 2], signs);
            for (int o = 4 * i, end = i + stride; i < end; i++, o++)
            {
                Pair x0 = x[i], x1 = x[i + part], x2 = x[i + (2 * part)], x3 = x[i + (3 * part)];
                Pair sum02 = x0 + x2, sum13 = x1 + x3, even = x0 - x2, odd = Rotate(x1 - x3, signs);
                y[o] = sum02 + sum13;
                y[o + stride] = w1.Times(even + odd);
                y[o + (2 * stride)] = w2.Times(sum02 - sum13);
                y[o + (3 * stride)] = w3.Times(even - odd);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Radix5(ReadOnlySpan<Pair> x, Span<Pair> y, int stride, Complex[] twiddles, Pair signs)
    {
        // The cosines and sines of one and two fifths of a turn.
        const double Cos1 = 0.30901699437494745, Cos2 = -0.8090169943749475, Sin1 = 0.9510565162951535, Sin2 = 0.5877852522924731;
        int part = x.Length / 5;
        for (int t = 0, i = 0; i < part; t += 4)
        {
            Twiddle w1 = new(twiddles[t], signs), w2 = new(twiddles[t + 1], signs);
            Twiddle w3 = new(twiddles[t + 2], signs), w4 = new(twiddles[t + 3], signs);
            for (int o = 5 * i, end = i + stride; i < end; i++, o++)
            {
                Pair x0 = x[i], x1 = x[i + part], x2 = x[i + (2 * part)], x3 = x[i + (3 * part)], x4 = x[i + (4 * part)];
                Pair sum14 = x1 + x4, sum23 = x2 + x3, turn14 = Rotate(x1 - x4, signs), turn23 = Rotate(x2 - x3, signs);
                Pair even1 = x0 + (sum14 * Cos1) + (sum23 * Cos2), odd1 = (turn14 * Sin1) + (turn23 * Sin2);
                Pair even2 = x0 + (sum14 * Cos2) + (sum23 * Cos1), odd2 = (turn14 * Sin2) - (turn23 * Sin1);
                y[o] = x0 + sum14 + sum23;
                y[o + stride] = w1.Times(even1 + odd1);
                y[o + (2 * stride)] = w2.Times(even2 + odd2);
                y[o + (3 * stride)] = w3.Times(even2 - odd2);
                y[o + (4 * stride)] = w4.Times(even1 - odd1);
            }
        }
    }

    /// <summary>
    /// X[k] = E[k] + wᵏ·O[k] and X[k + Length / 2] = E[k] − wᵏ·O[k], from the transforms of the even and odd samples.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Join(ReadOnlySpan<Pair> x, Span<Pair> y, Pair signs)
    {
        ReadOnlySpan<Pair> w = Of(roots.AsSpan());
        Span<Pair> low = y[..w.Length], high = y.Slice(w.Length, w.Length);
        for (int k = 0; k < w.Length; k++)
        {
            Pair a = x[2 * k], b = x[(2 * k) + 1];
            Pair even = Vector256.Create(a.GetLower(), b.GetLower());
            Pair odd = Multiply(Vector256.Create(a.GetUpper(), b.GetUpper()), w[k], signs);
            low[k] = even + odd;
            high[k] = even - odd;
        }
    }

    /// <summary>A root of unity, or its conjugate, spread over vectors once for many products.</summary>
    [method: MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly struct Twiddle(in Complex w, Pair signs)
    {
        private readonly Pair real = Vector256.Create(w.Real), imaginary = Vector256.Create(w.Imaginary) * signs;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Pair Times(Pair x) => Vector256.MultiplyAddEstimate(Swap(x), imaginary, x * real);
    }
}
