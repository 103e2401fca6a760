using System.Numerics.Tensors;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Gaussian process regression, or kriging: a <see cref="GaussianProcessModel"/> conditioned on values y = f(x) + noise, where
/// the field f is a trend plus a process with covariance K. It is immutable, and safe to share between threads.
/// </summary>
/// <remarks>
/// Below, A is the covariance of the values, K plus the noise; F has the trend's p terms as columns; and α = A⁻¹·(y − F·β) for
/// their coefficients β.
/// </remarks>
public sealed class GaussianProcess
{
    /// <summary>The noise that lets posterior samples be drawn: a share of the prior variance, and at least one of ‖K‖.</summary>
    private const double Jitter = 1e-8, LeastJitter = 1e-12;

    /// <summary>A point with a leverage this close to 1 is alone in determining a term of the trend.</summary>
    private const double FullLeverage = 1e-10;

    private readonly NoisyCovariance covariance;
    private readonly BorderedSystem system;

    /// <summary>β in the trend's basis.</summary>
    private readonly double[] coefficients;

    private double[]? precisions;

    internal GaussianProcess(
        GaussianProcessModel model, Observations data, GaussianProcess? similar, CancellationToken cancellation)
        : this(model, data, new NoisyCovariance(model, data.Points, similar?.covariance, cancellation))
    {
    }

    private GaussianProcess(GaussianProcessModel model, Observations data, NoisyCovariance covariance)
    {
        (Model, Data, this.covariance) = (model, data, covariance);
        system = new(covariance.Inverse, data.Basis.Q);
        (Alpha, coefficients) = system.Solve(data.Residuals);
        Vectors.Add<double>(data.Coefficients, coefficients);
        TrendCoefficients = Array.AsReadOnly(data.Basis.OfTerms(coefficients));
        Misfit = Vectors.Dot<double>(data.Residuals, Alpha);
        double logDeterminant = covariance.LogDeterminant + system.LogAbsSchurDeterminant;
        LogMarginalLikelihood = -0.5 * (Misfit + logDeterminant + (Freedom * Math.Log(Math.Tau)));
    }

    /// <summary>The model, which after <see cref="GaussianProcessModel.Optimize"/> has the estimated parameters.</summary>
    public GaussianProcessModel Model { get; }

    /// <summary>How the search for the parameters ended; null if they were given.</summary>
    public OptimizationReport? Optimization { get; internal set; }

    /// <summary>The variance σ² of the noise on each value, before any noise factors.</summary>
    public double NoiseVariance => Model.NoiseVariance;

    /// <summary>β by generalised least squares: the constant, then a slope for each coordinate or covariate.</summary>
    public IReadOnlyList<double> TrendCoefficients { get; }

    /// <summary>
    /// log p(y) = −½·(yᵀα + log det A + N·log 2π). Under a trend it is the restricted likelihood, that of the N − p orthonormal
    /// contrasts which the trend does not reach: −½·(yᵀα + log det A + log det FᵀA⁻¹F − log det FᵀF + (N − p)·log 2π).
    /// </summary>
    public double LogMarginalLikelihood { get; }

    /// <summary>The checked error of the compressed A, relative to its norm.</summary>
    public double EstimatedError => Matrix.EstimatedError;

    internal FactorizationRoute Route => covariance.Factors.Route;

    internal Observations Data { get; }

    internal HierarchicalMatrix<double> Matrix => covariance.Matrix;

    internal double[] Alpha { get; }

    /// <summary>yᵀα.</summary>
    internal double Misfit { get; }

    /// <summary>N − p.</summary>
    internal int Freedom => Alpha.Length - Data.Basis.Count;

