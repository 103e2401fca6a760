namespace Hier.Solvers;

/// <summary>How <see cref="GaussianProcessModel.Optimize"/> searches.</summary>
public sealed record OptimizationOptions
{
    /// <summary>The names of the <see cref="GaussianProcessModel.Parameters"/> that keep their values.</summary>
    public IReadOnlyCollection<string> Fixed
    {
        get;
        init => field = [.. value ?? throw new ArgumentNullException(nameof(Fixed))];
    } = [];

    /// <summary>
    /// Whether to try amplitudes, lengths and noise that suit the data, and to start from them if they are more likely than the
    /// model's own, as is the default. Periods and shapes always start from the model's.
    /// </summary>
    public bool StartFromData { get; init; } = true;

    /// <summary>The most parameter values to try, on all the points and on each subset before them. The default is 60.</summary>
    public int MaxIterations
    {
        get;
        init => field = value > 0
            ? value
            : throw new ArgumentOutOfRangeException(nameof(MaxIterations), value, "Allow at least one iteration.");
    } = 60;

    /// <summary>Receives the best model so far after each iteration.</summary>
    public IProgress<OptimizationReport>? Progress { get; init; }
}
