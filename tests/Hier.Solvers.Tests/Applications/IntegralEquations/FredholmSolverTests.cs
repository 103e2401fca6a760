using System.Numerics;
using Hier.Tree;

namespace Hier.Solvers.Tests;

public class FredholmSolverTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(1000)]
    public void AGreensFunctionWithAKinkGivesItsEigenfunction(int n)
    {
        var solver = new FredholmSolver<double>((x, y) => 5 * Math.Min(x, y) * (1 - Math.Max(x, y)), 0, 1, n);
        Check(solver.Solve(x => Math.Sin(Math.PI * x)), x => Math.Sin(Math.PI * x) / (1 - (5 / (Math.PI * Math.PI))), 0, 1);
    }

    [Fact]
    public void AVolterraKernelWithAJumpGivesTheExponential() =>
        Check(new FredholmSolver<double>((x, y) => y < x ? 1 : 0, -1, 1, 300).Solve(_ => 1), x => Math.Exp(x + 1), -1, 1);

    [Fact]
    public void LovesKernelReproducesAConstant()
    {
        const double D = 0.05;
        var solver = new FredholmSolver<double>((x, y) => -D / Math.PI / ((D * D) + ((x - y) * (x - y))), -1, 1, 700);
        Check(solver.Solve(x => 1 + ((Math.Atan((1 - x) / D) + Math.Atan((1 + x) / D)) / Math.PI)), _ => 1, -1, 1);
    }

    [Fact]
    public void AComplexKernelReproducesAWave()
    {
        // ∫ exp(ik|x − y|)·exp(iky) dy over [0, 1], in closed form.
        Complex ik = new(0, 20);
        Complex Integral(double x) => (x * Complex.Exp(ik * x)) + ((Complex.Exp(ik * (2 - x)) - Complex.Exp(ik * x)) / (2 * ik));
        var u = new FredholmSolver<Complex>((x, y) => Complex.Exp(ik * Math.Abs(x - y)), 0, 1, 256)
            .Solve(x => Complex.Exp(ik * x) - Integral(x));
        Assert.All(new[] { 0, 0.3, 1 }, x => Assert.InRange((u.Evaluate(x) - Complex.Exp(ik * x)).Magnitude, 0, 1e-10));
    }

    [Fact]
    public void AnEigenvalueOfOneIsSingular() => Assert.Contains(
        "eigenvalue", Assert.Throws<SingularMatrixException>(() => new FredholmSolver<double>((_, _) => 1, 0, 1, 200)).Message);

    [Fact]
    public void WhatTheNodesCannotResolveIsReported()
    {
        var solver = new FredholmSolver<double>((x, y) => x * y, 0, 1, 500);
        Assert.Contains("x = 0.3", Assert.Throws<ToleranceNotMetException>(() => solver.Solve(x => Math.Abs(x - 0.35))).Message);
        Assert.Throws<ToleranceNotMetException>(() =>
            new FredholmSolver<double>((x, y) => Math.Log(Math.Abs(x - y)), 0, 1, 200).Solve(_ => 1));
        Assert.Throws<ToleranceNotMetException>(() =>
            new FredholmSolver<double>((_, y) => Math.Cos(900 * y), 0, 1, 200).Solve(_ => 1));
    }

    [Fact]
    public void BadInputIsRefused()
    {
        Assert.Throws<ArgumentException>(() => new FredholmSolver<double>((_, _) => 0, 1, 1, 16));
        Assert.Throws<ArgumentException>(() => new FredholmSolver<double>((_, _) => 0, 0, double.PositiveInfinity, 16));
        Assert.Throws<ArgumentException>(() => new FredholmSolver<double>((x, y) => Math.Sqrt(x - y), 0, 1, 16));
        Assert.Throws<FormatException>(() => new FredholmSolver<double>((_, _) => throw new FormatException(), 0, 1, 500));
        var solver = new FredholmSolver<double>((_, _) => 0, 0, 1, 16);
        Assert.Throws<ArgumentException>(() => solver.Solve(_ => double.NaN));
        Assert.Throws<ArgumentOutOfRangeException>(() => solver.Solve(x => x).Evaluate(1.01));
    }

    private static void Check(FredholmSolution<double> u, Func<double, double> exact, double start, double end)
    {
        Assert.InRange(u.EstimatedError, 0, 1e-10);
        foreach (double x in Enumerable.Range(0, 101).Select(i => double.Lerp(start, end, i / 100.0)))
        {
            Assert.Equal(exact(x), u.Evaluate(x), 1e-10);
        }
    }
}
