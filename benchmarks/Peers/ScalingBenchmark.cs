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
        ("exp2d", [16_384, 65_536, 655_360, 1_048_576]),
        ("surf3d", [16_384, 65_536, 655_360, 1_048_576]),
    ];

    /// <summary>Options: --only NAME, --largest N, --plot FILE.</summary>
    public static int Run(string[] args)
    {
        var arguments = new Arguments(args);
        List<(string Name, int N, double Seconds)> times = [];
        Console.WriteLine(
            "| workload | N | build + factorize, s | cold, s | µs an unknown | bytes an unknown " +
            "| entries an unknown | peak MB | error |");
        Console.WriteLine("|---|---|---|---|---|---|---|---|---|");
        foreach ((string name, int[] sizes) in Series.Where(series => series.Name == (arguments.Text("--only") ?? series.Name)))
        {
            foreach (int n in sizes.Where(n => n <= arguments.Number("--largest", int.MaxValue)))
            {
                double work = (double)n * (name == "gauss1d" ? 1 : name == "bie2d" ? 3 : 40);
                Measurement m = Measurement.InChild(name, n, "--runs", work > 3e6 ? "0" : "3");
                times.Add((name, n, m.Setup));
                Console.WriteLine(
                    $"| {name} | {n:N0} | {m.Setup:0.00} | {m.Cold:0.00} | {1e6 * m.Setup / n:0.0} | {m.Bytes / n:N0} " +
                    $"| {m.EntriesRead / n:N0} | {m.PeakMB:N0} | {m.MultiplyError:0e0} |");
            }
        }

        Plot(times, arguments.Text("--plot") ?? Path.Combine("artifacts", "scaling.svg"));
        return 0;
    }

    public static void Plot(IEnumerable<(string Name, int N, double Seconds)> times, string path)
    {
        static LogarithmicAxis Axis(AxisPosition position, string title) => new()
        {
            Position = position,
            Title = title,
            StringFormat = "#,0.#",
            MajorGridlineStyle = LineStyle.Dot,
            MinimumPadding = 0.08,
            MaximumPadding = 0.08,
        };

        var plot = new PlotModel { Background = OxyColors.White };
        plot.Axes.Add(Axis(AxisPosition.Bottom, "N"));
        plot.Axes.Add(Axis(AxisPosition.Left, "build + factorize, seconds"));
        plot.Legends.Add(new Legend { LegendPosition = LegendPosition.LeftTop, LegendLineSpacing = 5, LegendFont = "Arial" });
        foreach (var workload in times.GroupBy(time => time.Name))
        {
            var line = new LineSeries { Title = workload.Key, MarkerType = MarkerType.Circle };
            line.Points.AddRange(workload.Select(time => new DataPoint(time.N, time.Seconds)));
            plot.Series.Add(line);
        }

        Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
        var exporter = new SvgExporter { Width = 760, Height = 420, UseVerticalTextAlignmentWorkaround = true };
        File.WriteAllText(path, exporter.ExportToString(plot));
    }
}
