using System.Numerics;
using Han.Compression;
using static Benchmarks.PaperKernel;

namespace Benchmarks;

/// <summary>Reruns the three examples of the paper, prints Markdown tables and draws the figures.</summary>
internal static class PaperBenchmark
{
    private const string Usage = """
        usage: paper [--data FOLDER] [--out FOLDER] [--example 1|2|3] [--set NAME]
                     [--kernels paper|all] [--seeds N] [--other-seeds N]
          --data         the public data sets (default: HIER_DATA); sets that need it are skipped without it
          --out          where the figures go (default: docs/images)
          --kernels      the four that the paper shows for each set of Example 1 (default), or all nine
          --seeds        runs of HAN-A in Example 1 (default: 100); Examples 2 and 3 take at most 10 and 5
          --other-seeds  runs of the slower schemes (default: 1); 0 skips them and their figures
        """;

    /// <summary>The paper's settings, on one thread so that processor time is elapsed time.</summary>
    public static NystromOptions Options { get; } = new() { Tolerance = 1e-14, MaxDegreeOfParallelism = 1 };

    internal static int Run(string[] args)
    {
        if (Parse(args) is not { } settings)
        {
            Console.Error.WriteLine(Usage);
            return 2;
        }

        if (settings.Example is 0 or 1)
        {
            RunKernels(1, FirstExample(settings), settings);
        }

        if (settings.Example is 0 or 2)
        {
            CirculantExample.Run(Math.Min(10, settings.Seeds), settings.Out);
        }

        if (settings.Example is 0 or 3)
        {
            RunKernels(3, ThirdExample(settings), settings with { Seeds = Math.Min(5, settings.Seeds) });
        }

        return 0;
    }

    public static PaperRun Measure<T>(IMatrixSource<T> a, NystromOptions options, Func<NystromApproximation<T>, double> error)
        where T : unmanaged, INumberBase<T>
    {
        TimeSpan start = Environment.CpuUsage.TotalTime;
        NystromApproximation<T> low = HighAccuracyNystrom.Compress(a, options);
        double seconds = (Environment.CpuUsage.TotalTime - start).TotalSeconds;
        return new(error(low), low.EstimatedError, low.Rank, low.SamplesUsed, low.EntriesRead, seconds);
    }

    public static double Median(this PaperRun[] runs, Func<PaperRun, double> value) =>
        MathNet.Numerics.Statistics.Statistics.Median(runs.Select(value));

    private static Settings? Parse(string[] args)
    {
        Settings? settings = args.Length % 2 == 0 ? new(Environment.GetEnvironmentVariable("HIER_DATA")) : null;
        for (int i = 0; settings is not null && i < args.Length; i += 2)
        {
            string value = args[i + 1];
            int number = int.TryParse(value, out int parsed) ? parsed : -1;
            settings = args[i] switch
            {
                "--data" => settings with { Data = value },
                "--out" => settings with { Out = value },
                "--set" => settings with { Set = value },
                "--kernels" when value is "paper" or "all" => settings with { AllKernels = value == "all" },
                "--example" when number is >= 1 and <= 3 => settings with { Example = number },
                "--seeds" when number > 0 => settings with { Seeds = number },
                "--other-seeds" when number >= 0 => settings with { OtherSeeds = number },
                _ => null,
            };
        }

        return settings;
    }

    /// <summary>Each set with its kernels. The first kernel is the one drawn.</summary>
    private static IEnumerable<(PaperSet, PaperKernel[])> FirstExample(Settings settings)
    {
        PaperKernel wide = Gaussian("exp(−r²/2)", 0.5), narrow = Gaussian("exp(−16r²)", 16);
        PaperKernel[] Choose(PaperKernel gaussian, params PaperKernel[] shown) => settings.AllKernels
            ? [.. shown.Union([Cauchy, CauchySquared, Inverse, Root, InverseMultiquadric, Exponential, gaussian, Log, Tangent])]
            : shown;

        yield return (PaperSets.Flower(), Choose(wide, Log, Cauchy, Root, Exponential));
        yield return (PaperSets.Mesh(), Choose(wide, Inverse, Cauchy, CauchySquared, Log));
        foreach ((string name, string file) in new[] { ("Airfoil1", "airfoil1_xy.csv"), ("Barth4", "barth4_xy.csv") })
        {
            if (Find(settings, name, file) is string path)
            {
                yield return (PaperSets.Airfoil(name, path), Choose(wide, Cauchy, InverseMultiquadric, wide, Log));
            }
        }

        yield return (PaperSets.Set3D(), [.. Choose(narrow, narrow, Inverse, Tangent, Log).Where(kernel => !kernel.IsComplex)]);
    }

