using System.Text.Json;

namespace Benchmarks;

/// <summary>The workloads beside hmat-oss, in one run.</summary>
internal static class PeerComparison
{
    /// <summary>A large workload is timed once, and only from its own source.</summary>
    private static readonly (string Name, int N, bool Large, string[] Formats)[] Workloads =
    [
        ("gp1d", 131_072, false, ["auto"]), ("gauss1d", 131_072, false, ["auto"]), ("gauss1d", 1_048_576, true, ["auto"]),
        ("bie2d", 131_072, false, ["auto", "hodlr"]), ("cov2d", 16_384, false, ["auto", "hodlr"]),
        ("cov2d", 65_536, true, ["auto"]), ("exp2d", 65_536, true, ["auto"]),
        ("surf3d", 16_384, false, ["auto"]), ("surf3d", 65_536, true, ["auto"]),
        ("helm3d", 16_384, true, ["auto"]), ("helm3d", 65_536, true, ["auto"]),
        ("vol3d", 16_384, true, ["auto"]), ("vol3d", 65_536, true, ["auto"]),
    ];

    /// <summary>
    /// Options: --only TEXT (in "name N"), --format F[,F…] (in place of each workload's own), --json FILE, --plot FILE.
    /// </summary>
    public static int Run(string[] args)
    {
        var arguments = new Arguments(args);
        List<Row> rows = [];
        foreach ((string name, int n, bool large, string[] formats) in Workloads.Where(
            w => $"{w.Name} {w.N}".Contains(arguments.Text("--only") ?? "", StringComparison.Ordinal)))
        {
            Console.Error.WriteLine($"{name} {n}");
            Measurement peer = Peer(name, n, large ? 1 : 3);
            foreach (string format in arguments.Text("--format")?.Split(',') ?? formats)
            {
                Measurement Ours(params string[] options) => Measurement.InChild(
                    name, n, ["--format", format, "--runs", large ? "1" : name is "gp1d" or "gauss1d" ? "5" : "3", .. options]);
                Measurement ours = large ? Ours() : Ours("--many");
                rows.Add(new(name, n, peer, ours, Ours("--threads", "1"), large ? null : Ours("--lambda")));
            }
        }

        Print(rows);
        PeerPlot.Write(
            rows.DistinctBy(row => (row.Workload, row.N))
                .Select(row => ($"{row.Workload} {row.N:N0}", row.Peer.Setup, row.Ours.Setup)),
            arguments.Text("--plot") ?? Path.Combine("artifacts", "peers.svg"));
        string path = arguments.Text("--json") ?? Path.Combine("artifacts", "peers.json");
        Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
        File.WriteAllText(path, JsonSerializer.Serialize(rows, Measurement.Json));
        Console.WriteLine($"\nThe same as JSON: {path}");
        return 0;
    }

    private static Measurement Peer(string name, int n, int runs)
    {
        string script = Path.Combine(AppContext.BaseDirectory, "Peers", "hmat");
        Measurement[] all =
            [.. Enumerable.Range(0, runs).Select(_ => Measurement.Parse(Child.Run("bash", [script, name, $"{n}"])))];
        double Median(Func<Measurement, double> figure) => Timing.Median(all.Select(figure));
        return all[0] with
        {
            Build = Median(m => m.Build),
            Factorize = Median(m => m.Factorize),
            Solve = Median(m => m.Solve),
            Multiply = Median(m => m.Multiply)
        };
    }

    private static void Print(List<Row> rows)
    {
        void Table(string title, string[] headings, Func<Row, string[]> cells)
        {
            Console.WriteLine(
                $"\n{title}\n\n| workload | N | format | {string.Join(" | ", headings)} |\n" +
                $"|{string.Concat(Enumerable.Repeat("---|", headings.Length + 3))}");
            rows.ForEach(row =>
                Console.WriteLine($"| {row.Workload} | {row.N:N0} | {row.Ours.Format} | {string.Join(" | ", cells(row))} |"));
        }

        static string Ratio(double a, double b) => a == 0 || b == 0 ? "" : $"{a / b:0.0}";
        static string Ratios(Row row, Func<Measurement, double> time) =>
            time(row.Ours) == 0 ? "" : $"{Ratio(time(row.Peer), time(row.Ours))} ({Ratio(time(row.Peer), time(row.OneThread))})";

        Table(
            "The time of hmat-oss over ours, on all cores (on one):",
            ["build", "build + factorize", "as a first call", "solve", "multiply",
                "peak MB, ours / peer", "error, ours / peer"],
            r => [Ratios(r, m => m.Build), Ratios(r, m => m.Setup), Ratios(r, m => Math.Max(m.Cold, m.Setup)),
                Ratios(r, m => m.Solve), Ratios(r, m => m.Multiply),
                $"{r.Ours.PeakMB:0} / {r.Peer.PeakMB:0}", $"{r.Ours.MultiplyError:0e0} / {r.Peer.MultiplyError:0e0}"]);
        Table(
            "Our times:",
            ["build, s", "factorize, s", "both cold, s", "solve, ms", "multiply, ms", "largest rank", "residual, ours / peer"],
            r => [$"{r.Ours.Build:0.00}", $"{r.Ours.Factorize:0.00}", $"{r.Ours.Cold:0.00}", $"{1e3 * r.Ours.Solve:0.0}",
                $"{1e3 * r.Ours.Multiply:0.0}",
                $"{r.Ours.MaxRank}", $"{r.Ours.Residual:0e0} / {r.Peer.Residual:0e0}"]);
        Table(
            "Our ratios:",
            ["one thread / all", "lambda / built-in", "32 solves / one", "32 products / one", "bytes allocated"],
            r => [$"{r.OneThread.Setup / r.Ours.Setup:0.00}", Ratio(r.Lambda?.Setup ?? 0, r.Ours.Setup),
                Ratio(r.Ours.Solve32, r.Ours.Solve),
                Ratio(r.Ours.Multiply32, r.Ours.Multiply), $"{r.Ours.Garbage:N0}"]);
    }

    private sealed record Row(
        string Workload, int N, Measurement Peer, Measurement Ours, Measurement OneThread, Measurement? Lambda);
}
