using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>
/// Householder QR of a matrix with no more columns than rows, stored as LAPACK does: R on and above the diagonal, and
/// Q = H₀H₁… as the vectors below it with their factors τ.
/// </summary>
internal static class Qr
{
    public static void Factorize<T>(in MatrixView<T> a, Span<T> tau, int threads = 1, CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        int m = a.Rows, n = a.Columns, j = 0;
        ArgumentOutOfRangeException.ThrowIfGreaterThan(n, m, nameof(a));
        for (int width; BlocksPay<T>(Side.Left, n - j - (width = BlockWidth(n - j)), m - j); j += width)
        {
            cancellation.ThrowIfCancellationRequested();
            MatrixView<T> panel = a.Block(j, j, m - j, width);
            FactorizeUnblocked(panel, tau[j..]);
            BlockReflector.Apply<T>(Side.Left, Op.Adjoint, panel, tau[j..], a.Block(j, j + width, m - j, n - j - width), threads);
        }

        FactorizeUnblocked(a.Block(j, j, m - j, n - j), tau[j..]);
    }

    /// <summary>C := op(Q)C or C op(Q), where op is None or Adjoint. The factors are only read.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Apply<T>(
        Side side, Op op, in MatrixView<T> factors, ReadOnlySpan<T> tau, in MatrixView<T> c, int threads = 1,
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
        if (k >= 8 && BlocksPay<T>(side, count, m))
        {
            ApplyBlocked(side, adjoint, factors, tau, c, threads, cancellation);
        }
        else if (count == 1)
        {
            ApplyToVector(left, adjoint, factors, tau, c);
        }
        else if (left)
        {
            ApplyToColumns(adjoint, factors, tau, c);
        }
        else
        {
            ApplyToRows(adjoint, factors, tau, c);
        }
    }

    /// <summary>det Q, of modulus one.</summary>
    public static T Determinant<T>(in MatrixView<T> factors, ReadOnlySpan<T> tau)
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

    /// <summary>
    /// Whether to apply reflectors in blocks to so many vectors. Real columns gain soonest, being limited by stores.
    /// </summary>
    private static bool BlocksPay<T>(Side side, int count, int length) =>
        side == Side.Left && !Scalar.IsComplex<T>() ? count >= 16 && length >= 32 : count >= 48 && length >= 96;

    /// <summary>Forming a block costs about as much as applying it to as many vectors as it is wide.</summary>
    private static int BlockWidth(int count) => count < 192 ? 12 : BlockReflector.Width;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void FactorizeUnblocked<T>(in MatrixView<T> a, Span<T> tau)
        where T : unmanaged, INumberBase<T>
    {
        if (a.IsEmpty)
        {
            return;
        }

        using var work = Workspace.Open();
        fixed (T* memory = work.Vector<T>(Slab<T>.Length(a.Rows, a.Columns)))
        {
            Slab<T> slab = new(memory, a);
            for (int j = 0; j < a.Columns; j++)
            {
                tau[j] = slab.Eliminate(j);
            }

            slab.CopyTo(a);
        }
    }

    private static void ApplyBlocked<T>(
        Side side, bool adjoint, in MatrixView<T> factors, ReadOnlySpan<T> tau, in MatrixView<T> c, int threads,
        CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        bool left = side == Side.Left;
        int width = BlockWidth(left ? c.Columns : c.Rows), blocks = Blocks.Count(factors.Columns, width);
        for (int step = 0; step < blocks; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            int j = (left == adjoint ? step : blocks - 1 - step) * width, length = factors.Rows - j;
            MatrixView<T> panel = factors.Block(j, j, length, Math.Min(width, factors.Columns - j));
            MatrixView<T> part = left ? c.RowRange(j, length) : c.ColumnRange(j, length);
            BlockReflector.Apply(side, adjoint ? Op.Adjoint : Op.None, panel, tau[j..], part, threads);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void ApplyToColumns<T>(bool adjoint, in MatrixView<T> factors, ReadOnlySpan<T> tau, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        fixed (T* vectors = &Simd.Origin(factors), memory = work.Vector<T>(Slab<T>.Length(c.Rows, c.Columns)))
        {
            Slab<T> slab = new(memory, c);
            for (int step = 0; step < factors.Columns; step++)
            {
                int j = adjoint ? step : factors.Columns - 1 - step;
                slab.Reflect(j, vectors + ((nint)j * factors.Stride), Simd.ConjugateIf(adjoint, tau[j]), first: 0);
            }

            slab.CopyTo(c);
        }
    }

    /// <summary>A few rows at a time pass through all the reflectors, in an aligned copy.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void ApplyToRows<T>(bool adjoint, in MatrixView<T> factors, ReadOnlySpan<T> tau, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        int m = c.Columns, w = Simd.Lanes<T>();
        Span<T> scratch = work.Vector<T>(4 * w * m);
        fixed (T* vectors = &Simd.Origin(factors), entries = &Simd.Origin(c), strip = scratch)
        {
            for (int i = 0; i < c.Rows; i += 4 * w)
            {
                int rows = Math.Min(4 * w, c.Rows - i), height = rows > 2 * w ? 4 * w : Simd.RoundUp<T>(rows);
                scratch[..(rows < height ? height * m : 0)].Clear();
                CopyKernel.Straight(entries + i, c.Stride, strip, height, rows, m, conjugate: false);
                for (int step = 0; step < factors.Columns; step++)
                {
                    int j = adjoint ? factors.Columns - 1 - step : step;
                    T* v = vectors + j + ((nint)j * factors.Stride), part = strip + (j * height);
                    T t = Simd.ConjugateIf(adjoint, tau[j]);
                    if (height == w)
                    {
                        Reflector.ApplyToRows<T, Unroll.One>(v, m - j, t, part);
                    }
                    else if (height == 2 * w)
                    {
                        Reflector.ApplyToRows<T, Unroll.Two>(v, m - j, t, part);
                    }
                    else
                    {
                        Reflector.ApplyToRows<T, Unroll.Four>(v, m - j, t, part);
                    }
                }

                CopyKernel.Straight(strip, height, entries + i, c.Stride, rows, m, conjugate: false);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void ApplyToVector<T>(
        bool left, bool adjoint, in MatrixView<T> factors, ReadOnlySpan<T> tau, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        int m = factors.Rows;
        (int rows, int columns) = left || c.Stride == 1 ? (m, 1) : (1, m);

        // The kernel counts vectors from the end, so that is where the copy is aligned.
        fixed (T* vectors = &Simd.Origin(factors), entries = &Simd.Origin(c), x = work.Vector<T>(Simd.RoundUp<T>(m))[^m..])
        {
            CopyKernel.Straight(entries, c.Stride, x, 1, rows, columns, conjugate: false);
            for (int step = 0; step < factors.Columns; step++)
            {
                int j = left == adjoint ? step : factors.Columns - 1 - step;
                T* v = vectors + j + ((nint)j * factors.Stride);
                int ahead = left == adjoint ? 4 : -4;
                Prefetcher.Range(v + (ahead * (factors.Stride + 1)), m - j - ahead + 8);
                Reflector.ApplyToVector(v, conjugate: !left, m - j, Simd.ConjugateIf(adjoint, tau[j]), x + j);
            }

            CopyKernel.Straight(x, 1, entries, c.Stride, rows, columns, conjugate: false);
        }
    }
}
