using System.Numerics;
using Han.Compression;
using Hier.Tree;

namespace Hier.Solvers.Tests;

public class LaplaceSolverTests
{
    private static readonly ClosedCurve[] Holes =
        [Shapes.Ellipse(0.3, 0.1, 0.2, 0.12, 120), Shapes.Ellipse(-0.3, -0.1, 0.1, -0.15, 101)];
    private static readonly PlaneDomain Disc = PlaneDomain.Inside(ClosedCurve.Circle(0, 0, 1, 200));

    // Charges, as place and strength: in both holes, and outside the flower.
    private static readonly (Complex At, double Strength)[] Charges =
        [(new(0.33, 0.1), 1), (new(-0.3, -0.08), -2.5), (new(1.5, 1), 0.7)];

    [Theory]
    [InlineData(false, 1)]
    [InlineData(true, 1)]
    [InlineData(true, -1)]
    public void InteriorProblemsMatchChargesOutsideTheDomain(bool holes, int direction)
    {
        var domain = PlaneDomain.Inside(new(t => Shapes.Flower(direction * t), 500), holes ? Holes : []);
        var charges = holes ? Charges : Charges[2..];
        Check(domain, BoundarySolver.LaplaceDirichlet(domain).Solve(p => Potential(charges, p.X, p.Y)), charges, 0);
        Check(domain, BoundarySolver.LaplaceNeumann(domain).Solve(p => Flux(charges, p)), charges, -Potential(charges, 1.3, 0));
    }

    [Fact]
    public void TheExteriorDirichletSolutionIsBounded()
    {
        var domain = PlaneDomain.Outside(Holes);
        (Complex, double)[] neutral = [(Charges[0].At, 1), (Charges[1].At, -1)];
        var u = BoundarySolver.LaplaceDirichlet(domain).Solve(p => 3 + Potential(neutral, p.X, p.Y));
        Check(domain, u, neutral, 3);
        Assert.Equal(3, u.Evaluate(1e12, 0), 1e-10);
    }

    [Fact]
    public void AnExteriorNeumannSolutionCarriesItsNetFluxToInfinity()
    {
        var domain = PlaneDomain.Outside(Holes);
        Check(domain, BoundarySolver.LaplaceNeumann(domain).Solve(p => Flux(Charges[..2], p)), Charges[..2], 0);
    }

    [Theory]
    [InlineData(1)] // The single layer alone is singular on the unit circle.
    [InlineData(1e-7)]
    [InlineData(1e7)]
    public void UnitsOfLengthDoNotMatter(double unit)
    {
        ClosedCurve inner = ClosedCurve.Circle(0, 0, unit, 80), outer = ClosedCurve.Circle(0, 0, 4 * unit, 120);
        var ring = BoundarySolver.LaplaceDirichlet(PlaneDomain.Inside(outer, inner)).Solve(p => p.Curve);
        Assert.Equal(0.5, ring.Evaluate(0, 2 * unit), 1e-10);
        var dipole = BoundarySolver.LaplaceDirichlet(PlaneDomain.Outside(inner)).Solve(p => 1 + Math.Cos(p.Parameter));
        Assert.Equal(1.5, dipole.Evaluate(2 * unit, 0), 1e-10);
        var flow = BoundarySolver.LaplaceNeumann(PlaneDomain.Inside(outer, inner)).Solve(p => p.NormalY / unit);
        Assert.Equal(2, flow.Evaluate(0, 2 * unit), 1e-10);
    }

    [Fact]
    public void RandomStarShapedDomainsReproduceHarmonicFunctions()
    {
        var random = new Random(4);
        for (int trial = 0; trial < 6; trial++)
        {
            double[] c = [.. Enumerable.Range(0, 4).Select(_ => 0.2 * (random.NextDouble() - 0.5))];
            double Radius(double t) => 1 + c.Select((a, m) => a * Math.Cos(((m + 1) * t) + (30 * a))).Sum();
            var domain = PlaneDomain.Inside(new(t => (Radius(t) * Math.Cos(t), Radius(t) * Math.Sin(t)), random.Next(150, 400)));
            var u = BoundarySolver.LaplaceDirichlet(domain, new() { Seed = trial }).Solve(p => Math.Exp(p.X) * Math.Cos(p.Y));
            Assert.Equal(Math.Exp(0.2) * Math.Cos(0.3), u.Evaluate(0.2, 0.3), 1e-10);
        }
    }

    [Fact]
    public void ManyTargetsGoThroughAnHMatrix()
    {
        var domain = PlaneDomain.Inside(new(Shapes.Flower, 2000));
        var u = BoundarySolver.LaplaceDirichlet(domain).Solve(p => Potential(Charges[2..], p.X, p.Y));
        Check(domain, u, Charges[2..], 0, count: 16_000);
    }

