using System.Numerics;
using Accuracy;
using Benchmarks;
using Han.Compression;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Tree.Tests;

public class HssMatrixTests
{
    [Theory]
    [InlineData("gauss1d")]
    [InlineData("bie2d")]
    public void EntriesReadAreNearlyLinear(string name)
    {
        double PerUnknown(int n)
        {
            var workload = Workload.Create(name, n);
            return HssMatrix.Compress(workload.Source, workload.Points).Summary.EntriesRead / (double)n;
        }

        Assert.InRange(PerUnknown(262_144) / PerUnknown(16_384), 0, 1.5);
    }

    [Fact]
    public void ASkeletonIndexWeighsAsMuchAsItsWeightedBasisVector()
    {
        // The skeleton is the indices 2 and 0, and the other two are interpolated from it.
        var basis = new Basis<double>(new[] { 2, 0, 1, 3 }, new Han.Dense.MatrixView<double>([1.5, 0, 0.5, -2], 2, 2));
        double[] weights = [1, 2, 4, 6];
        basis.AddToSkeletonWeights(weights);
        Assert.Equal([Math.Sqrt(1 + 0 + 144), 2, Math.Sqrt(16 + 9 + 9), 6], weights);
    }

    [Fact]
    public void ASymmetryHalvesTheMemory()
    {
        PointSet points = Catalogue.Points("square", 1000, 1);
        IMatrixSource<double> a = Catalogue.Real("matern52", points, 1);
        long general = HssMatrix.Compress(MatrixSource.FromBlocks<double>(1000, 1000, a.Fill), points).Summary.Bytes;
        Assert.InRange(HssMatrix.Compress(a, points).Summary.Bytes, 0.4 * general, 0.6 * general);
    }

    [Theory]
    [InlineData(2, 0)]
    [InlineData(-2, 0)]
    [InlineData(0, 1)]
    public void ANewDiagonalChangesNothingElse(double real, double imaginary)
    {
        PointSet points = Catalogue.Points("square", 300, 1);
        HssMatrix<Complex> h = HssMatrix.Compress(Catalogue.Complex("hermitian", points), points, new() { Tolerance = 1e-4 });
        Matrix<Complex> before = h.ToDense();
        Complex[] shifts = [.. Enumerable.Range(0, 300).Select(i => new Complex(real * i, imaginary))];
        HssMatrix<Complex> shifted = h.AddDiagonal(shifts);
        Matrix<Complex> expected = before + CreateMatrix.DenseOfDiagonalArray(shifts),
            x = CreateMatrix.Random<Complex>(300, 2, 1);
        Assert.InRange((shifted.ToDense() - expected).FrobeniusNorm(), 0, 1e-12);
        Assert.InRange((shifted.Multiply(x) - (expected * x)).FrobeniusNorm(), 0, 1e-10);
        Assert.Equal(h.Summary.EntriesRead, shifted.Summary.EntriesRead);
        Assert.Equal(before, h.ToDense());
        Assert.Equal(h[7, 7] + 3, h.AddDiagonal(3)[7, 7]);
        Assert.Throws<ArgumentException>("shifts", () => h.AddDiagonal(new Complex[299]));
    }

    [Theory]
    [InlineData("matern32", "square", 1e-6)]
    [InlineData("scaled-columns", "flower", 1e-9)]
    [InlineData("volterra", "line", 1e-12)]
    [InlineData("log", "cube", 1e-13)]
    [InlineData("narrow-gaussian", "grid", 1e-4)]
    public void HodlrNestsIntoHssWithinTheTolerance(string kernel, string geometry, double tolerance)
    {
        PointSet points = Catalogue.Points(geometry, 700, 1);
        IMatrixSource<double> a = Catalogue.Real(kernel, points, 1);
        HodlrMatrix<double> hodlr = HodlrMatrix.Compress(a, points, new() { Tolerance = tolerance });
        HssMatrix<double> hss = hodlr.ToHss();
        double error = new DenseReference<double>(a).Error(hss);
        Assert.InRange(error, 0, Math.Min(tolerance, 10 * hss.EstimatedError));
        Assert.Equal(hodlr.Summary.EntriesRead, hss.Summary.EntriesRead);
    }
}
