using System.Diagnostics;
using System.Numerics;
using Hier.Solvers;
using static Benchmarks.ToeplitzFamilies;

namespace Benchmarks;

/// <summary>Toeplitz and circulant solvers beside SciPy, as Markdown tables. SciPy computes every residual.</summary>
internal static partial class ToeplitzBenchmark
{
    /// <summary>Matrices with and without symmetry, decay, definiteness and a diagonal. The last needs compression.</summary>
    private static readonly string[] Timed =
    [
        "random", "indefinite, random symmetric", "Kac-Murdock-Szegő, 0.9999", "zero diagonal, random", "triangular, ones",
        "zero diagonal, distances", "prolate, 0.25, + 1e-10·I",
    ];

    internal static int Run(string[] args) => Parts.Run(
        args, ("levinson", Levinson), ("dense", Dense), ("circulant", Circulant), ("accuracy", Accuracy),
        ("scaling", () => Scaling(Timed[0])), ("scaling-symmetric", () => Scaling(Timed[1])),
        ("scaling-smooth", () => Scaling(Timed[2])), ("scaling-hard", () => Scaling(Timed[^1])),
        ("lstsq", LeastSquares), ("lstsq-accuracy", LeastSquaresAccuracy), ("lstsq-scaling", LeastSquaresScaling));

    /// <summary>Levinson's time does not depend on the entries, so it is measured on the first matrix only.</summary>
    private static void Levinson()
    {
        (double Seconds, double Residual)? levinson = null;
        Header("n = 65,536", "factorize + solve", "first run", "residual", "backward error", "faster by", "25 times");
        foreach (string name in Timed)
        {
            (double seconds, double first, ToeplitzSystem system) = Time(Named(name, 65_536), 1, repeats: 7);
            var errors = SciPyPeer.Check(system)[0];
            double ratio = (levinson ??= SciPyPeer.Solve("levinson", system)).Seconds / seconds;
            Row($"{name} | {seconds:0.000} s | {first:0.00} s | {errors.Residual:0e0} | {errors.BackwardError:0e0} | " +
                $"{ratio:0.0} | {Verdict(ratio >= 25 && errors.BackwardError <= 1e-14)}");
        }

        Row($"solve_toeplitz, random | {levinson?.Seconds:0.0} s | | {levinson?.Residual:0e0} | | |");
    }

    private static void Dense()
    {
        Header("n", "right-hand sides", "factorize + solve", "residual", "LAPACK's LU", "residual", "faster by", "never slower");
        foreach (int n in (int[])[1024, 1031, 2048, 4096])
        {
            foreach (int count in (int[])[1, 500])
            {
                (double seconds, _, ToeplitzSystem system) = Time(Random(n), count, repeats: 15);
                var lu = SciPyPeer.Solve("lu", system);
                Row($"{n:N0} | {count} | {1000 * seconds:0} ms | {SciPyPeer.Check(system)[0].Residual:0e0} | " +
                    $"{1000 * lu.Seconds:0} ms | {lu.Residual:0e0} | {lu.Seconds / seconds:0.0} | " +
                    Verdict(seconds <= lu.Seconds));
            }
        }
    }

    /// <summary>The peak is that of the process, so each matrix is a part of its own.</summary>
    private static void Scaling(string name)
    {
        (double seconds, _, ToeplitzSystem system) = Time(Named(name, 1 << 20), 1, repeats: 1);
        double gigabytes = PeakGigabytes();
        var errors = SciPyPeer.Check(system)[0];
        Header("n = 1,048,576", "factorize + solve", "residual", "backward error", "peak memory", "1.5 GB");
        Row($"{name} | {seconds:0.0} s | {errors.Residual:0e0} | {errors.BackwardError:0e0} | {gigabytes:0.00} GB | " +
            Verdict(gigabytes < 1.5 && errors.BackwardError <= 1e-14));
    }

