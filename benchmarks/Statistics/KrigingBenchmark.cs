using System.Diagnostics;
using Han.Compression;
using Hier.Solvers;

namespace Benchmarks;

/// <summary>
/// Kriging beside gstat and scikit-learn, on random points in the unit square: kriging [PART...] [--size N]. A part fails if it
/// differs from its peer by more than 1e-6. <see cref="StatisticsPeer.Installation"/> installs the peers on Debian.
/// </summary>
internal static class KrigingBenchmark
{
    private const double Agreement = 1e-6, GradientAgreement = 1e-4;

    /// <summary>The models that the peers' scripts state too.</summary>
    private static readonly GaussianProcessModel Rough = new(Kernel.Matern12(0.1), 0.01) { Trend = Trend.Constant },
        Smooth = new(Kernel.Matern32(0.1).Scaled(2), 0.01);

    public static int Run(string[] args)
    {
        int Size(int normal) => new Arguments(args).Number("--size", normal);
        return Parts.Run(
            [.. args.Where((word, i) => word != "--size" && (i == 0 || args[i - 1] != "--size"))],
            ("meuse", Meuse),
            ("global", () => Global(Size(8000))),
            ("nearest", () => Nearest(Size(100_000))),
            ("gradient", () => Gradient(Size(6000))),
            ("thinplate", () => ThinPlate(Size(10_000))),
            ("variances", () => Variances(Size(50_000))),
            ("optimize", () => Optimize(Size(12_000))),
            ("few", () => Few(Size(1_000_000))),
            ("million", () => Million(Size(1_000_000))));
    }

    private static void Meuse()
    {
        var result = new Queue<double>(StatisticsPeer.Run("gstat_peer.R", "meuse", []));
        double[] Next(int count) => [.. Enumerable.Range(0, count).Select(_ => result.Dequeue())];
        (int n, int m) = ((int)result.Dequeue(), (int)result.Dequeue());
        (PointSet points, PointSet river, double[] zinc) = (new(Next(2 * n), 2), new(Next(n), 1), Next(n));
        (PointSet grid, PointSet gridRiver) = (new(Next(2 * m), 2), new(Next(m), 1));
        foreach (Trend trend in (Trend[])[Trend.Constant, Trend.Covariates(river)])
        {
            GaussianProcess process =
                new GaussianProcessModel(Kernel.Spherical(897).Scaled(0.59), 0.05) { Trend = trend }.Fit(points, zinc);
            PointSet? covariates = trend == Trend.Constant ? null : gridRiver;
            Compare($"means, trend {trend}", Next(m), process.PredictMean(grid, covariates));
            Compare($"variances, trend {trend}", Next(m), process.PredictVariance(grid, covariates));
        }
    }

    private static void Global(int n)
    {
        (double[] mean, double[] variance, double[] peer) = BesideGstat("global", n, n / 8, repeat: true);
        Compare("means", peer[..mean.Length], mean);
        Compare("variances", peer[mean.Length..], variance);
    }

    private static void Nearest(int n)
    {
        (double[] mean, double[] variance, double[] peer) = BesideGstat("nearest", n, n, repeat: false);
        Console.WriteLine(
            $"the shortcut's means are off by {Difference(mean, peer[..n]):0.0e0}, and its variances by " +
            $"{Difference(variance, peer[n..]):0.0e0}");
    }

    private static (double[] Mean, double[] Variance, double[] Peer) BesideGstat(string task, int n, int m, bool repeat)
    {
        (PointSet points, double[] values) = Survey(n);
        PointSet targets = Scattered(m, 2, seed: 2);
        double[] peer = StatisticsPeer.Run("gstat_peer.R", task, [points.Coordinates, values, targets.Coordinates]);
        double[] mean = [], variance = [];
        Race($"{n:N0} onto {m:N0} with variances; gstat", peer[0], repeat, () =>
        {
            GaussianProcess process = Rough.Fit(points, values);
            (mean, variance) = (process.PredictMean(targets), process.PredictVariance(targets));
        });
        return (mean, variance, peer[1..]);
    }

