using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Gaussian process regression, or simple kriging: values y = f(x) + noise, where f has mean zero and a given covariance K.
/// It is immutable, and safe to share between threads.
/// </summary>
/// <remarks>Below, A = K + σ²·I is the covariance of the values, for the noise variance σ², and α = A⁻¹·y.</remarks>
public sealed class GaussianProcess
{
    /// <summary>The targets whose variances share one solve, and the most entries that they may take together.</summary>
    private const int Batch = 64, BatchEntries = 1 << 24;

    private readonly Model model;
    private readonly UlvFactorization<double> factors;
    private readonly double[] alpha;
    private double[]? inverseDiagonal;

    private GaussianProcess(Model model, double noiseVariance, CancellationToken cancellation)
    {
        HssMatrix<double> a = model.Covariance.AddDiagonal(noiseVariance);
        try
        {
            factors = a.Factorize(new() { Method = FactorizationMethod.PositiveDefinite }, cancellation);
        }
        catch (ArithmeticException exception) when (exception is NotPositiveDefiniteException or SingularMatrixException)
        {
            throw new NotPositiveDefiniteException(
                FormattableString.Invariant($"With a noise variance of {noiseVariance}, the covariance matrix is not positive ") +
                FormattableString.Invariant($"definite to within its relative error of {a.EstimatedError:0.0e0}. ") +
                "Raise the noise variance, tighten Tolerance, or check that the kernel is positive definite.");
        }

        (this.model, NoiseVariance, EstimatedError) = (model, noiseVariance, a.EstimatedError);
        alpha = factors.Solve(model.Values);
        double fit = Vectors.Dot<double>(model.Values, alpha);
        LogMarginalLikelihood = -0.5 * (fit + factors.LogAbsDeterminant + (alpha.Length * Math.Log(Math.Tau)));
    }

    /// <summary>The variance σ² of the noise on each value.</summary>
    public double NoiseVariance { get; }

    /// <summary>log p(y) = −½·(yᵀα + log det A + N·log 2π).</summary>
    public double LogMarginalLikelihood { get; }

    /// <summary>The checked error of the compressed A, relative to its norm.</summary>
    public double EstimatedError { get; }

    /// <summary>Conditions the process on observed values.</summary>
    /// <param name="points">Where the values were observed. Points may repeat.</param>
    /// <param name="values">One value for each point, with any mean or trend taken off. They are copied.</param>
    /// <param name="kernel">The covariance of f, such as <c>Kernel.Matern32(length).Scaled(variance)</c>.</param>
    /// <param name="noiseVariance">The variance, not the standard deviation, of the noise.</param>
    /// <param name="options">How to compress the covariance, here and in predictions.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="ArgumentException">
    /// The sizes disagree, a value is not finite, or the kernel is infinite at zero.
    /// </exception>
    /// <exception cref="NotPositiveDefiniteException">
    /// The noise is too small for the tolerance, or the kernel is no covariance.
    /// </exception>
    public static GaussianProcess Fit(
        PointSet points, ReadOnlySpan<double> values, Kernel kernel, double noiseVariance,
        CompressionOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(points);
        ArgumentNullException.ThrowIfNull(kernel);
        CheckNoise(noiseVariance);
        VectorArgument.ThrowIfNotFinite(values, nameof(values));
        if (values.Length != points.Count)
        {
            throw new ArgumentException(
                $"There are {values.Length} values for {points.Count} points. Give one for each.", nameof(values));
        }

        if (kernel.IsSingular)
        {
            throw new ArgumentException(
                "The kernel is infinite at distance 0. Use a covariance, such as Matern32.", nameof(kernel));
        }

        // K is compressed without the noise, so that the tolerance holds at every noise level that follows.
        options ??= new();
        HssMatrix<double> covariance = HssMatrix.Compress(new KernelMatrix(points, kernel), points, options, cancellationToken);
        return new(new Model(points, values.ToArray(), kernel, covariance, options with { Progress = null }), noiseVariance,
            cancellationToken);
    }