    [Theory]
    [InlineData(16)]
    [InlineData(200)]
    public void EveryAcceptedTargetIsAccurateAndTheRestAreRefused(int n)
    {
        var domain = PlaneDomain.Outside(ClosedCurve.Circle(0, 0, 1, n));
        var u = BoundarySolver.LaplaceNeumann(domain).Solve(p => p.NormalX);
        for (double spacings = 10; spacings > 0.01; spacings *= 0.9)
        {
            Complex z = Complex.FromPolarCoordinates(1 + (spacings * Math.Tau / n), 40 * spacings);
            if (domain.CanEvaluate(z.Real, z.Imaginary))
            {
                Assert.Equal(-(1 / z).Real, u.Evaluate(z.Real, z.Imaginary), 1e-12);
            }
            else
            {
                Assert.InRange(spacings, 0, 0.45);
                Assert.Contains(
                    "third of a node spacing", Assert.Throws<ArgumentException>(() => u.Evaluate(z.Real, z.Imaginary)).Message);
            }
        }

        var wrongSide = Assert.Throws<ArgumentException>(() => u.Evaluate(new PointSet([3, 0, 0.1, 0], 2)));
        Assert.Contains("Target 1, (0.1, 0), is not in the domain", wrongSide.Message);
        Assert.Throws<ArgumentException>(() => u.Evaluate(PointSet.Line(2)));
        Assert.Empty(u.Evaluate(new PointSet([], 2)));
    }

    [Fact]
    public void DataAtTheLimitOfTheNodesAreEvaluatedAccurately()
    {
        var u = BoundarySolver.LaplaceDirichlet(PlaneDomain.Inside(ClosedCurve.Circle(0, 0, 1, 1000)))
            .Solve(p => Math.Cos(450 * p.Parameter));
        Assert.All(new[] { 0.9, 0.965, 0.991, 0.9975 }, r => Assert.Equal(Math.Pow(r, 450), u.Evaluate(r, 0), 1e-11));
    }

    [Fact]
    public void NeumannDataWithANetFluxAreRefused()
    {
        var solver = BoundarySolver.LaplaceNeumann(Disc);
        Assert.Contains("net flux of 6.28319E-06", Assert.Throws<ArgumentException>(() => solver.Solve(p => p.X + 1e-6)).Message);
        Assert.Equal(0, solver.Solve(_ => 0).Evaluate(0, 0));
    }

    [Fact]
    public void TooFewNodesAreReportedWithThePlace()
    {
        var solver = BoundarySolver.LaplaceDirichlet(Disc);
        Assert.Contains("t = 3.1", Assert.Throws<ToleranceNotMetException>(() => solver.Solve(p => 1 / (p.X + 1.001))).Message);
        Assert.Throws<ToleranceNotMetException>(() => solver.Solve(p => Math.Sign(p.Y)));

        // At the nodes these data are constant.
        Assert.Throws<ToleranceNotMetException>(() => solver.Solve(p => Math.Cos(200 * p.Parameter)));

        var narrow = PlaneDomain.Outside(ClosedCurve.Circle(0, 0, 1, 300), ClosedCurve.Circle(0, 2.01, 1, 300));
        Assert.Throws<ToleranceNotMetException>(() => BoundarySolver.LaplaceDirichlet(narrow).Solve(p => p.Curve));
    }

    [Theory]
    [InlineData(100)]
    [InlineData(150)]
    [InlineData(200)]
    public void TheEstimateBoundsTheErrorOnCoarseGrids(int n)
    {
        var domain = PlaneDomain.Inside(new(Shapes.Flower, n));
        var u = BoundarySolver.LaplaceDirichlet(domain, new() { Tolerance = 1e-2 }).Solve(p => p.X / 1.3);
        PointSet targets = Shapes.Targets(domain, 1.3, 500);
        double error = u.Evaluate(targets).Select((value, i) => Math.Abs(value - (targets[i][0] / 1.3))).Max();
        Assert.InRange(error, u.EstimatedError / 100, u.EstimatedError);
    }

    [Fact]
    public void BadDataAndCancellationComeOutAsThemselves()
    {
        var solver = BoundarySolver.LaplaceDirichlet(Disc);
        Assert.Contains("NaN on curve 0", Assert.Throws<ArgumentException>(() => solver.Solve(p => Math.Sqrt(p.X))).Message);
        Assert.Throws<FormatException>(() => solver.Solve(_ => throw new FormatException()));
        Assert.Throws<OperationCanceledException>(() => solver.Solve(p => p.X, new CancellationToken(canceled: true)));
    }

    [Fact]
    public void ThreadsDoNotChangeTheBits()
    {
        var domain = PlaneDomain.Outside(Holes);
        double[] Run(int threads) => BoundarySolver.LaplaceDirichlet(domain, new() { MaxDegreeOfParallelism = threads })
            .Solve(p => p.X).Evaluate(Shapes.Targets(domain, 1, 100));
        Assert.Equal(Run(1), Run(3));
    }

    private static double Potential((Complex At, double Strength)[] charges, double x, double y) =>
        charges.Sum(charge => charge.Strength * Math.Log((new Complex(x, y) - charge.At).Magnitude));

    private static double Flux((Complex At, double Strength)[] charges, BoundaryPoint p) =>
        charges.Sum(charge => charge.Strength * (new Complex(p.NormalX, p.NormalY) / (new Complex(p.X, p.Y) - charge.At)).Real);

    private static void Check(
        PlaneDomain domain, BoundarySolution<double> u, (Complex, double)[] charges, double constant, int count = 300)
    {
        PointSet targets = Shapes.Targets(domain, 1.3, count);
        Assert.InRange(targets.Count, count / 3, count);
        double[] values = u.Evaluate(targets);
        Assert.All(values, (value, i) => Assert.Equal(constant + Potential(charges, targets[i][0], targets[i][1]), value, 1e-10));
        Assert.InRange(u.EstimatedError, 0, 1e-10);
    }
}
