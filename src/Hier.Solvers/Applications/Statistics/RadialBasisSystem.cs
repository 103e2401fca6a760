using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Solves A·w + Q·β = y, Qᵀ·w = 0, for a kernel matrix A and an orthonormal tail Q. With P = I − Q·Qᵀ, GMRES solves P·A·w = P·y
/// against an accurate compression, preconditioned by looser factors. A is too ill conditioned for any tolerance to be safe in
/// advance, so both are tightened until exact rows confirm the solution.
/// </summary>
/// <param name="a">The matrix, smoothing included.</param>
/// <param name="points">Its points.</param>
/// <param name="tail">Q.</param>
/// <param name="values">y, a column for each quantity.</param>
/// <param name="cancellation">Stops the work.</param>
internal sealed class RadialBasisSystem(
    KernelMatrix a, PointSet points, TrendBasis tail, MatrixView<double> values, CancellationToken cancellation)
{
    /// <summary>The share of the allowed misfit that is aimed for, since sampled rows can miss the worst.</summary>
    private const double Aim = 0.03;

    /// <summary>The first compression is this much tighter than the aim and the factors, which suits smooth values.</summary>
    private const double FirstMargin = 0.01;

    /// <summary>Factors with which GMRES stalls are made again with this much of their tolerance.</summary>
    private const double Tightening = 1e-3;

    /// <summary>The share of ‖A‖ added to the diagonal of factors that are singular, or no help, without it.</summary>
    private const double Shift = 1e-13;

    /// <summary>A spread below this share of the values' size is too near rounding to measure a misfit by.</summary>
    private const double LeastSpread = 1e-6;

    private const int MostSteps = 40, CheckedRows = 256;

    /// <summary>Returns the best solution that was found, which may miss the allowed misfit, and the last factors.</summary>
    public (Solution Best, BorderedSystem Factors) Solve(Kernel kernel, double allowed, CompressionOptions options)
    {
        // On even points, the condition number of a thin plate spline grows with this power of their count.
        double aim = Aim * allowed, least = CompressionOptions.MinimumTolerance;
        double loose = Math.Clamp(Math.Pow(points.Count, -1 - (2.0 / points.Dimension)), least, allowed);
        double tolerance = Math.Max(least, FirstMargin * Math.Min(aim, loose));
        (HierarchicalMatrix<double>? h, BorderedSystem? factors, Solution? best, bool shifted) = (null, null, null, false);
        while (true)
        {
            h = h?.Record.Tolerance <= tolerance ? h : Factorization.Compress(
                a, points, options with { Tolerance = tolerance, MaxRank = null, Progress = h is null ? options.Progress : null },
                Purpose.Solves, null, cancellation).Matrix;
            factors ??= Factorize(h, kernel.IsPositiveDefiniteIn(points.Dimension), loose, ref shifted);
            (Solution found, double unsolved) = Iterate(h, factors, aim, options);
            best = best?.Misfit <= found.Misfit ? best : found;
            bool stalled = !(unsolved <= Math.Max(aim, found.Misfit / 2));
            bool isTightest = tolerance <= least || h.EstimatedError == 0;
            bool areTightest = isTightest && (h is not H2Matrix<double> || loose <= least);

            // Once GMRES stalls within what is allowed, the likely cause is rounding, which no further work would remove.
            if (best.Misfit <= (stalled ? allowed : aim) || (stalled ? areTightest && shifted : isTightest))
            {
                return (best, factors);
            }

            if (stalled)
            {
                (factors, shifted, loose) = (null, shifted || areTightest, Math.Max(least, Tightening * loose));
                tolerance = h.EstimatedError == 0 ? tolerance
                    : Math.Max(least, h is H2Matrix<double> ? Math.Min(tolerance, loose) : Tightening * tolerance);
            }
            else
            {
                tolerance = Math.Max(least, tolerance * aim / found.Misfit / 10);
            }
        }
    }

    /// <summary>A alone may be singular where the whole system is not, as for the corners of a unit triangle.</summary>
    private BorderedSystem Factorize(HierarchicalMatrix<double> h, bool definite, double loose, ref bool shifted)
    {
        var options = new FactorizationOptions
        {
            Method = definite ? FactorizationMethod.Automatic : FactorizationMethod.General,
            AsPreconditioner = true,
        };
        double norm = h.Record.Error.Matrix.Spectral > 0 ? h.Record.Error.Matrix.Spectral : 1;
        for (double shift = shifted ? Shift : 0; ; (shift, shifted) = (Math.Max(Shift, shift / Tightening), true))
        {
            try
            {
                HierarchicalMatrix<double> near = shift == 0 ? h : Factorization.AddDiagonal(h, shift * norm);
                Factorization<double> factors = near is H2Matrix<double> h2
                    ? Skeletonization.FactorizeOnce(h2, options, loose, cancellation)
                    : Factorization.FactorizeOnce(near, options, cancellation);
                return new(factors.Inverse, tail.Q);
            }
            catch (SingularMatrixException) when (shift < 1)
            {
                // The next attempt has a larger shift.
            }
        }
    }

    /// <summary>Also returns the part of the misfit that GMRES left, as opposed to the compression's part.</summary>
    private (Solution Found, double Unsolved) Iterate(
        HierarchicalMatrix<double> h, BorderedSystem factors, double aim, CompressionOptions options)
    {
        int n = points.Count;
        MatrixView<double> weights = new(n, values.Columns), coefficients = new(tail.Count, values.Columns);
        Projected product = new(n, tail, x => h.Multiply(x)), preconditioner = new(n, tail, x => factors.Solve(x).Weights);
        SplitMix random = RandomStream.CheckRows.Open(options.Seed);
        int[] rows = NormEstimate.Stratified(n, CheckedRows, ref random);
        (double misfit, double unsolved, double energy) = (0, 0, double.PositiveInfinity);
        for (int j = 0; j < values.Columns; j++)
        {
            double[] y = values.Column(j).ToArray(), w = new double[n];
            double size = Vectors.MaxAbs<double>(y);
            double spread = tail.Count == 0 ? size : Math.Max(y.Max() - y.Min(), LeastSpread * size);
            tail.Project(y, coefficients.Column(j));
            if (Vectors.Norm<double>(y) is var rest && rest > FirstMargin * aim * spread)
            {
                var limits = new IterativeOptions { Tolerance = Math.Min(aim * spread / rest, aim), MaxIterations = MostSteps };
                w = Krylov.Gmres(product, y, preconditioner, limits, cancellation).LastIterate;
            }

            double[] compressed = h.Multiply(w), exact = ExactProduct.Rows(a, rows, w, options, cancellation);
            Vectors.Axpy<double>(-1, compressed, y);
            tail.Project(y, coefficients.Column(j));
            w.CopyTo(weights.Column(j));
            if (spread > 0)
            {
                double left = Vectors.MaxAbs<double>(y);
                double lost = rows.Select((row, i) => Math.Abs(exact[i] - compressed[row])).Max();
                (misfit, unsolved) = (Math.Max(misfit, (left + lost) / spread), Math.Max(unsolved, left / spread));
                energy = double.MinNumber(energy, Vectors.Dot<double>(w, compressed) / Vectors.SumOfSquares<double>(w));
            }
        }

        return (new(weights.Array, coefficients, misfit, h.Record.Tolerance, energy + Soundness.AbsoluteError(h)), unsolved);
    }

    /// <param name="Weights">w, column after column.</param>
    /// <param name="Coefficients">β, a column for each quantity.</param>
    /// <param name="Misfit">The largest error in an equation, over the spread of its column's values.</param>
    /// <param name="Tolerance">The tolerance of the compression with which that was reached.</param>
    /// <param name="LeastEnergy">An upper bound on the least wᵀ·A·w / wᵀ·w among the columns.</param>
    public sealed record Solution(
        double[] Weights, MatrixView<double> Coefficients, double Misfit, double Tolerance, double LeastEnergy);

    /// <summary>P times an operator.</summary>
    private sealed class Projected(int order, TrendBasis tail, Func<ReadOnlySpan<double>, double[]> apply)
        : LinearOperator<double>(order, order)
    {
        protected override void MultiplyCore(
            ReadOnlySpan<double> x, Span<double> destination, int count, Transposition transposition)
        {
            apply(x).CopyTo(destination);
            tail.Project(destination, new double[tail.Count]);
        }
    }
}
