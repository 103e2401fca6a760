using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Dense;

/// <summary>
/// The R of a QR factorization that takes the column of largest norm at each step, by block Gram–Schmidt. Writing to memory
/// costs more than reading it, so a step only reads the trailing columns: it finds its row of R and downdates their norms.
/// The updates are put off, and made by one GEMM before the norms lose their digits.
/// </summary>
internal static class GreedyPivoting
{
    /// <summary>Squared norms that have been downdated by this factor have about four digits left.</summary>
    private const double DowndateRange = 1e-11;

    /// <summary>
    /// As <see cref="PivotedQr.Factorize"/>, for at most pivots.Length steps. Step k exchanges columns k and pivots[k].
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static int Factorize<T>(
        in MatrixView<T> a, double threshold, Span<int> pivots, out double residual, int threads, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        int m = a.Rows, n = a.Columns, maxPending = Math.Min(4 + (int)(1.5 * Math.Sqrt(n)), 48), applied = 0, k = 0;
        threads = (long)m * n < Blas.ParallelWork / 16 ? 1 : threads;
        using var work = Workspace.Open();
        MatrixView<T> adjointR = work.Matrix<T>(n, pivots.Length);
        MatrixView<double> norms = work.Matrix<double>(n, 1);
        Span<double> squares = norms.Span;
        Span<T> scratch = work.Vector<T>(maxPending);
        Measure(a, squares);

        // Columns applied … k − 1 hold the orthonormal vectors whose updates are pending.
        for (double exactTotal = 0, exactLargest = 0; k < n && k < m;)
        {
            cancellation.ThrowIfCancellationRequested();
            int p = k + Vectors.IndexOfMaxAbs<double>(squares[k..]);
            double total = Vectors.Sum(squares[k..]);
            if (k == applied)
            {
                (exactTotal, exactLargest) = (total, squares[p]);
            }
            else if (total <= DowndateRange * exactTotal || squares[p] <= DowndateRange * exactLargest
                || k - applied == maxPending)
            {
                Update(a, adjointR, norms, applied, k, threads);
                applied = k;
                continue;
            }

            residual = Math.Sqrt(total);
            if (residual <= Math.Max(threshold, 0) || k == pivots.Length)
            {
                Blas.Copy(adjointR.ColumnRange(0, k).Adjoint, a.RowRange(0, k));
                return k;
            }

            (pivots[k], squares[p]) = (p, squares[k]);
            Vectors.Swap(a.Column(k), a.Column(p));
            for (int i = 0; i < k; i++)
            {
                (adjointR[k, i], adjointR[p, i], adjointR[i, k]) = (adjointR[p, i], adjointR[k, i], T.Zero);
            }

            Orthonormalize(a, adjointR, applied, k, scratch);
            if (threads > 1)
            {
                ProjectInParallel(a, adjointR, norms, k, threads);
            }
            else
            {
                Project(a, adjointR, squares, k, k + 1, n - k - 1);
            }

            k++;
        }

        Blas.Copy(adjointR.ColumnRange(0, k).Adjoint, a.RowRange(0, k));
        residual = 0;
        return k;
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Measure<T>(in MatrixView<T> a, Span<double> squares)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < a.Columns; j++)
        {
            squares[j] = Vectors.SumOfSquares<T>(a.Column(j));
        }
    }

    /// <summary>Takes the pending vectors out of column k, twice, since the first time cancels digits.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static unsafe void Orthonormalize<T>(
        in MatrixView<T> a, in MatrixView<T> adjointR, int applied, int k, Span<T> scratch)
        where T : unmanaged, INumberBase<T>
    {
        Span<T> column = a.Column(k);
        int count = k - applied;
        if (count > 0)
        {
            fixed (T* first = a.Column(applied), q = column, coefficients = scratch[..count])
            {
                Panel<T> pending = new(first, a.Stride, 0, conjugate: false);
                Panel<T> conjugated = new(first, a.Stride, 0, conjugate: true);
                for (int i = 0; i < count; i++)
                {
                    coefficients[i] = Scalar.Conjugate(adjointR[k, applied + i]);
                }

                pending.Multiply(a.Rows, count, -T.One, coefficients, 1, T.One, q);
                conjugated.MultiplyTransposed(a.Rows, count, T.One, q, T.Zero, coefficients);
                pending.Multiply(a.Rows, count, -T.One, coefficients, 1, T.One, q);
                for (int i = 0; i < count; i++)
                {
                    adjointR[k, applied + i] += Scalar.Conjugate(coefficients[i]);
                }
            }
        }

        double norm = Vectors.Norm<T>(column);
        Vectors.ScaleReal(column, 1 / norm);
        adjointR[k, k] = Scalar.FromReal<T>(norm);
    }

    /// <summary>Finds row k of R in a range of columns, and takes it out of their norms.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static unsafe void Project<T>(
        in MatrixView<T> a, in MatrixView<T> adjointR, Span<double> squares, int k, int first, int count)
        where T : unmanaged, INumberBase<T>
    {
        Span<T> row = adjointR.Column(k).Slice(first, count);
        fixed (T* q = a.Column(k), products = row)
        {
            Panel<T> columns = new(q + ((nint)(first - k) * a.Stride), a.Stride, 0, conjugate: true);
            columns.MultiplyTransposed(a.Rows, count, T.One, q, T.Zero, products);
        }

        Vectors.SubtractSquares<T>(row, squares.Slice(first, count));
    }

    // Each column's result is the same wherever the cuts fall.
    private static void ProjectInParallel<T>(
        MatrixView<T> a, MatrixView<T> adjointR, MatrixView<double> norms, int k, int threads)
        where T : unmanaged, INumberBase<T> =>
        Blocks.For(a.Columns - k - 1, Batch(a), threads, (a, adjointR, norms, k), static (s, start, count) =>
            Project(s.a, s.adjointR, s.norms.Span, s.k, s.k + 1 + start, count));

    /// <summary>Makes the pending updates and measures the columns anew, in batches that stay in the cache in between.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Update<T>(
        in MatrixView<T> a, in MatrixView<T> adjointR, in MatrixView<double> norms, int applied, int k, int threads)
        where T : unmanaged, INumberBase<T> =>
        Blocks.For(a.Columns - k, Batch(a), threads, (a, adjointR, norms, applied, k), static (s, start, count) =>
        {
            int first = s.k + start, pending = s.k - s.applied;
            MatrixView<T> columns = s.a.ColumnRange(first, count), rows = s.adjointR.Block(first, s.applied, count, pending);
            Blas.Gemm(-T.One, s.a.ColumnRange(s.applied, pending), rows.Adjoint, T.One, columns);
            Measure(columns, s.norms.Span[first..]);
        });

    private static int Batch<T>(in MatrixView<T> a)
        where T : unmanaged, INumberBase<T> => Math.Max(64, (16384 / a.Rows) & -8);
}
