using MathNet.Numerics.Distributions;

namespace Benchmarks;

/// <summary>Test matrices, as their first column and first row at any order.</summary>
internal static class ToeplitzFamilies
{
    public static readonly (string Name, Func<int, (double[] Column, double[] Row)> Make)[] All =
    [
        ("random", Random),
        ("Kac-Murdock-Szegő, 0.5", n => Symmetric(n, k => Math.Pow(0.5, k))),
        ("Kac-Murdock-Szegő, 0.9999", n => Symmetric(n, k => Math.Pow(0.9999, k))),
        ("prolate, 0.25", n => Symmetric(n, Prolate)),
        ("prolate, 0.25, + 1e-10·I", n => Symmetric(n, k => Prolate(k) + (k == 0 ? 1e-10 : 0))),
        ("Gaussian, width 2", n => Symmetric(n, k => Math.Exp(-(double)k * k / 8))),
        ("Gaussian, width 2.5", n => Symmetric(n, k => Math.Exp(-(double)k * k / 12.5))),
        ("Gaussian, width 5", n => Symmetric(n, k => Math.Exp(-(double)k * k / 50))),
        ("triangular, ones", n => (Entries(n, _ => 1), Entries(n, k => k == 0 ? 1 : 0))),
        ("triangular, random", n => (Random(n).Column, [Random(1).Column[0], .. new double[n - 1]])),
        ("indefinite, random symmetric", n => (Random(n).Column, Random(n).Column)),
        ("zero diagonal, random", n => ([0, .. Random(n).Column[1..]], [0, .. Random(n).Row[1..]])),
        ("zero diagonal, distances", n => Symmetric(n, k => k)),
        ("zero diagonal, tridiagonal", n => Symmetric(n, k => k == 1 ? 1 : 0)),
    ];

    /// <summary>Matrices of any shape. All but the first are singular to working precision, or nearly so.</summary>
    public static readonly (string Name, Func<int, int, (double[] Column, double[] Row)> Make)[] Rectangular =
    [
        ("random", Shaped((_, noise) => noise)),
        ("Gaussian blur, width 5", Shaped((k, _) => Math.Exp(-(double)k * k / 50))),
        ("prolate, 0.25", Shaped((k, _) => Prolate(k))),
        ("Gaussian blur, width 2", Shaped((k, _) => Math.Exp(-(double)k * k / 8))),
        ("band-limited chirp", Shaped((k, _) => Math.Cos(1e-4 * k * k))),
        ("period 37, rank-deficient", Shaped((k, _) => Periodic(k))),
        ("period 37, + 1e-9·noise", Shaped((k, noise) => Periodic(k) + (1e-9 * noise))),
    ];

    public static double[] Normals(int count, int seed) => [.. new Normal(new Random(seed)).Samples().Take(count)];

    /// <summary>Independent standard normal entries.</summary>
    public static (double[] Column, double[] Row) Random(int n)
    {
        double[] column = Normals(n, 1);
        return (column, [column[0], .. Normals(n - 1, 2)]);
    }

    private static double Prolate(int k) => k == 0 ? 0.5 : double.SinPi(0.5 * k) / (Math.PI * k);

    private static double Periodic(int k) => Math.Sin(Math.Pow(((k % 37) + 37) % 37, 2));

    /// <summary>The matrices with this entry on diagonal i − j, given a standard normal number of its own.</summary>
    private static Func<int, int, (double[], double[])> Shaped(Func<int, double, double> entry) => (m, n) =>
    {
        double[] noise = Normals(m + n, 1);
        return (Entries(m, k => entry(k, noise[n + k])), Entries(n, k => entry(-k, noise[n - k])));
    };

    private static double[] Entries(int n, Func<int, double> entry) => [.. Enumerable.Range(0, n).Select(entry)];

    private static (double[], double[]) Symmetric(int n, Func<int, double> entry) => (Entries(n, entry), Entries(n, entry));
}
