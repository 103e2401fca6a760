using System.Numerics;
using Han.Compression;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Tree.Tests.DenseComparison;

namespace Hier.Tree.Tests;

public class BlockFormatTests
{
    public static TheoryData<bool> Formats => [true, false];

    [Theory]
    [InlineData(true, MatrixStructure.General)]
    [InlineData(true, MatrixStructure.Symmetric)]
    [InlineData(true, MatrixStructure.Hermitian)]
    [InlineData(false, MatrixStructure.General)]
    [InlineData(false, MatrixStructure.Symmetric)]
    [InlineData(false, MatrixStructure.Hermitian)]
    public void EntriesAndProductsAgreeWithDense(bool weak, MatrixStructure structure)
    {
        PointSet points = Scattered(601, 1, seed: 1);
        var source = MatrixSource.FromEntries(601, 601, (i, j) =>
        {
            double d = points[i][0] - points[j][0];
            Complex wave = Complex.FromPolarCoordinates(
                1 / (0.01 + Math.Abs(d)), 9 * (structure == MatrixStructure.Symmetric ? Math.Abs(d) : d));
            return structure == MatrixStructure.General ? wave * (1 + points[j][0]) : wave;
        }, structure);
        AssertMatches(source, Compress(weak, source, points, new() { Tolerance = 1e-9 }), 1e-9);
    }

    [Theory]
    [InlineData(700, 300, 0)]
    [InlineData(3, 900, 0.2)]
    [InlineData(500, 1, 0)]
    [InlineData(200, 400, 5)]
    public void RectangularMatricesAgreeWithDense(int m, int n, double shift)
    {
        PointSet targets = Scattered(m, 2, seed: 2, shift), sources = Scattered(n, 2, seed: 3);
        var source = new KernelMatrix(targets, sources, Kernel.Log());
        AssertMatches(source, HMatrix.Compress(source, targets, sources, new() { Tolerance = 1e-6, LeafSize = 20 }), 1e-6);
    }

