using System.Numerics;
using Han.Dense;
using MathNet.Numerics;

namespace Hier.Solvers.Tests;

public class LayerMatrixTests
{
    [Fact]
    public void TheThreePointZetaRuleHasItsClosedForm()
    {
        const double Zeta3 = 1.2020569031595942;
        double side = Zeta3 / (Math.Tau * Math.Tau);
        Assert.Equal([Math.Log(Math.Tau) - (2 * side), side], ZetaCorrection.Weights(3).ToArray(),
            (a, b) => Math.Abs(a - b) < 1e-15);
    }

    [Theory]
    [InlineData(16, 1, 1e-12)]
    [InlineData(41, 5, 1e-14)]
    [InlineData(200, 1, 1e-14)]
    [InlineData(200, 30, 1e-14)]
    public void TheSingleLayerHasTheCirclesEigenvalues(int n, int mode, double bound)
    {
        BoundaryGrid grid = PlaneDomain.Inside(ClosedCurve.Circle(0, 0, 1, n)).Grid;
        Complex product = RowTimesMode<double>(new LaplaceSingleLayer(1), grid, mode);
        Assert.InRange((product - (0.5 / mode)).Magnitude, 0, bound);
    }

    [Theory]
    [InlineData(1, 64, 3)]
    [InlineData(20, 400, 0)]
    [InlineData(20, 400, 19)]
    public void TheCombinedFieldHasTheCirclesEigenvalues(double k, int n, int mode)
    {
        double j = SpecialFunctions.BesselJ(mode, k), slope = (mode / k * j) - SpecialFunctions.BesselJ(mode + 1, k);
        Complex exact = new Complex(0, Math.PI / 2) * SpecialFunctions.HankelH1(mode, k) * k * new Complex(-slope, j);
        Complex product =
            RowTimesMode<Complex>(new HelmholtzCombinedLayer(k), PlaneDomain.Outside(ClosedCurve.Circle(0, 0, 1, n)).Grid, mode);
        Assert.InRange((product - exact).Magnitude, 0, 1e-12);
    }

    [Fact]
    public void TheDoubleLayerKeepsItsDigitsBetweenCloseNodes()
    {
        // On a circle the kernel is constant. Rounded positions would leave errors of 1e-11 next to the diagonal.
        const int N = 30_000;
        var matrix = new LayerMatrix<double>(
            new LaplaceCombinedLayer(1), new BoundaryGrid([ClosedCurve.Circle(3, -2, 1, N)], bounded: true));
        var row = new double[N];
        foreach (int i in new[] { 0, 1234, N - 1 })
        {
            matrix.Fill([i], [.. Enumerable.Range(0, N)], row);
            row[i] += 0.5;
            Assert.InRange(row.Max(entry => Math.Abs(entry + (0.5 / N))), 0, 1e-15);
        }
    }

    [Fact]
    public void AnEntryIsTheSameInAnyBlock()
    {
        var domain = PlaneDomain.Outside(Shapes.Ellipse(0, 0, 1, 0.5, 50), Shapes.Ellipse(3, 0, 1, -1, 23));
        var matrix = new LayerMatrix<Complex>(new HelmholtzCombinedLayer(7), domain.Grid);
        var random = new Random(2);
        int[] all = [.. Enumerable.Range(0, domain.NodeCount)];
        var entry = new Complex[1];
        for (int trial = 0; trial < 100; trial++)
        {
            int[] rows = random.GetItems(all, random.Next(12)), columns = random.GetItems(all, random.Next(12));
            var block = new Complex[rows.Length * columns.Length];
            matrix.Fill(rows, columns, block);
            for (int e = 0; e < block.Length; e++)
            {
                matrix.Fill([rows[e % rows.Length]], [columns[e / rows.Length]], entry);
                Assert.Equal(entry[0], block[e]);
            }
        }
    }

    private static Complex RowTimesMode<T>(LayerKernel kernel, BoundaryGrid grid, int mode)
        where T : unmanaged, INumberBase<T>
    {
        var row = new T[grid.Count];
        new LayerMatrix<T>(kernel, grid).Fill([0], [.. Enumerable.Range(0, grid.Count)], row);
        return row.Select((entry, j) => Scalar.ToComplex(entry) * Math.Cos(Math.Tau * mode * j / grid.Count))
            .Aggregate(Complex.Add);
    }
}
