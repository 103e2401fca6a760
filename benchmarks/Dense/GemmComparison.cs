using System.Diagnostics;
using System.Globalization;
using System.Numerics;
using Han.Dense;

namespace Benchmarks;

/// <summary>The managed GEMM beside OpenBLAS on one core. The two take turns, and the best time of each counts.</summary>
internal static class GemmComparison
{
    /// <summary>Prints a Markdown table for the orders given, or for 64, 256 and 1,024.</summary>
    internal static int Run(string[] args)
    {
        int[] orders = args is [] ? [64, 256, 1024] : [.. args.Select(arg => int.TryParse(arg, out int order) ? order : 0)];
        if (orders.Any(order => order is < 1 or > 8192))
        {
            Console.Error.WriteLine("Give matrix orders from 1 to 8192, or none.");
            return 2;
        }

        if (OpenBlas.Instance is not { } native)
        {
            Console.Error.WriteLine($"OpenBLAS is {OpenBlas.Status}. Install it (Debian: libopenblas0) to compare with it.");
            return 1;
        }

        Console.WriteLine($"OpenBLAS: {OpenBlas.Status}\n");
        Console.WriteLine("| entries | order | managed GFLOP/s | OpenBLAS GFLOP/s | ratio |\n|---|--:|--:|--:|--:|");
        Array.ForEach(orders, order => Compare<double>(native, order));
        Array.ForEach(orders, order => Compare<Complex>(native, order));
        return 0;
    }

    private static void Compare<T>(OpenBlas native, int n)
        where T : unmanaged, INumberBase<T>
    {
        MatrixView<T> a = DenseCases<T>.Random(n, n), b = DenseCases<T>.Random(n, n), c = new(n, n);
        double managed = double.MaxValue, openBlas = double.MaxValue;
        double gigaflop = (Scalar.IsComplex<T>() ? 8e-9 : 2e-9) * n * n * n;
        var clock = Stopwatch.StartNew();
        for (int round = 0; round < 3 || clock.Elapsed.TotalSeconds < 0.4; round++)
        {
            long start = Stopwatch.GetTimestamp();
            ManagedGemm.Multiply(T.One, a, b, T.Zero, c);
            long middle = Stopwatch.GetTimestamp();
            native.Multiply(T.One, a, b, T.Zero, c);
            openBlas = Math.Min(openBlas, (double)(Stopwatch.GetTimestamp() - middle) / Stopwatch.Frequency);
            managed = Math.Min(managed, (double)(middle - start) / Stopwatch.Frequency);
        }

        string entries = Scalar.IsComplex<T>() ? "complex" : "real";
        Console.WriteLine(string.Create(
            CultureInfo.InvariantCulture,
            $"| {entries} | {n} | {gigaflop / managed:F1} | {gigaflop / openBlas:F1} | {openBlas / managed:F2} |"));
    }
}
