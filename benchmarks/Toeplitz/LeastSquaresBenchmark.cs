using System.Diagnostics;
using Hier.Solvers;
using static Benchmarks.ToeplitzFamilies;

namespace Benchmarks;

/// <summary>
/// Toeplitz least squares beside LAPACK. Each matrix has a right-hand side that it can fit exactly, and one of pure noise.
/// </summary>
internal static partial class ToeplitzBenchmark
{
    /// <summary>The first three matrices, since LAPACK takes a while over each.</summary>
    private static void LeastSquares() => BesideLapack(Rectangular[..3], [(8192, 4096)], withQr: true);

    private static void LeastSquaresAccuracy() => BesideLapack(Rectangular, [(1500, 701), (701, 1500)], withQr: false);

    private static void LeastSquaresScaling()
    {
        const int m = 262_144, n = 131_072;
        Header("262,144 × 131,072", "solve", "residual", "peak memory so far", "2 GB");
        foreach ((string name, var make) in Rectangular[..2])
        {
            (double[] column, double[] row) = make(m, n);
            ToeplitzMatrix<double> a = ToeplitzMatrix.Rectangular<double>(column, row);
            double[] b = a.Multiply(Normals(n, 4)), x = [];
            double seconds = Median(() => x = a.SolveLeastSquares(b), 1), gigabytes = PeakGigabytes();
            Row($"{name} | {seconds:0.0} s | {SciPyPeer.Check(ToeplitzSystem.Of(column, row, b, x))[0].Residual:0e0} | " +
                $"{gigabytes:0.00} GB | {Verdict(gigabytes < 2)}");
        }
    }

    private static void BesideLapack(
        (string Name, Func<int, int, (double[], double[])> Make)[] families, (int, int)[] shapes, bool withQr)
    {
        Header("matrix", "solve", "gelsd", "faster by", "exact fit: residual", "gelsd's", "noise: residual", "gelsd's");
        foreach ((int m, int n) in shapes)
        {
            foreach ((string name, var make) in families)
            {
                (double[] column, double[] row) = make(m, n);
                double[] Solve(double[] b) => ToeplitzMatrix.Rectangular<double>(column, row).SolveLeastSquares(b);
                double[][] sides = [ToeplitzMatrix.Rectangular<double>(column, row).Multiply(Normals(n, 4)), Normals(m, 3)];
                for (long start = Stopwatch.GetTimestamp(); withQr && Stopwatch.GetElapsedTime(start).TotalSeconds < 2;)
                {
                    Solve(sides[0]);
                }

                double seconds = sides.Max(b => Median(() => Solve(b), withQr ? 5 : 1));
                var system = ToeplitzSystem.Of(column, row, [.. sides[0], .. sides[1]], [.. sides.SelectMany(Solve)]);
                double[] peer = SciPyPeer.LeastSquares("gelsd", system);
                Row($"{name}, {m:N0} × {n:N0} | {seconds:0.000} s | {peer[0]:0.0} s | {peer[0] / seconds:0} | " +
                    $"{peer[1]:0e0} | {peer[3]:0e0} | {Digits(peer[2])} | {Digits(peer[4])}");
                if (withQr && name == families[0].Name)
                {
                    double qr = SciPyPeer.LeastSquares("gels", system)[0];
                    Row($"the same by gels, which needs full rank | | {qr:0.0} s | {qr / seconds:0} | | | |");
                }
            }
        }

        static string Digits(double residual) => residual < 0.01 ? $"{residual:0e0}" : $"{residual:0.0000}";
    }
}