    /// <summary>Conditions a process with mean zero on observed values: simple kriging.</summary>
    /// <param name="points">Where the values were observed. Points may repeat.</param>
    /// <param name="values">One value for each point, with any mean or trend taken off. They are copied.</param>
    /// <param name="kernel">The covariance of f, such as <c>Kernel.Matern32(length).Scaled(variance)</c>.</param>
    /// <param name="noiseVariance">The variance, not the standard deviation, of the noise.</param>
    /// <param name="options">
    /// How to compress the covariance, here and in predictions. Without a tolerance, one is chosen that suits the noise.
    /// </param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="ArgumentException">
    /// The sizes disagree, a value is not finite, or the kernel is infinite at zero.
    /// </exception>
    /// <exception cref="NotPositiveDefiniteException">
    /// The noise is too small for the tolerance or for double precision, or the kernel is no covariance. The message names a
    /// noise variance that works.
    /// </exception>
    /// <seealso cref="GaussianProcessModel"/>
    public static GaussianProcess Fit(
        PointSet points, ReadOnlySpan<double> values, Kernel kernel, double noiseVariance,
        CompressionOptions? options = null, CancellationToken cancellationToken = default) =>
        new GaussianProcessModel(kernel, noiseVariance) { Options = options ?? new() }.Fit(points, values, cancellationToken);

    /// <summary>
    /// The same process with another noise variance. It factorizes again, and compresses again only if a default tolerance is
    /// too loose for the new noise.
    /// </summary>
    /// <exception cref="NotPositiveDefiniteException">The noise is too small for the tolerance.</exception>
    public GaussianProcess WithNoise(double noiseVariance, CancellationToken cancellationToken = default) =>
        new(Model with { NoiseVariance = noiseVariance }, Data, this, cancellationToken);

    /// <summary>
    /// The process conditioned on more values too, which follow the old ones in every result. It equals a new fit to within the
    /// tolerance, but borders the old factors instead, until 500 points have been added since the last fit.
    /// </summary>
    /// <param name="points">Where the new values were observed: anywhere, and also at old points if there is noise.</param>
    /// <param name="values">One value for each new point. They are copied.</param>
    /// <param name="covariates">The covariates of each new point, if the trend has any.</param>
    /// <param name="noiseFactors">The noise factor of each new point, which is needed if the model has such factors.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="ArgumentException">The sizes or dimensions disagree, or a value is not finite.</exception>
    /// <exception cref="NotPositiveDefiniteException">The noise is too small for all the points together.</exception>
    public GaussianProcess WithObservations(
        PointSet points, ReadOnlySpan<double> values, PointSet? covariates = null, IReadOnlyList<double>? noiseFactors = null,
        CancellationToken cancellationToken = default)
    {
        // The new observations are first checked on their own, so that a refusal counts among them.
        cancellationToken.ThrowIfCancellationRequested();
        _ = new Observations(Model with { Trend = Trend.Zero, NoiseFactors = noiseFactors }, points, values);
        _ = Terms(points, covariates, nameof(points));
        if (points.Count == 0)
        {
            return this;
        }

        if (noiseFactors is null && Model.NoiseFactors is not null)
        {
            throw new ArgumentException("The model has noise factors. Give one for each new point too.", nameof(noiseFactors));
        }

        GaussianProcessModel model = Model with
        {
            Trend = covariates is null ? Model.Trend : Trend.Covariates(Model.Trend.Columns!.Concat(covariates)),
            NoiseFactors = noiseFactors is null ? null : [.. Model.NoiseFactors ?? Alpha.Select(_ => 1.0), .. noiseFactors],
        };
        var data = new Observations(model, Data.Points.Concat(points), [.. Data.Values, .. values]);
        var process = new GaussianProcess(model, data, covariance.Grow(model, data.Points, cancellationToken));
        model.Options.Progress?.Report(1);
        return process;
    }

    /// <summary>
    /// The derivatives of <see cref="LogMarginalLikelihood"/> by the logarithm of each of the model's
    /// <see cref="GaussianProcessModel.Parameters"/>. They are central differences, at up to two fits a parameter.
    /// </summary>
    /// <exception cref="NotPositiveDefiniteException">The noise is only just enough for this process.</exception>
    public double[] LogLikelihoodGradient(CancellationToken cancellationToken = default) =>
        LikelihoodSlopes.Gradient(this, cancellationToken);

    /// <summary>The posterior mean of f at each target, in time nearly linear in the counts of points and targets.</summary>
    /// <exception cref="ArgumentException">The targets have another dimension than the points, or need covariates.</exception>
    public double[] PredictMean(PointSet targets, CancellationToken cancellationToken = default) =>
        PredictMean(targets, null, cancellationToken);

