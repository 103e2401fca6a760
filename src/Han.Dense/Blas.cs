using System.Diagnostics.CodeAnalysis;
using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Dense;

/// <summary>Matrix products, copies and norms. A destination must not overlap a source.</summary>
internal static class Blas
{
    /// <summary>The number of multiplications from which work is worth sharing among threads.</summary>
    public const long ParallelWork = 1 << 21;

    /// <summary>The side of the block of C that a thread takes at a time.</summary>
    private const int TaskSide = 288;

    [MethodImpl(AggressiveOptimization)]
    public static unsafe void Copy<T>(in Operand<T> a, in MatrixView<T> destination)
        where T : unmanaged, INumberBase<T>
    {
        RequireShape(a.Rows, a.Columns, destination.Rows, destination.Columns);
        if (destination.IsEmpty)
        {
            return;
        }

        fixed (T* from = &Simd.Origin(a.View), to = &Simd.Origin(destination))
        {
            if (a.IsTransposed)
            {
                CopyKernel.Transposed(from, a.View.Stride, to, destination.Stride, a.View.Rows, a.View.Columns, a.IsConjugated);
            }
            else if (a.View.Stride == a.View.Rows && destination.Stride == a.View.Rows)
            {
                CopyKernel.Straight(from, 0, to, 0, a.View.Rows * a.View.Columns, 1, a.IsConjugated);
            }
            else
            {
                CopyKernel.Straight(from, a.View.Stride, to, destination.Stride, a.View.Rows, a.View.Columns, a.IsConjugated);
            }
        }
    }

