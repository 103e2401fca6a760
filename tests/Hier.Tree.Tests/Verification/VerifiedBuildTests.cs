using Accuracy;
using Han.Compression;

namespace Hier.Tree.Tests;

public class VerifiedBuildTests
{
    public static TheoryData<string> AllFormats => [.. Formats.All];

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void WrongSizesAreRefused(string format)
    {
        var a = new KernelMatrix(PointSet.Line(10), Kernel.Gaussian(1));
        Assert.Contains(
            "9 points for 10", Assert.Throws<ArgumentException>(() => Formats.Compress(format, a, PointSet.Line(9))).Message);
        Assert.Throws<ArgumentException>(
            "source", () => Formats.Compress(format, MatrixSource.FromEntries(3, 4, Smooth), PointSet.Line(3)));
        HierarchicalMatrix<double> h = Formats.Compress(format, a, PointSet.Line(10));
        Assert.Throws<ArgumentException>("x", () => h.Multiply(new double[11]));
        Assert.Throws<ArgumentException>("destination", () => h.Multiply(new double[10], new double[9]));
        Assert.Throws<ArgumentOutOfRangeException>("column", () => h[0, 10]);
    }

    [Fact]
    public void BadOptionsAreRefusedWhenSet()
    {
        Assert.Throws<ArgumentOutOfRangeException>("Tolerance", () => new CompressionOptions { Tolerance = double.NaN });
        Assert.Throws<ArgumentOutOfRangeException>("Tolerance", () => new CompressionOptions { Tolerance = -1e-8 });
        Assert.Throws<ArgumentOutOfRangeException>("LeafSize", () => new CompressionOptions { LeafSize = 0 });
        Assert.Throws<ArgumentOutOfRangeException>("MaxRank", () => new CompressionOptions { MaxRank = -1 });
        Assert.Throws<ArgumentOutOfRangeException>(
            "MaxDegreeOfParallelism", () => new CompressionOptions { MaxDegreeOfParallelism = 0 });
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void ANonFiniteEntryIsNamed(string format)
    {
        var a = MatrixSource.FromEntries(900, 900, (i, j) => (i, j) == (517, 518) ? double.PositiveInfinity : Smooth(i, j));
        var error = Assert.Throws<NonFiniteEntryException>(() => Formats.Compress(format, a, null));
        Assert.Equal((517, 518), (error.Row, error.Column));
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void ACallbacksExceptionComesOutAsItself(string format)
    {
        foreach (int after in new[] { 0, 200_000, 400_000 })
        {
            var thrown = new FormatException("mine");
            int calls = 0;
            var a = MatrixSource.FromEntries(
                3000, 3000, (i, j) => Interlocked.Increment(ref calls) > after ? throw thrown : Smooth(i, j));
            Assert.Same(thrown,
                Assert.Throws<FormatException>(() => Formats.Compress(format, a, null, new() { MaxDegreeOfParallelism = 4 })));
        }
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void CancellationStopsWithinABatchOfEntries(string format)
    {
        using var cancellation = new CancellationTokenSource();
        int calls = 0;
        var a = MatrixSource.FromEntries(50_000, 50_000, (i, j) =>
        {
            if (Interlocked.Increment(ref calls) == 1_000_000)
            {
                cancellation.Cancel();
            }

            return Smooth(i, j);
        });
        Assert.Throws<OperationCanceledException>(
            () => Formats.Compress(format, a, null, new() { MaxDegreeOfParallelism = 1 }, cancellation.Token));
        Assert.InRange(calls, 1_000_000, 1_020_000);
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void ASourceThatChangesItsEntriesFailsTheCheck(string format)
    {
        int calls = 0;
        var a = MatrixSource.FromEntries(200, 200, (i, j) => Smooth(i, j) + (1e-4 * Math.Sin(Interlocked.Increment(ref calls))));
        var error = Assert.Throws<ToleranceNotMetException>(() => Formats.Compress(format, a, null, new() { Tolerance = 1e-9 }));
        Assert.Equal(1e-9, error.Tolerance);

        // Two readings differ by about 1e-4 an entry, so by 200 times that in norm at most, and ‖A‖₂ is near 9.
        Assert.InRange(error.Reached, 1e-4 / 9, 2 * 200 * 1e-4 / 9);
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void AFalseSymmetryIsRefused(string format)
    {
        var a = MatrixSource.FromEntries(500, 500, (i, j) => Smooth(i, j) * (1 + i), MatrixStructure.Symmetric);
        Assert.Contains(
            "MatrixStructure.General", Assert.Throws<ArgumentException>(() => Formats.Compress(format, a, null)).Message);
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void AMatrixPastTheMemoryLimitIsRefusedAfterFewEntries(string format)
    {
        const int N = 200_000;
        long calls = 0;
        var noise = MatrixSource.FromBlocks<double>(N, N, (rows, columns, block) =>
        {
            Interlocked.Add(ref calls, block.Length);
            for (int at = 0; at < block.Length; at++)
            {
                block[at] = new Han.Dense.SplitMix(rows[at % rows.Length], columns[at / rows.Length]).NextDouble();
            }
        });
        var error = Assert.Throws<MemoryLimitException>(
            () => Formats.Compress(format, noise, PointSet.Line(N), new() { MemoryLimit = 1L << 30 }));
        Assert.Contains("does not compress", error.Message);
        Assert.InRange(calls, 0, 25L * N);

        var smooth = MatrixSource.FromEntries(5000, 5000, Smooth);
        Assert.Equal(500_000, Assert.Throws<MemoryLimitException>(
            () => Formats.Compress(format, smooth, null, new() { MemoryLimit = 500_000 })).Limit);
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void ProgressRisesToOneAndTheSummaryCountsEveryEntry(string format)
    {
        var progress = new Recorder();
        long calls = 0;
        var a = MatrixSource.FromEntries(2000, 2000, (i, j) => Interlocked.Increment(ref calls) > 0 ? Smooth(i, j) : 0);
        HierarchicalMatrix<double> h = Formats.Compress(format, a, null, new() { Progress = progress });
        Assert.Equal(progress.Values.Order(), progress.Values);
        Assert.True(progress.Values is [> 0 and < 1, .., 1]);
        Assert.Equal(calls, h.Summary.EntriesRead);
        Assert.Equal(h.MaxRank, h.Summary.RanksByLevel.Max());
        Assert.Equal(8.0 * 2000 * 2000 / h.Summary.Bytes, h.Summary.CompressionRatio);
        Assert.Contains("2000 × 2000: ranks by level", h.ToString());
    }

    [Fact]
    public void RunningOutOfMemoryIsARefusalWithARemedy()
    {
        var error = Assert.Throws<MemoryLimitException>(() => MemoryLimitException.Guard(7, () => new double[int.MaxValue]));
        Assert.IsType<OutOfMemoryException>(error.InnerException);
        Assert.Contains("Loosen Tolerance", error.Message);
    }

    private static double Smooth(int i, int j) => 1 / (1.0 + Math.Abs(i - j));

    private sealed class Recorder : IProgress<double>
    {
        public List<double> Values { get; } = [];

        public void Report(double value) => Values.Add(value);
    }
}