    private static void Gradient(int n)
    {
        const int TargetCount = 100;
        (PointSet points, double[] values) = Survey(n);
        PointSet targets = Scattered(TargetCount, 2, seed: 2);
        double[] peer = StatisticsPeer.Run("sklearn_peer.py", "gradient", [points.Coordinates, values, targets.Coordinates]);
        double[] gradient = [];
        GaussianProcess process = null!;
        Race($"likelihood and gradient at {n:N0}; scikit-learn", peer[0], repeat: true, () =>
            gradient = (process = Smooth.Fit(points, values)).LogLikelihoodGradient());
        Console.WriteLine($"the fit alone: {Timing.Seconds(() => Smooth.Fit(points, values)):0.000} s, by {process.Route}");
        Compare("likelihood", peer[1..2], [process.LogMarginalLikelihood]);
        Compare("gradient", peer[2..5], gradient, GradientAgreement);
        Compare("means", peer[5..^TargetCount], process.PredictMean(targets));
        Compare("variances", peer[^TargetCount..], process.PredictVariance(targets));
    }

    /// <summary>The values are noisy and not smoothed, which is the hardest case for us and costs SciPy nothing more.</summary>
    private static void ThinPlate(int n)
    {
        (PointSet points, double[] values) = Survey(n);
        PointSet targets = Scattered(n, 2, seed: 2);
        double[] peer = StatisticsPeer.Run("scipy_peer.py", "thinplate", [points.Coordinates, values, targets.Coordinates]);
        double[] found = [];
        Race($"thin plate, {n:N0} onto as many; SciPy", peer[0], repeat: true, () =>
            found = RadialBasisInterpolator.Fit(points, values).Evaluate(targets));
        Compare("values", peer[1..], found);
    }

    /// <summary>As many variances as points, beside the fit, and beside a solve each for a few of them.</summary>
    private static void Variances(int n)
    {
        Console.WriteLine("| model | route | fit | variances, in fits | leave-one-out, in fits | largest relative difference |");
        Console.WriteLine("|---|---|---|---|---|---|");
        (string, int, GaussianProcessModel)[] cases =
        [
            ("exponential, plane", 2, Rough), ("Matérn 3/2, plane", 2, Smooth),
            ("Gaussian, plane", 2, Rough with { Kernel = Kernel.Gaussian(0.1) }), ("Matérn 3/2, line", 1, Smooth),
        ];
        foreach ((string name, int dimension, GaussianProcessModel model) in cases)
        {
            (PointSet points, double[] values) = Survey(n, dimension);
            PointSet targets = Scattered(n, dimension, seed: 2);
            GaussianProcess process = null!;
            double[] variances = [];
            double fit = Timing.Seconds(() => process = model.Fit(points, values));
            double predict = Timing.Seconds(() => variances = process.PredictVariance(targets));
            double leave = Timing.Seconds(() => process.LeaveOneOutVariances());
            double difference = process.PredictVariance(targets.Subset(Enumerable.Range(0, Math.Min(n, 64))))
                .Zip(variances, (solved, fast) => Math.Abs((fast / solved) - 1)).Max();
            Console.WriteLine(
                $"| {name} | {process.Route} | {fit:0.00} s | {predict / fit:0.0} | {leave / fit:0.0} | {difference:0e0} |");
        }
    }

    private static void Optimize(int n)
    {
        PointSet points = Scattered(n, 2, seed: 1);
        GaussianProcessModel truth = Rough with { NoiseVariance = 0.1 };
        GaussianProcess known = null!, best = null!;
        double fit = Timing.Seconds(() => known = truth.Fit(points, new double[n]));
        double[] values = known.SamplePrior(new Random(1));
        double search = Timing.Seconds(() => best = (Rough with { Kernel = Kernel.Matern12(1) }).Optimize(points, values));
        Console.WriteLine(
            $"{n:N0} points: {search:0.0} s, or {search / fit:0} fits, for {best.Optimization!.Evaluations} evaluations");
        Console.WriteLine(best.Optimization);
        foreach (((string name, double value), (_, double found)) in truth.Parameters.Zip(best.Model.Parameters))
        {
            Console.WriteLine($"{name}: {found:G3}, simulated with {value}");
        }
    }