    /// <summary>The posterior mean of f at each target, under a trend of covariates.</summary>
    /// <param name="targets">Where to predict.</param>
    /// <param name="covariates">The covariates of each target; null for any other trend.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="ArgumentException">The targets or their covariates do not match those of the points.</exception>
    public double[] PredictMean(PointSet targets, PointSet? covariates, CancellationToken cancellationToken = default) =>
        Mean(targets, Terms(targets, covariates), Alpha, coefficients, cancellationToken);

    /// <summary>
    /// The posterior variance of f at each target, with the uncertainty of the trend. Add the noise variance for that of a new
    /// value. Many targets together take a few times as long as the fit.
    /// </summary>
    /// <inheritdoc cref="PredictMean(PointSet, CancellationToken)" path="/exception"/>
    public double[] PredictVariance(PointSet targets, CancellationToken cancellationToken = default) =>
        PredictVariance(targets, null, cancellationToken);

    /// <summary>The posterior variance of f at each target, under a trend of covariates.</summary>
    /// <inheritdoc cref="PredictMean(PointSet, PointSet?, CancellationToken)"/>
    public double[] PredictVariance(PointSet targets, PointSet? covariates, CancellationToken cancellationToken = default)
    {
        MatrixView<double> terms = Terms(targets, covariates);
        MatrixView<double> weights = new([.. system.Solved.Array], Alpha.Length, terms.Columns);

        // Times the standard deviation of β, the sums for the trend have the units of the values, in which their error is set.
        double deviation = Math.Sqrt(Blas.FrobeniusNorm(system.InverseSchur)), prior = Model.Kernel.AtZero;
        Vectors.ScaleReal(weights.Span, deviation);
        var variances = new double[targets.Count];
        foreach ((int first, PointSet batch) in KernelSum.Batches(targets, Data.Points))
        {
            (double[] forms, MatrixView<double> sums) = QuadraticForms.OfTargets(covariance, batch, weights, cancellationToken);
            for (int j = 0; j < terms.Columns; j++)
            {
                Vectors.Axpy<double>(-1 / deviation, sums.Column(j), terms.Column(j).Slice(first, batch.Count));
            }

            for (int i = 0; i < batch.Count; i++)
            {
                // Where the data pin f down, the compression error can take the difference just below zero.
                variances[first + i] = Math.Max(0, prior - forms[i] + system.Form(terms, first + i));
            }
        }

        return variances;
    }

    /// <summary>Each value minus its prediction from all the others, for the time of a few fits in all.</summary>
    /// <exception cref="InvalidOperationException">Without one of the points, the trend is not determined.</exception>
    public double[] LeaveOneOutResiduals(CancellationToken cancellationToken = default) =>
        [.. Alpha.Zip(Precisions(cancellationToken), (a, d) => a / d)];

    /// <summary>The variance that the model gives each of the <see cref="LeaveOneOutResiduals"/>.</summary>
    /// <inheritdoc cref="LeaveOneOutResiduals" path="/exception"/>
    public double[] LeaveOneOutVariances(CancellationToken cancellationToken = default) =>
        Array.ConvertAll(Precisions(cancellationToken), d => 1 / d);

    /// <summary>
    /// Draws values at the points from the prior, with noise and without trend: a normal vector with mean zero and covariance A.
    /// </summary>
    /// <param name="random">The source of randomness.</param>
    public double[] SamplePrior(Random random)
    {
        ArgumentNullException.ThrowIfNull(random);
        return covariance.Whole(CancellationToken.None).Sample(random);
    }

