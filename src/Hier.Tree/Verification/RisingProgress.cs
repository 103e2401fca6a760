namespace Hier.Tree;

/// <summary>Passes on only steps forward, one at a time, whichever thread makes them.</summary>
internal sealed class RisingProgress(IProgress<double>? progress)
{
    private const double SmallestStep = 0.005;

    private readonly Lock gate = new();
    private double reported;

    public void Report(double fraction)
    {
        if (progress is null)
        {
            return;
        }

        lock (gate)
        {
            if (fraction >= Math.Min(1, reported + SmallestStep))
            {
                progress.Report(reported = fraction);
            }
        }
    }

    /// <summary>Takes the fraction done of a part that runs from one point of the whole to another.</summary>
    public Action<double> Between(double start, double end) => fraction => Report(start + ((end - start) * fraction));
}
