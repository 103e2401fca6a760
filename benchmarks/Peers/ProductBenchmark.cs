namespace Benchmarks;

/// <summary>The formats for products on a plane and a surface: H beside H², with its blocks stored and read on demand.</summary>
internal static class ProductBenchmark
{
    /// <summary>Options: --size N, --runs R.</summary>
    public static int Run(string[] args)
    {
        var arguments = new Arguments(args);
        int n = arguments.Number("--size", 65_536), runs = arguments.Number("--runs", 3);
        Console.WriteLine(
            "| workload | format | build, s | cold, s | product, ms | MB | peak MB | entries an unknown | error " +
            "| times faster than H: build, product | share of its MB |\n|---|---|---|---|---|---|---|---|---|---|---|");
        foreach (string name in new[] { "exp2d", "surf3d" })
        {
            Measurement Measure(params string[] options) =>
                Measurement.InChild(name, n, ["--products", "--runs", $"{runs}", "--format", .. options]);
            Measurement h = Measure("h");
            foreach ((string format, Measurement m) in
                new[] { ("H", h), ("H²", Measure("h2")), ("H² on demand", Measure("h2", "--on-demand")) })
            {
                Console.WriteLine(
                    $"| {name} | {format} | {m.Build:0.00} | {m.Cold:0.00} | {1e3 * m.Multiply:0.0} | {m.Bytes / 1e6:0} " +
                    $"| {m.PeakMB:0} | {m.EntriesRead / n:N0} | {m.MultiplyError:0e0} " +
                    $"| {h.Build / m.Build:0.0}, {h.Multiply / m.Multiply:0.0} | {(double)m.Bytes / h.Bytes:P0} |");
            }
        }

        return 0;
    }
}