    /// <summary>C := αAB + βC. With β = 0, what C held does not matter.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Gemm<T>(
        T alpha, in Operand<T> a, in Operand<T> b, T beta, in MatrixView<T> c,
        int threads = 1, CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        int m = c.Rows, n = c.Columns, k = a.Columns;
        RequireShape(a.Rows, b.Columns, m, n);
        RequireShape(b.Rows, n, k, n);
        if (m == 0 || n == 0 || k == 0)
        {
            Scale(c, beta);
        }
        else if (m == 1 || n == 1)
        {
            ManagedGemm.MultiplyVector(alpha, a, b, beta, c);
        }
        else if (beta != T.Zero && beta != T.One)
        {
            Scale(c, beta);
            Gemm(alpha, a, b, T.One, c, threads, cancellation);
        }
        else if ((long)m * n * k < ParallelWork)
        {
            MultiplyBlock(alpha, a, b, beta, c);
        }
        else
        {
            MultiplyLarge(alpha, a, b, beta, c, threads, cancellation);
        }
    }

    /// <summary>The same for the lower triangle of a square C. The rest of C is left as it is.</summary>
    public static void GemmLower<T>(
        T alpha, in Operand<T> a, in Operand<T> b, T beta, in MatrixView<T> c,
        int threads = 1, CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        const int Width = 96;
        int n = c.Rows, k = a.Columns;
        RequireShape(a.Rows, b.Columns, n, n);
        RequireShape(b.Rows, c.Columns, k, n);
        if (k == 0 || (beta != T.Zero && beta != T.One))
        {
            for (int j = 0; j < n; j++)
            {
                Scale(c.Block(j, j, n - j, 1), beta);
            }

            beta = T.One;
        }

        if (n == 0 || k == 0)
        {
            return;
        }

        if (n <= Width)
        {
            FlopCount.Add<T>(PackedLower.Length(n), k);
            ManagedGemm.MultiplyLower(alpha, a, b, beta, c);
        }
        else
        {
            threads = (long)n * n * k < 2 * ParallelWork ? 1 : threads;
            int height = n > 4 * TaskSide ? TaskSide : Width;
            Blocks.For(n, height, threads, new Product<T>(alpha, a, b, beta, c), static (p, start, count) =>
            {
                // From the bottom, so that the longest rows go first.
                int i = p.C.Rows - start - count;
                Product<T> left = p.Block(i, 0, count, i), diagonal = p.Block(i, i, count, count);
                Gemm(p.Alpha, left.A, left.B, p.Beta, left.C);
                GemmLower(p.Alpha, diagonal.A, diagonal.B, p.Beta, diagonal.C);
            }, cancellation);
        }
    }

    /// <summary>Fills the strict upper triangle with the transpose or the adjoint of the lower.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void MirrorLower<T>(in MatrixView<T> a, Op mirror)
        where T : unmanaged, INumberBase<T>
    {
        const int Width = 8;
        RequireShape(a.Rows, a.Columns, a.Rows, a.Rows);
        for (int start = 0; start < a.Rows; start += Width)
        {
            int end = Math.Min(start + Width, a.Rows);
            Copy(new(a.Block(start, 0, end - start, start), mirror), a.Block(0, start, start, end - start));
            for (int j = start + 1; j < end; j++)
            {
                for (int i = start; i < j; i++)
                {
                    a[i, j] = Simd.ConjugateIf(mirror == Op.Adjoint, a[j, i]);
                }
            }
        }
    }

    /// <summary>The Frobenius norm, at any scale.</summary>
    public static double FrobeniusNorm<T>(in MatrixView<T> a)
        where T : unmanaged, INumberBase<T>
    {
        if (a.IsContiguous)
        {
            return Vectors.Norm<T>(a.Span);
        }

        double squares = 0;
        for (int j = 0; j < a.Columns; j++)
        {
            squares += Vectors.SumOfSquares<T>(a.Column(j));
        }

        if (Vectors.IsSafeSumOfSquares(squares))
        {
            return Math.Sqrt(squares);
        }

        using var work = Workspace.Open();
        Span<double> norms = work.Vector<double>(a.Columns);
        for (int j = 0; j < a.Columns; j++)
        {
            norms[j] = Vectors.Norm<T>(a.Column(j));
        }

        return Vectors.Norm<double>(norms);
    }

    /// <summary>The kernels do not check bounds, so every entry point checks shapes.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void RequireShape(int rows, int columns, int expectedRows, int expectedColumns)
    {
        if (rows != expectedRows || columns != expectedColumns)
        {
            ThrowShape(rows, columns, expectedRows, expectedColumns);
        }
    }

    [DoesNotReturn]
    private static void ThrowShape(int rows, int columns, int expectedRows, int expectedColumns) =>
        throw new ArgumentException(
            $"The shapes do not match: expected {expectedRows} × {expectedColumns}, got {rows} × {columns}.");

    private static void Scale<T>(in MatrixView<T> c, T beta)
        where T : unmanaged, INumberBase<T>
    {
        if (beta == T.Zero)
        {
            c.Clear();
        }
        else if (beta != T.One)
        {
            for (int j = 0; j < c.Columns; j++)
            {
                Vectors.Scale(c.Column(j), beta);
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static void MultiplyBlock<T>(T alpha, in Operand<T> a, in Operand<T> b, T beta, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        FlopCount.Add<T>((long)c.Rows * c.Columns, a.Columns);
        if (Backend.Choose(c.Rows, c.Columns, a.Columns) is { } native)
        {
            native.Multiply(alpha, a, b, beta, c);
        }
        else
        {
            ManagedGemm.Multiply(alpha, a, b, beta, c);
        }
    }

    private static void MultiplyLarge<T>(
        T alpha, in Operand<T> a, in Operand<T> b, T beta, in MatrixView<T> c, int threads, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        // Cutting rows is free, as A is packed by rows anyway; each cut of the columns packs A once more.
        int height = Blocks.EvenSize(c.Rows, ManagedGemm.BlockHeight(a.Columns), 24);
        int down = Blocks.Count(c.Rows, height);
        int width = Blocks.EvenSize(c.Columns, down == 1 ? TaskSide / 2 : down < 6 ? TaskSide : 4 * TaskSide, 8);
        var whole = (Product: new Product<T>(alpha, a, b, beta, c), height, width, down);
        Blocks.For(down * Blocks.Count(c.Columns, width), 1, threads, whole, static (s, task, _) =>
        {
            int i = task % s.down * s.height, j = task / s.down * s.width;
            Product<T> p =
                s.Product.Block(i, j, Math.Min(s.height, s.Product.C.Rows - i), Math.Min(s.width, s.Product.C.Columns - j));
            MultiplyBlock(p.Alpha, p.A, p.B, p.Beta, p.C);
        }, cancellation);
    }

    private readonly record struct Product<T>(T Alpha, Operand<T> A, Operand<T> B, T Beta, MatrixView<T> C)
        where T : unmanaged, INumberBase<T>
    {
        public Product<T> Block(int row, int column, int rows, int columns) => this with
        {
            A = A.Block(row, 0, rows, A.Columns),
            B = B.Block(0, column, B.Rows, columns),
            C = C.Block(row, column, rows, columns),
        };
    }
}
