using System.Diagnostics;
using System.Numerics;
using System.Runtime;
using Accuracy;
using Han.Compression;
using Han.Dense;
using Hier.Solvers;
using Hier.Tree;

namespace Benchmarks;

/// <summary>Takes a <see cref="Measurement"/> of one workload, by the route that the arguments name.</summary>
/// <param name="create">Makes the workload at a size.</param>
/// <param name="arguments">The options of <see cref="Measurement.Run"/>.</param>
internal sealed class Trial<T>(Func<int, Workload<T>> create, Arguments arguments)
    where T : unmanaged, INumberBase<T>
{
    private const int Many = 32;

    private readonly string format = arguments.Text("--format") ?? "auto";
    private readonly bool solves = !arguments.Has("--products");

    public Measurement Measure(int n)
    {
        Workload<T> workload = create(n);
        int runs = arguments.Number("--runs", 3);
        T[] v = Normal(n), product = new T[n], solution = new T[n];
        List<(double Build, double Factorize)> times = [];
        HierarchicalMatrix<T>? h = null;
        Factorization<T>? factors = null;
        double peak = 0;
        for (int run = 0; run <= runs; run++)
        {
            (h, factors) = (null, null);
            GC.Collect();
            double build = Timing.Seconds(() => (h, factors) = Build(workload));
            times.Add((build, !solves || factors is not null ? 0 : Timing.Seconds(() =>
                solution = (factors = Factorize(h!)) is null ? Iterate(workload, h!, v) : solution)));
            h!.Multiply(v, product);
            factors?.Solve(v, solution);
            if (run == 0)
            {
                peak = Process.GetCurrentProcess().PeakWorkingSet64 / 1048576.0;
            }

            if (run == 0 && runs > 0)
            {
                WarmUp();
            }
        }

        var warm = times.Skip(Math.Min(1, runs)).ToList();
        double multiply = Timing.Median(() => h!.Multiply(v, product));
        double solve = factors is null ? 0 : Timing.Median(() => factors.Solve(v, solution));
        long before = GC.GetTotalAllocatedBytes(precise: true);
        h!.Multiply(v, product);
        factors?.Solve(v, solution);
        long garbage = GC.GetTotalAllocatedBytes(precise: true) - before;
        T[] many = arguments.Has("--many") ? Normal(Many * n) : [], results = new T[many.Length];
        return new(
            Timing.Median(warm.Select(time => time.Build)), Timing.Median(warm.Select(time => time.Factorize)), solve, multiply,
            peak, workload.Mismatch(v, product), solves ? workload.Mismatch(solution, v) : 0)
        {
            Format = format == "auto" ? $"auto: {factors?.Route.ToString() ?? h.GetType().Name.Split('`')[0]}" : format,
            Cold = times[0].Build + times[0].Factorize,
            Multiply32 = many.Length == 0 ? 0 : Timing.Median(() => h.Multiply(many, results, Many)),
            Solve32 = many.Length == 0 || factors is null ? 0 : Timing.Median(() => factors.Solve(many, results, Many)),
            Garbage = garbage,
            EstimatedError = h.EstimatedError,
            MaxRank = h.MaxRank,
            Bytes = h.Summary.Bytes,
            EntriesRead = h.Summary.EntriesRead,
        };
    }

    private static Factorization<T>? Factorize(HierarchicalMatrix<T> h) => h switch
    {
        HssMatrix<T> hss => hss.Factorize(),
        HodlrMatrix<T> hodlr => hodlr.Factorize(),
        H2Matrix<T> h2 => h2.Factorize(),
        _ => null,
    };

    /// <summary>The whole solve of a matrix without factors. It aims a little below the tolerance it has to meet.</summary>
    private static T[] Iterate(Workload<T> workload, HierarchicalMatrix<T> h, T[] b)
    {
        var options = new IterativeOptions { Tolerance = workload.Tolerance / 2 };
        bool hermitian = workload.Source.Structure != MatrixStructure.General && !Scalar.IsComplex<T>();
        return (hermitian ? Krylov.ConjugateGradient(h, b, options: options) : Krylov.Gmres(h, b, options: options)).Solution;
    }

    private static T[] Normal(int n)
    {
        var values = new double[n];
        MathNet.Numerics.Distributions.Normal.Samples(new Random(1), values, 0, 1);
        return Array.ConvertAll(values, Scalar.FromReal<T>);
    }

    /// <summary>Where the library chooses, one call also factorizes, and all its time counts as the build.</summary>
    private (HierarchicalMatrix<T> Matrix, Factorization<T>? Factors) Build(Workload<T> workload)
    {
        (PointSet points, IMatrixSource<T> source, Func<int, int, T> entry, double tolerance) = workload;
        int n = points.Count;
        source = arguments.Has("--lambda") ? MatrixSource.FromEntries(n, n, entry, source.Structure) : source;
        var options = new CompressionOptions
        {
            Tolerance = tolerance,
            MaxDegreeOfParallelism = arguments.Number("--threads", Environment.ProcessorCount),
            LeafSize = arguments.Has("--leaf") ? arguments.Number("--leaf", 0) : null,
            StoreBlocks = arguments.Has("--on-demand") ? false : null,
        };
        return format != "auto" ? (Formats.Compress(format, source, points, options), null)
            : solves && Factorization.Create(source, points, options) is { } factors ? (factors.Matrix!, factors)
            : (HierarchicalMatrix.Compress(source, points, options), null);
    }

    /// <summary>
    /// Repeats a small problem until the JIT's background thread, which would take one of the cores, falls idle.
    /// </summary>
    private void WarmUp()
    {
        Workload<T> small = create(create(2).Points.Dimension == 1 ? 4096 : 2048);
        T[] v = Normal(small.Points.Count);
        for (long round = 0, before = -100; round < 20 && JitInfo.GetCompiledMethodCount() - before > 5; round++)
        {
            before = JitInfo.GetCompiledMethodCount();
            (HierarchicalMatrix<T> h, Factorization<T>? factors) = Build(small);
            h.Multiply((solves ? (factors ?? Factorize(h))?.Solve(v) : null) ?? v);
            Thread.Sleep(200);
        }
    }
}
