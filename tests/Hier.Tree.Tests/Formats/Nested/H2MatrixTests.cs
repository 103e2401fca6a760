using System.Globalization;
using System.Numerics;
using Accuracy;
using Benchmarks;
using Han.Compression;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Tree.Tests.DenseComparison;

namespace Hier.Tree.Tests;

public class H2MatrixTests
{
    [Theory]
    [InlineData(MatrixStructure.General, true)]
    [InlineData(MatrixStructure.General, false)]
    [InlineData(MatrixStructure.Symmetric, true)]
    [InlineData(MatrixStructure.Hermitian, true)]
    [InlineData(MatrixStructure.Hermitian, false)]
    public void EntriesAndProductsAgreeWithDenseOnUnevenPoints(MatrixStructure structure, bool store)
    {
        PointSet points = Towns(500, seed: 1);
        IMatrixSource<Complex> source = Wave(points, structure);
        H2Matrix<Complex> h = H2Matrix.Compress(source, points, new() { Tolerance = 1e-4, LeafSize = 16, StoreBlocks = store });
        Assert.Equal(store, h.StoresBlocks);
        Assert.Contains(h.Partition.Pairs, pair => pair.Row.IsWhole != pair.Column.IsWhole);
        Assert.Contains(h.Rows.Bases, basis => basis.Rank > 0 && basis.Rank < basis.Size);
        AssertMatches(source, h, 1e-4);
    }

    [Theory]
    [InlineData(900, 400, 1, 0)]
    [InlineData(400, 900, 0.01, 0.4)]
    [InlineData(3, 900, 1, 0.2)]
    [InlineData(500, 1, 1, 0)]
    [InlineData(200, 400, 1, 5)]
    [InlineData(0, 90, 1, 0)]
    public void RectangularMatricesAgreeWithDense(int m, int n, double scale, double shift)
    {
        PointSet targets = new([.. Towns(m, seed: 2).Coordinates.Select(x => shift + (scale * x))], 2);
        PointSet sources = Towns(n, seed: 3);
        var source = new KernelMatrix(targets, sources, Kernel.Log());
        H2Matrix<double> h = H2Matrix.Compress(source, targets, sources, new() { Tolerance = 1e-6, LeafSize = 24 });
        Assert.Throws<InvalidOperationException>(() => h.AddDiagonal(1));
        if (m > 0)
        {
            AssertMatches(source, h, 1e-6);
        }

        Assert.Equal(new double[n], h.Multiply(new double[m], Transposition.Transpose));
    }

    [Fact]
    public void ASymmetryIsNotUsedAcrossDifferentTrees()
    {
        PointSet points = Catalogue.Points("line", 400, 2), mirrored = new([.. points.Coordinates.Select(x => 100 - x)], 1);
        var source = new KernelMatrix(points, Kernel.Gaussian(30));
        AssertMatches(source, H2Matrix.Compress(source, points, mirrored), 1e-10);
    }

    [Theory]
    [InlineData("offset", 1, 1e-8)]
    [InlineData("offset", 2, 1e-11)]
    [InlineData("repeated", 0, 1e-8)]
    public void ANarrowKernelKeepsTheEntriesJustBehindAWideNeighbour(string geometry, int seed, double tolerance)
    {
        PointSet points = Catalogue.Points(geometry, 2000, seed);
        IMatrixSource<double> source = Catalogue.Real("narrow-gaussian", points, seed);
        H2Matrix<double> h = H2Matrix.Compress(source, points, new() { Tolerance = tolerance, Seed = seed });
        Assert.InRange(new DenseReference<double>(source).Error(h), 0, tolerance);
    }

    [Fact]
    public void AGivenTreeServes()
    {
        PointSet points = Towns(700, seed: 4);
        var source = new KernelMatrix(points, Kernel.Matern32(0.3), 0.1);
        AssertMatches(source, H2Matrix.Compress(source, new ClusterTree(points, 20), new() { Tolerance = 1e-6 }), 1e-6);
    }

