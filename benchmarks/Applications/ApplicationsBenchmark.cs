using System.Diagnostics;
using Han.Compression;
using Hier.Solvers;
using Hier.Tree;

namespace Benchmarks;

/// <summary>A Gaussian process on a million points, and preconditioned conjugate gradients, as Markdown tables.</summary>
internal static class ApplicationsBenchmark
{
    // The Gaussian process comes first, since peak memory is that of the whole process.
    internal static int Run(string[] args) => Parts.Run(args, ("gp", LargeProcess), ("cg", Preconditioning));

    /// <summary>The gp1d covariance, with a noisy sine as data. A Kalman filter gives the exact likelihood.</summary>
    private static void LargeProcess()
    {
        const int n = 1_000_000;
        const double length = 2, noise = 0.1;
        double[] x = [.. Enumerable.Range(1, n).Select(i => 100 * (i * 0.6180339887498949 % 1)).Order()];
        double[] y = [.. x.Zip(ToeplitzFamilies.Normals(n, 1), (t, e) => Math.Sin(t) + (Math.Sqrt(noise) * e))];
        double exact = KalmanLikelihood(x, y, Math.Sqrt(3) / length, noise);

        Console.WriteLine("| N = 1,000,000 | time | result | peak memory so far | under 2 GB |\n|---|---|---|---|---|");
        (GaussianProcess process, double seconds) =
            Time(() => GaussianProcess.Fit(new PointSet(x, 1), y, Kernel.Matern32(length), noise));
        double likelihood = process.LogMarginalLikelihood;
        Row("fit and log likelihood", seconds, $"{likelihood:0.0000}, {Math.Abs(likelihood - exact):0e0} from a Kalman filter's");
        (double[] residuals, seconds) = Time(() => process.LeaveOneOutResiduals());
        Row("leave-one-out residuals", seconds,
            $"mean square {residuals.Average(r => r * r):0.0000}, for noise of variance {noise}");

        static void Row(string step, double seconds, string result)
        {
            double gigabytes = Process.GetCurrentProcess().PeakWorkingSet64 / 1e9;
            Console.WriteLine($"| {step} | {seconds:0.0} s | {result} | {gigabytes:0.00} GB | {Verdict(gigabytes < 2)} |");
        }
    }

    /// <summary>The cov2d matrix, compressed at 1e-8 for products and more loosely for each preconditioner.</summary>
    private static void Preconditioning()
    {
        const int n = 16_384;
        var points = new PointSet(
            [.. Enumerable.Range(1, n).SelectMany(i => new[] { i * 0.7548776662466927 % 1, i * 0.5698402909980532 % 1 })], 2);
        var source = new KernelMatrix(points, Kernel.Matern32(0.2), nugget: 0.01);
        HssMatrix<double> a = HssMatrix.Compress(source, points, new() { Tolerance = 1e-8 });
        double[] b = ToeplitzFamilies.Normals(n, 1);
        var options = new IterativeOptions { Tolerance = 1e-8, MaxIterations = 10_000 };

        Console.WriteLine("| preconditioner | rank | set-up | iterations | time | true residual | fewer by | 10 times |");
        Console.WriteLine("|---|---|---|---|---|---|---|---|");
        (IterativeResult<double> plain, double seconds) = Time(() => Krylov.ConjugateGradient(a, b, null, options));
        Console.WriteLine($"| none | | | {plain.Iterations} | {seconds:0.00} s | {plain.RelativeResidual:0e0} | | |");
        foreach (double tolerance in (double[])[1e-4, 1e-5, 1e-6])
        {
            (HssMatrix<double> loose, double build) =
                Time(() => HssMatrix.Compress(source, points, new() { Tolerance = tolerance }));
            (UlvFactorization<double> ulv, double factorize) = Time(() => loose.Factorize(new() { AsPreconditioner = true }));
            (IterativeResult<double> result, seconds) = Time(() => Krylov.ConjugateGradient(a, b, ulv, options));
            double ratio = (double)plain.Iterations / result.Iterations;
            Console.WriteLine(
                $"| ULV at {tolerance:0e0} | {loose.MaxRank} | {build + factorize:0.00} s | {result.Iterations} | " +
                $"{seconds:0.00} s | {result.RelativeResidual:0e0} | " +
                (result.Converged ? $"{ratio:0} | {Verdict(ratio >= 10)} |" : $"| {result.Status} |"));
        }
    }

    /// <summary>A Matérn 3/2 process and its slope form a Markov chain: mean (f, g), covariance [[p, q], [q, r]].</summary>
    private static double KalmanLikelihood(double[] x, double[] y, double rate, double noise)
    {
        double f = 0, g = 0, p = 1, q = 0, r = 1, sum = 0;
        for (int i = 0; i < x.Length; i++)
        {
            // With time in units of 1 / rate the stationary covariance is I, and the state moves by [[a, b], [−b, d]].
            double s = i == 0 ? 0 : rate * (x[i] - x[i - 1]), decay = Math.Exp(-s);
            double a = decay * (1 + s), b = decay * s, d = decay * (1 - s);
            (f, g, p, r) = ((a * f) + (b * g), (d * g) - (b * f), p - 1, r - 1);
            (p, q, r) = (
                1 + (a * a * p) + (2 * a * b * q) + (b * b * r),
                (b * d * r) - (a * b * p) + (((a * d) - (b * b)) * q),
                1 + (b * b * p) - (2 * b * d * q) + (d * d * r));

            double variance = p + noise, surprise = y[i] - f;
            sum -= 0.5 * (Math.Log(Math.Tau * variance) + (surprise * surprise / variance));
            (f, g) = (f + (p * surprise / variance), g + (q * surprise / variance));
            (p, q, r) = (p - (p * p / variance), q - (p * q / variance), r - (q * q / variance));
        }

        return sum;
    }

    private static (T Result, double Seconds) Time<T>(Func<T> step)
    {
        long start = Stopwatch.GetTimestamp();
        return (step(), Stopwatch.GetElapsedTime(start).TotalSeconds);
    }

    private static string Verdict(bool met) => met ? "met" : "**missed**";
}
