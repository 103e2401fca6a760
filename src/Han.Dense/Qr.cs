using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>
/// Householder QR of a matrix with no more columns than rows, stored as LAPACK does: R on and above the diagonal, and
/// Q = H₀H₁… as the vectors below it with their factors τ.
/// </summary>
internal static class Qr
{
    /// <summary>Blocks of reflectors pay when they act on this many vectors of this length.</summary>
    private const int BlockedCount = 48, BlockedLength = 96;

    public static void Factorize<T>(MatrixView<T> a, Span<T> tau, int threads = 1, CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        int m = a.Rows, n = a.Columns, j = 0;
        ArgumentOutOfRangeException.ThrowIfGreaterThan(n, m, nameof(a));
        for (; n - j >= BlockReflector.Width + BlockedCount && m - j >= BlockedLength; j += BlockReflector.Width)
        {
            cancellation.ThrowIfCancellationRequested();
            int next = j + BlockReflector.Width;
            MatrixView<T> panel = a.Block(j, j, m - j, BlockReflector.Width);
            FactorizeUnblocked(panel, tau[j..]);
            BlockReflector.Apply<T>(Side.Left, Op.Adjoint, panel, tau[j..], a.Block(j, next, m - j, n - next), threads);
        }

        FactorizeUnblocked(a.Block(j, j, m - j, n - j), tau[j..]);
    }

    /// <summary>C := op(Q)C or C op(Q), where op is None or Adjoint. The factors are only read.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Apply<T>(
        Side side, Op op, MatrixView<T> factors, ReadOnlySpan<T> tau, MatrixView<T> c, int threads = 1,
        CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        bool left = side == Side.Left, adjoint = op != Op.None;
        int m = factors.Rows, k = factors.Columns, count = left ? c.Columns : c.Rows;
        if (k == 0 || count == 0)
        {
            return;
        }

        Blas.RequireShape(c.Rows, c.Columns, left ? m : count, left ? count : m);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(k, m, nameof(factors));
        if (count >= BlockedCount && m >= BlockedLength && k >= 8)
        {
            ApplyBlocked(side, adjoint, factors, tau, c, threads, cancellation);
        }
        else if (left || count == Simd.RoundUp<T>(count) || (count == 1 && c.Stride == 1))
        {
            ApplyUnblocked(left, adjoint, factors, tau, c);
        }
        else
        {
            ApplyPadded(adjoint, factors, tau, c);
        }
    }

    /// <summary>det Q, of modulus one.</summary>
    public static T Determinant<T>(MatrixView<T> factors, ReadOnlySpan<T> tau)
        where T : unmanaged, INumberBase<T>
    {
        // det H = 1 − τvᴴv, which for a unitary H is −τ / conj(τ).
        T determinant = T.One;
        foreach (T t in tau[..factors.Columns])
        {
            determinant *= t == T.Zero ? T.One : -t / Scalar.Conjugate(t);
        }

        return determinant;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FactorizeUnblocked<T>(MatrixView<T> a, Span<T> tau)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < a.Columns; j++)
        {
            Span<T> v = a.Column(j)[j..];
            tau[j] = Reflector.Generate(v);
            Reflector.ApplyLeft<T>(v, Scalar.Conjugate(tau[j]), a.Block(j, j + 1, v.Length, a.Columns - j - 1));
        }
    }

    private static void ApplyBlocked<T>(
        Side side, bool adjoint, MatrixView<T> factors, ReadOnlySpan<T> tau, MatrixView<T> c, int threads, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        bool left = side == Side.Left;
        int blocks = Blocks.Count(factors.Columns, BlockReflector.Width);
        for (int step = 0; step < blocks; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            int j = (left == adjoint ? step : blocks - 1 - step) * BlockReflector.Width, length = factors.Rows - j;
            MatrixView<T> panel = factors.Block(j, j, length, Math.Min(BlockReflector.Width, factors.Columns - j));
            MatrixView<T> part = left ? c.RowRange(j, length) : c.ColumnRange(j, length);
            BlockReflector.Apply(side, adjoint ? Op.Adjoint : Op.None, panel, tau[j..], part, threads);
        }
    }

    /// <summary>Copies rows that do not fill whole vectors to scratch where they do.</summary>
    private static void ApplyPadded<T>(bool adjoint, MatrixView<T> factors, ReadOnlySpan<T> tau, MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        MatrixView<T> padded = work.Zeros<T>(c.Rows == 1 ? 1 : Simd.RoundUp<T>(c.Rows), c.Columns);
        Blas.Copy<T>(c, padded.RowRange(0, c.Rows));
        ApplyUnblocked(left: false, adjoint, factors, tau, padded);
        Blas.Copy<T>(padded.RowRange(0, c.Rows), c);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void ApplyUnblocked<T>(bool left, bool adjoint, in MatrixView<T> factors, ReadOnlySpan<T> tau, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        bool vector = left ? c.Columns == 1 : c.Rows == 1 && c.Stride == 1;
        fixed (T* vectors = &Simd.Origin(factors), entries = &Simd.Origin(c))
        {
            for (int step = 0; step < factors.Columns; step++)
            {
                int j = left == adjoint ? step : factors.Columns - 1 - step, length = factors.Rows - j;
                T* v = vectors + j + ((nint)j * factors.Stride);
                T t = Simd.ConjugateIf(adjoint, tau[j]);
                if (vector)
                {
                    Reflector.ApplyToVector(v + 1, conjugate: !left, length - 1, t, entries + j + 1);
                }
                else if (left)
                {
                    Reflector.ApplyLeft(new ReadOnlySpan<T>(v, length), t, c.RowRange(j, length));
                }
                else
                {
                    Reflector.ApplyRight(v, length, t, entries + ((nint)j * c.Stride), c.Stride, c.Rows);
                }
            }
        }
    }
}