    [Theory]
    [InlineData(true, 0)]
    [InlineData(true, 1)]
    [InlineData(false, 1)]
    public void ShiftsAddUpOnTheDiagonalAlone(bool store, double imaginary)
    {
        PointSet points = Towns(300, seed: 5);
        H2Matrix<Complex> h = H2Matrix.Compress(
            Wave(points, MatrixStructure.Hermitian), points, new() { Tolerance = 1e-4, LeafSize = 16, StoreBlocks = store });
        Matrix<Complex> before = h.ToDense();
        Complex[] shifts = [.. Enumerable.Range(0, 300).Select(i => new Complex(i, imaginary))];
        H2Matrix<Complex> shifted = h.AddDiagonal(2).AddDiagonal(shifts);
        Matrix<Complex> expected = before + Matrix<Complex>.Build.DenseDiagonal(300, 300, i => 2 + shifts[i]);
        AssertMatches(MatrixSource.FromMatrix(expected), shifted, 1e-14);
        Assert.Equal(imaginary == 0 ? MatrixStructure.Hermitian : MatrixStructure.General, shifted.Record.Structure);
        Assert.Equal(before, h.ToDense());
        H2Matrix<Complex> loaded = H2Matrix.Load<Complex>(new MemoryStream(SavedSamples.Bytes(shifted)));
        Assert.InRange(Error(expected, loaded.ToDense()), 0, 1e-14);
    }

    [Fact]
    public void BlocksAreReadOnDemandWhenTheyDoNotFit()
    {
        var workload = Workload.Create("exp2d", 6000);
        using var cancellation = new CancellationTokenSource();
        H2Matrix<double> Compress(long? limit, bool? store = null) => H2Matrix.Compress(
            workload.Source, workload.Points, new() { Tolerance = 1e-7, MemoryLimit = limit, StoreBlocks = store },
            cancellation.Token);
        H2Matrix<double> stored = Compress(null), lean = Compress(stored.Summary.Bytes / 2);
        Assert.Throws<MemoryLimitException>(() => Compress(stored.Summary.Bytes / 2, store: true));
        Assert.Equal((true, false), (stored.StoresBlocks, lean.StoresBlocks));
        Assert.InRange(lean.Summary.Bytes, 0, stored.Summary.Bytes / 10);

        // The token of the build has no hold on the matrix.
        cancellation.Cancel();
        double[] x = [.. Enumerable.Range(0, 6000).Select(i => Math.Sin(i * i))];
        Assert.Equal(stored.Multiply(x), lean.Multiply(x));
        H2Matrix<double> loaded = H2Matrix.Load<double>(new MemoryStream(SavedSamples.Bytes(lean)));
        Assert.True(loaded.StoresBlocks);
        Assert.Equal(stored.Multiply(x), loaded.Multiply(x));
    }

    [Fact]
    public void PointsThatAreAllNeighboursAreRefusedBeforeTheyAreRead()
    {
        var random = new Random(8);
        var points = new PointSet([.. Enumerable.Range(0, 12 * 100_000).Select(_ => random.NextDouble())], 12);
        var options = new CompressionOptions { Tolerance = 1e-2, MemoryLimit = 1 << 30 };
        var refusal = Assert.Throws<MemoryLimitException>(
            () => H2Matrix.Compress(new KernelMatrix(points, Kernel.Gaussian(5)), points, options));
        Assert.Contains("compresses too little", refusal.Message);
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(1e-60, false)]
    [InlineData(1e60, false)]
    public void ALooseToleranceRoundsBlocksToSinglesIfTheyAreInRange(double scale, bool rounded)
    {
        PointSet points = Towns(600, seed: 7);
        var source = new KernelMatrix(points, Kernel.Matern12(0.2).Scaled(scale), 0.1 * scale);
        H2Matrix<double> h = H2Matrix.Compress(source, points, new() { Tolerance = 5e-7, LeafSize = 40 });
        Assert.Equal(rounded ? 4 : 8, (double)h.Blocks.Bytes / h.Blocks.EntryCount, 0.1);
        Assert.InRange(new DenseReference<double>(source).Error(h), 0, 5e-7);
    }

    [Fact]
    public void ASymmetryHalvesTheMemoryAndThreadsChangeNoBit()
    {
        PointSet points = Towns(8000, seed: 6);
        var source = new KernelMatrix(points, Kernel.Matern32(0.1), 0.1);
        double[] x = [.. Enumerable.Range(0, 8000).Select(i => Math.Sin(i))];
        H2Matrix<double> Compress(IMatrixSource<double> a, int threads) =>
            H2Matrix.Compress(a, points, new() { Tolerance = 1e-6, MaxDegreeOfParallelism = threads });
        H2Matrix<double> one = Compress(source, 1);
        H2Matrix<double> general = Compress(MatrixSource.FromBlocks<double>(8000, 8000, source.Fill), 2);
        Assert.Equal(one.Multiply(x), Compress(source, 7).Multiply(x));
        Assert.InRange((double)one.Summary.Bytes / general.Summary.Bytes, 0.45, 0.62);
    }

