using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>
/// Column-pivoted QR that stops at the numerical rank, for entries scaled to about one. A matrix that fits the cache takes the
/// column of largest norm at each step. A larger one takes a block of pivots from a small random sketch and updates by GEMM
/// (Martinsson, Quintana-Ortí, Heavner and van de Geijn, 2017; Duersch and Gu, 2017).
/// Either way the residual is that of the matrix itself, to about four digits.
/// </summary>
internal static class PivotedQr
{
    private const int SketchRows = 2 * BlockReflector.Width;

    /// <summary>A sketch that has shrunk by this factor is mostly rounding error, and is drawn again.</summary>
    private const double SketchRange = 1e-13;

    /// <summary>
    /// Stops at the first rank k whose trailing block has a Frobenius norm, the <paramref name="residual"/>, of at most
    /// <paramref name="threshold"/>, or at <paramref name="maxRank"/>. The first k rows then hold [R₁₁ R₁₂], with column j
    /// belonging to the original column order[j]. The rest of the matrix is scratch.
    /// </summary>
    /// <returns>The rank k.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Factorize<T>(
        in MatrixView<T> a, double threshold, int maxRank, Span<int> order, out double residual, int threads = 1,
        CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < a.Columns; j++)
        {
            order[j] = j;
        }

        int limit = Math.Min(maxRank, Math.Min(a.Rows, a.Columns)), k = 0;
        if (IsLarge(a, limit) && FactorizeBySketches(a, threshold, limit, order, out k, out residual, threads, cancellation))
        {
            return k;
        }

        using var work = Workspace.Open();
        Span<int> pivots = work.Indices(Math.Max(limit - k, 0));
        int rank = GreedyPivoting.Factorize(Trailing(a, k), threshold, pivots, out residual, threads, cancellation);
        Exchange(a.Block(0, k, k, a.Columns - k), pivots[..rank], order[k..]);
        return k + rank;
    }

    private static bool IsLarge<T>(in MatrixView<T> a, int steps)
        where T : unmanaged, INumberBase<T> =>
        Math.Min(a.Rows, a.Columns) >= 128 && steps >= 12 && (long)a.Rows * a.Columns * Unsafe.SizeOf<T>() > 700_000;

    private static MatrixView<T> Trailing<T>(in MatrixView<T> a, int k)
        where T : unmanaged, INumberBase<T> => a.Block(k, k, a.Rows - k, a.Columns - k);

    /// <summary>Eliminates k columns in blocks, for as long as the trailing block is large.</summary>
    /// <returns>Whether k is the rank.</returns>
    private static bool FactorizeBySketches<T>(
        in MatrixView<T> a, double threshold, int limit, Span<int> order, out int k, out double residual, int threads,
        CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        MatrixView<T> sketch = work.Matrix<T>(SketchRows, a.Columns), trial = work.Matrix<T>(SketchRows, a.Columns);
        Span<int> pivots = work.Indices(BlockReflector.Width);
        Span<T> tau = work.Vector<T>(BlockReflector.Width);
        double noise = double.PositiveInfinity;
        (k, residual) = (0, Blas.FrobeniusNorm(a));
        while (residual > threshold && k < limit && IsLarge(Trailing(a, k), limit))
        {
            int n = a.Columns - k;
            MatrixView<T> rest = Trailing(a, k), y = sketch.ColumnRange(k, n);
            if (residual < 100 * noise)
            {
                Sketch(rest, y, k, threads, cancellation);
                noise = SketchRange * residual;
            }

            // The sketch keeps norms roughly, and less so with each pivot, so aim a little lower.
            Blas.Copy<T>(y, trial.ColumnRange(0, n));
            Span<int> wanted = pivots[..Math.Min(pivots.Length, limit - k)];
            int width = GreedyPivoting.Factorize(
                trial.ColumnRange(0, n), Math.Max(threshold / 2, noise), wanted, out _, 1, cancellation);
            if (width == 0)
            {
                return false;
            }

            Exchange(a.ColumnRange(k, n), pivots[..width], order[k..]);
            Exchange(y, pivots[..width], []);
            MatrixView<T> panel = rest.ColumnRange(0, width), others = rest.ColumnRange(width, n - width);
            Qr.Factorize(panel, tau, threads, cancellation);
            BlockReflector.Apply<T>(Side.Left, Op.Adjoint, panel, tau, others, threads);

            // The sketch of what is left is Y₂ − Y₁R₁₁⁻¹R₁₂.
            MatrixView<T> y1 = y.ColumnRange(0, width), y2 = y.ColumnRange(width, n - width);
            Triangular.Solve<T>(Side.Right, Triangle.Upper, panel.RowRange(0, width), y1, unit: false, threads, cancellation);
            Blas.Gemm(-T.One, y1, others.RowRange(0, width), T.One, y2, threads, cancellation);

            // The rank may lie inside the block: take rows back while the threshold allows.
            residual = Blas.FrobeniusNorm(Trailing(rest, width));
            for (k += width; residual <= threshold && width-- > 1; k--)
            {
                double larger = double.Hypot(residual, Blas.FrobeniusNorm(a.Block(k - 1, k - 1, 1, a.Columns - k + 1)));
                if (larger > threshold)
                {
                    break;
                }

                residual = larger;
            }
        }

        return residual <= threshold || k == limit;
    }

    /// <summary>Y := GA for a random G that keeps squared norms on average.</summary>
    private static void Sketch<T>(MatrixView<T> a, MatrixView<T> y, int seed, int threads, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        MatrixView<T> g = work.Matrix<T>(y.Rows, a.Rows);
        var random = new SplitMix(seed);
        double scale = Math.Sqrt(12.0 / (Scalar.IsComplex<T>() ? 2 * y.Rows : y.Rows));
        foreach (ref double part in Scalar.Parts(g.Span))
        {
            part = (random.NextDouble() - 0.5) * scale;
        }

        Blas.Gemm(T.One, g, a, T.Zero, y, threads, cancellation);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Exchange<T>(in MatrixView<T> a, ReadOnlySpan<int> pivots, Span<int> order)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < pivots.Length; j++)
        {
            if (a.Rows > 0)
            {
                Vectors.Swap(a.Column(j), a.Column(pivots[j]));
            }

            if (!order.IsEmpty)
            {
                (order[j], order[pivots[j]]) = (order[pivots[j]], order[j]);
            }
        }
    }
}