    /// <summary>
    /// Draws fields f at the targets from the posterior: conditional simulation. It takes one fit of the points and targets
    /// together, and little more for each field. Each value has independent noise of 10⁻⁸ times the prior variance, or
    /// of 10⁻¹²·‖K‖ if that is more.
    /// </summary>
    /// <param name="targets">Where to draw.</param>
    /// <param name="random">The source of randomness.</param>
    /// <param name="count">The number of fields.</param>
    /// <param name="covariates">The covariates of each target, if the trend has any.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <returns>The values at all the targets for the first field, then for the second, and so on.</returns>
    /// <inheritdoc cref="PredictMean(PointSet, PointSet?, CancellationToken)" path="/exception"/>
    public double[] SamplePosterior(
        PointSet targets, Random random, int count = 1, PointSet? covariates = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(random);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(count);
        MatrixView<double> terms = Terms(targets, covariates);
        (int n, int m) = (Alpha.Length, targets.Count);
        PointSet all = Data.Points.Concat(targets);
        double norm = NuggetRule.Norm(new KernelMatrix(all, Model.Kernel), cancellationToken);
        double jitter = Math.Max(Jitter * Model.Kernel.AtZero, LeastJitter * norm);
        GaussianProcessModel joint = new(Model.Kernel, 1)
        {
            NoiseFactors = [.. covariance.Noise.Select(noise => Math.Max(noise, jitter)), .. Enumerable.Repeat(jitter, m)],
            Options = covariance.Options with { Tolerance = NuggetRule.Tolerance(jitter, norm) },
        };
        double[] draws = new NoisyCovariance(joint, all, similar: null, cancellationToken).Sample(random, count);
        MatrixView<double> prior = new(draws, n + m, count);

        // A prior field becomes a posterior one by adding the prediction from what its own values lack (Matheron's rule).
        MatrixView<double> lacking = new(n, count);
        for (int j = 0; j < count; j++)
        {
            TensorPrimitives.Subtract<double>(Data.Residuals, prior.Column(j)[..n], lacking.Column(j));
        }

        (double[] weights, double[] beta) = system.Solve(lacking.Span, count);
        beta = [.. beta.Select((b, i) => b + Data.Coefficients[i % terms.Columns])];
        double[] fields = Mean(targets, terms, weights, beta, cancellationToken, count);
        for (int j = 0; j < count; j++)
        {
            Vectors.Add<double>(prior.Column(j)[n..], fields.AsSpan(j * m, m));
        }

        return fields;
    }

    /// <summary>K(targets, points)·weights + terms·β.</summary>
    private double[] Mean(
        PointSet targets, MatrixView<double> terms, double[] weights, double[] beta, CancellationToken cancellation,
        int count = 1)
    {
        // The error is kept small beside the noise's standard deviation, or beside the residuals σ²·α if they are larger.
        double noise = covariance.LeastNoise, residual = noise * Vectors.Norm<double>(Alpha) / Math.Sqrt(Alpha.Length);
        double error = NuggetRule.Aim * Math.Max(Math.Sqrt(noise), residual);
        double[] means =
            KernelSum.Evaluate(Model.Kernel, targets, Data.Points, weights, count, error, covariance.Options, cancellation);
        Blas.Gemm<double>(1, terms, new MatrixView<double>(beta, terms.Columns, count), 1, new(means, targets.Count, count));
        return means;
    }

    /// <summary>The diagonal of A⁻¹ − A⁻¹·F·(Fᵀ·A⁻¹·F)⁻¹·Fᵀ·A⁻¹.</summary>
    private double[] Precisions(CancellationToken cancellation)
    {
        MatrixView<double> q = Data.Basis.Q;
        for (int i = 0; precisions is null && i < q.Rows; i++)
        {
            if (Blas.FrobeniusNorm(q.RowRange(i, 1)) > 1 - FullLeverage)
            {
                throw new InvalidOperationException(
                    $"Without point {i}, counted from 0, the trend is not determined, so it cannot be left out. " +
                    "Use a simpler trend.");
            }
        }

        return precisions ??=
            [.. QuadraticForms.InverseDiagonal(covariance, cancellation).Select((d, i) => d - system.Form(system.Solved, i))];
    }

    private MatrixView<double> Terms(PointSet targets, PointSet? covariates, string name = "targets")
    {
        ArgumentNullException.ThrowIfNull(targets);
        return targets.Dimension == Data.Points.Dimension
            ? Data.Basis.At(targets, covariates)
            : throw new ArgumentException(
                $"The {name} have dimension {targets.Dimension}, but the fitted points {Data.Points.Dimension}.", name);
    }
}
