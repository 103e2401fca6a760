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
            Refuse();
            return 0;
        }

        Incompressible(2048);
        Console.WriteLine("\nUnder a heap limit of 512 MB:");
        Console.Write(Child.Self(["limits", "--refuse"], ("DOTNET_GCHeapHardLimit", "0x20000000")));
        Cancel();
        return 0;
    }

    private static IMatrixSource<double> Noise(int n) =>
        MatrixSource.FromEntries(n, n, (i, j) => new SplitMix(i, j).NextDouble() - 0.5);

    private static void Incompressible(int n)
    {
        int[] all = [.. Enumerable.Range(0, n)];
        static double Warm(Action action) => Timing.Median(Enumerable.Range(0, 3).Select(_ => Timing.Seconds(action)));
        double dense = Warm(() =>
        {
            var a = new MatrixView<double>(n, n);
            Noise(n).Fill(all, all, a.Span);
            Lu.Factorize(a, new int[n], Environment.ProcessorCount);
        });
        Console.WriteLine($"A random matrix of order {n}, over the {dense:0.00} s of reading it and dense LU:");
        Console.WriteLine($"  HSS build + factorize: {Warm(() => HssMatrix.Compress(Noise(n)).Factorize()) / dense:0.0}");
        Console.WriteLine($"  HODLR build + factorize: {Warm(() => HodlrMatrix.Compress(Noise(n)).Factorize()) / dense:0.0}");
        Console.WriteLine($"  H build: {Warm(() => HMatrix.Compress(Noise(n))) / dense:0.0}");
    }

    private static void Refuse()
    {
        PointSet cube = Catalogue.Points("cube", 100_000, 1);
        (string Name, IMatrixSource<double> Source, PointSet? Points)[] matrices =
        [
            ("random, N = 200,000", Noise(200_000), null),
            ("1/r in a cube, N = 100,000", new KernelMatrix(cube, Kernel.InverseDistance()), cube),
        ];
        foreach ((string name, IMatrixSource<double> source, PointSet? points) in matrices)
        {
            foreach (string format in Formats.All)
            {
                string outcome = "built";
                double seconds = Timing.Seconds(() =>
                {
                    try
                    {
                        Formats.Compress(format, source, points);
                    }
                    catch (MemoryLimitException refusal)
                    {
                        outcome = refusal.Message[..refusal.Message.IndexOf(". ", StringComparison.Ordinal)];
                    }
                });
                Console.WriteLine($"  {name}, {format}, {seconds:0.0} s: {outcome}");
            }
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
