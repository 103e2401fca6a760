using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>Column-pivoted QR that stops at the numerical rank, for entries scaled to about one.</summary>
internal static class PivotedQr
{
    /// <summary>
    /// Stops at the first rank k whose trailing block has a Frobenius norm, the <paramref name="residual"/>, of at most
    /// <paramref name="threshold"/>, or at <paramref name="maxRank"/>. The first k rows then hold [R₁₁ R₁₂], with column j
    /// belonging to the original column order[j]. The rest of the matrix is scratch.
    /// </summary>
    /// <returns>The rank k.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Factorize<T>(
        MatrixView<T> a, double threshold, int maxRank, Span<int> order, out double residual, int threads = 1,
        CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        int m = a.Rows, n = a.Columns, limit = Math.Min(maxRank, Math.Min(m, n));
        using var work = Workspace.Open();
        Span<double> squares = work.Vector<double>(n);
        for (int j = 0; j < n; j++)
        {
            order[j] = j;
            squares[j] = Vectors.SumOfSquares<T>(a.Column(j));
        }

        for (int k = 0; ; k++)
        {
            cancellation.ThrowIfCancellationRequested();
            double total = 0;
            int p = k;
            for (int j = k; j < n; j++)
            {
                total += squares[j];
                p = squares[j] > squares[p] ? j : p;
            }

            residual = Math.Sqrt(total);
            if (residual <= threshold || k >= limit)
            {
                return k;
            }

            Vectors.Swap(a.Column(k), a.Column(p));
            (order[k], order[p]) = (order[p], order[k]);
            Span<T> v = a.Column(k)[k..];
            T tau = Reflector.Generate(v);
            Reflector.ApplyLeft<T>(v, Scalar.Conjugate(tau), a.Block(k, k + 1, m - k, n - k - 1), squares[(k + 1)..]);
        }
    }
}
