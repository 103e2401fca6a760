using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>Operations on short vectors. The first argument sets the length; results do not depend on alignment.</summary>
internal static class Vectors
{
    private interface IMap
    {
        Vector<double> Apply(Vector<double> x, Vector<double> y);
    }

    /// <summary>A reduction to which zeros add nothing.</summary>
    private interface IFold
    {
        static abstract Vector<double> Step(Vector<double> x, Vector<double> y, Vector<double> total);

        static abstract Vector<double> Merge(Vector<double> a, Vector<double> b);
    }

    private static Vector<double> OddSigns => Simd.OddSigns<Narrow>();

    /// <summary>xᵀy.</summary>
    public static T Dot<T>(ReadOnlySpan<T> x, ReadOnlySpan<T> y)
        where T : unmanaged, INumberBase<T> => Dot(x, y, conjugate: false);

    /// <summary>xᴴy.</summary>
    public static T DotConjugate<T>(ReadOnlySpan<T> x, ReadOnlySpan<T> y)
        where T : unmanaged, INumberBase<T> => Dot(x, y, conjugate: true);

    /// <summary>y += αx.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Axpy<T>(T alpha, ReadOnlySpan<T> x, Span<T> y)
        where T : unmanaged, INumberBase<T> => Map(new ScaledSum<T>(alpha), x, y);

    /// <summary>y += x.</summary>
    public static void Add<T>(ReadOnlySpan<T> x, Span<T> y)
        where T : unmanaged, INumberBase<T> => Axpy(1.0, Scalar.Parts(x), Scalar.Parts(y));

    [MethodImpl(AggressiveOptimization)]
    public static void Scale<T>(Span<T> x, T factor)
        where T : unmanaged, INumberBase<T> => Map(new Scaled<T>(factor), x, x);

    public static void ScaleReal<T>(Span<T> x, double factor)
        where T : unmanaged, INumberBase<T> => Scale(Scalar.Parts(x), factor);

    /// <summary>xᵢ *= wᵢ.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Weigh<T>(Span<T> x, ReadOnlySpan<double> weights)
        where T : unmanaged, INumberBase<T>
    {
        if (!Scalar.IsComplex<T>())
        {
            Map(default(Product), weights[..x.Length], Scalar.Parts(x));
            return;
        }

        Span<Vector128<double>> pairs = MemoryMarshal.Cast<T, Vector128<double>>(x);
        weights = weights[..pairs.Length];
        for (int i = 0; i < pairs.Length; i++)
        {
            pairs[i] *= weights[i];
        }
    }

    /// <summary>yᵢ += wᵢxᵢ.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void AddWeighted<T>(ReadOnlySpan<T> x, ReadOnlySpan<double> weights, Span<T> y)
        where T : unmanaged, INumberBase<T>
    {
        if (Scalar.IsComplex<T>())
        {
            ReadOnlySpan<Vector128<double>> terms = MemoryMarshal.Cast<T, Vector128<double>>(x);
            Span<Vector128<double>> sums = MemoryMarshal.Cast<T, Vector128<double>>(y)[..terms.Length];
            weights = weights[..terms.Length];
            for (int i = 0; i < terms.Length; i++)
            {
                sums[i] = Vector128.MultiplyAddEstimate(terms[i], Vector128.Create(weights[i]), sums[i]);
            }

            return;
        }

        ReadOnlySpan<Vector<double>> from = MemoryMarshal.Cast<T, Vector<double>>(x);
        ReadOnlySpan<Vector<double>> by = MemoryMarshal.Cast<double, Vector<double>>(weights)[..from.Length];
        Span<Vector<double>> to = MemoryMarshal.Cast<T, Vector<double>>(y)[..from.Length];
        for (int i = 0; i < from.Length; i++)
        {
            to[i] = Fma(from[i], by[i], to[i]);
        }

        for (int i = from.Length * Vector<double>.Count; i < x.Length; i++)
        {
            y[i] += Scalar.Scale(x[i], weights[i]);
        }
    }

