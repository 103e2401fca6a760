using Accuracy;
using Han.Compression;

namespace Hier.Tree.Tests;

/// <summary>A slice of the sweep of composed models, and the repairs that it relies on.</summary>
public class ComposedModelTests
{
    public static TheoryData<string> AllFormats => [.. Formats.All];

    /// <summary>The sampled check is asked for, so that these sizes show what larger ones get by default.</summary>
    [Theory]
    [InlineData("shared-effect", 5000, "hss hodlr h h2")]
    [InlineData("seen-twice", 8000, "hss hodlr h h2")]
    [InlineData("seen-in-rounds", 14_000, "hss hodlr")]
    [InlineData("short-variogram", 4000, "hss hodlr h h2")]
    [InlineData("patterned-columns", 5000, "hss hodlr")]
    [InlineData("second-variable", 3000, "h h2")]
    public void TheScreensAloneKeepThePromise(string name, int n, string formats)
    {
        (PointSet points, IMatrixSource<double> a, double tolerance) = Models.Create(name, n, seed: 0);
        var exact = new ExactProducts(a);
        foreach (string format in formats.Split(' '))
        {
            var h = Formats.Compress(format, a, points, new() { Tolerance = tolerance, Verification = Verification.Sampled });
            Assert.InRange(exact.Error(h, tolerance), 0, tolerance);
            Assert.Equal(Verification.Sampled, h.Summary.Verification);
            Assert.InRange(h.Record.Rounds, 1, 3);
        }
    }

    [Theory]
    [InlineData("border", 2500)]
    [InlineData("seen-twice", 8000)]
    public void WhatTheScreensFindMakesTheFirstNestedBuildRight(string name, int n)
    {
        (PointSet points, IMatrixSource<double> a, double tolerance) = Models.Create(name, n, seed: 0);
        Assert.Equal(1, HssMatrix.Compress(a, points, new() { Tolerance = tolerance, LeafSize = 16 }).Record.Rounds);
    }

