using System.Collections.ObjectModel;
using Han.Compression;
using Hier.Tree;
using static System.FormattableString;

namespace Hier.Solvers;

/// <summary>
/// A model of values as a trend, plus a Gaussian process with a given covariance, plus independent noise. It holds no values:
/// <see cref="Fit"/> conditions it on some, and <see cref="Optimize"/> estimates its parameters first.
/// </summary>
public sealed record GaussianProcessModel
{
    /// <summary>Describes a model, with a trend of zero unless one is set.</summary>
    /// <param name="kernel">The covariance, such as <c>Kernel.Matern32(length).Scaled(variance)</c>.</param>
    /// <param name="noiseVariance">The variance, not the standard deviation, of the noise: the nugget.</param>
    /// <exception cref="ArgumentException">The kernel is infinite at zero, or the variance is negative or not finite.</exception>
    public GaussianProcessModel(Kernel kernel, double noiseVariance) => (Kernel, NoiseVariance) = (kernel, noiseVariance);

    /// <summary>The covariance of the process.</summary>
    public Kernel Kernel { get; init => field = Checked(value); }

    /// <summary>The variance of the noise on each value, unless <see cref="NoiseFactors"/> multiply it.</summary>
    public double NoiseVariance { get; init => field = Checked(value); }

    /// <summary>The mean, <see cref="Trend.Zero"/> by default.</summary>
    public Trend Trend { get; init => field = value ?? throw new ArgumentNullException(nameof(Trend)); } = Trend.Zero;

    /// <summary>
    /// A positive factor on the noise variance for each point, or null for all 1. Where the variances are known, give them here
    /// with a noise variance of 1. They are copied.
    /// </summary>
    public IReadOnlyList<double>? NoiseFactors { get; init => field = value is null ? null : Checked([.. value]); }

    /// <summary>How to compress, in fits and predictions. Without a tolerance, one is chosen that suits the noise.</summary>
    public CompressionOptions Options { get; init => field = value ?? throw new ArgumentNullException(nameof(Options)); } = new();

    /// <summary>The kernel's amplitudes, lengths, periods and shapes, and last the noise variance, named "noise".</summary>
    public IReadOnlyList<(string Name, double Value)> Parameters =>
        [.. Kernel.Parameters.Select(parameter => (parameter.Name, parameter.Value)), ("noise", NoiseVariance)];

    /// <summary>Conditions the model on observed values, and estimates the coefficients of its trend.</summary>
    /// <param name="points">Where the values were observed. Points may repeat if there is noise.</param>
    /// <param name="values">One value for each point. They are copied.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="ArgumentException">
    /// The sizes disagree, a value is not finite, or the points do not determine the trend.
    /// </exception>
    /// <exception cref="NotPositiveDefiniteException">
    /// The noise is too small for the tolerance or for double precision, or the kernel is no covariance. The message names a
    /// noise variance that works.
    /// </exception>
    public GaussianProcess Fit(PointSet points, ReadOnlySpan<double> values, CancellationToken cancellationToken = default)
    {
        var process = new GaussianProcess(this, new(this, points, values), similar: null, cancellationToken);
        Options.Progress?.Report(1);
        return process;
    }

    /// <summary>
    /// Fits with the parameters that maximise <see cref="GaussianProcess.LogMarginalLikelihood"/>. The result has them in its
    /// <see cref="GaussianProcess.Model"/>; see its <see cref="GaussianProcess.Optimization"/> for whether the search converged.
    /// </summary>
    /// <param name="points">Where the values were observed.</param>
    /// <param name="values">One value for each point. They are copied.</param>
    /// <param name="options">Which parameters are fixed, where the others start, and progress.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="ArgumentException">
    /// As for <see cref="Fit"/>; or a fixed name is no parameter's; or the trend alone gives the values.
    /// </exception>
    /// <exception cref="NotPositiveDefiniteException">The model cannot be fitted at the start of the search.</exception>
    public GaussianProcess Optimize(
        PointSet points, ReadOnlySpan<double> values, OptimizationOptions? options = null,
        CancellationToken cancellationToken = default) =>
        new LikelihoodSearch(this, new(this, points, values), options ?? new(), cancellationToken).Run();

    /// <summary>The same with other values of the <see cref="Parameters"/>. A kernel that stays the same is shared.</summary>
    internal GaussianProcessModel With(double[] values) => this with
    {
        Kernel = Kernel.Parameters.Select(p => p.Value).SequenceEqual(values[..^1])
            ? Kernel
            : Kernel.WithParameters(values.AsSpan(..^1)),
        NoiseVariance = values[^1],
        Options = Options with { Progress = null },
    };

    private static Kernel Checked(Kernel kernel)
    {
        ArgumentNullException.ThrowIfNull(kernel);
        return kernel.IsSingular
            ? throw new ArgumentException(
                "The kernel is infinite at distance 0. Use a covariance, such as Matern32.", nameof(kernel))
            : kernel;
    }

    private static double Checked(double noiseVariance) => noiseVariance is >= 0 and <= double.MaxValue
        ? noiseVariance
        : throw new ArgumentOutOfRangeException(nameof(noiseVariance), noiseVariance, "A variance is finite and not negative.");

    private static ReadOnlyCollection<double> Checked(double[] factors) =>
        Array.FindIndex(factors, factor => factor is not (> 0 and <= double.MaxValue)) is >= 0 and int bad
            ? throw new ArgumentException(Invariant($"Noise factor {bad} is {factors[bad]}. Each must be positive and finite."))
            : Array.AsReadOnly(factors);
}
