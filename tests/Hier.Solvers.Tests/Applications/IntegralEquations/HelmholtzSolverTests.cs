using System.Numerics;
using Han.Compression;
using MathNet.Numerics;

namespace Hier.Solvers.Tests;

public class HelmholtzSolverTests
{
    [Theory]
    [InlineData(1e-4, 64)]
    [InlineData(1, 64)]
    [InlineData(50, 600)]
    [InlineData(2.404825557695773, 80)] // J₀ vanishes: the single layer alone fails.
    [InlineData(1.841183781340659, 80)] // J₁' vanishes: the double layer alone fails.
    public void ACircleScattersAsItsSeriesSays(double k, int n)
    {
        var domain = PlaneDomain.Outside(ClosedCurve.Circle(0, 0, 1, n));
        var u = BoundarySolver.HelmholtzDirichlet(domain, k, new() { Tolerance = 1e-8 })
            .Solve(p => -Complex.FromPolarCoordinates(1, k * p.X));
        foreach (Complex z in new Complex[] { new(1.05, 0), new(-2, 1), new(0.1, -1.2), new(300, 40) })
        {
            Complex exact = 0;
            for (int m = 0; m < 15 + (1.5 * k); m++)
            {
                exact -= (m == 0 ? 1 : 2) * Complex.Pow(Complex.ImaginaryOne, m) * SpecialFunctions.BesselJ(m, k) *
                    Math.Cos(m * z.Phase) * (SpecialFunctions.HankelH1(m, k * z.Magnitude) / SpecialFunctions.HankelH1(m, k));
            }

            Assert.InRange((u.Evaluate(z.Real, z.Imaginary) - exact).Magnitude, 0, 1e-8);
        }
    }

    [Fact]
    public void SeveralObstaclesReproduceSourcesInsideThem()
    {
        const double K = 8;
        static Complex Exact(double x, double y) =>
            SpecialFunctions.HankelH1(0, K * double.Hypot(x - 0.1, y)) +
                SpecialFunctions.HankelH1(0, K * double.Hypot(x - 2, y - 1));

        var domain = PlaneDomain.Outside(new ClosedCurve(Shapes.Flower, 500), Shapes.Ellipse(2, 1, 0.5, -0.3, 150));
        var u = BoundarySolver.HelmholtzDirichlet(domain, K).Solve(p => Exact(p.X, p.Y));
        PointSet targets = Shapes.Targets(domain, 3, 300);
        Assert.InRange(
            u.Evaluate(targets).Select((value, i) => (value - Exact(targets[i][0], targets[i][1])).Magnitude).Max(), 0, 1e-10);
    }

    [Fact]
    public void BadProblemsAreRefused()
    {
        var circle = ClosedCurve.Circle(0, 0, 1, 100);
        Assert.Throws<ArgumentOutOfRangeException>(() => BoundarySolver.HelmholtzDirichlet(PlaneDomain.Outside(circle), 0));
        Assert.Throws<ArgumentOutOfRangeException>(() =>
            BoundarySolver.HelmholtzDirichlet(PlaneDomain.Outside(circle), double.NaN));
        Assert.Throws<ArgumentException>(() => BoundarySolver.HelmholtzDirichlet(PlaneDomain.Inside(circle), 1));
        var coarse = Assert.Throws<ArgumentException>(() => BoundarySolver.HelmholtzDirichlet(PlaneDomain.Outside(circle), 50));
        Assert.Contains("only 2 nodes to a wavelength", coarse.Message);
    }
}
