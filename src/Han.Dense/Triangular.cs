using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>The side from which a matrix acts.</summary>
internal enum Side
{
    Left,
    Right,
}

/// <summary>A triangle of a stored view.</summary>
internal enum Triangle
{
    Lower,
    Upper,
}

/// <summary>Triangular solves.</summary>
internal static class Triangular
{
    /// <summary>
    /// The largest order solved without splitting, and the number of right-hand sides a thread takes at a time.
    /// </summary>
    private const int BaseOrder = 48, Batch = 144;

    /// <summary>
    /// B := A⁻¹B or BA⁻¹. The other triangle is never read, nor is the diagonal if it is <paramref name="unit"/>.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static unsafe void Solve<T>(
        Side side, Triangle triangle, in Operand<T> a, in MatrixView<T> b, bool unit = false, int threads = 1,
        CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        bool left = side == Side.Left, lower = triangle == Triangle.Lower;
        (int n, int count) = left ? (b.Rows, b.Columns) : (b.Columns, b.Rows);
        Blas.RequireShape(a.View.Rows, a.View.Columns, n, n);
        if (b.IsEmpty)
        {
            return;
        }

        if (count == 1 && (left || b.Stride == 1))
        {
            fixed (T* entries = &Simd.Origin(a.View), x = &Simd.Origin(b))
            {
                for (int j = 0; j < n && n <= 64; j++)
                {
                    Prefetcher.Range(entries + ((nint)j * a.View.Stride) + (lower ? j : 0), lower ? n - j : j + 1);
                }

                Substitution.SolveVector(
                    new(entries, a.View.Stride, 0, a.IsConjugated), n, lower, a.IsTransposed == left, unit, x);
            }
        }
        else if (count <= Batch)
        {
            SolveBatch(left, lower, a, b, unit, cancellation);
        }
        else
        {
            threads = (long)n * n * count < 2 * Blas.ParallelWork ? 1 : threads;
            var problem = (left, lower, a, b, unit, cancellation);
            Blocks.For(count, Blocks.EvenSize(count, Batch, 24), threads, problem, static (s, start, size) =>
            {
                MatrixView<T> batch = s.left ? s.b.ColumnRange(start, size) : s.b.RowRange(start, size);
                SolveBatch(s.left, s.lower, s.a, batch, s.unit, s.cancellation);
            }, cancellation);
        }
    }

    /// <summary>The kernels want right-hand sides as rows that fill whole vectors, so any others are copied.</summary>
    private static void SolveBatch<T>(
        bool left, bool lower, in Operand<T> a, in MatrixView<T> b, bool unit, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        Op turn = left ? Op.Transpose : Op.None;
        Operand<T> right = a.Apply(turn), rows = new(b, turn);
        bool forward = lower == right.IsTransposed;
        int lanes = TileProduct<T>.LanesFor(rows.Rows), padded = Blocks.Count(rows.Rows, lanes) * lanes;
        if (!left && padded == b.Rows && b.Stride <= 2 * Batch)
        {
            SolveRows(right, forward, unit, b, cancellation);
            return;
        }

        using var work = Workspace.Open();
        MatrixView<T> x = padded == rows.Rows ? work.Matrix<T>(padded, rows.Columns) : work.Zeros<T>(padded, rows.Columns);
        Blas.Copy(rows, x.RowRange(0, rows.Rows));
        SolveRows(right, forward, unit, x, cancellation);
        Blas.Copy(new(x.RowRange(0, rows.Rows), turn), b);
    }

    private static void SolveRows<T>(in Operand<T> a, bool forward, bool unit, in MatrixView<T> x, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        int n = x.Columns;
        if (n <= BaseOrder)
        {
            Substitution.SolveRows(a, forward, unit, x);
            return;
        }

        int early = (n / 2) & -8, late = n - early;
        (int first, int second) = forward ? (0, early) : (late, 0);
        SolveRows(a.Block(first, first, early, early), forward, unit, x.ColumnRange(first, early), cancellation);
        Operand<T> coupling = a.Block(first, second, early, late);
        Blas.Gemm(-T.One, x.ColumnRange(first, early), coupling, T.One, x.ColumnRange(second, late), 1, cancellation);
        SolveRows(a.Block(second, second, late, late), forward, unit, x.ColumnRange(second, late), cancellation);
    }
}