    /// <summary>100 samples onto a grid, beside the loop that anyone would write.</summary>
    private static void Few(int m)
    {
        (PointSet points, double[] values) = Survey(100);
        PointSet grid = Grid(m);
        GaussianProcess process = (Rough with { Trend = Trend.Zero }).Fit(points, values);
        double[] mean = [], plain = new double[grid.Count], x = points.Coordinates, t = grid.Coordinates, alpha = process.Alpha;
        double loop = Timing.Seconds(() =>
        {
            for (int i = 0; i < plain.Length; i++)
            {
                for (int j = 0; j < alpha.Length; j++)
                {
                    (double dx, double dy) = (t[2 * i] - x[2 * j], t[(2 * i) + 1] - x[(2 * j) + 1]);
                    plain[i] += alpha[j] * Math.Exp(-10 * Math.Sqrt((dx * dx) + (dy * dy)));
                }
            }
        });
        Race($"100 onto {grid.Count:N0} means; a plain loop", loop, repeat: false, () => mean = process.PredictMean(grid));
        Console.WriteLine($"variances: {Timing.Seconds(() => process.PredictVariance(grid)):0.00} s; {Peak()}");
        Compare("means", plain, mean);
    }

    private static void Million(int n)
    {
        (PointSet points, double[] values) = Survey(n);
        PointSet grid = Grid(n);
        GaussianProcess process = null!;
        double[] mean = [];
        double fit = Timing.Seconds(() => process = Rough.Fit(points, values));
        Console.WriteLine($"fit of {n:N0} points by {process.Route}: {fit:0.0} s; {Peak()}");
        Console.WriteLine($"{grid.Count:N0} means: {Timing.Seconds(() => mean = process.PredictMean(grid)):0.0} s; {Peak()}");
        int[] some = [.. Enumerable.Range(0, 100).Select(i => (int)((long)i * 7919 % grid.Count))];
        Compare("100 means beside exact sums", process.PredictMean(grid.Subset(some)), Array.ConvertAll(some, i => mean[i]));
    }

    private static void Race(string peer, double seconds, bool repeat, Action ours)
    {
        double first = Timing.Seconds(ours);
        Console.WriteLine($"{peer} {seconds:0.000} s; our first call {first:0.000} s, ratio {seconds / first:0.00}");
        if (repeat)
        {
            double warm = Timing.Median(Enumerable.Range(0, 3).Select(_ => Timing.Seconds(ours)));
            Console.WriteLine($"the median of three more: {warm:0.000} s, ratio {seconds / warm:0.00}");
        }
    }

    private static void Compare(string what, double[] expected, double[] actual, double bound = Agreement)
    {
        double difference = Difference(expected, actual);
        Console.WriteLine($"{what}: differ by {difference:0.0e0} of the largest");
        if (!(difference <= bound) || expected.Length != actual.Length)
        {
            throw new InvalidOperationException($"The {what} do not agree to {bound:0e0}.");
        }
    }

    private static double Difference(double[] expected, double[] actual) =>
        expected.Zip(actual, (e, a) => double.IsFinite(a - e) ? Math.Abs(a - e) : double.MaxValue).Max() / expected.Max(Math.Abs);

    private static string Peak()
    {
        using var self = Process.GetCurrentProcess();
        return $"peak memory so far {self.PeakWorkingSet64 / 1e9:0.00} GB";
    }

    private static (PointSet Points, double[] Values) Survey(int n, int dimension = 2)
    {
        PointSet points = Scattered(n, dimension, seed: 1);
        var random = new Random(3);
        return (points, [.. Enumerable.Range(0, n).Select(
            i => 1 + (Math.Sin(9 * points[i][0]) * Math.Cos(7 * points[i][^1])) + (0.3 * random.NextDouble()))]);
    }

    private static PointSet Scattered(int n, int dimension, int seed)
    {
        var random = new Random(seed);
        return new([.. Enumerable.Range(0, n * dimension).Select(_ => random.NextDouble())], dimension);
    }

    private static PointSet Grid(int count)
    {
        int side = (int)Math.Round(Math.Sqrt(count));
        return new([.. Enumerable.Range(0, 2 * side * side)
            .Select(k => ((k % 2 == 0 ? k / 2 % side : k / 2 / side) + 0.5) / side)], 2);
    }
}
