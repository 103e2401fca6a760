using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>Products of a packed lower triangle with one contiguous vector.</summary>
internal static unsafe class PackedKernel
{
    /// <summary>yᵀ := xᵀS. Each entry below the diagonal is read once, for its own place and for its mirror image.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void MultiplySymmetric<T>(T* a, int n, bool hermitian, T* x, T* y)
        where T : unmanaged, INumberBase<T>
    {
        new Span<T>(y, n).Clear();
        while (n > 0)
        {
            // Four columns go together when whole vectors lie below them.
            if (n < 4 || ((n - 4) & (Lanes<T>() - 1)) != 0)
            {
                MultiplyColumn(a, n, hermitian, x++, y++);
                a += n--;
                continue;
            }

            T* b = a + n - 1, c = b + n - 2, d = c + n - 3;
            T x0 = x[0], x1 = x[1], x2 = x[2], x3 = x[3];
            Multiplier<T, Narrow> m0 = new(x0, hermitian), m1 = new(x1, hermitian);
            Multiplier<T, Narrow> m2 = new(x2, hermitian), m3 = new(x3, hermitian);
            DotSum<T, Narrow> s0 = default, s1 = default, s2 = default, s3 = default;
            byte* ahead = (byte*)a + (2 * Prefetcher.Lead);
            Prefetcher.TwoLines(ahead);
            for (nint i = 4; i < n; i += Lanes<T>())
            {
                Prefetcher.TwoLines(ahead += 4 * Vector<byte>.Count);
                Vector<double> v = Load(x + i), a0 = Load(a + i), a1 = Load(b + i), a2 = Load(c + i), a3 = Load(d + i);
                s0.Add(a0, v);
                s1.Add(a1, v);
                s2.Add(a2, v);
                s3.Add(a3, v);
                Store(y + i, m3.TimesPlus(a3, m2.TimesPlus(a2, m1.TimesPlus(a1, m0.TimesPlus(a0, Load(y + i))))));
            }

            T a01 = ConjugateIf(hermitian, a[1]), a02 = ConjugateIf(hermitian, a[2]), a03 = ConjugateIf(hermitian, a[3]);
            T a12 = ConjugateIf(hermitian, b[2]), a13 = ConjugateIf(hermitian, b[3]), a23 = ConjugateIf(hermitian, c[3]);
            y[0] += (x0 * a[0]) + (x1 * a[1]) + (x2 * a[2]) + (x3 * a[3]) + s0.Total(conjugate: false);
            y[1] += (x0 * a01) + (x1 * b[1]) + (x2 * b[2]) + (x3 * b[3]) + s1.Total(conjugate: false);
            y[2] += (x0 * a02) + (x1 * a12) + (x2 * c[2]) + (x3 * c[3]) + s2.Total(conjugate: false);
            y[3] += (x0 * a03) + (x1 * a13) + (x2 * a23) + (x3 * d[3]) + s3.Total(conjugate: false);
            a = d + n;
            n -= 4;
            x += 4;
            y += 4;
        }
    }

    /// <summary>x := Lx or Lᵀx, in the order that overwrites an entry after its last use.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void MultiplyTriangle<T>(Panel<T> l, int n, bool transposed, T* x)
        where T : unmanaged, INumberBase<T>
    {
        for (int done = 0; done < n; done += 4)
        {
            int width = Math.Min(4, n - done), j = transposed ? done : n - done - width, below = j + width;
            Panel<T> rest = l.From(below, j);
            if (!transposed)
            {
                rest.Multiply(n - below, width, T.One, x + j, 1, T.One, x + below);
            }

            for (int s = 0; s < width; s++)
            {
                int p = transposed ? j + s : below - 1 - s;
                T sum = T.Zero;
                for (int q = transposed ? p : j; q < (transposed ? below : p + 1); q++)
                {
                    sum += (transposed ? l[q, p] : l[p, q]) * x[q];
                }

                x[p] = sum;
            }

            if (transposed)
            {
                rest.MultiplyTransposed(n - below, width, T.One, x + below, T.One, x + j);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void MultiplyColumn<T>(T* a, int n, bool hermitian, T* x, T* y)
        where T : unmanaged, INumberBase<T>
    {
        Multiplier<T, Narrow> factor = new(x[0], hermitian);
        DotSum<T, Narrow> sum = default;
        T head = x[0] * a[0];
        nint i = 1;
        for (; ((n - i) & (Lanes<T>() - 1)) != 0; i++)
        {
            head += x[i] * a[i];
            y[i] += x[0] * ConjugateIf(hermitian, a[i]);
        }

        for (; i < n; i += Lanes<T>())
        {
            sum.Add(Load(a + i), Load(x + i));
            Store(y + i, factor.TimesPlus(Load(a + i), Load(y + i)));
        }

        y[0] += head + sum.Total(conjugate: false);
    }
}
