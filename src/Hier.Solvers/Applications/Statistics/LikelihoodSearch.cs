using System.Runtime.ExceptionServices;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Optimization;
using static System.FormattableString;

namespace Hier.Solvers;

/// <summary>
/// Maximises the likelihood over the logarithms of the free parameters, first on subsets of the points. Bounded BFGS runs in
/// variables in which the information matrix is the identity, so that its first step is nearly Newton's, and is restarted in new
/// ones every few steps.
/// </summary>
internal sealed class LikelihoodSearch(
    GaussianProcessModel model, Observations data, OptimizationOptions options, CancellationToken cancellation)
{
    /// <summary>
    /// The search ends when the log likelihood promises to rise by less. A subset need only lead near the maximum.
    /// </summary>
    private const double FinalGain = 0.005, SubsetGain = 0.05;

    /// <summary>The size of the first subset, which is fitted in milliseconds, and the ratio of each to the one before.</summary>
    private const int FirstSubset = 700, Growth = 5;

    /// <summary>A subset takes half its points in clumps of this size, which show the short distances and the noise.</summary>
    private const int Clump = 10;

    private const int StepsBetweenRestarts = 4;

    /// <summary>The most that one variable moves any logarithm between restarts.</summary>
    private const double LongestStep = 2;

    /// <summary>Added to the information, so that a parameter which hardly matters takes finite steps.</summary>
    private const double Damping = 0.1;

    private readonly ParameterSpace space = new(model, data, options.Fixed);
    private int evaluations;

    public GaussianProcess Run()
    {
        double[]? values = null;
        for (int size = FirstSubset; 2 * size <= data.Points.Count && space.Free.Length > 0; size *= Growth)
        {
            try
            {
                values = Subset(size) is var (part, some) ? Climb(part, some, values).Values : values;
            }
            catch (NotPositiveDefiniteException)
            {
                // The fit of all the points refuses too if it must, and names the caller's rows.
                break;
            }
        }

        Trial best = Climb(model, data, values);
        best.Process.Optimization = Report(best, Verdict(best));
        options.Progress?.Report(best.Process.Optimization);
        return best.Process;
    }

    /// <summary>
    /// The model and the observations for about so many of the points; null if those do not determine the trend.
    /// </summary>
    private (GaussianProcessModel, Observations)? Subset(int size)
    {
        int[] order = new ClusterTree(data.Points, Clump).Order;
        IEnumerable<int> Runs(int count, int length) => Enumerable.Range(0, count)
            .SelectMany(run => Enumerable.Range((int)((run + 0.5) * (order.Length - length) / count), length));
        int[] chosen = [.. Runs(size / 2, 1).Union(Runs(size / 2 / Clump, Clump)).Select(position => order[position])];
        GaussianProcessModel part = model with
        {
            Trend = model.Trend.Columns is { } columns ? Trend.Covariates(columns.Subset(chosen)) : model.Trend,
            NoiseFactors = model.NoiseFactors is { } factors ? Array.ConvertAll(chosen, i => factors[i]) : null,
        };
        try
        {
            return (part, new(part, data.Points.Subset(chosen), Array.ConvertAll(chosen, i => data.Residuals[i])));
        }
        catch (ArgumentException)
        {
            return null;
        }
    }

    private Trial Climb(GaussianProcessModel part, Observations some, double[]? start)
    {
        GaussianProcess Fit(double[] values) => new(part.With(values), some, similar: null, cancellation);
        start ??= options.StartFromData && space.Free.Length > 0
            ? space.Start(values => Attempt(() => Fit(values)))
            : space.Given;

        // More points need more noise, so what suited a subset may be too little.
        const double MoreNoise = 1e3;
        int last = evaluations + Math.Min(options.MaxIterations, int.MaxValue - evaluations);
        Trial best = Attempt(() => Measure(Fit(start), start))
            ?? Measure(Fit(start = space.Clamp([.. start[..^1], MoreNoise * start[^1]])), start);
        bool GoesOn() => evaluations < last && best.Gain > (some == data ? FinalGain : SubsetGain);
        void Tell() => options.Progress?.Report(
            Report(best, $"Searching on {(some == data ? "all" : "a subset of")} {some.Points.Count} points.", ended: false));
        Tell();
        for (Trial? origin = null; origin != best && GoesOn();)
        {
            origin = best;
            int restart = evaluations + StepsBetweenRestarts;
            Minimize(origin, values =>
            {
                if (!GoesOn() || (evaluations >= restart && best != origin) || evaluations >= restart + StepsBetweenRestarts)
                {
                    throw new MaximumIterationsException("The run has ended.");
                }

                // A step that went too far will be halved whatever its gradient is, so that is not computed.
                GaussianProcess? process = Attempt(() => Fit(values));
                Trial? trial = process?.LogMarginalLikelihood > origin.Likelihood
                    ? Attempt(() => Measure(process, values))
                    : null;
                evaluations += trial is null ? 1 : 0;
                best = trial?.Likelihood > best.Likelihood ? trial : best;
                Tell();
                return trial;
            });
        }

        return best with { OutOfIterations = evaluations >= last };
    }

    /// <summary>Runs BFGS from a trial. The function returns null for values that are less likely than that.</summary>
    private void Minimize(Trial origin, Func<double[], Trial?> evaluate)
    {
        Matrix<double> axes = origin.Axes!;
        Vector<double> reach = CreateVector.Dense(axes.ColumnCount, j => LongestStep / axes.Column(j).InfinityNorm());
        (double, Vector<double>) Objective(Vector<double> u)
        {
            // Where the limits of a run leave it no direction to go in, Math.NET's step is NaN.
            if (!u.ForAll(double.IsFinite))
            {
                throw new MaximumIterationsException("The run has reached its limits.");
            }

            double[] values = [.. origin.Values];
            Vector<double> step = axes * u;
            for (int k = 0; k < step.Count; k++)
            {
                values[space.Free[k]] *= Math.Exp(step[k]);
            }

            double[] within = space.Clamp(values);
            return (u.InfinityNorm() == 0 ? origin : evaluate(within)) is { } trial
                ? (origin.Likelihood - trial.Likelihood, -axes.TransposeThisAndMultiply(
                    trial.Gradient!.MapIndexed((k, slope) => within[space.Free[k]] == values[space.Free[k]] ? slope : 0)))
                : (1, u);
        }

        try
        {
            new BfgsBMinimizer(0, 0, 0).FindMinimum(ObjectiveFunction.Gradient(Objective), -reach, reach, 0 * reach);
        }
        catch (OptimizationException end)
        {
            // However a run ends, the best trial's gradient says whether another is needed. But Math.NET wraps what a fit throws.
            for (Exception? cause = end; cause is not null; cause = cause.InnerException)
            {
                if (cause is not OptimizationException)
                {
                    ExceptionDispatchInfo.Throw(cause);
                }
            }
        }
    }

    private static T? Attempt<T>(Func<T> work)
        where T : class
    {
        try
        {
            return work();
        }
        catch (NotPositiveDefiniteException)
        {
            return null;
        }
    }

    private Trial Measure(GaussianProcess process, double[] values)
    {
        int[] free = space.Free;
        if (free.Length == 0)
        {
            return new(process, values, 0, []);
        }

        (Vector<double> gradient, Matrix<double> information) = LikelihoodSlopes.WithInformation(process, free, cancellation);
        evaluations++;
        int[] moving = [.. Enumerable.Range(0, free.Length).Where(
            k => gradient[k] > 0 ? values[free[k]] < space.Upper[free[k]] : values[free[k]] > space.Lower[free[k]])];
        if (moving.Length == 0)
        {
            return new(process, values, 0, []);
        }

        Matrix<double> picked = CreateMatrix.Dense(free.Length, moving.Length, (k, j) => k == moving[j] ? 1.0 : 0);
        var eigen = picked.TransposeThisAndMultiply(information * picked).Evd(Symmetricity.Symmetric);
        Matrix<double> axes = picked * eigen.EigenVectors.MapIndexed(
            (_, j, entry) => entry / Math.Sqrt(Math.Max(eigen.EigenValues[j].Real, 0) + Damping));

        // A row's norm is the standard error of a logarithm. The damping keeps it under 3.2, and one over 2 is mostly damping.
        int[] open = [.. free.Where((_, k) => axes.Row(k).L2Norm() > 2)];
        return new(process, values, Math.Pow(axes.TransposeThisAndMultiply(gradient).L2Norm(), 2) / 2, open, gradient, axes);
    }

    private OptimizationReport Report(Trial best, string message, bool ended = true) =>
        new(model.With(best.Values), best.Likelihood, evaluations, ended && best.Gain <= FinalGain, message);

    private string Verdict(Trial best)
    {
        string Note(string what, IEnumerable<int> indices) =>
            string.Join(", ", indices.Select(i => model.Parameters[i].Name)) is { Length: > 0 } names ? $" {what}: {names}." : "";
        string promise = Invariant($"though the log likelihood may rise by about {best.Gain:G2}");
        return (best.Gain <= FinalGain ? "Converged."
                : best.OutOfIterations ? $"Not converged: the iterations ran out, {promise}. Search again from this model."
                : $"Not converged: no step was better, {promise}. The noise may be too small, or the likelihood have a kink.")
            + Note("At the lower bound", space.Free.Where(i => best.Values[i] <= space.Lower[i]))
            + Note("At the upper bound", space.Free.Where(i => best.Values[i] >= space.Upper[i]))
            + Note("Hardly determined by the data", best.Open);
    }

    /// <summary>A fit with its slopes.</summary>
    /// <param name="Process">The fit.</param>
    /// <param name="Values">All its parameters.</param>
    /// <param name="Gain">The rise of the log likelihood that a Newton step promises.</param>
    /// <param name="Open">The parameters that the data hardly determine.</param>
    /// <param name="Gradient">The gradient by the free parameters.</param>
    /// <param name="Axes">Steps of one standard error, as columns, in the parameters that no bound holds.</param>
    private sealed record Trial(
        GaussianProcess Process, double[] Values, double Gain, int[] Open, Vector<double>? Gradient = null,
        Matrix<double>? Axes = null)
    {
        public double Likelihood => Process.LogMarginalLikelihood;

        public bool OutOfIterations { get; init; }
    }
}
