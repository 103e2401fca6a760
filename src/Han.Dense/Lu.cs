using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>PA = LU with partial pivoting. Step j exchanges rows j and pivots[j].</summary>
internal static class Lu
{
    private const int BaseWidth = 8;

    /// <returns>False on a pivot that is exactly zero.</returns>
    public static bool Factorize<T>(MatrixView<T> a, Span<int> pivots, int threads = 1, CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        Blas.RequireShape(a.Rows, a.Columns, a.Rows, a.Rows);
        return FactorizeTall(a, pivots[..a.Rows], threads, cancellation);
    }

    /// <summary>B := op(A)⁻¹B.</summary>
    public static void Solve<T>(
        MatrixView<T> factors, ReadOnlySpan<int> pivots, Op op, MatrixView<T> b, int threads = 1,
        CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        Operand<T> a = new(factors, op);
        pivots = pivots[..factors.Rows];
        if (a.IsTransposed)
        {
            Triangular.Solve(Side.Left, Triangle.Upper, a, b, unit: false, threads, cancellation);
            Triangular.Solve(Side.Left, Triangle.Lower, a, b, unit: true, threads, cancellation);
            ExchangeRows(b, pivots, backward: true);
        }
        else
        {
            ExchangeRows(b, pivots);
            Triangular.Solve(Side.Left, Triangle.Lower, a, b, unit: true, threads, cancellation);
            Triangular.Solve(Side.Left, Triangle.Upper, a, b, unit: false, threads, cancellation);
        }
    }

    /// <summary>Recurses on the left and right halves, which leaves nearly all the work to GEMM.</summary>
    private static bool FactorizeTall<T>(MatrixView<T> a, Span<int> pivots, int threads, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        int m = a.Rows, n = a.Columns;
        if (n <= BaseWidth)
        {
            return FactorizeNarrow(a, pivots);
        }

        cancellation.ThrowIfCancellationRequested();
        int half = ((n / 2) + 3) & -4;
        if (!FactorizeTall(a.ColumnRange(0, half), pivots[..half], threads, cancellation))
        {
            return false;
        }

        MatrixView<T> upper = a.Block(0, half, half, n - half), lower = a.Block(half, 0, m - half, half);
        MatrixView<T> rest = a.Block(half, half, m - half, n - half);
        ExchangeRows(a.ColumnRange(half, n - half), pivots[..half]);
        Triangular.Solve<T>(Side.Left, Triangle.Lower, a.Block(0, 0, half, half), upper, unit: true, threads, cancellation);
        Blas.Gemm(-T.One, lower, upper, T.One, rest, threads, cancellation);
        if (!FactorizeTall(rest, pivots[half..], threads, cancellation))
        {
            return false;
        }

        ExchangeRows(lower, pivots[half..]);
        foreach (ref int pivot in pivots[half..])
        {
            pivot += half;
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool FactorizeNarrow<T>(MatrixView<T> a, Span<int> pivots)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < a.Columns; j++)
        {
            int p = pivots[j] = j + Vectors.IndexOfMaxAbs<T>(a.Column(j)[j..]);
            T pivot = a[p, j];
            if (pivot == T.Zero)
            {
                return false;
            }

            for (int k = 0; k < a.Columns; k++)
            {
                (a[j, k], a[p, k]) = (a[p, k], a[j, k]);
            }

            Span<T> multipliers = a.Column(j)[(j + 1)..];
            T inverse = T.One / pivot;
            if (T.IsFinite(inverse))
            {
                Vectors.Scale(multipliers, inverse);
            }
            else
            {
                foreach (ref T entry in multipliers)
                {
                    entry /= pivot;
                }
            }

            for (int k = j + 1; k < a.Columns; k++)
            {
                Vectors.Axpy(-a[j, k], multipliers, a.Column(k)[(j + 1)..]);
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ExchangeRows<T>(MatrixView<T> a, ReadOnlySpan<int> pivots, bool backward = false)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < a.Columns; j++)
        {
            Span<T> column = a.Column(j);
            for (int step = 0; step < pivots.Length; step++)
            {
                int i = backward ? pivots.Length - 1 - step : step, p = pivots[i];
                (column[i], column[p]) = (column[p], column[i]);
            }
        }
    }
}