    /// <summary>The same process with another noise variance. It factorizes again, but evaluates no kernel.</summary>
    /// <exception cref="NotPositiveDefiniteException">The noise is too small for the tolerance.</exception>
    public GaussianProcess WithNoise(double noiseVariance, CancellationToken cancellationToken = default)
    {
        CheckNoise(noiseVariance);
        return new(model, noiseVariance, cancellationToken);
    }

    /// <summary>The posterior mean of f at each target, K(targets, points)·α, in time nearly linear in both counts.</summary>
    /// <exception cref="ArgumentException">The targets have another dimension than the points.</exception>
    public double[] PredictMean(PointSet targets, CancellationToken cancellationToken = default) =>
        HMatrix.Compress(CrossCovariance(targets), targets, model.Points, model.Options, cancellationToken).Multiply(alpha);

    /// <summary>
    /// The posterior variance of f at each target, at one solve each. Add the noise variance for that of a new value.
    /// </summary>
    /// <exception cref="ArgumentException">The targets have another dimension than the points.</exception>
    public double[] PredictVariance(PointSet targets, CancellationToken cancellationToken = default)
    {
        var reader = new EntryReader<double>(CrossCovariance(targets), cancellationToken);
        int n = alpha.Length;
        int[] points = [.. Enumerable.Range(0, n)];
        double prior = model.Kernel.Evaluate(0);
        var variances = new double[targets.Count];
        foreach (int[] batch in Enumerable.Range(0, targets.Count).Chunk(Math.Clamp(BatchEntries / Math.Max(n, 1), 1, Batch)))
        {
            using var work = Workspace.Open();
            MatrixView<double> k = work.Matrix<double>(n, batch.Length), weights = work.Matrix<double>(n, batch.Length);
            reader.Read(points, batch, k, transposed: true);
            factors.Solve(k.Span, weights.Span, batch.Length);
            for (int j = 0; j < batch.Length; j++)
            {
                // Where the data pin f down, the compression error can take the difference just below zero.
                variances[batch[j]] = Math.Max(0, prior - Vectors.Dot<double>(k.Column(j), weights.Column(j)));
            }
        }

        return variances;
    }

    /// <summary>Each value minus its prediction from all the others, αᵢ / (A⁻¹)ᵢᵢ, in linear time for all of them.</summary>
    public double[] LeaveOneOutResiduals(CancellationToken cancellationToken = default) =>
        [.. alpha.Zip(InverseDiagonal(cancellationToken), (a, d) => a / d)];

    /// <summary>The variance that the model gives each of the <see cref="LeaveOneOutResiduals"/>, 1 / (A⁻¹)ᵢᵢ.</summary>
    public double[] LeaveOneOutVariances(CancellationToken cancellationToken = default) =>
        Array.ConvertAll(InverseDiagonal(cancellationToken), d => 1 / d);

    /// <summary>
    /// Draws values at the points from the prior, noise included: a normal vector with mean zero and covariance A.
    /// </summary>
    /// <param name="random">The source of randomness.</param>
    public double[] SamplePrior(Random random)
    {
        ArgumentNullException.ThrowIfNull(random);
        var white = new double[alpha.Length];
        MathNet.Numerics.Distributions.Normal.Samples(random, white, 0, 1);
        return factors.SquareRoot.Multiply(white);
    }

    private static void CheckNoise(double noiseVariance)
    {
        if (noiseVariance is not (>= 0 and <= double.MaxValue))
        {
            throw new ArgumentOutOfRangeException(nameof(noiseVariance), noiseVariance, "A variance is finite and not negative.");
        }
    }

    private double[] InverseDiagonal(CancellationToken cancellation) => inverseDiagonal ??= factors.InverseDiagonal(cancellation);

    private KernelMatrix CrossCovariance(PointSet targets)
    {
        ArgumentNullException.ThrowIfNull(targets);
        return targets.Dimension == model.Points.Dimension
            ? new KernelMatrix(targets, model.Points, model.Kernel)
            : throw new ArgumentException(
                $"The targets have dimension {targets.Dimension}, but the points {model.Points.Dimension}.", nameof(targets));
    }

    /// <summary>What does not depend on the noise.</summary>
    private sealed record Model(
        PointSet Points, double[] Values, Kernel Kernel, HssMatrix<double> Covariance, CompressionOptions Options);
}