    [Theory]
    [InlineData("wide-variogram")]
    [InlineData("heavy-columns")]
    [InlineData("local-scale")]
    [InlineData("globe")]
    public void HardModelsBuildFromAtMostTwoAndAHalfReadings(string name)
    {
        const int N = 2100;
        (PointSet points, IMatrixSource<double> a, double tolerance) = Models.Create(name, N, seed: 0);
        long calls = 0;
        var counted = MatrixSource.FromBlocks<double>(N, N, (rows, columns, block) =>
        {
            Interlocked.Add(ref calls, block.Length);
            a.Fill(rows, columns, block);
        }, a.Structure);
        HssMatrix<double> h = HssMatrix.Compress(counted, points, new() { Tolerance = tolerance });
        Assert.InRange(new ExactProducts(a).Error(h, tolerance), 0, tolerance);
        Assert.Equal(calls, h.Summary.EntriesRead);
        Assert.InRange(calls, 0, 2.5 * N * N);
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void LoneEntriesAreRepairedWhereTheyLie(string format)
    {
        const int N = 4000;
        (int Row, int Column)[] lone = [(123, 3210), (2500, 900), (3999, 17)];
        static double Smooth(int i, int j) => 1 / (1 + (Math.Abs(i - j + 0.3) / 50));
        CompressionSummary plain = Formats.Compress(format, MatrixSource.FromEntries(N, N, Smooth), PointSet.Line(N)).Summary;
        var a = MatrixSource.FromEntries(N, N, (i, j) =>
            Smooth(i, j) + ((i, j) == lone[0] || (i, j) == lone[1] || (i, j) == lone[2] ? 1e-3 : 0));
        HierarchicalMatrix<double> h = Formats.Compress(format, a, PointSet.Line(N));
        Assert.All(lone, entry => Assert.Equal(Smooth(entry.Row, entry.Column) + 1e-3, h[entry.Row, entry.Column], 1e-7));
        Assert.Equal((Verification.Complete, 2), (h.Summary.Verification, h.Record.Rounds));

        // The repair reads far less than the build did, and adds little to the matrix.
        Assert.InRange(h.Summary.EntriesRead - plain.EntriesRead, 1, 0.5 * (plain.EntriesRead - (N * N)));
        Assert.InRange(h.Summary.Bytes, 0, 1.1 * plain.Bytes);
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void ThreadsChangeNeitherTheRepairNorTheCount(string format)
    {
        (PointSet points, IMatrixSource<double> a, _) = Models.Create("ridge", 1100, seed: 2);
        string[] files = [.. new[] { 1, 5 }.Select(threads =>
        {
            using var file = new MemoryStream();
            Formats.Compress(format, a, points, new() { Tolerance = 1e-4, MaxDegreeOfParallelism = threads }).Save(file);
            return Convert.ToHexString(System.Security.Cryptography.SHA256.HashData(file.ToArray()));
        })];
        Assert.Equal(files[0], files[1]);
    }

    [Theory]
    [MemberData(nameof(AllFormats))]
    public void AMatrixThatIsReadOverAndOverIsHeld(string format)
    {
        const int N = 500;
        long[] counts = [.. new[] { 1, 4 }.Select(threads =>
        {
            long calls = 0;
            var noise = MatrixSource.FromEntries(
                N, N, (i, j) => Interlocked.Increment(ref calls) > 0 ? new Han.Dense.SplitMix(i, j).NextDouble() : 0);
            var options = new CompressionOptions { Verification = Verification.Sampled, MaxDegreeOfParallelism = threads };
            Assert.Equal(Formats.Compress(format, noise, null, options).Summary.EntriesRead, calls);
            return calls;
        })];
        Assert.InRange(counts[0], N * N, 2.5 * N * N);
        Assert.Equal(counts[0], counts[1]);
    }

    [Theory]
    [InlineData(3000, false, Verification.Automatic, Verification.Complete)]
    [InlineData(3000, false, Verification.Sampled, Verification.Sampled)]
    [InlineData(3000, true, Verification.Automatic, Verification.Sampled)]
    [InlineData(3000, true, Verification.Complete, Verification.Complete)]
    [InlineData(30_000, false, Verification.Automatic, Verification.Sampled)]
    public void TheSummarySaysWhichCheckWasMade(int n, bool builtIn, Verification wanted, Verification made)
    {
        PointSet points = PointSet.Line(n);
        var a = new KernelMatrix(points, builtIn ? Kernel.Matern12(300) : Kernel.FromFunction(r => Math.Exp(-r / 300)));
        CompressionSummary summary = HssMatrix.Compress(a, points, new() { Verification = wanted }).AddDiagonal(1).Summary;
        Assert.Equal(made, summary.Verification);
        Assert.Equal(made == Verification.Complete, summary.EntriesRead > (long)n * n / 2);
        Assert.Contains($"{made} check", summary.ToString(), StringComparison.OrdinalIgnoreCase);
    }

    [Fact]
    public void ABuiltInKernelOverOtherPointsIsNotTakenOnTrust()
    {
        var a = new KernelMatrix(Catalogue.Points("line", 300, 1), Kernel.Matern12(3));
        Assert.Equal(Verification.Complete, HssMatrix.Compress(a).Summary.Verification);
    }

    [Fact]
    public void RepeatedSitesCostNoMoreThanDistinctOnes()
    {
        const int N = 50_000;
        long Entries(Func<int, double> site)
        {
            var points = new PointSet([.. Enumerable.Range(0, N).Select(site)], 1);
            return HssMatrix.Compress(new KernelMatrix(points, Kernel.Matern32(2), 0.01), points).Summary.EntriesRead;
        }

        Assert.InRange(Entries(i => i % 10), 0, Entries(i => 10.0 * i / N));
    }

    /// <summary>
    /// The bounds lie at most a fifth above what builds need, so that a wasteful one fails although it is accurate.
    /// </summary>
    [Theory]
    [InlineData("hss", 100, 820, 1530)]
    [InlineData("hodlr", 96, 2500, 800)]
    [InlineData("h", 27, 4000, 1140)]
    [InlineData("h2", 41, 2400, 1400)]
    public void ASmoothKernelTakesOneRoundAndLittleRankMemoryOrReading(string format, int rank, int bytes, int entries)
    {
        const int N = 4096;
        PointSet points = Catalogue.Points("square", N, 1);
        var a = new KernelMatrix(points, Kernel.Matern52(0.5), 0.1);
        HierarchicalMatrix<double> h = Formats.Compress(format, a, points, new() { Tolerance = 1e-7, LeafSize = 32 });
        Assert.Equal(1, h.Record.Rounds);
        Assert.True(h.MaxRank <= rank && h.Summary.Bytes <= (long)bytes * N
            && h.Summary.EntriesRead <= (long)entries * N, $"{h}");
    }
}