    [Theory]
    [InlineData("exp2d")]
    [InlineData("surf3d")]
    public void EntriesAndMemoryAreNearlyLinear(string name)
    {
        (double Entries, double Blocks) PerUnknown(int n)
        {
            var workload = Workload.Create(name, n);
            H2Matrix<double> h = H2Matrix.Compress(
                workload.Source, workload.Points, new() { Tolerance = workload.Tolerance, StoreBlocks = false });
            double[] x = [.. Enumerable.Range(0, n).Select(i => Math.Sin((double)i * i))];
            Assert.InRange(workload.Mismatch(x, h.Multiply(x)), 0, 10 * workload.Tolerance);
            return ((double)h.Summary.EntriesRead / n, (double)h.Blocks.EntryCount / n);
        }

        var (small, large) = (PerUnknown(16_384), PerUnknown(65_536));
        Assert.InRange(large.Entries, 0, Math.Min(4000 - large.Blocks, 1.5 * small.Entries));
        Assert.InRange(large.Blocks / small.Blocks, 0, 1.3);
    }

    [Fact]
    public void RepeatedPointsCostNoMoreThanDistinctOnes()
    {
        var points = new PointSet([.. Enumerable.Range(0, 20_000).Select(i => i % 10.0)], 1);
        H2Matrix<double> h = H2Matrix.Compress(new KernelMatrix(points, Kernel.Matern32(3), 0.5), points);
        Assert.InRange(h.Summary.EntriesRead, 0, 500 * 20_000);
        double expected = 0.5 + (2000 * Enumerable.Range(0, 10).Sum(r => Kernel.Matern32(3).Evaluate(r)));
        Assert.Equal(expected, h.Multiply([.. Enumerable.Repeat(1.0, 20_000)])[10], 1e-9 * expected);
    }

    [DataTheory]
    [InlineData("USprecip.csv", 2)]
    [InlineData("barth4_xy.csv", 0.5)]
    [InlineData("airfoil1_xy.csv", 0.1)]
    public void StationsAndMeshesKeepTheToleranceWithFewNeighbours(string file, double length)
    {
        var points = new PointSet([.. RealData.Rows(file).Skip(1)
            .SelectMany(row => row.Take(2).Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)))], 2);
        var source = new KernelMatrix(points, Kernel.Matern12(length), 0.1);
        H2Matrix<double> h = H2Matrix.Compress(source, points, new() { Tolerance = 1e-8 });
        Assert.InRange(Enumerable.Range(1, h.RowTree.ClusterCount - 1).Max(cluster => h.Partition.Near(cluster).Length), 1, 16);

        var exact = new Workload<double>(points, source, (i, j) =>
            Math.Exp(-Catalogue.Distance(points, i, j) / length) + (i == j ? 0.1 : 0), 1e-8);
        double[] x = [.. Enumerable.Range(0, points.Count).Select(i => 1 + Math.Sin((double)i * i))];
        Assert.InRange(exact.Mismatch(x, h.Multiply(x)), 0, 1e-8);
    }

    /// <summary>A few points all over the unit square, and most in three towns of very different sizes.</summary>
    private static PointSet Towns(int count, int seed)
    {
        var random = new Random(seed);
        return new([.. Enumerable.Range(0, 2 * count).Select(k => k / 2 % 4)
            .Select(town => (0.25 * town) + (Math.Pow(0.2, town) * random.NextDouble()))], 2);
    }

    private static IMatrixSource<Complex> Wave(PointSet points, MatrixStructure structure) =>
        MatrixSource.FromEntries(points.Count, points.Count, (i, j) =>
        {
            double r = Catalogue.Distance(points, i, j);
            Complex wave = Complex.FromPolarCoordinates(
                Math.Exp(-3 * r), 4 * (structure == MatrixStructure.Symmetric ? r : points[i][0] - points[j][0]));
            return structure == MatrixStructure.General ? wave * (1 + points[j][1]) : wave;
        }, structure);
}
