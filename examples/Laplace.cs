using Han.Compression;
using Hier.Solvers;

namespace Examples;

/// <summary>The interior Dirichlet problem on a flower. The exact solution is the potential of a charge outside it.</summary>
internal static class Laplace
{
    public static void Run(ExampleContext context)
    {
        static (double X, double Y) Flower(double t) =>
            ((1 + (0.3 * Math.Cos(5 * t))) * Math.Cos(t), (1 + (0.3 * Math.Cos(5 * t))) * Math.Sin(t));
        static double Exact(double x, double y) => Math.Log(double.Hypot(x - 1.5, y - 1));

        int n = context.Size(normal: 131_072, small: 1024);
        context.Output.WriteLine($"Laplace's equation inside a flower, with {n:N0} unknowns");
        var domain = context.Time("lay out the nodes", () => PlaneDomain.Inside(new ClosedCurve(Flower, n)));
        var solver = context.Time("compress and factorize", () => BoundarySolver.LaplaceDirichlet(domain));
        var u = context.Time("solve and check", () => solver.Solve(p => Exact(p.X, p.Y)));

        // A spiral from the centre to within 2% of the boundary.
        const int Targets = 1000;
        var coordinates = new double[2 * Targets];
        for (int i = 0; i < Targets; i++)
        {
            (double x, double y) = Flower(i);
            (coordinates[2 * i], coordinates[(2 * i) + 1]) = (0.98 * x * i / Targets, 0.98 * y * i / Targets);
        }

        var targets = new PointSet(coordinates, dimension: 2);
        double[] values = context.Time($"evaluate at {Targets:N0} points", () => u.Evaluate(targets));

        context.Print("ranks by level, from the top", string.Join(" ", solver.Summary.RanksByLevel));
        context.Print("memory of the matrix", $"{solver.Summary.Bytes / 1e6:N1} MB (dense: {8e-6 * n * n:N0} MB)");
        context.Print("entries read", $"{solver.Summary.EntriesRead / n:N0} for each unknown");
        context.Report("estimated error", u.EstimatedError);
        context.Report("error", values.Select((value, i) => Math.Abs(value - Exact(targets[i][0], targets[i][1]))).Max());
    }
}
