using System.Numerics;
using Accuracy;
using Han.Compression;
using Han.Dense;
using Hier.Solvers;
using Hier.Tree;

namespace Benchmarks;

/// <summary>What the worst cases cost: a matrix that does not compress, a refusal under a memory cap, and cancellation.</summary>
internal static class Limits
{
    public static int Run(string[] args)
    {
        if (args is ["--refuse"])
        {
            PointSet cube = Catalogue.Points("cube", 100_000, 1);
            Refuse("random, N = 200,000", Noise(200_000), PointSet.Ring(200_000), new());
            Refuse("1/r in a cube, N = 100,000", new KernelMatrix(cube, Kernel.InverseDistance()), cube, new());
            return 0;
        }

        return Parts.Run(
            args,
            ("formats", () => Incompressible(2048)),
            ("create", () => Array.ForEach([500, 1000, 2000, 4000], n => Console.WriteLine(
                $"Create over dense LU, order {n}: real {OverLu<double>(n):0.00}, complex {OverLu<Complex>(n):0.00}"))),
            ("heap", () => Console.Write(
                "Under a heap limit of 512 MB:\n" + Child.Self(["limits", "--refuse"], ("DOTNET_GCHeapHardLimit", "20000000")))),
            ("million", Million),
            ("cancel", Cancel));
    }

    private static IMatrixSource<double> Noise(int n) =>
        MatrixSource.FromEntries(n, n, (i, j) => new SplitMix(i, j).NextDouble() - 0.5);

    private static double Warm(Action action) => Timing.Median(Enumerable.Range(0, 3).Select(_ => Timing.Seconds(action)));

    private static void DenseLu<T>(IMatrixSource<T> source)
        where T : unmanaged, INumberBase<T>
    {
        int[] all = [.. Enumerable.Range(0, source.RowCount)];
        var a = new MatrixView<T>(all.Length, all.Length);
        source.Fill(all, all, a.Span);
        Lu.Factorize(a, new int[all.Length], Environment.ProcessorCount);
    }

    private static double OverLu<T>(int n)
        where T : unmanaged, INumberBase<T>
    {
        var source = MatrixSource.FromEntries(n, n, (i, j) =>
        {
            SplitMix random = new(i, j);
            return Scalar.FromComplex<T>(new(random.NextDouble() - 0.5, random.NextDouble() - 0.5));
        });
        Action create = () => Factorization.Create(source, PointSet.Ring(n));
        for (int warmUp = 0; warmUp < 20_000 / n && n < 2000; warmUp++)
        {
            create();
        }

        // The cost of fresh memory comes in spells, so the two take turns.
        return Timing.Median(Enumerable.Range(0, n < 4000 ? 9 : 3).Select(_ => Afresh(create) / Afresh(() => DenseLu(source))));

        static double Afresh(Action action)
        {
            GC.Collect();
            return Timing.Seconds(action);
        }
    }

    private static void Incompressible(int n)
    {
        double dense = Warm(() => DenseLu(Noise(n)));
        Console.WriteLine($"A random matrix of order {n}, over the {dense:0.00} s of reading it and dense LU:");
        Console.WriteLine($"  HSS build + factorize: {Warm(() => HssMatrix.Compress(Noise(n)).Factorize()) / dense:0.0}");
        Console.WriteLine($"  HODLR build + factorize: {Warm(() => HodlrMatrix.Compress(Noise(n)).Factorize()) / dense:0.0}");
        Console.WriteLine($"  H build: {Warm(() => HMatrix.Compress(Noise(n))) / dense:0.0}");
    }

    /// <summary>The H² matrix would fit with its blocks on demand, so it is asked to store them, or to be factorized.</summary>
    private static void Million()
    {
        foreach (string name in (string[])["exp2d", "surf3d"])
        {
            var workload = Workload.Create(name, 1_000_000);
            Refuse($"{name}, N = 1,000,000, under 2 GB", workload.Source, workload.Points, new() { MemoryLimit = 2_000_000_000 });
        }
    }

    private static void Refuse(string name, IMatrixSource<double> source, PointSet points, CompressionOptions options)
    {
        CompressionOptions stored = options.MemoryLimit is null ? options : options with { StoreBlocks = true };
        (string Call, Action Build)[] calls =
        [
            ("Create", () => Factorization.Create(source, points, options)),
            ("Compress", () => HierarchicalMatrix.Compress(source, points, stored)),
            .. Formats.All.Select(format => (format, (Action)(() => Formats.Compress(format, source, points, stored)))),
        ];
        foreach ((string call, Action build) in calls)
        {
            string outcome = "built";
            double seconds = Timing.Seconds(() =>
            {
                try
                {
                    build();
                }
                catch (MemoryLimitException refusal)
                {
                    outcome = refusal.Message[..refusal.Message.IndexOf(". ", StringComparison.Ordinal)];
                }
            });
            Console.WriteLine($"  {name}, {call}, {seconds:0.0} s: {outcome}");
        }
    }

    private static void Cancel()
    {
        var workload = Workload.Create("cov2d", 65_536);
        HssMatrix<double> noise = HssMatrix.Compress(Noise(4096));
        Console.WriteLine("\nSeconds from cancelling to the exception, the longest of three tries:");
        foreach (string format in Formats.All)
        {
            double delay = Delay(token => Formats.Compress(format, workload.Source, workload.Points, null, token));
            Console.WriteLine($"  {format} build of cov2d: {delay:0.000}");
        }

        Console.WriteLine($"  ULV of a random matrix: {Delay(token => noise.Factorize(null, token)):0.000}");
    }

    private static double Delay(Action<CancellationToken> work) => Enumerable.Range(0, 3).Max(attempt =>
    {
        using var cancellation = new CancellationTokenSource();
        Task running = Task.Factory.StartNew(() => work(cancellation.Token), TaskCreationOptions.LongRunning);
        Thread.Sleep(100 + (700 * attempt));
        cancellation.Cancel();
        return Timing.Seconds(() => Task.WaitAny(running));
    });
}
