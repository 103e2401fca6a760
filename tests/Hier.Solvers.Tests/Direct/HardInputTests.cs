using System.Globalization;
using System.Numerics;
using Accuracy;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers.Tests;

/// <summary>The kinds of input on which hierarchical-matrix libraries are reported to fail, each in every format.</summary>
public class HardInputTests
{
    public static TheoryData<string> AllFormats => [.. Formats.All];

    [Theory]
    [InlineData(300, 2, 1)]
    [InlineData(2000, 10, 1)]
    [InlineData(2000, 10, -1)]
    public void MultiplesOfTheIdentityHaveRankZeroAndAFiniteLogDeterminant(int n, double diagonal, double sign)
    {
        var a = MatrixSource.FromEntries(n, n, (i, j) => i != j ? 0 : i == 77 ? sign * diagonal : diagonal);
        Assert.All(Formats.All, format => Assert.Equal(0, Formats.Compress(format, a, null).MaxRank));
        Assert.All(Verify.Promise(a, null), ulv =>
        {
            Assert.Equal(n * Math.Log(diagonal), ulv.LogAbsDeterminant, 1e-10);
            Assert.Equal(sign, ulv.DeterminantSign);
        });
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void TheZeroMatrixIsExact(string format)
    {
        HierarchicalMatrix<double> h = Formats.Compress(format, MatrixSource.FromEntries(500, 500, (i, j) => 0.0), null);
        Assert.Equal((0, 0), (h.MaxRank, h.EstimatedError));
        Assert.Equal(new double[500], h.Multiply([.. Enumerable.Repeat(1.0, 500)]));
    }

    [Fact]
    public void AComplexBlockDiagonalMatrix() =>
        Verify.Promise(MatrixSource.FromEntries(
            700, 700, (i, j) => i / 50 == j / 50 ? new Complex(Noise(i, j), i == j ? 9 : Noise(j, i)) : 0), null);

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(31)]
    [InlineData(32)]
    [InlineData(33)]
    [InlineData(63)]
    [InlineData(65)]
    [InlineData(127)]
    [InlineData(1009)]
    public void AwkwardSizesInAnyOrderOfPoints(int n)
    {
        double[] ascending = [.. Enumerable.Range(0, n).Select(i => Math.Sqrt(i))], shuffled = [.. ascending];
        new Random(n).Shuffle(shuffled);
        double[] determinants = [.. new[] { ascending, [.. Enumerable.Reverse(ascending)], shuffled }
            .Select(x => new PointSet(x, 1))
            .SelectMany(points => Verify.Promise(new KernelMatrix(points, Kernel.Gaussian(2), 0.1), points, 1e-12, leafSize: 32))
            .Select(ulv => ulv.LogAbsDeterminant)];
        Assert.All(determinants, value => Assert.Equal(n < 2 ? n * Math.Log(1.1) : determinants[0], value, 1e-7));
    }

    [Fact]
    public void IdenticalPointsWithANugget()
    {
        var points = new PointSet([.. Enumerable.Repeat(3.0, 1000)], 2);
        Assert.All(
            Verify.Promise(new KernelMatrix(points, Kernel.Matern32(1), 0.5), points),
            ulv => Assert.Equal((499 * Math.Log(0.5)) + Math.Log(500.5), ulv.LogAbsDeterminant, 1e-9));
    }

    [Theory]
    [InlineData("repeated", "matern32")]
    [InlineData("line3d", "matern12")]
    [InlineData("clusters", "narrow-gaussian")]
    [InlineData("clusters", "inverse-distance")]
    [InlineData("graded", "log")]
    [InlineData("graded", "inverse-distance")]
    [InlineData("offset", "matern32")]
    [InlineData("line", "narrow-gaussian")]
    [InlineData("grid", "narrow-gaussian")]
    [InlineData("line", "volterra")]
    [InlineData("line", "scaled-rows")]
    [InlineData("square", "scaled-columns")]
    public void AwkwardGeometriesAndKernels(string geometry, string kernel)
    {
        PointSet points = Catalogue.Points(geometry, 900, 1);
        Verify.Promise(
            Catalogue.Real(kernel, points, 1), points, 1e-12, solve: !kernel.StartsWith("scaled", StringComparison.Ordinal));
    }

