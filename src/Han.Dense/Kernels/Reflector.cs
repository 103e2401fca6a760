using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>Householder reflectors H = I − τvvᴴ. The first entry of v is 1, whatever is stored in its place.</summary>
internal static unsafe class Reflector
{
    /// <summary>Finds the H with Hᴴx = βe₁, β real, and overwrites x with β and the rest of v.</summary>
    /// <returns>τ.</returns>
    [MethodImpl(AggressiveOptimization)]
    public static T Generate<T>(Span<T> x)
        where T : unmanaged, INumberBase<T>
    {
        T alpha = x[0];
        double below = Vectors.SumOfSquares<T>(x[1..]), squares = below + Scalar.AbsSquared(alpha);
        if (below == 0 && alpha == Scalar.FromReal<T>(Scalar.Real(alpha)) && Vectors.MaxAbs<T>(x[1..]) == 0)
        {
            return T.Zero;
        }

        double scale = 1;
        if (!Vectors.IsSafeSumOfSquares(squares))
        {
            scale = Math.ScaleB(1, squares < 1 ? 600 : -600);
            Vectors.ScaleReal(x, scale);
            (alpha, squares) = (x[0], Vectors.SumOfSquares<T>(x));
        }

        double beta = -Math.CopySign(Math.Sqrt(squares), Scalar.Real(alpha));
        T gap = alpha - Scalar.FromReal<T>(beta);
        Vectors.Scale(x[1..], T.One / gap);
        x[0] = Scalar.FromReal<T>(beta / scale);
        return Scalar.Scale(gap, -1 / beta);
    }

    /// <summary>C := HC. If <paramref name="squares"/> is not empty, it gets each column's Σ|c|² below the first row.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void ApplyLeft<T>(ReadOnlySpan<T> v, T tau, in MatrixView<T> c, Span<double> squares = default)
        where T : unmanaged, INumberBase<T>
    {
        fixed (T* pv = v, pc = &Origin(c))
        fixed (double* sums = squares)
        {
            ApplyLeft(pv + 1, c.Rows - 1, tau, pc + 1, c.Stride, c.Columns, sums);
        }
    }

    /// <summary>x := Hx, or with conj(v) for v. The vectors are given without their first entries, which lie just before them.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void ApplyToVector<T>(T* v, bool conjugate, nint length, T tau, T* x)
        where T : unmanaged, INumberBase<T>
    {
        // Vectors are counted from the end, so that successive reflectors load just what the last one stored.
        nint w = Lanes<T>(), head = length & (w - 1), i;
        T dot = x[-1];
        for (i = 0; i < head; i++)
        {
            dot += ConjugateIf(!conjugate, v[i]) * x[i];
        }

        DotSum<T> even = default, odd = default;
        for (; i + w < length; i += 2 * w)
        {
            even.Add(Load(v + i), Load(x + i));
            odd.Add(Load(v + i + w), Load(x + i + w));
        }

        if (i < length)
        {
            even.Add(Load(v + i), Load(x + i));
        }

        T step = -tau * (dot + even.Total(!conjugate) + odd.Total(!conjugate));
        Multiplier<T> factor = new(step, conjugate);
        x[-1] += step;
        for (i = 0; i < head; i++)
        {
            x[i] += step * ConjugateIf(conjugate, v[i]);
        }

        for (; i < length; i += w)
        {
            Store(x + i, factor.TimesPlus(Load(v + i), Load(x + i)));
        }
    }

