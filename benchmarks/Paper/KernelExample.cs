using System.Numerics;
using Han.Compression;
using static System.FormattableString;

namespace Benchmarks;

/// <summary>One run of one scheme: its true error, and the processor seconds it took.</summary>
internal readonly record struct PaperRun(double Error, double Estimate, int Rank, int Samples, long Entries, double Seconds);

/// <summary>Runs the schemes on one kernel matrix of Example 1 or 3.</summary>
internal sealed class KernelExample<T>(PaperSet set, PaperKernel kernel)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The most samples the paper gives the baselines, and HAN-B and HAN-U.</summary>
    private const int BaselineSamples = 400, ProgressiveSamples = 200;

    private readonly ExactMatrix<T> a = new(set, kernel);

    /// <summary>HAN-A over many seeds, as a row of a table.</summary>
    public string Accuracy(int seeds, out PaperRun[] runs)
    {
        runs = [.. Enumerable.Range(0, seeds).Select(seed => Run(PaperBenchmark.Options with { Seed = seed }))];
        double error = runs.Median(run => run.Error);
        int within = runs.Count(run => run.Rank <= (1.25 * a.SvdRank(run.Error)) + 3);
        return Invariant($"| {set.Name} | {kernel.Name} | {error:0.0e0} | {runs.Max(run => run.Error):0.0e0} | ") +
            Invariant($"{runs.Median(run => run.Estimate):0.0e0} | {runs.Median(run => run.Rank):0} | {a.SvdRank(error)} | ") +
            Invariant($"{within}/{seeds} | {runs.Median(run => run.Samples):0} |");
    }

    /// <summary>The other schemes beside HAN-A, as a row of a table.</summary>
    public string Comparison(int seeds, PaperRun[] hanA)
    {
        string Cell(PaperRun[] runs, bool timed) =>
            Invariant($"{runs.Median(run => run.Error):0e0}") +
            (timed ? Invariant($", {runs.Median(run => run.Seconds):0.000}") : "");
        string Measure(NystromScheme scheme, bool timed = false, bool closing = false) => Cell(
            [.. Enumerable.Range(0, seeds).Select(seed => Run(For(scheme) with { Seed = seed, ClosingRowPivot = closing }))],
            timed);
        string[] cells =
        [
            set.Name, kernel.Name, Cell(hanA, timed: true), Measure(NystromScheme.NysR, timed: true), Measure(NystromScheme.NysP),
            Measure(NystromScheme.NysB), Measure(NystromScheme.HanB), Measure(NystromScheme.HanU),
            Measure(NystromScheme.HanU, closing: true),
        ];
        return $"| {string.Join(" | ", cells)} |";
    }

    /// <summary>Draws the error of one run of each scheme against its samples, and against its rank.</summary>
    public void Draw(string folder)
    {
        string title = $"{set.Name}, {kernel.Name}";
        PaperPlot bySamples = new(title, "random columns", "relative error"), byRank = new(title, "rank", "relative error");
        foreach (NystromScheme scheme in Enum.GetValues<NystromScheme>())
        {
            int[] sizes = [25, 50, 100, 200, BaselineSamples];
            PaperRun[] curve = scheme < NystromScheme.NysB
                ? [.. Progress(For(scheme))]
                : Array.ConvertAll(sizes, size => Run(For(scheme) with { MaxSamples = size }));
            string name = scheme.ToString().Insert(3, "-").Replace("Han", "HAN", StringComparison.Ordinal);
            bySamples.Add(name, curve.Select(run => ((double)run.Samples, run.Error)));
            byRank.Add(name, curve.Select(run => ((double)run.Rank, run.Error)));
        }

        byRank.Add(
            "SVD", a.SingularValues.Select((value, rank) => ((double)rank, value)).Where(point => point.value > 3e-16), true);
        bySamples.Save(folder, $"{set.Name}-samples");
        byRank.Save(folder, $"{set.Name}-rank");
    }

    private static NystromOptions For(NystromScheme scheme) =>
        PaperBenchmark.Options with
        {
            Scheme = scheme,
            MaxSamples = scheme < NystromScheme.NysB ? ProgressiveSamples : BaselineSamples,
        };

    private PaperRun Run(NystromOptions options) => PaperBenchmark.Measure(a, options, a.Error);

    /// <summary>Follows one run. The slow schemes are measured at ever longer intervals.</summary>
    private IEnumerable<PaperRun> Progress(NystromOptions options)
    {
        using NystromState<T> state = HighAccuracyNystrom.Start(new EntryReader<T>(a, default), options, default);
        HanScheme<T> scheme = HighAccuracyNystrom.Create(state, options);
        bool done = false;
        for (int step = 1, next = 1; !done; step++)
        {
            done = scheme.Step() is not null;
            if (done || step == next)
            {
                next += options.Scheme == NystromScheme.HanA ? 1 : 1 + (step / 2);
                yield return new(a.Error(state.Left, state.Right), 0, state.Main.Count, state.SampleCount, 0, 0);
            }
        }
    }
}
