using System.Diagnostics;
using Han.Compression;
using Hier.Solvers;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;

namespace Benchmarks;

/// <summary>Matrices from products, and updates: updates [PART...] [--size N].</summary>
internal static class UpdateBenchmark
{
    public static int Run(string[] args)
    {
        int Size(int normal) => new Arguments(args).Number("--size", normal);
        return Parts.Run(
            [.. args.Where((word, i) => word != "--size" && (i == 0 || args[i - 1] != "--size"))],
            ("fromproducts", () => FromProducts(Size(131_072))),
            ("lowrank", () => LowRank(Size(100_000))),
            ("line", () => Observe(Size(100_000), dimension: 1)),
            ("plane", () => Observe(Size(100_000), dimension: 2)));
    }

    /// <summary>The vectors beside five times the rank plus 100, and the time outside the operator at two sizes.</summary>
    private static void FromProducts(int size)
    {
        (string, Func<int, int, double>)[] diagonals =
        [
            ("Matérn 3/2", (d, n) => (1 + (50.0 * Math.Abs(d) / n)) * Math.Exp(-50.0 * Math.Abs(d) / n)),
            ("Cauchy", (d, _) => 1 / (d + 0.3)),
        ];
        Console.WriteLine("| operator | N | rank | vectors of A, of Aᴴ | 5·rank + 100 | own time | an unknown | error |");
        Console.WriteLine("|---|---|---|---|---|---|---|---|");
        foreach ((string name, Func<int, int, double> entry) in diagonals)
        {
            foreach ((int n, bool warmUp) in new[] { (size / 16, true), (size / 4, false), (size, false) })
            {
                double[] Edge(int sign) => [.. Enumerable.Range(0, n).Select(i => entry(sign * i, n))];
                var exact = new ToeplitzMatrix<double>(Edge(1), Edge(-1));
                var a = new Metered(exact);
                HssMatrix<double> h = null!;
                double own = Timing.Seconds(() => h = HssMatrix.FromProducts(a, PointSet.Line(n), new() { Tolerance = 1e-8 }));
                own -= a.Seconds;
                Vector<double> x = CreateVector.Random<double>(n, 1), y = exact.Multiply(x);
                Console.Write(warmUp ? "" :
                    $"| {name} | {n:N0} | {h.MaxRank} | {a.Counts[0]}, {a.Counts[1]} | {(5 * h.MaxRank) + 100} | " +
                    $"{own:0.00} s | {1e6 * own / n:0.0} µs | {(h.Multiply(x) - y).L2Norm() / y.L2Norm():0e0} |\n");
            }
        }

        using var self = Process.GetCurrentProcess();
        Console.WriteLine($"\npeak memory {self.PeakWorkingSet64 / 1e9:0.00} GB");
    }

    /// <summary>An update of rank k beside k solves.</summary>
    private static void LowRank(int n)
    {
        PointSet points = PointSet.Line(n);
        Factorization<double> factors = Factorization.Create(new KernelMatrix(points, Kernel.Matern32(n / 50.0), 0.1), points);
        double[] b = [.. CreateVector.Random<double>(n, 1)];
        double solve = Timing.Median(() => factors.Solve(b));
        Console.WriteLine("| rank | update, in single solves | a solve afterwards | residual |\n|---|---|---|---|");
        foreach (int k in (int[])[1, 10, 100])
        {
            Matrix<double> u = CreateMatrix.Random<double>(n, k, 2) / Math.Sqrt(n), v = u.Transpose();
            Factorization<double> updated = factors;
            double update = Timing.Median(() => updated = factors.AddLowRank(u, v));
            double after = Timing.Median(() => updated.Solve(b));
            Vector<double> x = updated.Solve(CreateVector.Dense(b));
            double residual = (factors.Matrix!.Multiply(x) + (u * (v * x)) - CreateVector.Dense(b)).L2Norm() / Math.Sqrt(n);
            Console.WriteLine($"| {k} | {update / solve:0.0} | {after / solve:0.0} | {residual:0e0} |");
        }
    }

    /// <summary>100 more observations beside a new fit of all.</summary>
    private static void Observe(int n, int dimension)
    {
        const int Added = 100;
        var random = new Random(1);
        double[] x = [.. Enumerable.Range(0, (n + Added) * dimension).Select(_ => random.NextDouble())];
        double[] y = [.. x.Chunk(dimension).Select(point => Math.Sin(9 * point[0]) + (0.3 * random.NextDouble()))];
        PointSet all = new(x, dimension), added = new(x.AsSpan(n * dimension), dimension);
        var model = new GaussianProcessModel(Kernel.Matern32(0.1), 0.01) { Trend = Trend.Constant };
        GaussianProcess old = model.Fit(new(x.AsSpan(0, n * dimension), dimension), y.AsSpan(0, n)), grown = old, anew = old;
        double Time(Action action) => dimension == 1 ? Timing.Median(action) : Timing.Seconds(action);
        double update = Time(() => grown = old.WithObservations(added, y.AsSpan(n))), fit = Time(() => anew = model.Fit(all, y));
        double means = grown.PredictMean(added).Zip(anew.PredictMean(added), (a, b) => Math.Abs(a - b)).Max();
        double likelihoods = Math.Abs(grown.LogMarginalLikelihood - anew.LogMarginalLikelihood);
        Console.WriteLine(
            $"{Added} added to {n:N0} by {old.Route}: {update:0.000} s, a new fit {fit:0.000} s, ratio {update / fit:0.00}; " +
            $"log likelihoods differ by {likelihoods:0e0}, means by {means:0e0}");
    }

    private sealed class Metered(LinearOperator<double> a) : LinearOperator<double>(a.RowCount, a.ColumnCount)
    {
        public int[] Counts { get; } = new int[2];

        public double Seconds { get; private set; }

        protected override void MultiplyCore(
            ReadOnlySpan<double> x, Span<double> destination, int count, Transposition transposition)
        {
            long start = Stopwatch.GetTimestamp();
            a.Multiply(x, destination, count, transposition);
            Seconds += Stopwatch.GetElapsedTime(start).TotalSeconds;
            Counts[transposition == Transposition.None ? 0 : 1] += count;
        }
    }
}