    /// <summary>C := CH for a C whose rows fill whole vectors.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void ApplyRight<T>(T* v, int length, T tau, T* c, nint stride, int rows)
        where T : unmanaged, INumberBase<T>
    {
        for (; rows >= 4 * Lanes<T>(); rows -= 4 * Lanes<T>(), c += 4 * Lanes<T>())
        {
            ApplyRight<T, Unroll.Four>(v, length, tau, c, stride);
        }

        if (rows >= 2 * Lanes<T>())
        {
            ApplyRight<T, Unroll.Two>(v, length, tau, c, stride);
        }

        if ((rows & Lanes<T>()) != 0)
        {
            ApplyRight<T, Unroll.One>(v, length, tau, c + rows - Lanes<T>(), stride);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void ApplyRight<T, THeight>(T* v, int length, T tau, T* c, nint stride)
        where T : unmanaged, INumberBase<T>
        where THeight : struct, IUnroll
    {
        Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
        Vector<double>* column = (Vector<double>*)c;
        for (nint j = 0; j < length; j++, column = (Vector<double>*)((T*)column + stride))
        {
            Multiplier<T> factor = new(j == 0 ? T.One : v[j]);
            s0 = factor.TimesPlus(column[0], s0);
            s1 = THeight.Count > 1 ? factor.TimesPlus(column[1], s1) : s1;
            s2 = THeight.Count > 2 ? factor.TimesPlus(column[2], s2) : s2;
            s3 = THeight.Count > 2 ? factor.TimesPlus(column[3], s3) : s3;
        }

        Multiplier<T> step = new(-tau);
        (s0, s1, s2, s3) = (step.Times(s0), step.Times(s1), step.Times(s2), step.Times(s3));
        column = (Vector<double>*)c;
        for (nint j = 0; j < length; j++, column = (Vector<double>*)((T*)column + stride))
        {
            Multiplier<T> factor = new(j == 0 ? T.One : Scalar.Conjugate(v[j]));
            column[0] = factor.TimesPlus(s0, column[0]);
            if (THeight.Count > 1)
            {
                column[1] = factor.TimesPlus(s1, column[1]);
            }

            if (THeight.Count > 2)
            {
                column[2] = factor.TimesPlus(s2, column[2]);
                column[3] = factor.TimesPlus(s3, column[3]);
            }
        }
    }

    /// <summary>Four columns at a time, so that each comes from memory once for its product, its update and its norm.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void ApplyLeft<T>(T* v, nint length, T tau, T* c0, nint stride, int columns, double* squares)
        where T : unmanaged, INumberBase<T>
    {
        nint w = Lanes<T>(), last = length - w;
        int j = 0;
        if (last >= 0)
        {
            Vector<double> mask = TailMask<T>(((length - 1) & (w - 1)) + 1);
            for (; j + 4 <= columns; j += 4, c0 += 4 * stride)
            {
                T* c1 = c0 + stride, c2 = c1 + stride, c3 = c2 + stride;
                Vector<double> x = Load(v + last) & mask;
                DotSum<T> s0 = new(Load(c0 + last), x), s1 = new(Load(c1 + last), x);
                DotSum<T> s2 = new(Load(c2 + last), x), s3 = new(Load(c3 + last), x);
                for (nint i = 0; i < last; i += w)
                {
                    x = Load(v + i);
                    s0.Add(Load(c0 + i), x);
                    s1.Add(Load(c1 + i), x);
                    s2.Add(Load(c2 + i), x);
                    s3.Add(Load(c3 + i), x);
                }

                Multiplier<T> m0 = Step(s0, tau, c0), m1 = Step(s1, tau, c1), m2 = Step(s2, tau, c2), m3 = Step(s3, tau, c3);
                x = Load(v + last);
                Vector<double> t0 = m0.TimesPlus(x, Load(c0 + last)), t1 = m1.TimesPlus(x, Load(c1 + last));
                Vector<double> t2 = m2.TimesPlus(x, Load(c2 + last)), t3 = m3.TimesPlus(x, Load(c3 + last));
                Vector<double> n0 = (t0 * t0) & mask, n1 = (t1 * t1) & mask, n2 = (t2 * t2) & mask, n3 = (t3 * t3) & mask;
                for (nint i = 0; i < last; i += w)
                {
                    x = Load(v + i);
                    n0 = Update(c0 + i, m0, x, n0);
                    n1 = Update(c1 + i, m1, x, n1);
                    n2 = Update(c2 + i, m2, x, n2);
                    n3 = Update(c3 + i, m3, x, n3);
                }

                Store(c0 + last, t0);
                Store(c1 + last, t1);
                Store(c2 + last, t2);
                Store(c3 + last, t3);
                if (squares != null)
                {
                    (squares[j], squares[j + 1], squares[j + 2], squares[j + 3]) = (Sum(n0), Sum(n1), Sum(n2), Sum(n3));
                }
            }
        }

        ApplyLeftSingly(v, length, tau, c0, stride, columns - j, squares == null ? null : squares + j);
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void ApplyLeftSingly<T>(T* v, nint length, T tau, T* c, nint stride, int columns, double* squares)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < columns; j++)
        {
            ApplyToVector(v, conjugate: false, length, tau, c + (j * stride));
        }

        for (int j = 0; squares != null && j < columns; j++)
        {
            squares[j] = Vectors.SumOfSquares(new ReadOnlySpan<T>(c + (j * stride), (int)length));
        }
    }

    /// <summary>Updates a column's first entry, and gives the multiple of v that the rest receives.</summary>
    [MethodImpl(AggressiveInlining)]
    private static Multiplier<T> Step<T>(DotSum<T> sum, T tau, T* c)
        where T : unmanaged, INumberBase<T>
    {
        T step = -tau * (c[-1] + Scalar.Conjugate(sum.Total(conjugate: true)));
        c[-1] += step;
        return new(step);
    }

    [MethodImpl(AggressiveInlining)]
    private static Vector<double> Update<T>(T* c, Multiplier<T> step, Vector<double> v, Vector<double> squares)
        where T : unmanaged
    {
        Vector<double> entries = step.TimesPlus(v, Load(c));
        Store(c, entries);
        return Fma(entries, entries, squares);
    }
}
