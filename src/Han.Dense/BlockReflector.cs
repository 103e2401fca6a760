using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>
/// A product of reflectors as I − VSVᴴ with S upper triangular (Schreiber and Van Loan, 1989), applied by GEMM.
/// </summary>
internal static class BlockReflector
{
    /// <summary>The number of reflectors worth applying at once: two tiles of the product VᴴC.</summary>
    public const int Width = 24;

    /// <summary>The number of rows or columns of C that a thread takes at a time.</summary>
    private const int Batch = 144;

    /// <summary>C := op(Q)C or C op(Q), for the reflectors in the columns of <paramref name="factors"/>.</summary>
    public static void Apply<T>(Side side, Op op, MatrixView<T> factors, ReadOnlySpan<T> tau, MatrixView<T> c, int threads)
        where T : unmanaged, INumberBase<T>
    {
        if (c.IsEmpty)
        {
            return;
        }

        using var work = Workspace.Open();
        int k = factors.Columns;
        MatrixView<T> v = work.Matrix<T>(factors.Rows, k), s = work.Zeros<T>(k, k), gram = work.Matrix<T>(k, k);
        Form(factors, tau, v, s, gram);
        threads = (long)c.Rows * c.Columns * k < Blas.ParallelWork / 2 ? 1 : threads;
        int count = side == Side.Left ? c.Columns : c.Rows;
        int batch = Blocks.EvenSize(count, Batch, 12);
        Blocks.For(count, batch, threads, (side, v, s: new Operand<T>(s, op), c), static (x, start, size) =>
            ApplyBatch(x.side, x.v, x.s, x.side == Side.Left ? x.c.ColumnRange(start, size) : x.c.RowRange(start, size)));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Form<T>(MatrixView<T> factors, ReadOnlySpan<T> tau, MatrixView<T> v, MatrixView<T> s, MatrixView<T> gram)
        where T : unmanaged, INumberBase<T>
    {
        Blas.Copy<T>(factors, v);
        for (int j = 0; j < v.Columns; j++)
        {
            v.Column(j)[..j].Clear();
            v[j, j] = T.One;
        }

        Blas.GemmLower(T.One, v.Adjoint, v, T.Zero, gram);
        for (int j = 0; j < v.Columns; j++)
        {
            Blas.Gemm(-tau[j], s.Block(0, 0, j, j), gram.Block(j, 0, 1, j).Adjoint, T.Zero, s.Block(0, j, j, 1));
            s[j, j] = tau[j];
        }
    }

    private static void ApplyBatch<T>(Side side, MatrixView<T> v, Operand<T> s, MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        (int rows, int columns) = side == Side.Left ? (v.Columns, c.Columns) : (c.Rows, v.Columns);
        MatrixView<T> product = work.Matrix<T>(rows, columns), step = work.Matrix<T>(rows, columns);
        if (side == Side.Left)
        {
            Blas.Gemm(T.One, v.Adjoint, c, T.Zero, product);
            Blas.Gemm(T.One, s, product, T.Zero, step);
            Blas.Gemm(-T.One, v, step, T.One, c);
        }
        else
        {
            Blas.Gemm(T.One, c, v, T.Zero, product);
            Blas.Gemm(T.One, product, s, T.Zero, step);
            Blas.Gemm(-T.One, step, v.Adjoint, T.One, c);
        }
    }
}
