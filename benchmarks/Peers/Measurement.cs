using System.Diagnostics;
using System.Runtime;
using System.Text.Json;
using Han.Compression;
using Hier.Solvers;
using Hier.Tree;

namespace Benchmarks;

/// <summary>
/// One workload's figures, from a process of its own so that the cold time and the peak memory are honest. Times are in
/// seconds. The peer's program prints the first seven under the same names.
/// </summary>
internal sealed record Measurement(
    double Build, double Factorize, double Solve, double Multiply, double PeakMB, double MultiplyError, double Residual)
{
    public static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web);

    /// <summary>The first build and factorization, with the JIT's work.</summary>
    public double Cold { get; init; }

    public double Solve32 { get; init; }

    public double Multiply32 { get; init; }

    /// <summary>The bytes allocated by one product and one solve into a destination.</summary>
    public long Garbage { get; init; }

    public double EstimatedError { get; init; }

    public int MaxRank { get; init; }

    public long Bytes { get; init; }

    public long EntriesRead { get; init; }

    public double BuildFlops { get; init; }

    public double FactorizeFlops { get; init; }

    public double Setup => Build + Factorize;

    /// <summary>Measures in a child process, with no native library.</summary>
    public static Measurement InChild(string name, int n, params string[] options) =>
        Parse(Child.Self(["measure", name, $"{n}", .. options], ("HIER_BACKEND", "managed")));

    public static Measurement Parse(string json) => JsonSerializer.Deserialize<Measurement>(json, Json)!;

    /// <summary>Arguments: WORKLOAD N, then --threads T, --runs R (warm ones), --lambda, --many (32 right-hand sides).</summary>
    public static int Run(string[] args)
    {
        var arguments = new Arguments(args);
        int n = int.Parse(args[1], System.Globalization.CultureInfo.InvariantCulture);
        var options =
            new CompressionOptions { MaxDegreeOfParallelism = arguments.Number("--threads", Environment.ProcessorCount) };
        var route = new Route(Strong: args[0] == "surf3d", arguments.Has("--lambda"), options);
        Measurement measurement = Measure(Workload.Create(args[0], n), route, arguments, () => WarmUp(args[0], route));
        Console.WriteLine(JsonSerializer.Serialize(measurement, Json));
        return 0;
    }

    private static Measurement Measure(Workload workload, Route route, Arguments arguments, Action warmUp)
    {
        int n = workload.Points.Count, runs = arguments.Number("--runs", 3);
        double[] v = Normal(n), product = new double[n], solution = new double[n];
        List<(double Build, double Factorize)> times = [];
        HierarchicalMatrix<double>? h = null;
        Factorization<double>? factors = null;
        double peak = 0;
        for (int run = 0; run <= runs; run++)
        {
            (h, factors) = (null, null);
            GC.Collect();
            double build = Timing.Seconds(() => h = route.Compress(workload));

            // An H-matrix has no factors: its whole solve is CG, which stops a little short of the tolerance it has to meet.
            var iterative = new IterativeOptions { Tolerance = workload.Tolerance / 2 };
            times.Add((build, h is HssMatrix<double> direct
                ? Timing.Seconds(() => factors = direct.Factorize())
                : Timing.Seconds(() => solution = Krylov.ConjugateGradient(h!, v, options: iterative).Solution)));
            h!.Multiply(v, product);
            factors?.Solve(v, solution);
            if (run == 0)
            {
                peak = Process.GetCurrentProcess().PeakWorkingSet64 / 1048576.0;
                warmUp();
            }
        }

        var warm = times.Skip(Math.Min(1, runs)).ToList();
        double multiply = Timing.Median(() => h!.Multiply(v, product)), solve = factors is null
            ? 0
            : Timing.Median(() => factors.Solve(v, solution));
        long before = GC.GetTotalAllocatedBytes(precise: true);
        h!.Multiply(v, product);
        factors?.Solve(v, solution);
        long garbage = GC.GetTotalAllocatedBytes(precise: true) - before;
        double[] many = arguments.Has("--many") ? Normal(32 * n) : [], results = new double[many.Length];
        (double buildFlops, double factorizeFlops) = h is HssMatrix<double> hss ? Flops(hss) : default;
        return new(
            Timing.Median(warm.Select(time => time.Build)), Timing.Median(warm.Select(time => time.Factorize)), solve, multiply,
            peak,
            workload.Mismatch(v, product), workload.Mismatch(solution, v))
        {
            Cold = times[0].Build + times[0].Factorize,
            Multiply32 = many.Length == 0 ? 0 : Timing.Median(() => h.Multiply(many, results, 32)),
            Solve32 = many.Length == 0 || factors is null ? 0 : Timing.Median(() => factors.Solve(many, results, 32)),
            Garbage = garbage,
            EstimatedError = h.EstimatedError,
            MaxRank = h.MaxRank,
            Bytes = h.Summary.Bytes,
            EntriesRead = h.Summary.EntriesRead,
            BuildFlops = buildFlops,
            FactorizeFlops = factorizeFlops,
        };
    }

    /// <summary>
    /// Repeats a small problem until the JIT's background thread, which would take one of the cores, falls idle.
    /// </summary>
    private static void WarmUp(string name, Route route)
    {
        var small = Workload.Create(name, name == "cov2d" ? 1024 : 4096);
        double[] v = Normal(small.Points.Count);
        for (long round = 0, before = -100; round < 20 && JitInfo.GetCompiledMethodCount() - before > 5; round++)
        {
            before = JitInfo.GetCompiledMethodCount();
            HierarchicalMatrix<double> h = route.Compress(small);
            h.Multiply((h as HssMatrix<double>)?.Factorize().Solve(v) ?? v);
            Thread.Sleep(200);
        }
    }

    private static double[] Normal(int n)
    {
        var values = new double[n];
        MathNet.Numerics.Distributions.Normal.Samples(new Random(1), values, 0, 1);
        return values;
    }

    /// <summary>
    /// For a positive definite matrix: the flops of one folded SRR a cluster, leaving out the entries, and of Cholesky ULV.
    /// </summary>
    private static (double Build, double Factorize) Flops(HssMatrix<double> h)
    {
        double build = 0, factorize = 0;
        foreach (HssNode<double> node in h.Nodes)
        {
            double n = node.Columns.Size, k = node.Columns.Rank, r = n - k, m = 1.5 * n;
            build += (4 * m * n * k) - (2 * (m + n) * k * k) + (4 * k * k * k / 3) + (k * k * r);
            factorize += (3 * r * r * k) + (3 * k * k * r) + (r * r * r / 3);
        }

        return (build, factorize);
    }

    /// <summary>How a workload is compressed: as an H-matrix or as HSS, and from its own source or from a plain lambda.</summary>
    private sealed record Route(bool Strong, bool Lambda, CompressionOptions Options)
    {
        public HierarchicalMatrix<double> Compress(Workload workload)
        {
            (PointSet points, IMatrixSource<double> source, Func<int, int, double> entry, double tolerance) = workload;
            source = Lambda ? MatrixSource.FromEntries(points.Count, points.Count, entry, source.Structure) : source;
            CompressionOptions options = Options with { Tolerance = tolerance };
            return Strong ? HMatrix.Compress(source, points, options) : HssMatrix.Compress(source, points, options);
        }
    }
}
