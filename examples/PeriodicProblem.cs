using Han.Compression;
using Hier.Solvers;
using Hier.Tree;

namespace Examples;

/// <summary>
/// Solves a(x)·u(x) + b(x)·∫ p(x − y)·u(y) dy = f(x) on a circle, where p is the Poisson kernel. On a uniform grid this is
/// diag(a) + diag(b)·C with C circulant. The FFT multiplies by it but no longer solves it; HSS does.
/// </summary>
internal static class PeriodicProblem
{
    public static void Run(ExampleContext context)
    {
        int n = context.Size(normal: 65_536, small: 2_000);
        const double radius = 0.98;
        double[] x = [.. Enumerable.Range(0, n).Select(i => Math.Tau * i / n)];
        double[] a = [.. x.Select(t => 2 + Math.Sin(3 * t))], b = [.. x.Select(t => Math.Exp(Math.Cos(t)))];
        var c = new CirculantMatrix<double>(
            [.. x.Select(
                t => (1 - (radius * radius)) / (Math.Pow(1 - radius, 2) + (4 * radius * Math.Pow(Math.Sin(t / 2), 2))) / n)]);

        // The kernel damps the wave cos kx by the factor radiusᵏ, which gives a problem with a known solution.
        static double Waves(double t, double damping) => (damping * Math.Cos(t)) + (Math.Pow(damping, 20) * Math.Sin(20 * t));
        double[] f = [.. x.Select((t, i) => (a[i] * Waves(t, 1)) + (b[i] * Waves(t, radius)))];

        // Without points, the indices lie on a ring, which is the geometry of a periodic problem.
        IMatrixSource<double> entries = MatrixSource.FromEntries(n, n, (i, j) => (i == j ? a[i] : 0) + (b[i] * c[i, j]));
        HssMatrix<double> h = context.Time("compress", () => HssMatrix.Compress(entries, new() { Tolerance = 1e-12 }));
        double[] u = context.Time("factorize and solve", () => h.Factorize().Solve(f));

        LinearOperator<double> exact = LinearOperator.Diagonal<double>(a) + (LinearOperator.Diagonal<double>(b) * c);
        context.Print("unknowns, rank", $"{n}, {h.MaxRank}");
        context.Report("residual, by FFT", exact.Multiply(u).Zip(f, (left, right) => Math.Abs(left - right)).Max() / f.Max());
        context.Report("error", x.Zip(u, (t, found) => Math.Abs(found - Waves(t, 1))).Max() / 2);
    }
}
