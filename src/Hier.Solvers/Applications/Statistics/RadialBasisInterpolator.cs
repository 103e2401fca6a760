using Han.Compression;
using Han.Dense;
using Hier.Tree;
using static System.FormattableString;

namespace Hier.Solvers;

/// <summary>
/// A function through scattered values, or near them: s(x) = Σ wⱼ·kernel(x, xⱼ) + p(x), for a polynomial p, the tail. It is
/// immutable, and safe to share between threads.
/// </summary>
/// <remarks>The equations are s(xᵢ) + smoothing·wᵢ = yᵢ, with weights w that are orthogonal to the polynomials.</remarks>
public sealed class RadialBasisInterpolator
{
    /// <summary>Rough values on close points have weights so large that rounding alone can leave a tenth of this.</summary>
    private const double DefaultMisfit = 1e-6;

    /// <summary>Targets up to this many times as far from the centre as the points are compressed together.</summary>
    private const double NearTargets = 1.5;

    /// <summary>Sums at targets take this share of the tolerance that the fit needed, as no exact rows check them.</summary>
    private const double TargetMargin = 0.1;

    private readonly PointSet points;
    private readonly Kernel kernel;
    private readonly PolynomialTail tail;
    private readonly RadialBasisSystem.Solution solution;
    private readonly CompressionOptions options;

    private RadialBasisInterpolator(
        PointSet points, Kernel kernel, PolynomialTail tail, RadialBasisSystem.Solution solution, CompressionOptions options) =>
        (this.points, this.kernel, this.tail, this.solution, this.options) = (points, kernel, tail, solution, options);

    /// <summary>The number of quantities that are interpolated together.</summary>
    public int ColumnCount => solution.Coefficients.Columns;

    /// <summary>
    /// The largest error in an equation, over the range of its column's values. Without smoothing that is how far the function
    /// misses the data. The compression's part in it is estimated from a sample of exact rows.
    /// </summary>
    public double Residual => solution.Misfit;

    /// <summary>Finds the function.</summary>
    /// <param name="points">Where the values are given. Without smoothing, a point may repeat only with the same values.</param>
    /// <param name="values">A value for each point, column after column.</param>
    /// <param name="columnCount">The number of columns, which share one factorization.</param>
    /// <param name="kernel">The radial function. The default is <see cref="Kernel.ThinPlate"/>.</param>
    /// <param name="smoothing">0 to pass through the values. The larger it is, the nearer the function comes to its tail.</param>
    /// <param name="degree">The degree of the tail, or −1 for none. Thin plate and cubic kernels need at least 1.</param>
    /// <param name="options">Its tolerance bounds the <see cref="Residual"/>, and is 1e-6 unless set. MaxRank is ignored.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="ArgumentException">
    /// The sizes disagree, a value is not finite, two rows contradict each other, the points do not determine the tail, or the
    /// kernel does not suit.
    /// </exception>
    /// <exception cref="SingularMatrixException">Double precision cannot meet the tolerance without more smoothing.</exception>
    public static RadialBasisInterpolator Fit(
        PointSet points, ReadOnlySpan<double> values, int columnCount = 1, Kernel? kernel = null, double smoothing = 0,
        int degree = 1, CompressionOptions? options = null, CancellationToken cancellationToken = default)
    {
        (kernel, options) = (kernel ?? Kernel.ThinPlate(), options ?? new());
        Validate(points, values, columnCount, kernel, smoothing);
        ArgumentOutOfRangeException.ThrowIfLessThan(degree, -1);

        MatrixView<double> all = new(values.ToArray(), points.Count, columnCount);
        int[] rows = smoothing > 0 ? [.. Enumerable.Range(0, points.Count)] : DistinctRows(points, all);
        double[] kept = [.. Enumerable.Range(0, columnCount).SelectMany(j => rows.Select(i => all[i, j]))];
        points = rows.Length < points.Count ? points.Subset(rows) : points;

        var tail = new PolynomialTail(points, degree);
        double allowed = options.HasTolerance ? options.Tolerance : DefaultMisfit;
        var system = new RadialBasisSystem(
            new(points, kernel, smoothing), points, tail.Basis, new(kept, rows.Length, columnCount), cancellationToken);
        (RadialBasisSystem.Solution solution, BorderedSystem factors) = system.Solve(kernel, allowed, options);
        if (!(solution.Misfit <= allowed))
        {
            // The largest weights show where the values are hardest to meet.
            double[] weights = factors.Solve(kept, columnCount).Weights;
            int[] worst = [.. Enumerable.Range(0, kept.Length).OrderByDescending(at => Math.Abs(weights[at]))
                .Select(at => rows[at % rows.Length]).Distinct().Take(2).Order()];
            throw new SingularMatrixException(
                Invariant($"The values are missed by {solution.Misfit:0.0e0} of their range, above the tolerance of ") +
                Invariant($"{allowed:0e0}: the points are too close for this kernel, most of all near rows ") +
                $"{string.Join(" and ", worst)}, counted from 0. " +
                "Add smoothing, merge close points, use a shorter length scale, or loosen the tolerance.");
        }

        // With wᵀ·K·w below zero, smoothing moves the matrix towards a singular one, and makes the function wilder.
        if (smoothing > 0 && solution.LeastEnergy < smoothing && !kernel.IsPositiveDefiniteIn(points.Dimension))
        {
            throw new ArgumentException(
                "Smoothing needs a kernel that is positive definite apart from the tail, and this one is not. Use " +
                "Multiquadric(length).Scaled(-1) for a multiquadric, and a degree of at least 1 for thin plate and cubic.",
                nameof(kernel));
        }

        options.Progress?.Report(1);
        return new(
            points, kernel, tail, solution,
            options with { Tolerance = TargetMargin * solution.Tolerance, MaxRank = null, Progress = null });
    }

