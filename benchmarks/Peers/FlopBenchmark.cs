using Han.Dense;
using Hier.Solvers;

namespace Benchmarks;

/// <summary>How near a build and factorization come to the rate of one large matrix product.</summary>
internal static class FlopBenchmark
{
    /// <summary>Arguments: --size N, and --only WORKLOAD.</summary>
    public static int Run(string[] args)
    {
        const int Order = 1024;
        var arguments = new Arguments(args);
        MatrixView<double> a = new(Order, Order), c = new(Order, Order);
        a.Span.Fill(1);
        void Multiply() => Blas.Gemm<double>(1, a, a, 0, c, Environment.ProcessorCount);
        double peak = 1e-9 * FlopCount.Of(Multiply) / Timing.Median(Multiply);
        Console.WriteLine($"A product of order {Order}: {peak:0} GFLOP/s. Only the operations of matrix products are counted.\n");
        Console.WriteLine("| workload | GFLOP | s | GFLOP/s | share of that rate | MB of factors |\n|---|---|---|---|---|---|");
        foreach (string name in arguments.Text("--only") is { } only ? [only] : (string[])["cov2d", "exp2d", "surf3d"])
        {
            var workload = Workload.Create(name, arguments.Number("--size", 65_536));
            long bytes = 0;
            void Create()
            {
                var factors = Factorization.Create(workload.Source, workload.Points, new() { Tolerance = workload.Tolerance });
                bytes = (factors as H2Factorization<double>)?.Factors.Bytes ?? 0;
            }

            double flops = 1e-9 * FlopCount.Of(Create), seconds = Timing.Median(Enumerable.Range(0, 3).Select(_ =>
            {
                GC.Collect();
                return Timing.Seconds(Create);
            }));
            Console.WriteLine(
                $"| {name} | {flops:0} | {seconds:0.00} | {flops / seconds:0} | {flops / seconds / peak:p0} | {bytes / 1e6:0} |");
        }

        return 0;
    }
}