    [Fact]
    public void ASymmetryIsNotUsedAcrossDifferentTrees()
    {
        PointSet points = Scattered(400, 1, seed: 2), mirrored = new([.. points.Coordinates.Select(x => 1 - x)], 1);
        var source = new KernelMatrix(points, Kernel.Gaussian(0.3));
        AssertMatches(source, HMatrix.Compress(source, points, mirrored), 1e-10);
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(0, 90)]
    [InlineData(90, 0)]
    public void EmptyMatricesMultiply(int m, int n)
    {
        PointSet targets = Scattered(m, 2, seed: 2), sources = Scattered(n, 2, seed: 3);
        HMatrix<double> h = HMatrix.Compress(new KernelMatrix(targets, sources, Kernel.Log()), targets, sources);
        Assert.Equal(new double[m], h.Multiply(new double[n]));
        Assert.Equal(0, h.MaxRank);
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void ShortRangeKernelsNeedNoSecondAttempt(bool weak)
    {
        static Kernel Wendland(double radius) =>
            Kernel.FromFunction(r => Math.Pow(Math.Max(0, 1 - (r / radius)), 4) * (1 + (4 * r / radius)));
        (int, Kernel)[] cases = [(1, Kernel.Gaussian(0.001)), (1, Wendland(0.005)), (1, Wendland(0.08)), (2, Wendland(0.03))];
        foreach ((int dimension, Kernel kernel) in cases)
        {
            PointSet points = Scattered(1000, dimension, seed: 4);
            var source = new KernelMatrix(points, kernel);
            var progress = new Recorder();
            var h = Compress(weak, source, points, new() { Tolerance = 1e-8, Progress = progress });
            Assert.InRange(Error(Dense(source), h.ToDense()), 0, 1e-8);

            // The first attempt reports up to 0.9, and a second goes on from there.
            Assert.DoesNotContain(progress.Values, value => value is > 0.901 and < 1);
        }
    }

    [Fact]
    public void TheEdgeOfACompactSupportIsCheckedExactly()
    {
        // The band's edge lies far from the diagonal, and has a flaw that no sample is likely to meet.
        var source = MatrixSource.FromEntries(
            2048, 2048, (i, j) => Math.Abs(i - j) > 200 ? 0 : (i, j) == (1130, 931) ? 1.001 : 1.0);
        Assert.Equal(1.001, HMatrix.Compress(source, PointSet.Line(2048))[1130, 931], 1e-9);
    }

    [Fact]
    public void TheNearFieldCheckFindsWhatSamplesMiss()
    {
        // One entry between neighbouring leaves, in a column that is one of 32 in its shell.
        var source = MatrixSource.FromEntries(
            1024, 1024, (i, j) => (1.0 / (1 + Math.Abs(i - j))) + ((i, j) == (490, 533) ? 1e-3 : 0));
        for (int seed = 0; seed < 3; seed++)
        {
            Assert.Equal(
                (1.0 / 44) + 1e-3, HodlrMatrix.Compress(source, PointSet.Line(1024), new() { Seed = seed })[490, 533], 1e-9);
        }
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void WhatDoesNotCompressIsStoredDense(bool weak)
    {
        var random = new Random(5);
        var a = Matrix<double>.Build.Dense(600, 600, (_, _) => random.NextDouble() - 0.5);
        var h = Compress(weak, MatrixSource.FromMatrix(a), PointSet.Line(600), new());
        Assert.Equal(a, h.ToDense());
        Assert.InRange(h.Summary.Bytes, 8 * 600 * 600, 8.2 * 600 * 600);
        Assert.InRange(h.Summary.EntriesRead, 600 * 600, 3.5 * 600 * 600);
        Assert.Throws<MemoryLimitException>(
            () => Compress(weak, MatrixSource.FromMatrix(a), PointSet.Line(600), new() { MemoryLimit = 1 << 20 }));
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void ARankCapHoldsAndTheEstimateIsHonest(bool weak)
    {
        PointSet points = Scattered(900, 2, seed: 6);
        var source = new KernelMatrix(points, Kernel.Matern32(0.3));
        foreach (int cap in new[] { 0, 4 })
        {
            var h = Compress(weak, source, points, new() { MaxRank = cap });
            Assert.Equal(cap, h.MaxRank);

            // The estimate covers the spectral norm too, so it may well exceed the Frobenius error.
            Assert.InRange(Error(Dense(source), h.ToDense()), 1e-9, 2 * h.EstimatedError);
        }
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void ASymmetryHalvesTheMemoryAndThreadsChangeNoBit(bool weak)
    {
        PointSet points = Scattered(5000, 1, seed: 7);
        var source = new KernelMatrix(points, Kernel.InverseMultiquadric(0.01));
        double[] x = [.. Enumerable.Range(0, 5000).Select(i => Math.Sin(i))];
        var one = Compress(weak, source, points, new() { MaxDegreeOfParallelism = 1 });
        Assert.Equal(one.Multiply(x), Compress(weak, source, points, new() { MaxDegreeOfParallelism = 8 }).Multiply(x));
        var general = Compress(weak, MatrixSource.FromBlocks<double>(5000, 5000, source.Fill), points, new());
        Assert.InRange((double)one.Summary.Bytes / general.Summary.Bytes, 0.45, 0.62);

        var y = new double[5000];
        long before = GC.GetAllocatedBytesForCurrentThread();
        one.Multiply(x, y);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 2000);
    }

    [Fact]
    public void HodlrReadsEntriesAsNLogN()
    {
        static double PerUnknownAndLevel(int n)
        {
            PointSet points = Scattered(n, 1, seed: 8);
            CompressionSummary summary =
                HodlrMatrix.Compress(new KernelMatrix(points, Kernel.Matern32(0.02), 0.1), points).Summary;
            return (double)summary.EntriesRead / n / Math.Log2(n);
        }

        Assert.InRange(PerUnknownAndLevel(1 << 16) / PerUnknownAndLevel(1 << 12), 0.5, 1.25);
    }

    [Fact]
    public void BlocksInAnyOrderGiveTheSameMatrix()
    {
        PointSet points = Scattered(500, 1, seed: 9);
        HodlrMatrix<double> h = HodlrMatrix.Compress(new KernelMatrix(points, Kernel.Gaussian(0.1)), points);
        var bare = new ClusterTree(h.RowTree.Order, new MedianSplitter(h.RowTree.Depth));
        Assert.Equal(h.ToDense(), new HodlrMatrix<double>(bare, [.. Enumerable.Reverse(h.Blocks)], h.Record).ToDense());
    }

    private static PointSet Scattered(int count, int dimension, int seed, double shift = 0)
    {
        var random = new Random(seed);
        return new([.. Enumerable.Range(0, count * dimension).Select(_ => shift + random.NextDouble())], dimension);
    }

    private static HierarchicalMatrix<T> Compress<T>(
        bool weak, IMatrixSource<T> source, PointSet points, CompressionOptions options)
        where T : unmanaged, INumberBase<T> =>
            weak ? HodlrMatrix.Compress(source, points, options) : HMatrix.Compress(source, points, options);

    private sealed class Recorder : IProgress<double>
    {
        public List<double> Values { get; } = [];

        public void Report(double value) => Values.Add(value);
    }
}
