using Accuracy;
using Han.Compression;

namespace Hier.Tree.Tests;

/// <summary>What composed kernels tell a build: their metric, their kinks, and whether they can be trusted.</summary>
public class BuiltInKernelTests
{
    private static readonly Dictionary<string, (Kernel Kernel, int Dimension, bool IsTrusted)> Models = new()
    {
        ["nested"] = (Kernel.Matern32(0.7).Scaled(2) + Kernel.Spherical(range: 0.25).Scaled(0.2), 2, true),
        ["tapered"] = ((Kernel.Gaussian(1) * Kernel.Wendland(0.3)).Stretched(2, 0.3).Rotated(0.5), 2, true),
        ["two scales"] = (Kernel.RationalQuadratic(0.5, 2) + Kernel.Gaussian(0.004), 2, true),
        ["seasons"] = ((Kernel.Periodic(1, 0.02) * Kernel.Gaussian(0.5)) + Kernel.Spherical(0.31).Scaled(0.01), 1, true),
        ["sharp seasons"] = (Kernel.Periodic(0.05, 0.23) * Kernel.Matern12(1), 1, false),
        ["space and time"] = (Kernel.Matern32(0.5).OnAxes(0) * Kernel.Matern12(0.3).OnAxes(1), 2, false),
    };

    [Theory]
    [InlineData("nested", "h2 h")]
    [InlineData("tapered", "h2 h")]
    [InlineData("two scales", "h2 hss")]
    [InlineData("seasons", "hss hodlr h h2")]
    [InlineData("sharp seasons", "hss")]
    [InlineData("space and time", "h2")]
    public void ComposedKernelsKeepThePromise(string name, string formats)
    {
        const double Tolerance = 1e-6;
        (Kernel kernel, int dimension, bool isTrusted) = Models[name];
        PointSet points = Uniform(isTrusted ? 6000 : 2500, dimension, seed: 1);
        var a = new KernelMatrix(points, kernel);
        var exact = new ExactProducts(a);
        foreach (string format in formats.Split(' '))
        {
            var h = Formats.Compress(format, a, points, new() { Tolerance = Tolerance });
            Assert.InRange(exact.Error(h, Tolerance), 0, Tolerance);
            Assert.Equal(isTrusted ? Verification.Sampled : Verification.Complete, h.Summary.Verification);
        }
    }

    [Theory]
    [InlineData("hss")]
    [InlineData("h2")]
    [InlineData("rectangular")]
    [InlineData("chosen")]
    public void AnisotropyCostsNoRank(string format)
    {
        // The same field twice: on a square, and on that square stretched 30 times, turned and given an idle coordinate.
        PointSet square = Uniform(3000, 2, seed: 2);
        (double sin, double cos) = Math.SinCos(0.6);
        var strip = new PointSet([.. square.Coordinates.Chunk(2).SelectMany((x, i) =>
            new[] { (30 * x[0] * cos) - (x[1] * sin), (30 * x[0] * sin) + (x[1] * cos), i })], 3);
        HierarchicalMatrix<double> Build(PointSet points, Kernel kernel)
        {
            (KernelMatrix a, CompressionOptions options) = (new(points, kernel), new() { Tolerance = 1e-6 });
            return format switch
            {
                "rectangular" => HMatrix.Compress(new KernelMatrix(points, points, kernel), points, points, options),
                "chosen" => HierarchicalMatrix.Compress(a, points, options),
                _ => Formats.Compress(format, a, points, options),
            };
        }

        HierarchicalMatrix<double> round = Build(square, Kernel.Matern32(0.3));
        HierarchicalMatrix<double> thin = Build(strip, Kernel.Matern32(0.3).Stretched(30, 1).Rotated(0.6).OnAxes(0, 1));
        Assert.Equal(Verification.Sampled, thin.Summary.Verification);
        Assert.InRange(thin.MaxRank, 1, 1.1 * round.MaxRank);
        Assert.InRange(thin.Summary.EntriesRead, 1, 1.1 * round.Summary.EntriesRead);
    }

    private static PointSet Uniform(int count, int dimension, int seed)
    {
        var random = new Random(seed);
        return new([.. Enumerable.Range(0, count * dimension).Select(_ => random.NextDouble())], dimension);
    }
}
