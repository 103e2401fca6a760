namespace Hier.Solvers;

/// <summary>Where a search for a model's parameters stands, or how it ended.</summary>
public sealed class OptimizationReport
{
    internal OptimizationReport(
        GaussianProcessModel model, double logLikelihood, int evaluations, bool converged, string message) =>
        (Model, LogLikelihood, Evaluations, Converged, Message) = (model, logLikelihood, evaluations, converged, message);

    /// <summary>The most likely model so far.</summary>
    public GaussianProcessModel Model { get; }

    /// <summary>Its log likelihood, which early in the search is that of a subset of the points.</summary>
    public double LogLikelihood { get; }

    /// <summary>The number of likelihoods with their gradients so far, those on subsets included.</summary>
    public int Evaluations { get; }

    /// <summary>
    /// Whether the gradient and the curvature on all the points promise less than 0.005 more of the log likelihood. The maximum
    /// is then a local one, within a tenth of a standard error.
    /// </summary>
    public bool Converged { get; }

    /// <summary>The state in words. At the end it names any parameter that is at a bound or that the data leave open.</summary>
    public string Message { get; }

    /// <inheritdoc cref="Message"/>
    public override string ToString() => Message;
}