    private static IEnumerable<(PaperSet, PaperKernel[])> ThirdExample(Settings settings)
    {
        foreach ((string name, string file, int header, Range columns) in
            new[] { ("Abalone", "abalone.csv", 0, 1..9), ("DryBean", "Dry_Bean_Dataset.csv", 1, 0..16) })
        {
            if (Find(settings, name, file) is string path)
            {
                PaperSet set = PaperSets.Table(name, path, header, columns);
                double alpha = Math.Pow(4 * set.Y.Max(PaperSets.Length), -2);
                yield return (set, [Gaussian("exp(−r²/σ²)", alpha), Multiquadric("√(r²/σ²+1)", alpha)]);
            }
        }
    }

    private static string? Find(Settings settings, string name, string file)
    {
        if (settings.Data is not null && File.Exists(Path.Combine(settings.Data, file)))
        {
            return Path.Combine(settings.Data, file);
        }

        Console.Error.WriteLine($"{name} is skipped: give the folder that holds {file} with --data or HIER_DATA.");
        return null;
    }

    private static void RunKernels(int example, IEnumerable<(PaperSet Set, PaperKernel[] Kernels)> cases, Settings settings)
    {
        var chosen = cases.Where(c => settings.Set?.Equals(c.Set.Name, StringComparison.OrdinalIgnoreCase) ?? true).ToList();
        IEnumerable<string> sizes = chosen.Select(c => $"{c.Set.Name} {c.Set.X.Length} × {c.Set.Y.Length}");
        Console.WriteLine($"\nExample {example}: {string.Join(", ", sizes)}");
        Console.WriteLine($"HAN-A at 1e-14, {settings.Seeds} seeds\n");
        Console.WriteLine(
            "| set | kernel | median error | worst | estimate | rank | SVD's rank | rank ≤ 1.25·SVD + 3 | samples |");
        Console.WriteLine("|---|---|---|---|---|---|---|---|---|");
        List<string> comparisons = [];
        foreach ((PaperSet set, PaperKernel[] kernels) in chosen)
        {
            foreach (PaperKernel kernel in kernels)
            {
                bool draw = kernel == kernels[0];
                comparisons.Add(kernel.IsComplex
                    ? RunCase<Complex>(set, kernel, draw, settings)
                    : RunCase<double>(set, kernel, draw, settings));
            }
        }

        if (settings.OtherSeeds > 0)
        {
            Console.WriteLine($"\nMedian error, and seconds; {settings.OtherSeeds} seeds for all but HAN-A\n");
            Console.WriteLine("| set | kernel | HAN-A | Nys-R | Nys-P | Nys-B | HAN-B | HAN-U | HAN-U, closed |");
            Console.WriteLine("|---|---|---|---|---|---|---|---|---|");
            comparisons.ForEach(Console.WriteLine);
        }
    }

    private static string RunCase<T>(PaperSet set, PaperKernel kernel, bool draw, Settings settings)
        where T : unmanaged, INumberBase<T>
    {
        var example = new KernelExample<T>(set, kernel);
        Console.WriteLine(example.Accuracy(settings.Seeds, out PaperRun[] runs));
        if (settings.OtherSeeds == 0)
        {
            return "";
        }

        if (draw)
        {
            example.Draw(settings.Out);
        }

        return example.Comparison(settings.OtherSeeds, runs);
    }

    private sealed record Settings(
        string? Data, string Out = "docs/images", string? Set = null, bool AllKernels = false, int Example = 0, int Seeds = 100,
        int OtherSeeds = 1);
}