    /// <summary>The function at each target, column after column, in time nearly linear in the targets and the points.</summary>
    /// <exception cref="ArgumentException">The targets have another dimension than the points.</exception>
    public double[] Evaluate(PointSet targets, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(targets);
        if (targets.Dimension != points.Dimension)
        {
            throw new ArgumentException(
                $"The targets have dimension {targets.Dimension}, but the points {points.Dimension}.", nameof(targets));
        }

        // A compression's error follows its largest entries, and kernels may grow. So remote targets are summed apart.
        MatrixView<double> result = new(targets.Count, ColumnCount);
        foreach (IGrouping<double, int> shell in Enumerable.Range(0, targets.Count)
            .GroupBy(i => Math.Ceiling(Math.Log2(Math.Max(1, tail.Remoteness(targets[i]) / NearTargets)))))
        {
            int[] rows = [.. shell];
            PointSet part = rows.Length < targets.Count ? targets.Subset(rows) : targets;
            double[] sums = KernelSum.Evaluate(
                kernel, part, points, solution.Weights, ColumnCount, error: double.PositiveInfinity, options, cancellationToken);
            Blas.Gemm<double>(
                1, tail.At(part), solution.Coefficients, 1, new(sums, rows.Length, ColumnCount), threads: 1, cancellationToken);
            for (int at = 0; at < sums.Length; at++)
            {
                result[rows[at % rows.Length], at / rows.Length] = sums[at];
            }
        }

        return result.Array;
    }

    private static void Validate(PointSet points, ReadOnlySpan<double> values, int columnCount, Kernel kernel, double smoothing)
    {
        ArgumentNullException.ThrowIfNull(points);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(columnCount);
        VectorArgument.ThrowIfNotFinite(values, nameof(values));
        if (points.Count == 0 || values.Length != (long)points.Count * columnCount)
        {
            throw new ArgumentException(
                $"There are {values.Length} values for {points.Count} points and a columnCount of {columnCount}. " +
                "Give one or more points, and a value for each in each column.", nameof(values));
        }

        if (smoothing is not (>= 0 and <= double.MaxValue))
        {
            throw new ArgumentOutOfRangeException(nameof(smoothing), smoothing, "The smoothing is finite and not negative.");
        }

        if (kernel.IsSingular)
        {
            throw new ArgumentException("The kernel is infinite at distance 0. Use one such as ThinPlate.", nameof(kernel));
        }
    }

    /// <summary>The first row at each place. A later one must have the same values.</summary>
    private static int[] DistinctRows(PointSet points, MatrixView<double> values)
    {
        int[] order = [.. Enumerable.Range(0, points.Count)
            .Order(Comparer<int>.Create((i, j) => points[i].SequenceCompareTo(points[j])))];
        HashSet<int> repeats = [];
        foreach ((int first, int second) in order.Zip(order.Skip(1)))
        {
            if (points[first].SequenceEqual(points[second]))
            {
                repeats.Add(Enumerable.Range(0, values.Columns).All(j => values[first, j] == values[second, j])
                    ? second
                    : throw new ArgumentException(
                        $"Rows {first} and {second}, counted from 0, give different values at one place. " +
                        "Merge them, or add smoothing.", nameof(values)));
            }
        }

        return [.. Enumerable.Range(0, points.Count).Where(i => !repeats.Contains(i))];
    }
}
