using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Han.Dense;

/// <summary>Works on the rows of a column-major matrix.</summary>
internal static class Rows
{
    /// <summary>The real entries in a page of memory, and in a cache line.</summary>
    private const int LongColumn = 512, Line = 8;

    /// <summary>Copies some rows to the workspace.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static unsafe MatrixView<T> Select<T>(in MatrixView<T> matrix, ReadOnlySpan<int> rows, Workspace work)
        where T : unmanaged, INumberBase<T>
    {
        MatrixView<T> selected = work.Matrix<T>(rows.Length, matrix.Columns);

        // A short run of each long column is over before the processor would have started to fetch ahead by itself.
        bool fetchAhead = matrix.Stride > LongColumn && rows.Length > 1 && (uint)(rows[^1] - rows[0]) < Line * rows.Length;
        for (int j = 0; j < matrix.Columns; j++)
        {
            Span<T> from = matrix.Column(j), to = selected.Column(j);
            if (fetchAhead && j + 2 < matrix.Columns)
            {
                fixed (T* next = matrix.Column(j + 2))
                {
                    Prefetcher.Range(next + rows[0], rows[^1] - rows[0]);
                }
            }

            for (int i = 0; i < rows.Length; i++)
            {
                to[i] = from[rows[i]];
            }
        }

        return selected;
    }

    /// <summary>The squared norm of each row, with no guard against overflow or underflow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static unsafe void SumSquares<T>(in MatrixView<T> a, Span<double> squares)
        where T : unmanaged, INumberBase<T>
    {
        int w = Simd.Lanes<T>(), last = a.Rows - w;
        squares = squares[..a.Rows];
        if (last < 0 || a.Columns == 0)
        {
            for (int i = 0; i < a.Rows; i++)
            {
                squares[i] = 0;
                for (int j = 0; j < a.Columns; j++)
                {
                    squares[i] += Scalar.AbsSquared(a[i, j]);
                }
            }

            return;
        }

        // Four vectors of rows at a time. Those that would pass the end are moved back, and repeat some rows.
        Span<Vector<double>> sums = stackalloc Vector<double>[4];
        Span<double> parts = MemoryMarshal.Cast<Vector<double>, double>(sums);
        fixed (T* origin = &Simd.Origin(a))
        {
            for (int i = 0; i < a.Rows; i += 4 * w)
            {
                nint i0 = Math.Min(i, last), i1 = Math.Min(i + w, last);
                nint i2 = Math.Min(i + (2 * w), last), i3 = Math.Min(i + (3 * w), last), stride = a.Stride;
                Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
                for (T* p = origin, end = origin + (a.Columns * stride); p < end; p += stride)
                {
                    Vector<double> x0 = Simd.Load(p + i0), x1 = Simd.Load(p + i1), x2 = Simd.Load(p + i2), x3 = Simd.Load(p + i3);
                    (s0, s1, s2, s3) = (Simd.Fma(x0, x0, s0), Simd.Fma(x1, x1, s1), Simd.Fma(x2, x2, s2), Simd.Fma(x3, x3, s3));
                }

                (sums[0], sums[1], sums[2], sums[3]) = (s0, s1, s2, s3);
                for (int k = 0; k < 4 * w; k++)
                {
                    squares[Math.Min(i + (k & -w), last) + (k & (w - 1))] =
                        Scalar.IsComplex<T>() ? parts[2 * k] + parts[(2 * k) + 1] : parts[k];
                }
            }
        }
    }
}
