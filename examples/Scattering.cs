using System.CommandLine;
using System.Numerics;
using Hier.IO;
using Hier.Solvers;
using MathNet.Numerics;
using OxyPlot;

namespace Examples;

/// <summary>A plane wave scattered by three sound-soft obstacles.</summary>
internal static class Scattering
{
    public static readonly Option<double> Wavenumber = new("--wavenumber")
    {
        Description = "2π over the wavelength. Each obstacle is about 2 wide.",
        DefaultValueFactory = _ => 12,
    };

    private static readonly Func<double, (double X, double Y)>[] Shapes =
    [
        t => (-1.6 + ((0.8 + (0.2 * Math.Cos(5 * t))) * Math.Cos(t)), 1.2 + ((0.8 + (0.2 * Math.Cos(5 * t))) * Math.Sin(t))),
        t => (1.6 + (0.7 * Math.Cos(t)) + (0.45 * (Math.Cos(2 * t) - 1)), 0.5 + Math.Sin(t)),
        t => (-0.7 + Math.Cos(t), -1.5 + (0.4 * Math.Sin(t)) + (0.3 * Math.Cos(t))),
    ];

    public static void Run(ExampleContext context)
    {
        double k = context.Get(Wavenumber);
        int n = context.Size(normal: 3 * (int)Math.Clamp(40 * k, 600, 1e6), small: 900) / Shapes.Length;
        context.Output.WriteLine(
            $"Scattering at wavenumber {k} from {Shapes.Length} obstacles, with {n * Shapes.Length:N0} unknowns");
        var domain = PlaneDomain.Outside([.. Shapes.Select(shape => new ClosedCurve(shape, n))]);
        var solver = context.Time("compress and factorize", () =>
            BoundarySolver.HelmholtzDirichlet(domain, k, new() { Tolerance = 1e-8 }));

        // The total wave vanishes on a sound-soft obstacle.
        Complex Incident(double x, double y) => Complex.FromPolarCoordinates(1, k * ((0.8 * x) + (0.6 * y)));
        var scattered = context.Time("solve and check", () => solver.Solve(p => -Incident(p.X, p.Y)));
        var raster = new Raster(-4, 4, -3, 3, context.Small ? 24 : 280, domain.CanEvaluate);
        Complex[] field = context.Time($"evaluate at {raster.Points.Count:N0} points", () => scattered.Evaluate(raster.Points));
        context.Report("estimated error", scattered.EstimatedError);

        // A source inside an obstacle is the exact solution for its own boundary values.
        Complex Source(double x, double y) => SpecialFunctions.HankelH1(0, k * double.Hypot(x + 1.5, y - 1.1));
        var check = solver.Solve(p => Source(p.X, p.Y));
        (double X, double Y)[] probes = [(0, 0), (3, 3), (-3, -1), (0.3, 1.5), (40, -30)];
        context.Report(
            "error for a point source", probes.Max(p => ((check.Evaluate(p.X, p.Y) / Source(p.X, p.Y)) - 1).Magnitude));

        double[] total = [.. field.Select((value, i) => (value + Incident(raster.Points[i][0], raster.Points[i][1])).Real)];
        PlotModel plot = raster.Plot("Real part of the total wave", total, OxyPalettes.BlueWhiteRed(200), -2.5, 2.5);
        context.Save(plot, "scattering", 800, 600);
    }
}
