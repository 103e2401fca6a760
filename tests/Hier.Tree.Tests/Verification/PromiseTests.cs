using System.Numerics;
using Accuracy;
using CsCheck;
using Han.Compression;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Tree.Tests;

/// <summary>A slice of the accuracy sweep, and the operations that all formats share.</summary>
public class PromiseTests
{
    public static TheoryData<string> AllFormats => [.. Formats.All];

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void TheToleranceHoldsOnRandomProblems(string format)
    {
        List<double> ratios = [];
        Gen<string> kernels = Gen.OneOfConst([.. Catalogue.RealKernels, .. Catalogue.ComplexKernels]);
        var cases = Gen.Select(kernels, Gen.OneOfConst(Catalogue.Geometries),
            Gen.Int.Uniform.Select(i => 100 + Math.Abs(i % 400)), Gen.Int[3, 13], Gen.Int[0, 9999]);

        // CsCheck seeds only the first sample of a run, so the cases are drawn from one seeded stream.
        var stream = PCG.Parse("0000000000004");
        for (int run = 0; run < 60; run++)
        {
            (string kernel, string geometry, int n, int digits, int seed) = cases.Generate(stream, null, out _);
            PointSet points = Catalogue.Points(geometry, n, seed);
            var options = new CompressionOptions { Tolerance = Math.Pow(10, -digits), Seed = seed, LeafSize = 24 };
            (double error, double estimate) = Catalogue.ComplexKernels.Contains(kernel)
                ? Measure(format, Catalogue.Complex(kernel, points), points, options)
                : Measure(format, Catalogue.Real(kernel, points, seed), points, options);
            Assert.True(error <= 10 * options.Tolerance
                && error <= 10 * estimate, $"{kernel} {geometry} {n} {options}: {error}, estimated {estimate}");
            ratios.Add(error / options.Tolerance);
        }

        Assert.InRange(ratios.Count(ratio => ratio > 1), 0, ratios.Count / 20);
    }

    [Theory]
    [InlineData("volterra", "square", 1e-10)]
    [InlineData("volterra", "flower", 1e-9)]
    [InlineData("wendland", "line", 1e-13)]
    [InlineData("wendland", "repeated", 1e-11)]
    public void ErrorsInSingleEntriesAlongAFarEdgeAreFound(string kernel, string geometry, double tolerance)
    {
        for (int seed = 0; seed < 4; seed++)
        {
            PointSet points = Catalogue.Points(geometry, 450, seed);
            foreach (string format in Formats.All)
            {
                (double error, double estimate) =
                    Measure(format, Catalogue.Real(kernel, points, seed), points, new() { Tolerance = tolerance, Seed = seed });
                Assert.InRange(error, 0, Math.Min(tolerance, 2 * estimate));
            }
        }
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void ProductsEntriesAndTheDiagonalAgreeWithDense(string format)
    {
        PointSet points = Catalogue.Points("square", 203, 1);
        Compare(format, Catalogue.Real("matern32", points, 1), points);
        Compare(format, Catalogue.Real("scaled-rows", points, 1), points);
        Compare(format, Catalogue.Complex("helmholtz", points), points);
        Compare(format, Catalogue.Complex("hermitian", points), points);
        Compare(format, MatrixSource.FromEntries(203, 203, (i, j) => 1 / new Complex(i - j, 3 + (i % 2))), null);
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void ARankCapGivesTheMatrixWithAnHonestEstimate(string format)
    {
        PointSet points = Catalogue.Points("square", 900, 2);
        IMatrixSource<double> a = Catalogue.Real("matern12", points, 2);
        HierarchicalMatrix<double> h = Formats.Compress(format, a, points, new() { Tolerance = 1e-12, MaxRank = 6 });
        double error = new DenseReference<double>(a).Error(h);
        Assert.Equal(6, h.MaxRank);
        Assert.InRange(error, 1e-9, 1);
        Assert.InRange(h.EstimatedError, error / 4, 4 * error);
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void AToleranceBelowRoundingIsRaisedToTheFloor(string format)
    {
        PointSet points = Catalogue.Points("line", 1500, 3);
        (double error, double estimate) =
            Measure(format, Catalogue.Real("gaussian", points, 3), points, new() { Tolerance = 1e-30 });
        Assert.InRange(Math.Max(error, estimate), 0, CompressionOptions.MinimumTolerance);
    }

    private static (double Error, double Estimate) Measure<T>(
        string format, IMatrixSource<T> a, PointSet points, CompressionOptions options)
        where T : unmanaged, INumberBase<T>
    {
        HierarchicalMatrix<T> h = Formats.Compress(format, a, points, options);
        return (new DenseReference<T>(a).Error(h), h.EstimatedError);
    }

    private static void Compare<T>(string format, IMatrixSource<T> a, PointSet? points)
        where T : unmanaged, INumberBase<T>
    {
        int n = a.RowCount;
        Matrix<T> dense = CreateMatrix.Dense(n, n, new DenseReference<T>(a).Entries.Array);
        HierarchicalMatrix<T> h = Formats.Compress(format, a, points, new() { Tolerance = 1e-9, LeafSize = 16 });
        double bound = 1e-9 * dense.FrobeniusNorm();
        Matrix<T> copy = h.ToDense();
        Assert.InRange((copy - dense).FrobeniusNorm(), 0, bound);
        Assert.InRange((CreateVector.Dense(h.Diagonal()) - dense.Diagonal()).L2Norm(), 0, 1e-6 * bound);
        Matrix<T> entries = CreateMatrix.Dense(20, 20, (i, j) => h[10 * i, (10 * j) + 3] - copy[10 * i, (10 * j) + 3]);
        Assert.InRange(entries.FrobeniusNorm(), 0, 1e-5 * bound);
        foreach (int count in new[] { 1, 3, 35 })
        {
            Matrix<T> x = CreateMatrix.Random<T>(n, count, count);
            x = x.Divide(T.CreateChecked(x.FrobeniusNorm()));
            Assert.InRange((h.Multiply(x) - (copy * x)).FrobeniusNorm(), 0, 1e-5 * bound);
            Assert.InRange((h.Multiply(x, Transposition.Transpose) - (copy.Transpose() * x)).FrobeniusNorm(), 0, 1e-5 * bound);
            Assert.InRange(
                (h.Multiply(x, Transposition.Adjoint) - (copy.ConjugateTranspose() * x)).FrobeniusNorm(), 0, 1e-5 * bound);
        }
    }
}
