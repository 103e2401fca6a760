using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>
/// Householder reflectors H = I − τvvᴴ, where v starts with a 1. Stores limit these kernels, and a misaligned one costs several
/// aligned ones, so callers hand them aligned copies.
/// </summary>
internal static unsafe class Reflector
{
    /// <summary>Finds the H with Hᴴx = βe₁, β real, and overwrites x with β and the rest of v.</summary>
    /// <returns>τ.</returns>
    [MethodImpl(AggressiveOptimization)]
    public static T Generate<T>(Span<T> x)
        where T : unmanaged, INumberBase<T>
    {
        T alpha = x[0];
        double below = Vectors.SumOfSquares<T>(x[1..]), squares = below + Scalar.AbsSquared(alpha), scale = 1;
        if (below == 0 && alpha == Scalar.FromReal<T>(Scalar.Real(alpha)) && Vectors.MaxAbs<T>(x[1..]) == 0)
        {
            return T.Zero;
        }

        if (!Vectors.IsSafeSumOfSquares(squares))
        {
            scale = Scaling.Reciprocal(Vectors.MaxAbs<T>(x));
            Vectors.ScaleReal(x, scale);
            (alpha, squares) = (x[0], Vectors.SumOfSquares<T>(x));
        }

        double beta = -Math.CopySign(Math.Sqrt(squares), Scalar.Real(alpha));
        T gap = alpha - Scalar.FromReal<T>(beta);
        Vectors.Scale(x[1..], T.One / gap);
        x[0] = Scalar.FromReal<T>(beta / scale);
        return Scalar.Scale(gap, -1 / beta);
    }

    /// <summary>C := HC on whole vectors and whole groups of four columns. Here v is written out in full.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void ApplyToColumns<T>(T* v, nint length, T tau, T* c0, nint stride, int columns)
        where T : unmanaged, INumberBase<T>
    {
        for (tau = -tau; columns > 0; columns -= 4, c0 += 4 * stride)
        {
            T* c1 = c0 + stride, c2 = c1 + stride, c3 = c2 + stride;
            DotSum<T, Narrow> s0 = default, s1 = default, s2 = default, s3 = default;
            for (nint i = 0; i < length; i += Lanes<T>())
            {
                Vector<double> x = Load(v + i);
                s0.Add(Load(c0 + i), x);
                s1.Add(Load(c1 + i), x);
                s2.Add(Load(c2 + i), x);
                s3.Add(Load(c3 + i), x);
            }

            Multiplier<T, Narrow> m0 = Step(s0, tau), m1 = Step(s1, tau), m2 = Step(s2, tau), m3 = Step(s3, tau);
            for (nint i = 0; i < length; i += Lanes<T>())
            {
                Vector<double> x = Load(v + i);
                Update(c0 + i, m0, x);
                Update(c1 + i, m1, x);
                Update(c2 + i, m2, x);
                Update(c3 + i, m3, x);
            }
        }
    }

    /// <summary>C := CH for a contiguous C of one, two or four vectors' height. The first entry of v is not read.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void ApplyToRows<T, THeight>(T* v, nint length, T tau, T* c)
        where T : unmanaged, INumberBase<T>
        where THeight : struct, IUnroll
    {
        nint w = Lanes<T>();
        Vector<double> s0 = Load(c), s1 = THeight.Count > 1 ? Load(c + w) : default;
        Vector<double> s2 = THeight.Count > 2 ? Load(c + (2 * w)) : default;
        Vector<double> s3 = THeight.Count > 2 ? Load(c + (3 * w)) : default;
        T* column = c;
        for (nint j = 1; j < length; j++)
        {
            column += THeight.Count * w;
            Multiplier<T, Narrow> factor = new(v[j]);
            s0 = factor.TimesPlus(Load(column), s0);
            s1 = THeight.Count > 1 ? factor.TimesPlus(Load(column + w), s1) : s1;
            s2 = THeight.Count > 2 ? factor.TimesPlus(Load(column + (2 * w)), s2) : s2;
            s3 = THeight.Count > 2 ? factor.TimesPlus(Load(column + (3 * w)), s3) : s3;
        }

        Multiplier<T, Narrow> step = new(-tau);
        (s0, s1, s2, s3) = (step.Times(s0), step.Times(s1), step.Times(s2), step.Times(s3));
        for (nint j = 0; j < length; j++, c += THeight.Count * w)
        {
            T entry = j == 0 ? T.One : Scalar.Conjugate(v[j]);
            Multiplier<T, Narrow> factor = new(entry);
            Update(c, factor, s0);
            if (THeight.Count > 1)
            {
                Update(c + w, factor, s1);
            }

            if (THeight.Count > 2)
            {
                Update(c + (2 * w), factor, s2);
                Update(c + (3 * w), factor, s3);
            }
        }
    }

    /// <summary>x := Hx, or the same with conj(v). The first entry of v is not read.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void ApplyToVector<T>(T* v, bool conjugate, nint length, T tau, T* x)
        where T : unmanaged, INumberBase<T>
    {
        // Vectors are counted from the end, so that each reflector loads just what the last one stored.
        nint w = Lanes<T>(), head = ((length - 1) & (w - 1)) + 1, i;
        T dot = x[0];
        for (i = 1; i < head; i++)
        {
            dot += ConjugateIf(!conjugate, v[i]) * x[i];
        }

        DotSum<T, Narrow> even = default, odd = default;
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
        Multiplier<T, Narrow> factor = new(step, conjugate);
        x[0] += step;
        for (i = 1; i < head; i++)
        {
            x[i] += step * ConjugateIf(conjugate, v[i]);
        }

        for (; i < length; i += w)
        {
            Update(x + i, factor, Load(v + i));
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static Multiplier<T, Narrow> Step<T>(DotSum<T, Narrow> sum, T minusTau)
        where T : unmanaged, INumberBase<T> => new(minusTau * Scalar.Conjugate(sum.Total(conjugate: true)));

    [MethodImpl(AggressiveInlining)]
    private static void Update<T>(T* c, Multiplier<T, Narrow> factor, Vector<double> v)
        where T : unmanaged => Store(c, factor.TimesPlus(v, Load(c)));
}
