using Han.Compression;

namespace Hier.Solvers.Tests;

/// <summary>Curves and targets for the tests of integral equations.</summary>
internal static class Shapes
{
    public static (double X, double Y) Flower(double t) =>
        ((1 + (0.3 * Math.Cos(5 * t))) * Math.Cos(t), (1 + (0.3 * Math.Cos(5 * t))) * Math.Sin(t));

    /// <summary>An ellipse, which runs clockwise if <paramref name="b"/> is negative.</summary>
    public static ClosedCurve Ellipse(double x, double y, double a, double b, int nodeCount) =>
        new(t => (x + (a * Math.Cos(t)), y + (b * Math.Sin(t))), nodeCount);

    /// <summary>Points spread evenly over a square about the origin, less those where nothing can be evaluated.</summary>
    public static PointSet Targets(PlaneDomain domain, double halfWidth, int count) => new(
        [.. Enumerable.Range(1, count)
            .Select(i => new[] { halfWidth * ((2 * (i * 0.7548776662466927 % 1)) - 1),
                halfWidth * ((2 * (i * 0.5698402909980532 % 1)) - 1) })
            .Where(p => domain.CanEvaluate(p[0], p[1])).SelectMany(p => p)],
        2);
}
