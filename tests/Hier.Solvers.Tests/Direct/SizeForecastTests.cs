using System.Globalization;
using System.Text.RegularExpressions;
using Accuracy;
using Han.Compression;
using Hier.Tree;

namespace Hier.Solvers.Tests;

/// <summary>Refusals that come before anything is built, and the sizes that they name.</summary>
public partial class SizeForecastTests
{
    [Theory]
    [InlineData("square", "matern52", 1e-8)]
    [InlineData("clusters", "matern32", 1e-3)]
    [InlineData("graded", "log", 1e-10)]
    public void ARefusalNamesNoMoreThanTheMatrixOrItsFactorsTake(string geometry, string kernel, double tolerance)
    {
        PointSet points = Catalogue.Points(geometry, 3000, 1);
        IMatrixSource<double> a = Catalogue.Real(kernel, points, 1);
        CompressionOptions options = new() { Tolerance = tolerance };
        foreach (string format in (string[])["hss", "hodlr", "h"])
        {
            double bytes = Formats.Compress(format, a, points, options).Summary.Bytes;
            Assert.InRange(Named(() => Formats.Compress(format, a, points, options with { MemoryLimit = 1 })), bytes / 8, bytes);
        }

        long factors = H2Matrix.Compress(a, points, options).Factorize().Factors.Bytes;
        options = options with { StoreBlocks = false, MemoryLimit = factors / 5 };
        Assert.InRange(Named(() => Factorization.Create(a, points, options)), factors / 5, factors);
    }

    [Fact]
    public void FactorsThatCannotFitAreRefusedBeforeTheMatrixIsBuilt()
    {
        // The matrix would fit with its blocks on demand, but its factors would not.
        PointSet points = Catalogue.Points("square", 40_000, 1);
        var progress = new LatestProgress();
        KernelMatrix a = new(points, Kernel.Matern12(0.1), 0.01);
        var refusal = Assert.Throws<MemoryLimitException>(
            () => Factorization.Create(a, points, new() { MemoryLimit = 70_000_000, Progress = progress }));
        Assert.Contains("its factors", refusal.Message);
        Assert.Equal(0, progress.Value);
    }

    private static double Named(Action build) => 1e6 * double.Parse(
        Megabytes().Match(Assert.Throws<MemoryLimitException>(build).Message).Groups[1].Value, CultureInfo.InvariantCulture);

    [GeneratedRegex("at least (.+?) MB")]
    private static partial Regex Megabytes();

    private sealed class LatestProgress : IProgress<double>
    {
        public double Value { get; private set; }

        public void Report(double value) => Value = value;
    }
}