    private static void Circulant()
    {
        Header("n", "product", "its error", "solve", "its backward error", "1e-14");
        foreach (int n in (int[])[65_536, 65_537, 100_000])
        {
            double[] column = Normals(n, 1), row = [column[0], .. Enumerable.Reverse(column[1..])], v = Normals(n, 3);
            var a = new CirculantMatrix<double>(column);
            Factorization<double> factors = a.Factorize();
            var errors = SciPyPeer.Check(
                ToeplitzSystem.Of(column, row, a.Multiply(v), v), ToeplitzSystem.Of(column, row, v, factors.Solve(v)));
            Row($"{n:N0} | {1000 * Median(() => a.Multiply(v), 9):0.0} ms | {errors[0].Residual:0e0} | " +
                $"{1000 * Median(() => factors.Solve(v), 9):0.0} ms | {errors[1].BackwardError:0e0} | " +
                Verdict(Math.Max(errors[0].Residual, errors[1].BackwardError) <= 1e-14));
        }
    }

    private static void Accuracy()
    {
        int[] orders = [1, 2, 3, 10, 100, 1000, 10_000, 100_003];
        Header(["backward error (condition)", .. orders.Select(n => $"{n:N0}"), "1e-14"]);
        foreach ((string name, var make) in All)
        {
            Family(name, orders, make, n => Normals(n, 3));
        }

        static Complex[] Complexes(int n, int seed) => [.. Normals(2 * n, seed).Chunk(2).Select(z => new Complex(z[0], z[1]))];
        Family<Complex>(
            "random complex", orders, n => (Complexes(n, 1), [.. Complexes(1, 1), .. Complexes(n - 1, 2)]), n => Complexes(n, 3));
    }

    /// <summary>
    /// One row of backward errors, each the worse of those for a random right-hand side and for a random solution.
    /// </summary>
    private static void Family<T>(string name, int[] orders, Func<int, (T[], T[])> make, Func<int, T[]> random)
        where T : unmanaged, INumberBase<T>
    {
        string[] cells = [.. orders.Select(_ => "singular")];
        List<(int Index, double Condition, ToeplitzSystem System)> solved = [];
        foreach ((int index, int n) in orders.Index())
        {
            (T[] column, T[] row) = make(n);
            var a = new ToeplitzMatrix<T>(column, row);
            T[] b = [.. random(n), .. a.Multiply(random(n))], x = new T[2 * n];
            try
            {
                ToeplitzFactorization<T> factors = a.Factorize();
                factors.Solve(b, x, 2);
                solved.Add((index, factors.EstimateCondition(), ToeplitzSystem.Of(column, row, b, x)));
            }
            catch (SingularMatrixException)
            {
                // The cell says so.
            }
        }

        double[] errors = [.. SciPyPeer.Check([.. solved.Select(item => item.System)]).Select(result => result.BackwardError)];
        foreach ((var item, double error) in solved.Zip(errors))
        {
            cells[item.Index] = $"{(error == 0 ? "0" : $"{error:0e0}")} ({item.Condition:0e0})";
        }

        Row($"{name} | {string.Join(" | ", cells)} | {Verdict(errors.All(error => error <= 1e-14))}");
    }

    /// <summary>
    /// Times a system from its entries to its solutions. Short runs first repeat until the JIT has settled.
    /// </summary>
    private static (double Median, double First, ToeplitzSystem System) Time((double[], double[]) matrix, int count, int repeats)
    {
        (double[] column, double[] row) = matrix;
        double[] b = Normals(row.Length * count, 3), x = new double[b.Length];
        void Solve() => new ToeplitzMatrix<double>(column, row).Factorize().Solve(b, x, count);
        long start = Stopwatch.GetTimestamp();
        double first = Median(Solve, 1);
        while (repeats > 1 && Stopwatch.GetElapsedTime(start).TotalSeconds < 2)
        {
            Solve();
        }

        return (repeats == 1 ? first : Median(Solve, repeats), first, ToeplitzSystem.Of(column, row, b, x));
    }

    private static double Median(Action action, int repeats) => Enumerable.Range(0, repeats).Select(_ =>
    {
        long start = Stopwatch.GetTimestamp();
        action();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }).Order().ElementAt(repeats / 2);

    private static (double[], double[]) Named(string name, int n) => All.Single(family => family.Name == name).Make(n);

    private static double PeakGigabytes() => Process.GetCurrentProcess().PeakWorkingSet64 / 1e9;

    private static string Verdict(bool met) => met ? "met" : "**missed**";

    private static void Header(params string[] names)
    {
        Row(string.Join(" | ", names));
        Console.WriteLine(string.Concat(names.Select(_ => "|---")) + "|");
    }

    private static void Row(string cells) => Console.WriteLine($"| {cells} |");
}
