using Han.Compression;
using Hier.Tree;
using static System.FormattableString;

namespace Hier.Solvers;

/// <summary>The factorized covariance A = K + noise of observed values, compressed as tightly as the noise needs.</summary>
/// <remarks>It can grow by new points. Its matrix and factors then remain those of the first points.</remarks>
internal sealed class NoisyCovariance
{
    /// <summary>Each new point slows every later solve, and this many cost about as much as a new fit.</summary>
    private const int MostAdded = 500;

    private static readonly FactorizationOptions Definite = new() { Method = FactorizationMethod.PositiveDefinite };

    /// <summary>K is compressed without the noise, so that it serves other noise levels too.</summary>
    private readonly HierarchicalMatrix<double> k;

    private readonly GaussianProcessModel model;
    private readonly double leastFactor;
    private readonly GrownInverse? grown;
    private NoisyCovariance? whole;

    /// <param name="model">The kernel, the noise and the options.</param>
    /// <param name="points">The observed points.</param>
    /// <param name="similar">A covariance of the same points, whose route is taken, and its K if the kernel is the same.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="NotPositiveDefiniteException">The noise is too small, or the kernel is no covariance.</exception>
    public NoisyCovariance(GaussianProcessModel model, PointSet points, NoisyCovariance? similar, CancellationToken cancellation)
        : this(model, points)
    {
        KernelMatrix Source() => new(points, Kernel);
        HierarchicalMatrix<double> Compress(CompressionOptions options, Route? route) =>
            Factorization.Compress(Source(), points, options, Purpose.Fit, route, cancellation).Matrix;
        k = similar is null ? Compress(NuggetRule.Apply(model.Options, Source(), LeastNoise, cancellation), null)
            : similar.Kernel == Kernel && similar.grown is null ? similar.k
            : Compress(Options with { Tolerance = similar.Tolerance }, similar.Route);

        // A default tolerance was chosen for another noise level, or from a rough norm, and may have to be tightened.
        if (TighterTolerance is double needed)
        {
            k = Compress(Options with { Tolerance = needed }, null);
        }

        Matrix = k is H2Matrix<double> h2 ? h2.AddDiagonal(Noise) : ((HssMatrix<double>)k).AddDiagonal(Noise);
        Factors = TryFactorize(Matrix, cancellation) is { } found && NuggetRule.Holds(Matrix, found.Inverse, LeastNoise)
            ? found
            : throw Refusal(cancellation);
    }

    private NoisyCovariance(
        GaussianProcessModel model, PointSet points, NoisyCovariance old, GrownInverse inverse, CancellationToken cancellation)
        : this(model, points)
    {
        (k, Matrix, Factors) = (old.k, old.Matrix, old.Factors);
        grown = new(inverse, new(new KernelMatrix(points, Kernel), cancellation), Noise, cancellation);
    }

    /// <summary>Sets all but the matrices.</summary>
    private NoisyCovariance(GaussianProcessModel model, PointSet points)
    {
        (Points, Options, k, Matrix, Factors) = (points, model.Options with { Progress = null }, null!, null!, null!);
        (this.model, leastFactor) = (model with { Options = Options }, model.NoiseFactors?.DefaultIfEmpty(1).Min() ?? 1);
        Noise = [.. (model.NoiseFactors ?? Enumerable.Repeat(1.0, points.Count)).Select(factor => factor * model.NoiseVariance)];
    }

    public Kernel Kernel => model.Kernel;

    public PointSet Points { get; }

    /// <summary>The caller's options, without progress.</summary>
    public CompressionOptions Options { get; }

    /// <summary>The variance of the noise at each point.</summary>
    public double[] Noise { get; }

    public double LeastNoise => model.NoiseVariance * leastFactor;

    /// <summary>The tolerance that K was compressed to.</summary>
    public double Tolerance => k.Record.Tolerance;

    public HierarchicalMatrix<double> Matrix { get; }

    public Factorization<double> Factors { get; }

    public LinearOperator<double> Inverse => grown ?? Factors.Inverse;

    public double LogDeterminant => Factors.LogAbsDeterminant + (grown?.LogDeterminantGain ?? 0);

    /// <summary>A⁻¹ without refinement, which takes four times as long to remove an error no larger than K's.</summary>
    public LinearOperator<double> QuickInverse =>
        grown is null && Factors is H2Factorization<double> h2 ? h2.Unrefined.Inverse : Inverse;

    private Route Route => k is H2Matrix<double> ? Route.H2 : k.RowTree.Depth == 0 ? Route.Dense : Route.Hss;

    /// <summary>The tolerance that the noise needs, if the default one that K has is too loose.</summary>
    private double? TighterTolerance => NuggetRule.Tolerance(LeastNoise, k.Record.Error.Matrix.Spectral) is var needed
        && !Options.HasTolerance && Tolerance > NuggetRule.Slack * needed ? needed : null;

    /// <summary>
    /// The covariance of these points followed by more. Where a border would be slow or unsound it is a new fit, which also
    /// makes any refusal.
    /// </summary>
    public NoisyCovariance Grow(GaussianProcessModel larger, PointSet points, CancellationToken cancellation)
    {
        // A border may take two columns for each point.
        int added = points.Count - k.RowCount;
        if (added <= Math.Min(MostAdded, k.RowCount) && 2.0 * sizeof(double) * added * points.Count <= Options.ByteLimit)
        {
            var a = new NoisyCovariance(larger, points, this, grown ?? new(this), cancellation);
            if (a.grown!.IsDefinite && a.TighterTolerance is null && NuggetRule.Holds(Matrix, a.grown, a.LeastNoise))
            {
                return a;
            }
        }

        return new(larger, points, similar: null, cancellation);
    }

    /// <summary>The same with factors of all the points, for what needs more than solves. They are computed once.</summary>
    public NoisyCovariance Whole(CancellationToken cancellation) =>
        grown is null ? this : whole ??= new(model, Points, similar: null, cancellation);

    /// <summary>Normal vectors with mean zero and covariance A, one after the other. The covariance must be whole.</summary>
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
            Invariant($"A noise variance of {model.NoiseVariance} is too small beside the covariance matrix's absolute ") +
            Invariant($"error of {Soundness.AbsoluteError(a):0.0e0}") +
            (atFloor ? ", the least that double precision allows. " : ". ") +
            (model.NoiseVariance == 0 ? Soundness.Coincidence(a) : null) +
            Invariant($"A noise variance of {Variance(noise):0e0} works") +
            (tolerance is null ? "." : Invariant($", and so does a Tolerance of {tolerance:0e0}.")) +
            (tolerance is null && !atFloor ? $" So may a {option}." : ""));
    }
}
