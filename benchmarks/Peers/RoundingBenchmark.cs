using Accuracy;
using Hier.Tree;

namespace Benchmarks;

/// <summary>Times products at a tolerance of 1e-6, with blocks in single precision and in double.</summary>
internal static class RoundingBenchmark
{
    private static readonly (string Name, int N, string[] Formats)[] Cases =
        [("gp1d", 1_048_576, ["hss", "hodlr"]), ("surf3d", 16_384, ["hss", "hodlr"]), ("surf3d", 65_536, ["h", "h2"])];

    public static int Run(string[] args)
    {
        Console.WriteLine("| workload | N | format | MB | less than in doubles | product, ms | times faster | error |");
        Console.WriteLine("|---|---|---|---|---|---|---|---|");
        foreach ((string name, int n, string[] formats) in Cases)
        {
            Workload<double> workload = Workload.Create(name, n);
            double[] x = MathNet.Numerics.Generate.Standard(n), y = new double[n];
            foreach (string format in formats)
            {
                HierarchicalMatrix<double>[] both = Array.ConvertAll([false, true], rounds =>
                    Formats.Compress(format, workload.Source, workload.Points, new() { Tolerance = 1e-6, MayRound = rounds }));

                // The two take turns, so that a slow spell of the machine meets both.
                double[][] times = [.. Enumerable.Range(0, 3)
                    .Select(_ => Array.ConvertAll(both, h => Timing.Median(() => h.Multiply(x, y))))];
                double doubles = Timing.Median(times.Select(t => t[0])), singles = Timing.Median(times.Select(t => t[1]));
                double saved = 1 - ((double)both[1].Bytes / both[0].Bytes);
                Console.WriteLine(
                    $"| {name} | {n:N0} | {format} | {both[1].Bytes / 1e6:0} | {saved:0%} " +
                    $"| {1e3 * singles:0.0} | {doubles / singles:0.0} | {workload.Mismatch(x, y):0e0} |");
            }
        }

        return 0;
    }
}
