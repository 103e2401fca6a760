using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Han.Dense;

/// <summary>Works on the rows of a column-major matrix.</summary>
internal static class Rows
{
    /// <summary>Copies some rows to the workspace.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static MatrixView<T> Select<T>(in MatrixView<T> matrix, ReadOnlySpan<int> rows, Workspace work)
        where T : unmanaged, INumberBase<T>
    {
        MatrixView<T> selected = work.Matrix<T>(rows.Length, matrix.Columns);
        for (int j = 0; j < matrix.Columns; j++)
        {
            Span<T> from = matrix.Column(j), to = selected.Column(j);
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
        int w = Simd.Lanes<T>(), i = 0;
        Span<Vector<double>> sums = stackalloc Vector<double>[4];
        for (; i + (4 * w) <= a.Rows && a.Columns > 0; i += 4 * w)
        {
            Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
            fixed (T* first = &a[i, 0])
            {
                for (T* p = first, end = first + ((nint)a.Columns * a.Stride); p < end; p += a.Stride)
                {
                    Vector<double> x0 = Simd.Load(p), x1 = Simd.Load(p + w);
                    Vector<double> x2 = Simd.Load(p + (2 * w)), x3 = Simd.Load(p + (3 * w));
                    (s0, s1, s2, s3) = (Simd.Fma(x0, x0, s0), Simd.Fma(x1, x1, s1), Simd.Fma(x2, x2, s2), Simd.Fma(x3, x3, s3));
                }
            }

            (sums[0], sums[1], sums[2], sums[3]) = (s0, s1, s2, s3);
            Span<double> parts = MemoryMarshal.Cast<Vector<double>, double>(sums);
            for (int k = 0; k < 4 * w; k++)
            {
                squares[i + k] = Scalar.IsComplex<T>() ? parts[2 * k] + parts[(2 * k) + 1] : parts[k];
            }
        }

        Span<double> rest = squares[i..a.Rows];
        rest.Clear();
        for (int j = 0; j < a.Columns && !rest.IsEmpty; j++)
        {
            Span<T> column = a.Column(j)[i..];
            for (int k = 0; k < rest.Length; k++)
            {
                rest[k] += Scalar.AbsSquared(column[k]);
            }
        }
    }
}
