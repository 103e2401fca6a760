using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>The free parameters of a model, with the bounds and starting values that the data suggest.</summary>
internal sealed class ParameterSpace
{
    /// <summary>Residuals under this share of the values are rounding errors.</summary>
    private const double Rounding = 1e-14;

    /// <summary>The share of the values' variance that the noise starts with.</summary>
    private const double NoiseShare = 0.1;

    /// <summary>The starting lengths that are tried, as shares of the points' extent.</summary>
    private static readonly double[] Shares = [1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001];

    private readonly double[] given, typical;
    private readonly int[] lengths, scales;

    /// <exception cref="ArgumentException">A fixed name is unknown, or the values leave nothing to estimate from.</exception>
    public ParameterSpace(GaussianProcessModel model, Observations data, IReadOnlyCollection<string> fixedNames)
    {
        string[] names = [.. model.Parameters.Select(parameter => parameter.Name)];
        if (fixedNames.Except(names).ToArray() is [var unknown, ..])
        {
            throw new ArgumentException($"The model has no parameter '{unknown}' to fix. It has {string.Join(", ", names)}.");
        }

        Free = [.. Enumerable.Range(0, names.Length).Where(i => !fixedNames.Contains(names[i]))];
        double spread = Vectors.Norm<double>(data.Residuals);
        if (Free.Length > 0 && !(spread > Rounding * Vectors.Norm<double>(data.Coefficients)))
        {
            throw new ArgumentException(
                $"The values are {(data.Basis.Count > 1 ? "exactly their trend" : "all the same")}, so they say nothing of " +
                "the kernel or the noise. Give the parameters instead of estimating them.");
        }

        KernelParameter[] kernel = model.Kernel.Parameters;
        double variance = spread * spread / (data.Points.Count - data.Basis.Count);
        int amplitudes = kernel.Count(parameter => parameter.Kind == ParameterKind.Amplitude);
        given = [.. model.Parameters.Select(parameter => parameter.Value)];
        (typical, Lower, Upper) = ([.. given], [.. given], [.. given]);
        foreach (int i in Free)
        {
            // The bounds only keep the search among models that can be computed and told apart.
            (typical[i], double below, double above) = i == kernel.Length
                ? (NoiseShare * variance / (model.NoiseFactors?.Average() ?? 1), 1e-7, 1e4)
                : kernel[i].Kind switch
                {
                    ParameterKind.Amplitude => ((1 - NoiseShare) * variance / amplitudes, 1e-8, 1e5),
                    ParameterKind.Length when data.Extent(kernel[i].Axes) is > 0 and var extent => (extent, 1e-7, 1e2),
                    _ => (given[i], 1e-3, 1e3),
                };
            (Lower[i], Upper[i]) = (below * typical[i], above * typical[i]);
        }

        lengths = [.. Free.Where(i => i < kernel.Length && kernel[i].Kind == ParameterKind.Length)];
        scales = LikelihoodSlopes.Scales(model.Kernel) is var all && all.All(Free.Contains) ? all : [];
    }

    /// <summary>The places of the free parameters among the model's.</summary>
    public int[] Free { get; }

    public double[] Lower { get; }

    public double[] Upper { get; }

    /// <summary>
    /// The model's own values, within the bounds. A value of 0 has no logarithm to search from, and is replaced.
    /// </summary>
    public double[] Given => Clamp([.. given.Select((value, i) => value > 0 ? value : typical[i])]);

    public double[] Clamp(double[] values) => [.. values.Select((value, i) => Math.Clamp(value, Lower[i], Upper[i]))];

    /// <summary>
    /// The most likely of the model's own values and of those with a range of lengths, together and one by one.
    /// </summary>
    /// <param name="fit">Fits with some values, or returns null if it cannot.</param>
    public double[] Start(Func<double[], GaussianProcess?> fit)
    {
        (double[] best, double highest) = (Given, double.NegativeInfinity);
        void Try(double[] values)
        {
            if (fit(values = Clamp(values)) is not { } process)
            {
                return;
            }

            // The best factor on all of the covariance is known, and so is what it gains.
            double factor = scales.Length > 0 ? process.Misfit / process.Freedom : 1;
            double likelihood = process.LogMarginalLikelihood + (process.Freedom * (factor - 1 - Math.Log(factor)) / 2);
            if (likelihood > highest)
            {
                (best, highest) = (Clamp([.. values.Select((v, i) => scales.Contains(i) ? factor * v : v)]), likelihood);
            }
        }

        // Two like terms with the same length would move alike for ever.
        const double Apart = 0.8;
        foreach (double share in Shares.Take(lengths.Length > 0 ? Shares.Length : 1))
        {
            Try([.. typical.Select((v, i) => Array.IndexOf(lengths, i) is >= 0 and int k ? v * share * Math.Pow(Apart, k) : v)]);
        }

        foreach (int length in lengths.Length > 1 ? lengths : [])
        {
            Array.ForEach(Shares, share => Try([.. best.Select((v, i) => i == length ? share * typical[i] : v)]));
        }

        Try(Given);
        return best;
    }
}