    [DataTheory]
    [InlineData("airfoil1_xy.csv", 2, 2)]
    [InlineData("barth4_xy.csv", 2, 3)]
    [InlineData("Dry_Bean_Dataset.csv", 16, 9)]
    public void RealMeshesAndHighDimensionalData(string file, int dimension, int stride)
    {
        double[][] rows = [.. RealData.Rows(file).Skip(1).Where((_, i) => i % stride == 0)
            .Select(row => row[..dimension].Select(text => double.Parse(text, CultureInfo.InvariantCulture)).ToArray())];
        double[] spans =
            [.. Enumerable.Range(0, dimension).Select(axis => rows.Max(row => row[axis]) - rows.Min(row => row[axis]))];
        var points = new PointSet([.. rows.SelectMany(row => row.Zip(spans, (x, span) => x / span))], dimension);
        Verify.Promise(new KernelMatrix(points, Kernel.Matern32(dimension / 8.0), 0.1), points, 1e-7);
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(8)]
    public void WendlandKernelsWhoseKinkIsNearOrFar(double radius)
    {
        PointSet points = Catalogue.Points("line", 2048, 1);
        Verify.Promise(new KernelMatrix(points, Catalogue.Wendland(radius), 0.1), points, 1e-8);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ABandedMatrixWithPeriodicCorners(bool onALine)
    {
        const int N = 1500;
        var a = MatrixSource.FromEntries(
            N, N, (i, j) => i == j ? 9 : Math.Min(Math.Abs(i - j), N - Math.Abs(i - j)) <= 3 ? Noise(i, j) : 0);
        Verify.Promise(a, onALine ? PointSet.Line(N) : null);
    }

    [Theory]
    [InlineData(1e-150, MatrixStructure.PositiveDefinite)]
    [InlineData(1e150, MatrixStructure.PositiveDefinite)]
    [InlineData(1e-150, MatrixStructure.General)]
    [InlineData(1e150, MatrixStructure.General)]
    public void ScalingTheMatrixScalesOnlyItsDeterminant(double scale, MatrixStructure structure)
    {
        const int N = 700;
        IMatrixSource<double> Scaled(double factor) =>
            MatrixSource.FromEntries(N, N, (i, j) => factor / (1 + Math.Abs(i - j)), structure);
        double expected = HssMatrix.Compress(Scaled(1)).Factorize().LogAbsDeterminant + (N * Math.Log(scale));
        Assert.All(Verify.Promise(Scaled(scale), null), ulv => Assert.Equal(expected, ulv.LogAbsDeterminant, 1e-6));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void RowsOrColumnsScaledOverSixDecadesAreSolved(bool rows) =>
        Verify.Promise(MatrixSource.FromEntries(
            900, 900, (i, j) => Math.Pow(10, 6 * Noise(rows ? i : j, 0)) / (1 + Math.Abs(i - j))), null, 1e-12);

    [Fact]
    public void AnOscillatoryComplexKernel()
    {
        PointSet points = Catalogue.Points("flower", 1200, 1);
        Verify.Promise(Catalogue.Complex("helmholtz", points), points);
    }

    [Fact]
    public void ARandomMatrixIsExactAtAFewTimesTheDenseEntriesAndMemory()
    {
        var a = MatrixSource.FromEntries(600, 600, Noise);
        Verify.Promise(a, null);
        Assert.All(Formats.All.Select(format => Formats.Compress(format, a, null).Summary), summary =>
        {
            Assert.InRange(summary.EntriesRead, 600 * 600, 6 * 600 * 600);
            Assert.InRange(summary.CompressionRatio, 0.9, 1);
        });
    }

    [Theory]
    [InlineData("hss")]
    [InlineData("hodlr")]
    public void LostDefinitenessIsRefusedWithItsRemedy(string format)
    {
        PointSet close = Catalogue.Points("line3d", 500, 1), square = Catalogue.Points("square", 1500, 1);
        (KernelMatrix A, PointSet Points, double Tolerance)[] cases =
        [
            (new(close, Kernel.Gaussian(1)), close, 1e-10),
            (new(square, Kernel.Matern52(1), 1e-6), square, 1e-4),
        ];
        foreach ((KernelMatrix a, PointSet points, double tolerance) in cases)
        {
            var options = new CompressionOptions { Tolerance = tolerance };
            HierarchicalMatrix<double> declared = Formats.Compress(format, a, points, options);
            Assert.Contains("a tighter Tolerance",
                Assert.Throws<NotPositiveDefiniteException>(() => Verify.Factorize(declared)).Message);
            HierarchicalMatrix<double> undeclared =
                Formats.Compress(format, MatrixSource.FromBlocks<double>(a.RowCount, a.RowCount, a.Fill), points, options);
            Assert.Contains("nugget", Assert.Throws<SingularMatrixException>(() => Verify.Factorize(undeclared)).Message);
        }

        HierarchicalMatrix<double> loose = Formats.Compress(format, cases[1].A, square, new() { Tolerance = 1e-4 });
        Assert.False(Verify.Factorize(loose, new() { AsPreconditioner = true }).IsPositiveDefinite);
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void AnyNumberOfThreadsGivesTheSameBitsAndInputsNeverChange(string format)
    {
        PointSet points = Catalogue.Points("square", 1100, 1);
        double[] b = [.. Enumerable.Range(0, 3 * 1100).Select(i => Noise(i, 0))], original = [.. b];
        foreach (IMatrixSource<double> a in new[] { Catalogue.Real("matern32", points, 1),
            Catalogue.Real("volterra", points, 1) })
        {
            double[][] results = [.. new[] { 1, 2, 8 }.Select(threads =>
            {
                HierarchicalMatrix<double> h =
                    Formats.Compress(format, a, points, new() { Tolerance = 1e-7, MaxDegreeOfParallelism = threads });
                UlvFactorization<double>? ulv = format is "h" or "h2" ? null : Verify.Factorize(h);
                double[] y = new double[b.Length], x = new double[b.Length];
                h.Multiply(b, y, 3);
                ulv?.Solve(b, x, 3);
                return (double[])[.. y, .. x, h.EstimatedError, ulv?.LogAbsDeterminant ?? 0];
            })];
            Assert.All(results, result => Assert.True(result.SequenceEqual(results[0])));
        }

        Assert.Equal(original, b);
        Assert.Equal(Catalogue.Points("square", 1100, 1).Coordinates, points.Coordinates);
    }

    [Theory]
    [InlineData(FactorizationMethod.PositiveDefinite)]
    [InlineData(FactorizationMethod.General)]
    public void ConcurrentSolvesShareOneFactorization(FactorizationMethod method)
    {
        PointSet points = PointSet.Line(8000);
        HssMatrix<double> h = HssMatrix.Compress(new KernelMatrix(points, Kernel.Gaussian(50), 0.1), points);
        UlvFactorization<double> ulv = h.Factorize(new() { Method = method });
        double[] Solve(int k) => ulv.Solve([.. Enumerable.Range(0, 8000).Select(i => Noise(i, k))]);
        double[][] expected = [.. Enumerable.Range(0, 16).Select(Solve)];
        Parallel.For(
            0, 64, new() { MaxDegreeOfParallelism = 8 }, k => Assert.True(Solve(k % 16).SequenceEqual(expected[k % 16])));
        Assert.Throws<OperationCanceledException>(() => h.Factorize(cancellationToken: new CancellationToken(true)));
    }

    private static double Noise(int i, int j) => new SplitMix(i, j).NextDouble() - 0.5;
}
