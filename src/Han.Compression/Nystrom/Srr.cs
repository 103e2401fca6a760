using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>
/// The strong skinny rank-revealing factorization (SRR) X ≈ U·X[I, :], where U is the identity in the rows I and every
/// |U[i, j]| ≤ <see cref="Bound"/>. Pivoted QR chooses the skeleton I; swaps that raise its volume then bound U (Gu and
/// Eisenstat, 1996). It costs O(rows·columns·rank).
/// </summary>
internal static class Srr
{
    /// <summary>The bound c on the interpolation coefficients.</summary>
    public const double Bound = 2;

    /// <summary>Returns the rank k. Then I is skeleton[..k], and U is the first k columns of the basis.</summary>
    /// <param name="x">The matrix, scaled so that its squares neither overflow nor vanish. It is overwritten.</param>
    /// <param name="threshold">The Frobenius norm of the error at which to stop.</param>
    /// <param name="basis">Receives U. Its width is the rank at which to stop regardless.</param>
    /// <param name="skeleton">Receives I.</param>
    /// <param name="residual">The Frobenius norm of the error before any swaps, which change it by a modest factor.</param>
    /// <param name="threads">The threads to use on a large matrix.</param>
    /// <param name="cancellation">Stops the work.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Factorize<T>(
        in MatrixView<T> x, double threshold, in MatrixView<T> basis, Span<int> skeleton, out double residual,
        int threads = 1, CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        int rank = PivotedQr.FactorizeRows(x, threshold, basis, skeleton, out residual, threads, cancellation);
        using var work = Workspace.Open();
        MatrixView<T> u = basis.ColumnRange(0, rank);
        skeleton = skeleton[..rank];
        Triangular.Solve<T>(Side.Right, Triangle.Lower, Rows.Select(u, skeleton, work), u, false, threads, cancellation);
        for (int k = 0; k < rank; k++)
        {
            Span<T> column = u.Column(k);
            foreach (int row in skeleton)
            {
                column[row] = T.Zero;
            }

            column[skeleton[k]] = T.One;
        }

        // Each swap at least doubles the volume, so they end.
        for (int k = 0, bounded = 0; bounded < rank; k = (k + 1) % rank)
        {
            int row = Excess<T>(u.Column(k));
            bounded = row < 0 ? bounded + 1 : 0;
            if (row >= 0)
            {
                Exchange(u, skeleton[k] = row, k);
            }
        }

        return rank;
    }

    /// <summary>The row of the largest coefficient if that is beyond the bound, or −1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Excess<T>(ReadOnlySpan<T> coefficients)
        where T : unmanaged, INumberBase<T>
    {
        // A complex number is at most √2 times its larger part.
        double part = Vectors.MaxAbs(coefficients), largest = Bound * Bound;
        int row = -1;
        for (int i = 0; i < coefficients.Length && (Scalar.IsComplex<T>() ? 2 : 1) * part * part > largest; i++)
        {
            double size = Scalar.AbsSquared(coefficients[i]);
            (largest, row) = size > largest && double.IsFinite(size) ? (size, i) : (largest, row);
        }

        return row;
    }

    /// <summary>Rewrites U for a row that takes the <paramref name="k"/>th place in the skeleton.</summary>
    private static void Exchange<T>(in MatrixView<T> u, int row, int k)
        where T : unmanaged, INumberBase<T>
    {
        Span<T> pivotColumn = u.Column(k);
        Vectors.Scale(pivotColumn, T.One / pivotColumn[row]);
        pivotColumn[row] = T.One;
        for (int j = 0; j < u.Columns; j++)
        {
            if (j != k)
            {
                Vectors.Axpy(-u[row, j], pivotColumn, u.Column(j));
            }
        }
    }
}
