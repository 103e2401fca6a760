using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>
/// The strong skinny rank-revealing factorization X[:, order] ≈ X[:, skeleton]·[I F], with every |F[i, j]| ≤ <see cref="Bound"/>.
/// Pivoted QR chooses the skeleton; swaps that raise its volume then bound F (Gu and Eisenstat, 1996). Rows are pivoted
/// by passing the transpose. It costs O(rows·columns·rank).
/// </summary>
internal static class Srr
{
    /// <summary>The bound c on the interpolation coefficients.</summary>
    public const double Bound = 2;

    /// <summary>
    /// Factorizes in place, and returns the rank k. The skeleton is order[..k], and F is <see cref="Coefficients"/>.
    /// </summary>
    /// <param name="x">The matrix, scaled so that its squares neither overflow nor vanish.</param>
    /// <param name="threshold">The Frobenius norm of the error at which to stop.</param>
    /// <param name="maxRank">The rank at which to stop regardless.</param>
    /// <param name="order">Receives the columns, skeleton first.</param>
    /// <param name="residual">The Frobenius norm of the error before any swaps, which change it by a modest factor.</param>
    /// <param name="threads">The threads to use on a large matrix.</param>
    /// <param name="cancellation">Stops the work.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Factorize<T>(
        MatrixView<T> x, double threshold, int maxRank, Span<int> order, out double residual,
        int threads = 1, CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        int rank = PivotedQr.Factorize(x, threshold, maxRank, order, out residual, threads, cancellation);
        MatrixView<T> f = Coefficients(x, rank);
        Triangular.Solve<T>(
            Side.Left, Triangle.Upper, x.Block(0, 0, rank, rank), f, threads: threads, cancellation: cancellation);
        BoundCoefficients(f, order);
        return rank;
    }

    /// <summary>Where <see cref="Factorize"/> leaves F.</summary>
    public static MatrixView<T> Coefficients<T>(MatrixView<T> x, int rank)
        where T : unmanaged, INumberBase<T> => x.Block(0, rank, rank, x.Columns - rank);

    /// <summary>Swaps columns into the skeleton until F is bounded. Each swap at least doubles the volume, so they end.</summary>
    public static void BoundCoefficients<T>(MatrixView<T> f, Span<int> order)
        where T : unmanaged, INumberBase<T>
    {
        while (FindLargest(f, out int row, out int column))
        {
            Exchange(f, row, column);
            (order[row], order[f.Rows + column]) = (order[f.Rows + column], order[row]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool FindLargest<T>(MatrixView<T> f, out int row, out int column)
        where T : unmanaged, INumberBase<T>
    {
        (row, column) = (-1, -1);
        double largest = Bound * Bound;
        for (int j = 0; j < f.Columns; j++)
        {
            Span<T> entries = f.Column(j);
            for (int i = 0; i < entries.Length; i++)
            {
                double size = Scalar.AbsSquared(entries[i]);
                if (size > largest && double.IsFinite(size))
                {
                    (largest, row, column) = (size, i, j);
                }
            }
        }

        return row >= 0;
    }

    /// <summary>
    /// Rewrites F for skeleton column <paramref name="row"/> changing places with redundant column <paramref name="column"/>.
    /// </summary>
    private static void Exchange<T>(MatrixView<T> f, int row, int column)
        where T : unmanaged, INumberBase<T>
    {
        Span<T> pivotColumn = f.Column(column);
        T inverse = T.One / pivotColumn[row];
        Vectors.Scale(pivotColumn, -inverse);
        pivotColumn[row] = inverse;
        for (int j = 0; j < f.Columns; j++)
        {
            if (j != column)
            {
                T weight = f[row, j];
                f[row, j] = T.Zero;
                Vectors.Axpy(weight, pivotColumn, f.Column(j));
            }
        }
    }
}
