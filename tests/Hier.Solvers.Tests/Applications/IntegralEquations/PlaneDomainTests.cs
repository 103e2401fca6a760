using System.Numerics;
using static System.Math;

namespace Hier.Solvers.Tests;

public class PlaneDomainTests
{
    private static readonly Dictionary<string, Func<double, (double, double)>> BadCurves = new()
    {
        ["figure of eight"] = t => (Sin(2 * t), Sin(t)),
        ["twice round"] = t => (Cos(2 * t), Sin(2 * t)),
        ["two opposite loops"] = t => (Cos(t), Sin(3 * t)),
        ["cardioid"] = t => ((1 - Cos(t - 1)) * Cos(t), (1 - Cos(t - 1)) * Sin(t)),
        ["segment"] = t => (Cos(t), 0),
        ["point"] = t => (1, 1),
        ["open"] = t => (Cos(t / 2), Sin(t / 2)),
        ["corner"] = t => (Sin(t / 2), Sin(t)),
        ["not finite"] = t => (Cos(t), Sqrt(Sin(t))),
        ["thin"] = t => (Cos(t), 0.001 * Sin(t)),
        ["hidden wiggle"] = t => (Cos(t) + (0.1 * Cos(256 * t)), Sin(t)),
    };

    [Theory]
    [InlineData("figure of eight", "crosses")]
    [InlineData("twice round", "2 times")]
    [InlineData("two opposite loops", "crosses or touches itself")]
    [InlineData("cardioid", "cusp at t = 1")]
    [InlineData("segment", "cusp")]
    [InlineData("point", "stops")]
    [InlineData("open", "does not end where it starts")]
    [InlineData("corner", "not smooth")]
    [InlineData("not finite", "must be finite")]
    [InlineData("thin", "well over 6284")]
    [InlineData("hidden wiggle", "t = ")]
    public void ABadCurveIsRefused(string name, string message) =>
        Assert.Contains(message, Assert.Throws<ArgumentException>(() => PlaneDomain.Inside(new(BadCurves[name], 200))).Message);

    [Fact]
    public void MisplacedCurvesAreRefused()
    {
        static ClosedCurve Circle(double x, double radius) => ClosedCurve.Circle(x, 0, radius, 50);
        static void Refuses(string message, Func<PlaneDomain> make) =>
            Assert.Contains(message, Assert.Throws<ArgumentException>(make).Message);

        Refuses("touches curve 1", () => PlaneDomain.Outside(Circle(0, 1), Circle(1, 1)));
        Refuses("touches curve 1", () => PlaneDomain.Outside(Circle(0, 1), Circle(2, 1)));
        Refuses("touches curve 1", () => PlaneDomain.Outside(Circle(0, 1), Circle(0, 1)));
        Refuses("Curve 1 lies inside", () => PlaneDomain.Outside(Circle(0, 2), Circle(0, 1)));
        Refuses("Curve 0 is out of place", () => PlaneDomain.Inside(Circle(0, 1), Circle(0, 2)));
        Refuses("Curve 1 is out of place", () => PlaneDomain.Inside(Circle(0, 1), Circle(3, 1)));
        Refuses("Curve 2 is out of place", () => PlaneDomain.Inside(Circle(0, 3), Circle(0, 2), Circle(0, 1)));
        Refuses("at least one", () => PlaneDomain.Outside());
    }

    [Theory]
    [InlineData(1)]
    [InlineData(-1)]
    public void AnEllipseHasItsExactNormalsAndCurvature(int direction)
    {
        BoundaryGrid grid = PlaneDomain.Inside(Shapes.Ellipse(5, 0, 2, direction, 101)).Grid;
        for (int i = 0; i < grid.Count; i++)
        {
            BoundaryPoint p = grid.Point(i);
            Complex normal = new(Cos(p.Parameter), 2 * direction * Sin(p.Parameter));
            Assert.Equal(5 + (2 * Cos(p.Parameter)), p.X, 1e-14);
            Assert.InRange((new Complex(p.NormalX, p.NormalY) - (normal / normal.Magnitude)).Magnitude, 0, 1e-14);
            Assert.Equal(2 / Pow(normal.Magnitude, 3), grid.Curvatures[i], 1e-13);
        }
    }

    [Fact]
    public void PointsAreOnTheirTrueSide()
    {
        var curve = new ClosedCurve(Shapes.Flower, 150);
        (PlaneDomain inside, PlaneDomain outside) = (PlaneDomain.Inside(curve), PlaneDomain.Outside(curve));
        var random = new Random(3);
        for (int trial = 0; trial < 3000; trial++)
        {
            // Some lie level with a node, where a ray meets two chords at once.
            double x = (3 * random.NextDouble()) - 1.5;
            double y = trial % 3 == 0 ? inside.Grid.Nodes[trial % 150].Y : (3 * random.NextDouble()) - 1.5;
            double height = double.Hypot(x, y) - 1 - (0.3 * Cos(5 * Atan2(y, x)));
            Assert.False(height > 0 ? inside.CanEvaluate(x, y) : outside.CanEvaluate(x, y));
            Assert.True(Abs(height) < 0.07 || inside.CanEvaluate(x, y) || outside.CanEvaluate(x, y));
        }

        Assert.False(outside.CanEvaluate(double.NaN, 0));
    }
}
