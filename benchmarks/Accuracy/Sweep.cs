using System.Collections.Concurrent;
using System.Numerics;
using Accuracy;
using Han.Compression;
using Hier.Tree;

namespace Benchmarks;

/// <summary>
/// Builds every kernel on every geometry, in every format, at several sizes and tolerances, against dense norms.
/// </summary>
internal static class Sweep
{
    private static readonly int[] Sizes = [150, 301, 450, 600, 800, 1009, 2000];

    /// <summary>Options: --seed S, --tolerances COUNT, --size N, --only TEXT (in "kernel geometry format"), --list.</summary>
    public static int Run(string[] args)
    {
        var arguments = new Arguments(args);
        int seed = arguments.Number("--seed", 1), perMatrix = arguments.Number("--tolerances", 4);
        string only = arguments.Text("--only") ?? "";
        var matrices = Catalogue.RealKernels.Concat(Catalogue.ComplexKernels)
            .SelectMany(_ => Catalogue.Geometries, (kernel, geometry) => (kernel, geometry));
        var results = new ConcurrentBag<Build>();
        var parallel = new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount };
        Parallel.ForEach(Partitioner.Create(matrices.Index(), EnumerablePartitionerOptions.NoBuffering), parallel, matrix =>
        {
            (string kernel, string geometry) = matrix.Item;
            var random = new Random((1000 * seed) + matrix.Index);
            string[] formats =
                [.. Formats.All.Where(format => $"{kernel} {geometry} {format}".Contains(only, StringComparison.Ordinal))];
            if (formats.Length == 0)
            {
                return;
            }

            PointSet points =
                Catalogue.Points(geometry, arguments.Number("--size", Sizes[random.Next(Sizes.Length)]), random.Next());

            // One exponent from each part of 3 … 13.
            double[] tolerances = [.. Enumerable.Range(0, perMatrix)
                .Select(k => Math.Pow(10, -3 - Math.Floor((k + random.NextDouble()) * 11 / perMatrix)))];
            string name = $"{kernel} {geometry} {points.Count}";
            IEnumerable<Build> builds = Catalogue.ComplexKernels.Contains(kernel)
                ? Measure(name, Catalogue.Complex(kernel, points), points, formats, tolerances, random)
                : Measure(name, Catalogue.Real(kernel, points, random.Next()), points, formats, tolerances, random);
            builds.ToList().ForEach(results.Add);
        });

        Build[] all = [.. results.OrderBy(build => build.Name, StringComparer.Ordinal).ThenBy(build => build.Format)
            .ThenBy(build => -build.Tolerance)];
        foreach (Build build in all.Where(build => arguments.Has("--list") || !(build.Ratio <= 1) || build.Underestimate > 5))
        {
            Console.WriteLine(
                $"{build.Name} {build.Format} {build.Tolerance:0e0}: error {build.Error:0.0e0}, " +
                $"estimate {build.Estimate:0.0e0}, rank {build.Rank}, entries {build.Entries}");
        }

        return Report(all) ? 0 : 1;
    }

    private static IEnumerable<Build> Measure<T>(
        string name, IMatrixSource<T> source, PointSet points, string[] formats, double[] tolerances, Random random)
        where T : unmanaged, INumberBase<T>
    {
        var dense = new DenseReference<T>(source);
        foreach ((double tolerance, int seed) in tolerances.Select(tolerance => (tolerance, random.Next())))
        {
            foreach (string format in formats)
            {
                var build = new Build(name, format, tolerance, double.NaN, double.NaN, 0, 0);
                try
                {
                    var h = Formats.Compress(
                        format, source, points, new() { Tolerance = tolerance, Seed = seed, MaxDegreeOfParallelism = 1 });
                    build = build with
                    {
                        Error = dense.Error(h),
                        Estimate = h.EstimatedError,
                        Rank = h.MaxRank,
                        Entries = h.Summary.EntriesRead
                    };
                }
                catch (ToleranceNotMetException refusal)
                {
                    build = build with { Estimate = refusal.Reached };
                }

                yield return build;
            }
        }
    }

    /// <summary>Prints the table, and says whether the promise held.</summary>
    private static bool Report(Build[] all)
    {
        Console.WriteLine(
            "\n| format | builds | within tolerance | worst error / tolerance | median error / tolerance " +
            "| worst error / estimate | refusals |");
        Console.WriteLine("|---|---|---|---|---|---|---|");
        bool held = true;
        foreach (string format in Formats.All.Append("all"))
        {
            Build[] builds = [.. all.Where(build => format == "all" || build.Format == format)],
                built = [.. builds.Where(build => build.Error >= 0)];
            if (built.Length == 0)
            {
                continue;
            }

            // An error at rounding level means exactly low rank, where no rank was paid for it.
            double[] ratios = [.. built.Where(build => !build.IsExact).Select(build => build.Ratio).Order().DefaultIfEmpty(1)];
            double within = built.Count(build => build.Ratio <= 1) / (double)builds.Length, median = ratios[ratios.Length / 2];
            double worst = built.Max(build => build.Ratio), underestimate = built.Max(build => build.Underestimate);
            int refusals = builds.Length - built.Length;
            Console.WriteLine(
                $"| {format} | {builds.Length} | {100 * within:0.##}% | {worst:0.00} | {median:0.000} " +
                $"| {underestimate:0.0} | {refusals} |");
            held &= within >= 0.95 && worst <= 10 && median >= 0.01 && underestimate <= 10 && refusals < 0.01 * builds.Length;
        }

        return held;
    }

    private sealed record Build(
        string Name, string Format, double Tolerance, double Error, double Estimate, int Rank, long Entries)
    {
        public double Ratio => Error / Tolerance;

        public bool IsExact => Error < 2e-15;

        public double Underestimate => Error == 0 ? 0 : Error / Estimate;
    }
}
