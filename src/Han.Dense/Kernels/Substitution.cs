using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>Triangular solves, four unknowns at a time: a product with what is known, then a 4 × 4 triangle.</summary>
internal static unsafe class Substitution
{
    /// <summary>x := A⁻¹x or A⁻ᵀx for one contiguous vector.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void SolveVector<T>(in Panel<T> a, int n, bool lower, bool transposed, bool unit, T* x)
        where T : unmanaged, INumberBase<T>
    {
        // The short group lies where the columns are longest, so that all lengths are multiples of four.
        bool forward = lower != transposed;
        nint d = forward ? 1 : -1;
        int first = transposed ? Math.Min(4, n) : ((n - 1) & 3) + 1;
        for (int done = 0, width = first; done < n; done += width, width = Math.Min(4, n - done))
        {
            int j = forward ? done : n - done - width, start = lower ? j + width : 0, length = lower ? n - start : j;
            Panel<T> rest = a.From(start, j);
            if (transposed && length > 0)
            {
                rest.MultiplyTransposed(length, width, -T.One, x + start, T.One, x + j);
            }

            // The corner, counted in the order of solving. Reciprocals do not wait for the unknowns, as divisions would.
            nint p = forward ? done : n - 1 - done;
            bool conjugate = a.IsConjugated;
            T* c0 = a.Column(p) + p, y = x + p;
            T x0 = y[0] *= Inverse(c0, conjugate, unit);
            if (width > 1)
            {
                T* c1 = a.Column(p + d) + p;
                T x1 = y[d] - (ConjugateIf(conjugate, transposed ? c1[0] : c0[d]) * x0);
                y[d] = x1 *= Inverse(c1 + d, conjugate, unit);
                if (width > 2)
                {
                    T* c2 = a.Column(p + (2 * d)) + p;
                    T x2 = y[2 * d] - (ConjugateIf(conjugate, transposed ? c2[0] : c0[2 * d]) * x0);
                    x2 -= ConjugateIf(conjugate, transposed ? c2[d] : c1[2 * d]) * x1;
                    y[2 * d] = x2 *= Inverse(c2 + (2 * d), conjugate, unit);
                    if (width > 3)
                    {
                        T* c3 = a.Column(p + (3 * d)) + p;
                        T x3 = y[3 * d] - (ConjugateIf(conjugate, transposed ? c3[0] : c0[3 * d]) * x0);
                        x3 -= ConjugateIf(conjugate, transposed ? c3[d] : c1[3 * d]) * x1;
                        x3 -= ConjugateIf(conjugate, transposed ? c3[2 * d] : c2[3 * d]) * x2;
                        y[3 * d] = x3 * Inverse(c3 + (3 * d), conjugate, unit);
                    }
                }
            }

            if (!transposed && length > 0)
            {
                rest.Multiply(length, width, -T.One, x + j, 1, T.One, x + start);
            }
        }
    }

    /// <summary>X := XA⁻¹ for a small A, upper triangular as read if <paramref name="forward"/> and lower if not.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void SolveRows<T>(in Operand<T> a, bool forward, bool unit, in MatrixView<T> x)
        where T : unmanaged, INumberBase<T>
    {
        int n = x.Columns;
        nint down = a.IsTransposed ? a.View.Stride : 1, across = a.IsTransposed ? 1 : a.View.Stride, stride = x.Stride;
        fixed (T* entries = &Origin(a.View), unknowns = &Origin(x))
        {
            // Backward substitution is forward substitution with every step reversed.
            T* pa = forward ? entries : entries + ((n - 1) * (down + across));
            T* px = forward ? unknowns : unknowns + ((n - 1) * stride);
            (down, across, stride) = forward ? (down, across, stride) : (-down, -across, -stride);
            TileProduct<T> update = new()
            {
                Alpha = -T.One,
                Adds = true,
                ConjugateB = a.IsConjugated,
                StrideA = stride,
                StrideC = stride,
                RowStepB = down,
                ColumnStepB = across,
            };
            for (int j = 0, width = ((n - 1) & 3) + 1; j < n; j += width, width = 4)
            {
                if (j > 0)
                {
                    update.Depth = j;
                    update.Run(px, pa + (j * across), px + (j * stride), x.Rows, width);
                }

                SolveCorner(
                    pa + (j * (down + across)), down, across, a.IsConjugated, unit, px + (j * stride), stride, x.Rows, width);
            }
        }
    }

    /// <summary>X := XU⁻¹ for an upper triangular U of order at most four.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void SolveCorner<T>(
        T* u, nint down, nint across, bool conjugate, bool unit, T* x, nint stride, int rows, int width)
        where T : unmanaged, INumberBase<T>
    {
        if (IsWide<T>(rows) && rows % Lanes<T, Wide>() == 0)
        {
            SolveCorner<T, Wide>(u, down, across, conjugate, unit, x, stride, rows, width);
        }
        else
        {
            SolveCorner<T, Narrow>(u, down, across, conjugate, unit, x, stride, rows, width);
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void SolveCorner<T, TV>(
        T* u, nint down, nint across, bool conjugate, bool unit, T* x, nint stride, int rows, int width)
        where T : unmanaged, INumberBase<T>
        where TV : unmanaged, ILanes<TV>
    {
        nint whole = rows & -Lanes<T, TV>();
        for (int j = 0; j < width; j++, u += across)
        {
            T* y = x + (j * stride), x1 = x + stride, x2 = x1 + stride;
            T inverse = Inverse(u + (j * down), conjugate, unit);
            T u0 = j > 0 ? -ConjugateIf(conjugate, u[0]) : default;
            T u1 = j > 1 ? -ConjugateIf(conjugate, u[down]) : default;
            T u2 = j > 2 ? -ConjugateIf(conjugate, u[2 * down]) : default;
            Multiplier<T, TV> scale = new(inverse), m0 = new(u0), m1 = new(u1), m2 = new(u2);
            for (nint i = 0; i < whole; i += Lanes<T, TV>())
            {
                TV sum = Load<TV>(y + i);
                if (j > 0)
                {
                    sum = m0.TimesPlus(Load<TV>(x + i), sum);
                    if (j > 1)
                    {
                        sum = m1.TimesPlus(Load<TV>(x1 + i), sum);
                        sum = j > 2 ? m2.TimesPlus(Load<TV>(x2 + i), sum) : sum;
                    }
                }

                Store(y + i, scale.Times(sum));
            }

            for (nint i = whole; i < rows; i++)
            {
                T sum = j > 0 ? y[i] + (u0 * x[i]) : y[i];
                sum = j > 1 ? sum + (u1 * x1[i]) : sum;
                y[i] = (j > 2 ? sum + (u2 * x2[i]) : sum) * inverse;
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static T Inverse<T>(T* diagonal, bool conjugate, bool unit)
        where T : unmanaged, INumberBase<T> => unit ? T.One : T.One / ConjugateIf(conjugate, *diagonal);
}
