using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Dense;

/// <summary>
/// A lower triangle packed by columns. One contiguous row is multiplied or solved on the packed entries themselves; for more,
/// the triangle is unpacked.
/// </summary>
internal static class PackedLower
{
    public static int Length(int n) => checked((int)((long)n * (n + 1) / 2));

    [MethodImpl(AggressiveOptimization)]
    public static void Pack<T>(in MatrixView<T> a, Span<T> packed)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0, start = 0; j < a.Rows; start += a.Rows - j++)
        {
            a.Column(j)[j..].CopyTo(packed[start..]);
        }
    }

    /// <summary>Writes the lower triangle only.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Unpack<T>(ReadOnlySpan<T> packed, in MatrixView<T> a)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0, start = 0; j < a.Rows; start += a.Rows - j++)
        {
            packed.Slice(start, a.Rows - j).CopyTo(a.Column(j)[j..]);
        }
    }

    /// <summary>Y := XS, where the upper triangle of S is the transpose or the adjoint of the lower.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static unsafe void MultiplySymmetric<T>(in MatrixView<T> x, ReadOnlySpan<T> packed, Op mirror, in MatrixView<T> y)
        where T : unmanaged, INumberBase<T>
    {
        int n = x.Columns;
        Blas.RequireShape(y.Rows, y.Columns, x.Rows, n);
        if (IsVector(x) && IsVector(y))
        {
            fixed (T* entries = packed[..Length(n)], from = x.Span, to = y.Span)
            {
                Prefetcher.Start(entries, Length(n));
                PackedKernel.MultiplySymmetric(entries, n, mirror == Op.Adjoint, from, to);
            }
        }
        else if (!x.IsEmpty)
        {
            using var work = Workspace.Open();
            MatrixView<T> s = work.Matrix<T>(n, n);
            Unpack(packed, s);
            Blas.MirrorLower(s, mirror);
            Blas.Gemm(T.One, x, s, T.Zero, y);
        }
    }

    /// <summary>X := X op(L)⁻¹.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static unsafe void SolveRight<T>(ReadOnlySpan<T> packed, Op op, in MatrixView<T> x)
        where T : unmanaged, INumberBase<T>
    {
        int n = x.Columns;
        if (IsVector(x))
        {
            fixed (T* entries = packed[..Length(n)], row = x.Span)
            {
                Prefetcher.Start(entries, Length(n));
                Panel<T> l = new(entries, n, 1, (op & Op.Conjugate) != 0);
                Substitution.SolveVector(l, n, lower: true, transposed: (op & Op.Transpose) == 0, unit: false, row);
            }
        }
        else if (!x.IsEmpty)
        {
            using var work = Workspace.Open();
            MatrixView<T> l = work.Matrix<T>(n, n);
            Unpack(packed, l);
            Triangular.Solve(Side.Right, Triangle.Lower, new(l, op), x);
        }
    }

    /// <summary>X := X op(L).</summary>
    public static unsafe void MultiplyRight<T>(ReadOnlySpan<T> packed, Op op, in MatrixView<T> x)
        where T : unmanaged, INumberBase<T>
    {
        int n = x.Columns;
        if (IsVector(x))
        {
            fixed (T* entries = packed[..Length(n)], row = x.Span)
            {
                Prefetcher.Start(entries, Length(n));
                PackedKernel.MultiplyTriangle(new(entries, n, 1, (op & Op.Conjugate) != 0), n, (op & Op.Transpose) == 0, row);
            }
        }
        else if (!x.IsEmpty)
        {
            using var work = Workspace.Open();
            MatrixView<T> l = work.Zeros<T>(n, n), copy = work.Matrix<T>(x.Rows, n);
            Unpack(packed, l);
            Blas.Copy<T>(x, copy);
            Blas.Gemm(T.One, copy, new(l, op), T.Zero, x);
        }
    }

    private static bool IsVector<T>(in MatrixView<T> x)
        where T : unmanaged, INumberBase<T> => x.Rows == 1 && x.Stride == 1;
}
