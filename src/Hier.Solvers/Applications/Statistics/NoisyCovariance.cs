using Han.Compression;
using Hier.Tree;
using static System.FormattableString;

namespace Hier.Solvers;

/// <summary>The factorized covariance A = K + noise of observed values, compressed as tightly as the noise needs.</summary>
internal sealed class NoisyCovariance
{
    private static readonly FactorizationOptions Definite = new() { Method = FactorizationMethod.PositiveDefinite };

    /// <summary>K is compressed without the noise, so that it serves other noise levels too.</summary>
    private readonly HierarchicalMatrix<double> k;

    private readonly double noiseVariance, leastFactor;

    /// <param name="model">The kernel, the noise and the options.</param>
    /// <param name="points">The observed points.</param>
    /// <param name="similar">A covariance of the same points, whose route is taken, and its K if the kernel is the same.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="NotPositiveDefiniteException">The noise is too small, or the kernel is no covariance.</exception>
    public NoisyCovariance(GaussianProcessModel model, PointSet points, NoisyCovariance? similar, CancellationToken cancellation)
    {
        (Kernel, Points, Options) = (model.Kernel, points, model.Options with { Progress = null });
        (noiseVariance, leastFactor) = (model.NoiseVariance, model.NoiseFactors?.DefaultIfEmpty(1).Min() ?? 1);
        Noise = [.. (model.NoiseFactors ?? Enumerable.Repeat(1.0, points.Count)).Select(factor => factor * noiseVariance)];
        KernelMatrix Source() => new(points, Kernel);
        HierarchicalMatrix<double> Compress(CompressionOptions options, Route? route) =>
            Factorization.Compress(Source(), points, options, Purpose.Determinant, route, cancellation).Matrix;
        k = similar is null ? Compress(NuggetRule.Apply(model.Options, Source(), LeastNoise, cancellation), null)
            : similar.Kernel == Kernel ? similar.k
            : Compress(Options with { Tolerance = similar.Tolerance }, similar.Route);

        // A default tolerance was chosen for another noise level, or from a rough norm, and may have to be tightened.
        double needed = NuggetRule.Tolerance(LeastNoise, k.Record.Error.Matrix.Spectral);
        if (!Options.HasTolerance && Tolerance > NuggetRule.Slack * needed)
        {
            k = Compress(Options with { Tolerance = needed }, null);
        }

        Matrix = k is H2Matrix<double> h2 ? h2.AddDiagonal(Noise) : ((HssMatrix<double>)k).AddDiagonal(Noise);
        Factors = TryFactorize(Matrix, cancellation) is { } found && NuggetRule.Holds(Matrix, found, LeastNoise)
            ? found
            : throw Refusal(cancellation);
    }

    public Kernel Kernel { get; }

    public PointSet Points { get; }

    /// <summary>The caller's options, without progress.</summary>
    public CompressionOptions Options { get; }

    /// <summary>The variance of the noise at each point.</summary>
    public double[] Noise { get; }

    public double LeastNoise => noiseVariance * leastFactor;

    /// <summary>The tolerance that K was compressed to.</summary>
    public double Tolerance => k.Record.Tolerance;

    public HierarchicalMatrix<double> Matrix { get; }

    public Factorization<double> Factors { get; }

    /// <summary>A⁻¹ without refinement, which takes four times as long to remove an error no larger than K's.</summary>
    public LinearOperator<double> QuickInverse => Factors is H2Factorization<double> h2 ? h2.Unrefined.Inverse : Factors.Inverse;

    private Route Route => k is H2Matrix<double> ? Route.H2 : k.RowTree.Depth == 0 ? Route.Dense : Route.Hss;

    /// <summary>Normal vectors with mean zero and covariance A, one after the other.</summary>
    public double[] Sample(Random random, int count = 1)
    {
        int n = Points.Count;
        double[] white = new double[n * count], samples = new double[n * count];
        MathNet.Numerics.Distributions.Normal.Samples(random, white, 0, 1);
        if (Factors is DenseFactorization<double> dense)
        {
            return [.. Enumerable.Range(0, count).SelectMany(j => dense.MultiplyBySquareRoot(white.AsSpan(j * n, n)))];
        }

        LinearOperator<double> root = (Factors as H2Factorization<double>)?.SquareRoot
            ?? ((UlvFactorization<double>)Factors).SquareRoot;
        root.Multiply(white, samples, count);
        return samples;
    }

    /// <summary>Factors that give the diagonal of the inverse, which those of an H² matrix do not.</summary>
    public UlvFactorization<double> FactorizeAsHss(CancellationToken cancellation) => HssMatrix
        .Compress(new KernelMatrix(Points, Kernel), Points, Options with { Tolerance = Tolerance }, cancellation)
        .AddDiagonal(Noise).Factorize(Definite, cancellation);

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

    /// <summary>Says why the noise is too small, and names values that work.</summary>
    private NotPositiveDefiniteException Refusal(CancellationToken cancellation)
    {
        HierarchicalMatrix<double> a = Matrix;
        (double noise, double? tolerance) = NuggetRule.Remedy(a, LeastNoise);
        double Variance(double least) => leastFactor == 1 ? least : Soundness.RoundUp(least / leastFactor);
        if (!Kernel.IsPositiveDefiniteIn(Points.Dimension)
            && TryFactorize(Factorization.AddDiagonal(k, noise), cancellation) is null)
        {
            double? enough = Soundness.WorkingShift(
                k, shift => Factorization.FactorizeOnce(Factorization.AddDiagonal(k, shift), Definite, cancellation));
            string other = Invariant($", or a noise variance of {Variance(Math.Max(noise, enough ?? 0)):0e0}");
            return new("The kernel is no covariance: its matrix has a negative eigenvalue. Use a positive definite kernel " +
                $"such as Matern32{(enough is null ? "" : other)}.");
        }

        bool atFloor = a.Record.Tolerance <= CompressionOptions.MinimumTolerance || a.EstimatedError == 0;
        string option = a.Record.MaxRank is null ? "tighter Tolerance" : "higher MaxRank";
        return new(
            Invariant($"A noise variance of {noiseVariance} is too small beside the covariance matrix's absolute error of ") +
            Invariant($"{Soundness.AbsoluteError(a):0.0e0}{(atFloor ? ", the least that double precision allows" : "")}. ") +
            (noiseVariance == 0 ? Soundness.Coincidence(a) : null) +
            Invariant($"A noise variance of {Variance(noise):0e0} works") +
            (tolerance is null ? "." : Invariant($", and so does a Tolerance of {tolerance:0e0}.")) +
            (tolerance is null && !atFloor ? $" So may a {option}." : ""));
    }
}
