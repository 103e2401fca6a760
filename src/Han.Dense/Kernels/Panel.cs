using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>
/// Pinned columns, read as they are or conjugated, and their products with one vector. Each column starts
/// <paramref name="shrink"/> entries closer to the next than the one before did: 0 in a view, 1 in a packed triangle.
/// </summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly unsafe struct Panel<T>(T* origin, nint stride, int shrink, bool conjugate)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Shorter columns than this gain nothing from 512-bit vectors.</summary>
    private const int WideVectors = 4;

    /// <summary>A result of up to this many vectors stays in registers.</summary>
    private const int HeldVectors = 4;

    public bool IsConjugated => conjugate;

    public T this[int row, int column]
    {
        [MethodImpl(AggressiveInlining)]
        get => ConjugateIf(conjugate, Column(column)[row]);
    }

    /// <summary>Where a column's row 0 is, or would be.</summary>
    [MethodImpl(AggressiveInlining)]
    public T* Column(nint j) => origin + (j * stride) - (shrink * ((j * (j + 1)) >> 1));

    /// <summary>The part below and to the right of an entry.</summary>
    [MethodImpl(AggressiveInlining)]
    public Panel<T> From(int row, int column) => new(Column(column) + row, stride - (shrink * column), shrink, conjugate);

    /// <summary>y := αAx + βy, with x's entries <paramref name="step"/> apart.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Multiply(int rows, int columns, T alpha, T* x, nint step, T beta, T* y) =>
        Multiply<T>(rows, columns, alpha, x, step, beta, y);

    /// <summary>y := αAᵀx + βy.</summary>
    [MethodImpl(AggressiveInlining)]
    public void MultiplyTransposed(int rows, int columns, T alpha, T* x, T beta, T* y) =>
        MultiplyTransposed<T>(rows, columns, alpha, x, beta, y);

    /// <summary>y := αxA + βy, or the same with Aᵀ, for entries that are stored as T or in single precision.</summary>
    [MethodImpl(AggressiveInlining)]
    public void MultiplyRow<TEntry>(bool transposed, int rows, int columns, T alpha, T* x, T beta, T* y)
        where TEntry : unmanaged
    {
        if (transposed)
        {
            Multiply<TEntry>(rows, columns, alpha, x, 1, beta, y);
        }
        else
        {
            MultiplyTransposed<TEntry>(rows, columns, alpha, x, beta, y);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static TV Read<TV, TEntry>(TEntry* p)
        where TV : unmanaged, ILanes<TV>
        where TEntry : unmanaged => sizeof(TEntry) == sizeof(T) ? Load<TV>(p) : TV.Widen((float*)p);

    [MethodImpl(AggressiveInlining)]
    private T Read<TEntry>(TEntry* p)
        where TEntry : unmanaged => ConjugateIf(conjugate, sizeof(TEntry) == sizeof(T)
            ? *(T*)p
            : Scalar.FromComplex<T>(new(*(float*)p, typeof(T) == typeof(Complex) ? ((float*)p)[1] : 0)));

    [MethodImpl(AggressiveInlining)]
    private void Multiply<TEntry>(int rows, int columns, T alpha, T* x, nint step, T beta, T* y)
        where TEntry : unmanaged
    {
        if (rows < Lanes<T>())
        {
            MultiplyShort<TEntry>(rows, columns, alpha, x, step, beta, y);
        }
        else if (rows <= HeldVectors * Lanes<T>())
        {
            MultiplyHeld<Narrow, TEntry>(rows, columns, alpha, x, step, beta, y);
        }
        else if (Wide.IsUsed && rows <= HeldVectors * Lanes<T, Wide>())
        {
            MultiplyHeld<Wide, TEntry>(rows, columns, alpha, x, step, beta, y);
        }
        else if (Wide.IsUsed)
        {
            Multiply<Wide, TEntry>(rows, columns, alpha, x, step, beta, y);
        }
        else
        {
            Multiply<Narrow, TEntry>(rows, columns, alpha, x, step, beta, y);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void MultiplyTransposed<TEntry>(int rows, int columns, T alpha, T* x, T beta, T* y)
        where TEntry : unmanaged
    {
        if (IsWide<T>(rows, WideVectors))
        {
            MultiplyTransposed<Wide, TEntry>(rows, columns, alpha, x, beta, y);
        }
        else
        {
            MultiplyTransposed<Narrow, TEntry>(rows, columns, alpha, x, beta, y);
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Multiply<TV, TEntry>(int rows, int columns, T alpha, T* x, nint step, T beta, T* y)
        where TV : unmanaged, ILanes<TV>
        where TEntry : unmanaged
    {
        nint w = Lanes<T, TV>(), last = rows - w, gap = stride, pace = Pace(rows, sizeof(TV) * sizeof(TEntry) / sizeof(T));
        TEntry* a0 = (TEntry*)origin;

        // The last vector overlaps its neighbour, so it stays in a register until the end.
        TV tail = Load<TV>(y + last);
        if (beta != T.One)
        {
            Multiplier<T, TV> factor = new(beta);
            TV keep = beta == T.Zero ? default(TV) : TV.LessThan(0, 1);
            tail = factor.Times(tail & keep);
            for (nint i = 0; i < last; i += w)
            {
                Store(y + i, factor.Times(Load<TV>(y + i) & keep));
            }
        }

        for (; columns >= 4; columns -= 4, x += 4 * step)
        {
            TEntry* a1 = a0 + (gap -= shrink), a2 = a1 + (gap -= shrink), a3 = a2 + (gap -= shrink);
            Multiplier<T, TV> x0 = new(alpha * x[0], conjugate), x1 = new(alpha * x[step], conjugate);
            Multiplier<T, TV> x2 = new(alpha * x[2 * step], conjugate), x3 = new(alpha * x[3 * step], conjugate);
            byte* ahead = Ahead(a3 + gap, pace);
            for (nint i = 0; i < last; i += w)
            {
                Prefetcher.FourVectors<TV>(ahead += pace);
                TV sum = x1.TimesPlus(Read<TV, TEntry>(a1 + i), x0.TimesPlus(Read<TV, TEntry>(a0 + i), Load<TV>(y + i)));
                Store(y + i, x3.TimesPlus(Read<TV, TEntry>(a3 + i), x2.TimesPlus(Read<TV, TEntry>(a2 + i), sum)));
            }

            tail += x1.TimesPlus(Read<TV, TEntry>(a1 + last), x0.Times(Read<TV, TEntry>(a0 + last)))
                + x3.TimesPlus(Read<TV, TEntry>(a3 + last), x2.Times(Read<TV, TEntry>(a2 + last)));
            a0 = a3 + (gap -= shrink);
        }

        for (; columns > 0; columns--, x += step, a0 += gap -= shrink)
        {
            Multiplier<T, TV> x0 = new(alpha * *x, conjugate);
            for (nint i = 0; i < last; i += w)
            {
                Store(y + i, x0.TimesPlus(Read<TV, TEntry>(a0 + i), Load<TV>(y + i)));
            }

            tail = x0.TimesPlus(Read<TV, TEntry>(a0 + last), tail);
        }

        Store(y + last, tail);
    }

    /// <summary>Vectors that would pass the last row are moved back, and repeat some rows.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void MultiplyHeld<TV, TEntry>(int rows, int columns, T alpha, T* x, nint step, T beta, T* y)
        where TV : unmanaged, ILanes<TV>
        where TEntry : unmanaged
    {
        nint w = Lanes<T, TV>(), i3 = rows - w, i1 = Math.Min(w, i3), i2 = Math.Min(2 * w, i3), gap = stride;
        TEntry* a = (TEntry*)origin;
        TV s0 = default, s1 = default, s2 = default, s3 = default;
        for (; columns > 0; columns--, x += step, a += gap -= shrink)
        {
            Multiplier<T, TV> factor = new(*x, conjugate);
            Prefetcher.TwoLines((byte*)a + Prefetcher.Lead);
            (s0, s1) = (factor.TimesPlus(Read<TV, TEntry>(a), s0), factor.TimesPlus(Read<TV, TEntry>(a + i1), s1));
            (s2, s3) = (factor.TimesPlus(Read<TV, TEntry>(a + i2), s2), factor.TimesPlus(Read<TV, TEntry>(a + i3), s3));
        }

        Multiplier<T, TV> scale = new(alpha), kept = new(beta);
        (s0, s1, s2, s3) = (scale.Times(s0), scale.Times(s1), scale.Times(s2), scale.Times(s3));
        if (beta != T.Zero)
        {
            (s0, s1) = (kept.TimesPlus(Load<TV>(y), s0), kept.TimesPlus(Load<TV>(y + i1), s1));
            (s2, s3) = (kept.TimesPlus(Load<TV>(y + i2), s2), kept.TimesPlus(Load<TV>(y + i3), s3));
        }

        Store(y, s0);
        Store(y + i1, s1);
        Store(y + i2, s2);
        Store(y + i3, s3);
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void MultiplyTransposed<TV, TEntry>(int rows, int columns, T alpha, T* x, T beta, T* y)
        where TV : unmanaged, ILanes<TV>
        where TEntry : unmanaged
    {
        nint w = Lanes<T, TV>(), last = rows - w, gap = stride, pace = Pace(rows, sizeof(TV) * sizeof(TEntry) / sizeof(T));
        TEntry* a0 = (TEntry*)origin;
        if (last < 0)
        {
            for (; columns > 0; columns--, y++, a0 += gap -= shrink)
            {
                T sum = T.Zero;
                for (nint i = 0; i < rows; i++)
                {
                    sum += Read(a0 + i) * x[i];
                }

                Update(y, alpha * sum, beta);
            }

            return;
        }

        bool add = beta != T.Zero;
        TV tail = Load<TV>(x + last) & TailMask<T, TV>(((rows - 1) & (w - 1)) + 1);
        for (; columns >= 4; columns -= 4, y += 4)
        {
            TEntry* a1 = a0 + (gap -= shrink), a2 = a1 + (gap -= shrink), a3 = a2 + (gap -= shrink);
            DotSum<T, TV> s0 = new(Read<TV, TEntry>(a0 + last), tail), s1 = new(Read<TV, TEntry>(a1 + last), tail);
            DotSum<T, TV> s2 = new(Read<TV, TEntry>(a2 + last), tail), s3 = new(Read<TV, TEntry>(a3 + last), tail);
            byte* ahead = Ahead(a3 + gap, pace);
            for (nint i = 0; i < last; i += w)
            {
                Prefetcher.FourVectors<TV>(ahead += pace);
                TV v = Load<TV>(x + i);
                s0.Add(Read<TV, TEntry>(a0 + i), v);
                s1.Add(Read<TV, TEntry>(a1 + i), v);
                s2.Add(Read<TV, TEntry>(a2 + i), v);
                s3.Add(Read<TV, TEntry>(a3 + i), v);
            }

            if (typeof(T) == typeof(Complex))
            {
                UpdatePair(y, Times(alpha, s0.Parts(conjugate)), beta, add);
                UpdatePair(y + 1, Times(alpha, s1.Parts(conjugate)), beta, add);
                UpdatePair(y + 2, Times(alpha, s2.Parts(conjugate)), beta, add);
                UpdatePair(y + 3, Times(alpha, s3.Parts(conjugate)), beta, add);
            }
            else
            {
                UpdatePair(y, Times(alpha, s0.Beside(s1)), beta, add);
                UpdatePair(y + 2, Times(alpha, s2.Beside(s3)), beta, add);
            }

            a0 = a3 + (gap -= shrink);
        }

        for (; columns > 0; columns--, y++, a0 += gap -= shrink)
        {
            DotSum<T, TV> sum = new(Read<TV, TEntry>(a0 + last), tail);
            for (nint i = 0; i < last; i += w)
            {
                sum.Add(Read<TV, TEntry>(a0 + i), Load<TV>(x + i));
            }

            Update(y, alpha * sum.Total(conjugate), beta);
        }
    }

    /// <summary>
    /// The bytes that a pass over four columns reads in a step; 0 if the columns lie too far apart to fetch in a line.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private nint Pace(int rows, int vectorBytes) => stride <= rows + 8 ? 4 * vectorBytes : 0;

    [MethodImpl(AggressiveInlining)]
    private static byte* Ahead(void* nextColumns, nint pace)
    {
        byte* ahead = (byte*)nextColumns + (pace == 0 ? 0 : Prefetcher.Lead);
        Prefetcher.TwoLines(ahead);
        return ahead;
    }

    [MethodImpl(AggressiveInlining)]
    private static void Update(T* y, T value, T beta) => *y = beta == T.Zero ? value : value + (beta * *y);

    [MethodImpl(AggressiveInlining)]
    private static void UpdatePair(T* y, Vector128<double> value, T beta, bool add) =>
        StorePair(y, add ? value + Times(beta, LoadPair(y)) : value);

    [MethodImpl(AggressiveOptimization)]
    private void MultiplyShort<TEntry>(int rows, int columns, T alpha, T* x, nint step, T beta, T* y)
        where TEntry : unmanaged
    {
        for (int i = 0; i < rows; i++)
        {
            T sum = T.Zero;
            TEntry* a = (TEntry*)origin + i;
            for (nint j = 0, gap = stride; j < columns; j++, a += gap -= shrink)
            {
                sum += Read(a) * x[j * step];
            }

            Update(y + i, alpha * sum, beta);
        }
    }
}
