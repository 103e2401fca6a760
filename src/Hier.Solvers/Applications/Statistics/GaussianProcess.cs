using Han.Compression;
using Han.Dense;
using Hier.Tree;
using static System.FormattableString;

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

    /// <summary>Up to this many targets, or points, exact entries give the means faster than a compression does.</summary>
    private const int FewTargets = 1000;

    private static readonly FactorizationOptions Definite = new() { Method = FactorizationMethod.PositiveDefinite };

    private readonly Model model;
    private readonly Factorization<double> factors;
    private readonly double[] alpha;
    private double[]? inverseDiagonal;

    private GaussianProcess(Model model, double noiseVariance, CancellationToken cancellation)
    {
        // A default tolerance was chosen for another noise level, or from a rough norm, and may have to be tightened.
        BuildRecord record = model.Covariance.Record;
        double needed = NuggetRule.Tolerance(noiseVariance, record.Error.Matrix.Spectral);
        if (!model.Options.HasTolerance && record.Tolerance > NuggetRule.Slack * needed)
        {
            CompressionOptions tighter = model.Options with { Tolerance = needed };
            model = model with { Covariance = Compress(model.Points, model.Kernel, tighter, cancellation) };
        }

        HierarchicalMatrix<double> a = Factorization.AddDiagonal(model.Covariance, noiseVariance);
        (this.model, NoiseVariance, EstimatedError) = (model, noiseVariance, a.EstimatedError);
        factors = TryFactorize(a, cancellation) is { } found && NuggetRule.Holds(a, found, noiseVariance)
            ? found
            : throw Refusal(a, cancellation);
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

    internal FactorizationRoute Route => factors.Route;

    /// <summary>Conditions the process on observed values.</summary>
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

        options ??= new();
        CompressionOptions chosen = NuggetRule.Apply(options, new KernelMatrix(points, kernel), noiseVariance, cancellationToken);
        HierarchicalMatrix<double> covariance = Compress(points, kernel, chosen, cancellationToken);
        var model = new Model(points, values.ToArray(), kernel, covariance, options with { Progress = null });
        var process = new GaussianProcess(model, noiseVariance, cancellationToken);
        options.Progress?.Report(1);
        return process;
    }

    /// <summary>
    /// The same process with another noise variance. It factorizes again, and compresses again only if a default tolerance is
    /// too loose for the new noise.
    /// </summary>
    /// <exception cref="NotPositiveDefiniteException">The noise is too small for the tolerance.</exception>
    public GaussianProcess WithNoise(double noiseVariance, CancellationToken cancellationToken = default)
    {
        CheckNoise(noiseVariance);
        return new(model, noiseVariance, cancellationToken);
    }

    /// <summary>The posterior mean of f at each target, K(targets, points)·α, in time nearly linear in both counts.</summary>
    /// <exception cref="ArgumentException">The targets have another dimension than the points.</exception>
    public double[] PredictMean(PointSet targets, CancellationToken cancellationToken = default)
    {
        KernelMatrix cross = CrossCovariance(targets);
        if (Math.Min(targets.Count, alpha.Length) <= FewTargets)
        {
            return ExactProduct.Rows(cross, [.. Enumerable.Range(0, targets.Count)], alpha, model.Options, cancellationToken);
        }

        // With little noise α is far larger than the means, and it multiplies the error. That is kept small beside the noise's
        // standard deviation, or beside the residuals σ²·α if they are larger.
        double size = Vectors.Norm<double>(alpha);
        double spread = Math.Max(Math.Sqrt(NoiseVariance), NoiseVariance * size / Math.Sqrt(alpha.Length));
        double needed = NuggetRule.Aim * spread * Math.Sqrt(targets.Count) / (NuggetRule.Norm(cross, cancellationToken) * size);
        CompressionOptions options = model.Options with { Tolerance = double.MinNumber(model.Options.Tolerance, needed) };
        return HMatrix.Compress(cross, targets, model.Points, options, cancellationToken).Multiply(alpha);
    }

    /// <summary>
    /// The posterior variance of f at each target, at one solve each. Add the noise variance for that of a new value.
    /// </summary>
    /// <exception cref="ArgumentException">The targets have another dimension than the points.</exception>
    public double[] PredictVariance(PointSet targets, CancellationToken cancellationToken = default)
    {
        var reader = new EntryReader<double>(CrossCovariance(targets), cancellationToken);
        int n = alpha.Length;
        int[] points = [.. Enumerable.Range(0, n)];
        double prior = model.Kernel.AtZero;
        var variances = new double[targets.Count];

        // Refinement would take four times as long, to remove an error no larger than the compression's.
        LinearOperator<double> inverse = factors is H2Factorization<double> h2 ? h2.Unrefined.Inverse : factors.Inverse;
        foreach (int[] batch in Enumerable.Range(0, targets.Count).Chunk(Math.Clamp(BatchEntries / Math.Max(n, 1), 1, Batch)))
        {
            using var work = Workspace.Open();
            MatrixView<double> k = work.Matrix<double>(n, batch.Length), weights = work.Matrix<double>(n, batch.Length);
            reader.Read(points, batch, k, transposed: true);
            inverse.Multiply(k.Span, weights.Span, batch.Length);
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
        return factors switch
        {
            DenseFactorization<double> dense => dense.MultiplyBySquareRoot(white),
            H2Factorization<double> h2 => h2.SquareRoot.Multiply(white),
            _ => ((UlvFactorization<double>)factors).SquareRoot.Multiply(white),
        };
    }

    /// <summary>K is compressed without the noise, so that it serves other noise levels too.</summary>
    private static HierarchicalMatrix<double> Compress(
        PointSet points, Kernel kernel, CompressionOptions options, CancellationToken cancellation) =>
        Factorization.Compress(new KernelMatrix(points, kernel), points, options, Purpose.Determinant, null, cancellation).Matrix;

    private static Factorization<double>? TryFactorize(HierarchicalMatrix<double> a, CancellationToken cancellation)
    {
        try
        {
            return Factorization.FactorizeOnce(a, Definite, cancellation);
        }
        catch (ArithmeticException refusal) when (Soundness.IsRefusal(refusal))
        {
            return null;
        }
    }

    private static void CheckNoise(double noiseVariance)
    {
        if (noiseVariance is not (>= 0 and <= double.MaxValue))
        {
            throw new ArgumentOutOfRangeException(nameof(noiseVariance), noiseVariance, "A variance is finite and not negative.");
        }
    }

    /// <summary>Says why the noise is too small, and names values that work.</summary>
    private NotPositiveDefiniteException Refusal(HierarchicalMatrix<double> a, CancellationToken cancellation)
    {
        (double noise, double? tolerance) = NuggetRule.Remedy(a, NoiseVariance);
        HierarchicalMatrix<double> k = model.Covariance;
        if (!model.Kernel.IsPositiveDefiniteIn(model.Points.Dimension) && TryFactorize(Factorization.AddDiagonal(k, noise), cancellation) is null)
        {
            double? enough = Soundness.WorkingShift(
                k, shift => Factorization.FactorizeOnce(Factorization.AddDiagonal(k, shift), Definite, cancellation));
            string other = Invariant($", or a noise variance of {Math.Max(noise, enough ?? 0):0e0}");
            return new("The kernel is no covariance: its matrix has a negative eigenvalue. Use a positive definite kernel " +
                $"such as Matern32{(enough is null ? "" : other)}.");
        }

        bool atFloor = a.Record.Tolerance <= CompressionOptions.MinimumTolerance || a.EstimatedError == 0;
        string option = a.Record.MaxRank is null ? "tighter Tolerance" : "higher MaxRank";
        return new(
            Invariant($"A noise variance of {NoiseVariance} is too small beside the covariance matrix's absolute error of ") +
            Invariant($"{Soundness.AbsoluteError(a):0.0e0}{(atFloor ? ", the least that double precision allows" : "")}. ") +
            (NoiseVariance == 0 ? Soundness.Coincidence(a) : null) + Invariant($"A noise variance of {noise:0e0} works") +
            (tolerance is null ? "." : Invariant($", and so does a Tolerance of {tolerance:0e0}.")) +
            (tolerance is null && !atFloor ? $" So may a {option}." : ""));
    }

    private double[] InverseDiagonal(CancellationToken cancellation) => inverseDiagonal ??= factors switch
    {
        DenseFactorization<double> dense => dense.InverseDiagonal(cancellation),
        UlvFactorization<double> ulv => ulv.InverseDiagonal(cancellation),
        _ => FactorizeAsHss(cancellation).InverseDiagonal(cancellation),
    };

    /// <summary>H² factors do not give the diagonal of the inverse, so leave-one-out compresses the matrix again.</summary>
    private UlvFactorization<double> FactorizeAsHss(CancellationToken cancellation)
    {
        CompressionOptions options = model.Options with { Tolerance = model.Covariance.Record.Tolerance };
        var k = HssMatrix.Compress(new KernelMatrix(model.Points, model.Kernel), model.Points, options, cancellation);
        return k.AddDiagonal(NoiseVariance).Factorize(Definite, cancellation);
    }

    private KernelMatrix CrossCovariance(PointSet targets)
    {
        ArgumentNullException.ThrowIfNull(targets);
        return targets.Dimension == model.Points.Dimension
            ? new KernelMatrix(targets, model.Points, model.Kernel)
            : throw new ArgumentException(
                $"The targets have dimension {targets.Dimension}, but the points {model.Points.Dimension}.", nameof(targets));
    }

    /// <summary>What processes with different noise levels share. The options are the caller's.</summary>
    private sealed record Model(
        PointSet Points, double[] Values, Kernel Kernel, HierarchicalMatrix<double> Covariance, CompressionOptions Options);
}
