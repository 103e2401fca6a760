using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>A = LLᴴ for a positive definite A, whole or in part.</summary>
internal static class Cholesky
{
    /// <summary>The columns eliminated at a time. A matrix that outgrows the cache takes wide panels, for fewer passes.</summary>
    private const int PanelWidth = 96, WidePanel = 256;

    /// <summary>
    /// Eliminates the first <paramref name="count"/> columns, leaving L₁₁ and L₂₁ in them and the Schur complement in the
    /// trailing lower triangle. The upper triangle does not matter and is left as it is.
    /// </summary>
    /// <returns>False if a pivot is not positive and finite.</returns>
    public static bool Factorize<T>(in MatrixView<T> a, int count, int threads = 1, CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        int n = a.Rows;
        Blas.RequireShape(n, a.Columns, n, n);
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)count, (uint)n, nameof(count));
        if (n <= PanelWidth)
        {
            return count == 0 || FactorizeSmall(a, count);
        }

        for (int j = 0, width; j < count; j += width)
        {
            cancellation.ThrowIfCancellationRequested();
            width = Math.Min(n - j > 4 * WidePanel ? WidePanel : PanelWidth, count - j);
            int next = j + width;
            MatrixView<T> corner = a.Block(j, j, width, width), below = a.Block(next, j, n - next, width);
            if (!Factorize(corner, width, 1, cancellation))
            {
                return false;
            }

            Triangular.Solve(Side.Right, Triangle.Lower, corner.Adjoint, below, unit: false, threads, cancellation);
            Blas.GemmLower(-T.One, below, below.Adjoint, T.One, a.Block(next, next, n - next, n - next), threads, cancellation);
        }

        return true;
    }

    /// <summary>Left-looking, four columns at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe bool FactorizeSmall<T>(in MatrixView<T> a, int count)
        where T : unmanaged, INumberBase<T>
    {
        int n = a.Rows;
        nint stride = a.Stride;
        TileProduct<T> update = new()
        {
            Alpha = -T.One,
            Adds = true,
            ConjugateB = true,
            StrideA = stride,
            StrideC = stride,
            RowStepB = stride,
            ColumnStepB = 1,
        };
        fixed (T* l = &Simd.Origin(a))
        {
            for (int j = 0, width; j < n; j += width, update.Depth = j)
            {
                width = j < count ? Math.Min(4, count - j) : n - j;
                T* corner = l + j + (j * stride);
                if (j > 0)
                {
                    update.RunLower(l + j, l + j, corner, n - j, width);
                }

                if (j < count)
                {
                    if (!FactorizeCorner(corner, stride, width))
                    {
                        return false;
                    }

                    Substitution.SolveCorner(
                        corner, stride, 1, conjugate: true, unit: false, corner + width, stride, n - j - width, width);
                }
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static unsafe bool FactorizeCorner<T>(T* a, nint stride, int n)
        where T : unmanaged, INumberBase<T>
    {
        for (; n > 0; n--, a += stride + 1)
        {
            double pivot = Scalar.Real(a[0]);
            if (pivot is not (> 0 and <= double.MaxValue))
            {
                return false;
            }

            double root = Math.Sqrt(pivot), inverse = 1 / root;
            a[0] = Scalar.FromReal<T>(root);
            for (int i = 1; i < n; i++)
            {
                T entry = a[i] = Scalar.Scale(a[i], inverse);
                for (int j = 1; j <= i; j++)
                {
                    a[i + (j * stride)] -= entry * Scalar.Conjugate(a[j]);
                }
            }
        }

        return true;
    }
}