    /// <summary>yᵢ −= |xᵢ|².</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void SubtractSquares<T>(ReadOnlySpan<T> x, Span<double> y)
        where T : unmanaged, INumberBase<T>
    {
        if (!Scalar.IsComplex<T>())
        {
            Map(default(LessSquare), Scalar.Parts(x), y);
            return;
        }

        for (int i = 0; i < x.Length; i++)
        {
            y[i] -= Scalar.AbsSquared(x[i]);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public static void Conjugate<T>(Span<T> x)
        where T : unmanaged, INumberBase<T>
    {
        if (Scalar.IsComplex<T>())
        {
            Map(default(Conjugated), x, x);
        }
    }

    /// <summary>Σ|xᵢ|², with no guard against overflow or underflow.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static double SumOfSquares<T>(ReadOnlySpan<T> x)
        where T : unmanaged, INumberBase<T> => Simd.Sum(Fold<T, Squares>(x, x));

    /// <summary>The Euclidean norm, at any scale.</summary>
    public static double Norm<T>(ReadOnlySpan<T> x)
        where T : unmanaged, INumberBase<T>
    {
        double squares = SumOfSquares(x);
        return IsSafeSumOfSquares(squares) ? Math.Sqrt(squares) : RescaledNorm(Scalar.Parts(x));
    }

    /// <summary>Whether a sum of squares neither overflowed nor lost digits to underflow.</summary>
    public static bool IsSafeSumOfSquares(double squares) => squares is > 1e-280 and <= double.MaxValue;

    [MethodImpl(AggressiveOptimization)]
    public static double Sum(ReadOnlySpan<double> x) => Simd.Sum(Fold<double, Terms>(x, x));

    /// <summary>The largest |x|, or for complex entries the largest of |re| and |im|. NaN if there is one; 0 if empty.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static double MaxAbs<T>(ReadOnlySpan<T> x)
        where T : unmanaged, INumberBase<T>
    {
        Vector<double> lanes = Fold<T, Largest>(x, x);
        lanes = Largest.Merge(lanes, Narrow.SwapParts(lanes));
        double largest = lanes[0];
        for (int i = 2; i < Vector<double>.Count; i += 2)
        {
            largest = Math.Max(largest, lanes[i]);
        }

        return largest;
    }

    /// <summary>The first entry that attains <see cref="MaxAbs"/>; −1 if there are no entries.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static int IndexOfMaxAbs<T>(ReadOnlySpan<T> x)
        where T : unmanaged, INumberBase<T>
    {
        double largest = MaxAbs(x);
        ReadOnlySpan<double> parts = Scalar.Parts(x);
        int i = 0;
        foreach (Vector<double> v in MemoryMarshal.Cast<double, Vector<double>>(parts))
        {
            if (!Vector.LessThanAll(Vector.Abs(v), new Vector<double>(largest)))
            {
                break;
            }

            i += Vector<double>.Count;
        }

        for (; i < parts.Length; i++)
        {
            if (Math.Abs(parts[i]).Equals(largest))
            {
                return Scalar.IsComplex<T>() ? i / 2 : i;
            }
        }

        return -1;
    }

    /// <summary>The first entry that is infinite or NaN; −1 if there is none.</summary>
    [MethodImpl(NoInlining | AggressiveOptimization)]
    public static int IndexOfNonFinite<T>(ReadOnlySpan<T> x)
        where T : unmanaged, INumberBase<T>
    {
        if (Fold<T, NonFinite>(x, x) == Vector<double>.Zero)
        {
            return -1;
        }

        int i = 0;
        while (T.IsFinite(x[i]))
        {
            i++;
        }

        return i;
    }

    [MethodImpl(AggressiveOptimization)]
    public static void Swap<T>(Span<T> x, Span<T> y)
        where T : unmanaged, INumberBase<T>
    {
        Span<Vector<double>> left = MemoryMarshal.Cast<T, Vector<double>>(x);
        Span<Vector<double>> right = MemoryMarshal.Cast<T, Vector<double>>(y)[..left.Length];
        for (int i = 0; i < left.Length; i++)
        {
            (left[i], right[i]) = (right[i], left[i]);
        }

        for (int i = left.Length * Lanes<T>(); i < x.Length; i++)
        {
            (x[i], y[i]) = (y[i], x[i]);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static T Dot<T>(ReadOnlySpan<T> x, ReadOnlySpan<T> y, bool conjugate)
        where T : unmanaged, INumberBase<T>
    {
        Vector<double> straight = Fold<T, Products>(x, y), flip = conjugate ? OddSigns : default;
        return typeof(T) == typeof(Complex)
            ? Scalar.FromComplex<T>(new(Simd.Sum(straight ^ OddSigns ^ flip), Simd.Sum(Fold<T, CrossProducts>(x, y) ^ flip)))
            : Scalar.FromReal<T>(Simd.Sum(straight));
    }

    private static double RescaledNorm(ReadOnlySpan<double> x)
    {
        double largest = MaxAbs(x), squares = 0;
        if (largest == 0 || !double.IsFinite(largest))
        {
            return largest;
        }

        double scale = Scaling.Reciprocal(largest);
        foreach (double entry in x)
        {
            squares += entry * scale * (entry * scale);
        }

        return Math.Sqrt(squares) / scale;
    }

    /// <summary>y := map(x, y). The spans may coincide, but not overlap otherwise.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void Map<T, TMap>(TMap map, ReadOnlySpan<T> x, Span<T> y)
        where T : unmanaged
        where TMap : struct, IMap
    {
        ref T from = ref MemoryMarshal.GetReference(x), to = ref MemoryMarshal.GetReference(y[..x.Length]);
        nint last = x.Length - Lanes<T>();
        if (last < 0)
        {
            for (int i = 0; i < x.Length; i++)
            {
                Vector<double> result = map.Apply(Widen(x[i]), Widen(y[i]));
                y[i] = Scalar.FromComplex<T>(new Complex(result[0], result[1]));
            }

            return;
        }

        Vector<double> tail = map.Apply(At(ref from, last), At(ref to, last));
        for (nint i = 0; i < last; i += Lanes<T>())
        {
            At(ref to, i) = map.Apply(At(ref from, i), At(ref to, i));
        }

        At(ref to, last) = tail;
    }

    [MethodImpl(AggressiveInlining)]
    private static Vector<double> Fold<T, TFold>(ReadOnlySpan<T> x, ReadOnlySpan<T> y)
        where T : unmanaged
        where TFold : struct, IFold
    {
        ref T p = ref MemoryMarshal.GetReference(x), q = ref MemoryMarshal.GetReference(y[..x.Length]);
        nint w = Lanes<T>(), last = x.Length - w, i = 0;
        Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
        if (last < 0)
        {
            for (int j = 0; j < x.Length; j++)
            {
                s0 = TFold.Step(Widen(x[j]), Widen(y[j]), s0);
            }

            return s0;
        }

        for (; i < last - (3 * w); i += 4 * w)
        {
            s0 = TFold.Step(At(ref p, i), At(ref q, i), s0);
            s1 = TFold.Step(At(ref p, i + w), At(ref q, i + w), s1);
            s2 = TFold.Step(At(ref p, i + (2 * w)), At(ref q, i + (2 * w)), s2);
            s3 = TFold.Step(At(ref p, i + (3 * w)), At(ref q, i + (3 * w)), s3);
        }

        for (; i < last; i += w)
        {
            s0 = TFold.Step(At(ref p, i), At(ref q, i), s0);
        }

        Vector<double> mask = TailMask<T, Narrow>(x.Length - i);
        s1 = TFold.Step(At(ref p, last) & mask, At(ref q, last) & mask, s1);
        return TFold.Merge(s0, TFold.Merge(s1, TFold.Merge(s2, s3)));
    }

    [MethodImpl(AggressiveInlining)]
    private static ref Vector<double> At<T>(ref T origin, nint index) =>
        ref Unsafe.As<T, Vector<double>>(ref Unsafe.Add(ref origin, index));

    /// <summary>One entry followed by zeros.</summary>
    [MethodImpl(AggressiveInlining)]
    private static Vector<double> Widen<T>(T x)
        where T : unmanaged => typeof(T) == typeof(Complex)
        ? Unsafe.BitCast<T, Vector128<double>>(x).AsVector()
        : Vector.CreateScalar(Unsafe.BitCast<T, double>(x));

    [method: MethodImpl(AggressiveInlining)]
    private readonly struct ScaledSum<T>(T alpha) : IMap
        where T : unmanaged
    {
        private readonly Multiplier<T, Narrow> factor = new(alpha);

        [MethodImpl(AggressiveInlining)]
        public Vector<double> Apply(Vector<double> x, Vector<double> y) => factor.TimesPlus(x, y);
    }

    [method: MethodImpl(AggressiveInlining)]
    private readonly struct Scaled<T>(T alpha) : IMap
        where T : unmanaged
    {
        private readonly Multiplier<T, Narrow> factor = new(alpha);

        [MethodImpl(AggressiveInlining)]
        public Vector<double> Apply(Vector<double> x, Vector<double> y) => factor.Times(x);
    }

    private readonly struct Product : IMap
    {
        public Vector<double> Apply(Vector<double> x, Vector<double> y) => x * y;
    }

    private readonly struct LessSquare : IMap
    {
        public Vector<double> Apply(Vector<double> x, Vector<double> y) => y - (x * x);
    }

    private readonly struct Conjugated : IMap
    {
        public Vector<double> Apply(Vector<double> x, Vector<double> y) => x ^ OddSigns;
    }

    private readonly struct Products : IFold
    {
        public static Vector<double> Step(Vector<double> x, Vector<double> y, Vector<double> total) => Fma(x, y, total);

        public static Vector<double> Merge(Vector<double> a, Vector<double> b) => a + b;
    }

    private readonly struct CrossProducts : IFold
    {
        public static Vector<double> Step(Vector<double> x, Vector<double> y, Vector<double> total) =>
            Fma(x, Narrow.SwapParts(y), total);

        public static Vector<double> Merge(Vector<double> a, Vector<double> b) => a + b;
    }

    private readonly struct Terms : IFold
    {
        public static Vector<double> Step(Vector<double> x, Vector<double> y, Vector<double> total) => x + total;

        public static Vector<double> Merge(Vector<double> a, Vector<double> b) => a + b;
    }

    private readonly struct Squares : IFold
    {
        public static Vector<double> Step(Vector<double> x, Vector<double> y, Vector<double> total) => Fma(x, x, total);

        public static Vector<double> Merge(Vector<double> a, Vector<double> b) => a + b;
    }

    /// <summary>Magnitudes order like their bits, with NaN on top.</summary>
    private readonly struct Largest : IFold
    {
        [MethodImpl(AggressiveInlining)]
        public static Vector<double> Step(Vector<double> x, Vector<double> y, Vector<double> total) =>
            Merge(Vector.Abs(x), total);

        [MethodImpl(AggressiveInlining)]
        public static Vector<double> Merge(Vector<double> a, Vector<double> b) =>
            Vector.AsVectorDouble(Vector.Max(Vector.AsVectorInt64(a), Vector.AsVectorInt64(b)));
    }

    /// <summary>x − x is zero for a finite x and NaN for any other.</summary>
    private readonly struct NonFinite : IFold
    {
        public static Vector<double> Step(Vector<double> x, Vector<double> y, Vector<double> total) => total | (x - x);

        public static Vector<double> Merge(Vector<double> a, Vector<double> b) => a | b;
    }
}
