using Accuracy;
using Hier.Tree;

namespace Benchmarks;

/// <summary>Builds composed models in every format, at sizes where sampling really samples, against exact products.</summary>
internal static class ModelSweep
{
    /// <summary>
    /// Options, each a list with commas: --sizes, --models, --formats. Also --seeds COUNT, --points SEED and --verification KIND.
    /// </summary>
    public static int Run(string[] args)
    {
        var arguments = new Arguments(args);
        string[] Listed(string option, string[] all) => arguments.Text(option)?.Split(',') ?? all;
        var verification = Enum.Parse<Verification>(arguments.Text("--verification") ?? "Automatic", ignoreCase: true);
        List<(double Ratio, double Readings)> builds = [];
        foreach (int n in Listed("--sizes", ["5000", "8000", "20000", "60000"]).Select(int.Parse))
        {
            foreach (string name in Listed("--models", Models.Names))
            {
                (var points, var source, double tolerance) = Models.Create(name, n, arguments.Number("--points", 1));
                var exact = new ExactProducts(source);
                foreach (string format in Listed("--formats", Formats.All))
                {
                    for (int seed = 0; seed < arguments.Number("--seeds", 3); seed++)
                    {
                        var options = new CompressionOptions { Tolerance = tolerance, Seed = seed, Verification = verification };
                        Console.Write($"{name} {n} {format} seed {seed}: ");
                        builds.Add(Measure(() => Formats.Compress(format, source, points, options), exact, tolerance));
                    }
                }
            }
        }

        double within = builds.Count(build => build.Ratio <= 1) / (double)builds.Count, worst = builds.Max(build => build.Ratio);
        double readings = builds.Max(build => build.Readings);
        Console.WriteLine(
            $"\n{builds.Count} builds, {100 * within:0.##}% within tolerance, the worst at {worst:0.00} times it. " +
            $"The most entries read: {readings:0.00}·N².");
        return within >= 0.95 && worst <= 10 && readings <= 2.5 ? 0 : 1;
    }

    private static (double Ratio, double Readings) Measure(
        Func<HierarchicalMatrix<double>> compress, ExactProducts exact, double tolerance)
    {
        try
        {
            HierarchicalMatrix<double> h = null!;
            double seconds = Timing.Seconds(() => h = compress()), ratio = exact.Error(h, tolerance) / tolerance;
            double readings = h.Summary.EntriesRead / Math.Pow(h.RowCount, 2);
            Console.WriteLine(
                $"error at most {ratio:0.00} and estimate {h.EstimatedError / tolerance:0.00} of the tolerance, " +
                $"{h.Summary.Verification}, rounds {h.Record.Rounds}, rank {h.MaxRank}, " +
                $"{readings:0.000}·N² entries, {h.Summary.Bytes / 1e6:0} MB, {seconds:0.0} s");
            return (ratio, readings);
        }
        catch (Exception refusal) when (refusal is ToleranceNotMetException or MemoryLimitException)
        {
            Console.WriteLine($"refused. {refusal.Message}");
            return (double.PositiveInfinity, 0);
        }
    }
}
