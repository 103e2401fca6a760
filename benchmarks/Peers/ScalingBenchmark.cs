using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace Benchmarks;

/// <summary>Time, memory, entries and error as N grows.</summary>
internal static class ScalingBenchmark
{
    private static readonly (string Name, int[] Sizes)[] Series =
    [
        ("gauss1d", [10_000, 16_384, 131_072, 262_144, 1_048_576, 10_000_000]),
        ("bie2d", [16_384, 131_072, 262_144, 1_048_576]),
        ("cov2d", [4096, 16_384, 65_536]),
    ];

    /// <summary>Options: --largest N, --plot FILE.</summary>
    public static int Run(string[] args)
    {
        var arguments = new Arguments(args);
        var plot = new PlotModel { Background = OxyColors.White };
        plot.Axes.Add(new LogarithmicAxis
        {
            Position = AxisPosition.Bottom,
            Title = "N",
            UseSuperExponentialFormat = true,
            MinimumPadding = 0.05,
            MaximumPadding = 0.05
        });
        plot.Axes.Add(new LogarithmicAxis
        {
            Position = AxisPosition.Left,
            Title = "build + factorize, seconds",
            MajorGridlineStyle = LineStyle.Dot,
            MinimumPadding = 0.05,
            MaximumPadding = 0.05
        });
        plot.Legends.Add(new Legend { LegendPosition = LegendPosition.RightBottom });
        Console.WriteLine(
            "| workload | N | build + factorize, s | cold, s | µs an unknown | bytes an unknown " +
            "| entries an unknown | peak MB | error |");
        Console.WriteLine("|---|---|---|---|---|---|---|---|---|");
        foreach ((string name, int[] sizes) in Series)
        {
            var line = new LineSeries { Title = name, MarkerType = MarkerType.Circle };
            plot.Series.Add(line);
            foreach (int n in sizes.Where(n => n <= arguments.Number("--largest", int.MaxValue)))
            {
                double work = (double)n * (name == "cov2d" ? 50 : name == "bie2d" ? 3 : 1);
                Measurement m = Measurement.InChild(name, n, "--runs", work > 3e6 ? "0" : "3");
                line.Points.Add(new DataPoint(n, m.Setup));
                Console.WriteLine(
                    $"| {name} | {n:N0} | {m.Setup:0.00} | {m.Cold:0.00} | {1e6 * m.Setup / n:0.0} | {m.Bytes / n:N0} " +
                    $"| {m.EntriesRead / n:N0} | {m.PeakMB:N0} | {m.MultiplyError:0e0} |");
            }
        }

        string path = arguments.Text("--plot") ?? Path.Combine("artifacts", "scaling.svg");
        Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
        File.WriteAllText(path, SvgExporter.ExportToString(plot, 640, 400, isDocument: true));
        return 0;
    }
}
