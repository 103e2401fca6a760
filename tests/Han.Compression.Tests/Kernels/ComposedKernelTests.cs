namespace Han.Compression.Tests;

public class ComposedKernelTests
{
    private static readonly Kernel SpaceTime =
        (Kernel.Matern12(1).Stretched(2, 0.5).Rotated(0.3).OnAxes(0, 2) * Kernel.Periodic(1.5, 0.7).OnAxes(1)).Scaled(3) +
        Kernel.Gaussian(2).Scaled(0.5);

    [Fact]
    public void EntriesMatchTheFormulaFarFromTheOriginAndWhateverTheirBlock()
    {
        const int N = 45;
        var random = new Random(1);
        var points = new PointSet([.. Enumerable.Range(0, 3 * N).Select(_ => 5e6 + (2 * random.NextDouble()))], 3);
        var a = new KernelMatrix(points, SpaceTime);
        int[] all = [.. Enumerable.Range(0, N)];
        double[] block = new double[N * N], one = [0];
        a.Fill(all, all, block);
        for (int at = 0; at < block.Length; at++)
        {
            (int i, int j) = (at % N, at / N);
            double x = points[i][0] - points[j][0], t = points[i][1] - points[j][1], y = points[i][2] - points[j][2];
            double along = (x * Math.Cos(0.3)) + (y * Math.Sin(0.3)), across = (y * Math.Cos(0.3)) - (x * Math.Sin(0.3));
            double season = Math.Exp(-2 * Math.Pow(Math.Sin(Math.PI * t / 0.7) / 1.5, 2));
            double expected = (3 * Math.Exp(-double.Hypot(along / 2, across / 0.5)) * season) +
                (0.5 * Math.Exp(-((x * x) + (y * y) + (t * t)) / 8));
            Assert.Equal(expected, block[at], 3e-14);
            Assert.Equal(expected, SpaceTime.Evaluate(points[i], points[j]), 3e-14);
            a.Fill([j], [i], one);
            Assert.Equal(block[at], one[0]);
        }
    }

    [Fact]
    public void MapsApplyInTheOrderInWhichTheyAreWritten()
    {
        Kernel unit = Kernel.Matern12(1), needle = unit.Stretched(4, 1, 1);
        Assert.Equal(Math.Exp(-1), needle.Rotated(Math.PI / 2).Evaluate([0, 0, 0], [0, 4, 0]), 1e-15);
        Assert.Equal(Math.Exp(-1), needle.Rotated(Math.PI / 2).Rotated(Math.PI / 2, 1, 2).Evaluate([0, 0, 0], [0, 0, 4]), 1e-15);
        Assert.Equal(Math.Exp(-1), needle.Stretched(2, 1, 1).Evaluate([0, 0, 0], [8, 0, 0]), 1e-15);
        Assert.Equal(Math.Exp(-1), unit.OnAxes(1).Stretched(7, 3).Evaluate([0, 0], [9, 3]), 1e-15);
        Assert.Equal(8, Kernel.Cubic().Stretched(1, 3).Evaluate([0, 0], [0, 6]), 1e-14);
        Assert.Equal(Math.Exp(-1), unit.Rotated(1).Evaluate(1), 1e-15);
    }

    [Fact]
    public void ALargeAlphaGivesTheGaussian() =>
        Assert.Equal(Math.Exp(-0.845), Kernel.RationalQuadratic(1, 1e15).Evaluate(1.3), 1e-14);

    [Fact]
    public void DefinitenessDependsOnTheDimensionThatEachTermSees()
    {
        static bool IsDefinite(Kernel kernel, int dimension) =>
            new KernelMatrix(new(new double[dimension], dimension), kernel).Structure == MatrixStructure.PositiveDefinite;

        Assert.True(IsDefinite(SpaceTime, 3));
        Assert.True(IsDefinite(Kernel.Matern32(0.7).Scaled(2) + Kernel.Spherical(range: 0.25).Scaled(0.2), 3));
        Assert.True(IsDefinite(Kernel.Wendland(1).OnAxes(0, 1, 3), 4));
        Assert.True(IsDefinite(Kernel.Periodic(1, 1), 1));
        Assert.False(IsDefinite(Kernel.Periodic(1, 1), 2));
        Assert.False(IsDefinite(Kernel.Gaussian(1) * Kernel.Spherical(1), 4));
        Assert.False(IsDefinite(Kernel.Gaussian(1) + Kernel.Gaussian(2).Scaled(-1), 1));
        Assert.False(IsDefinite(Kernel.ThinPlate(), 2));
    }

    [Fact]
    public void ParametersAreListedOnceAndCanBeReplaced()
    {
        Assert.Equal(
            ["k1.amplitude", "k1.length[0]", "k1.length[1]", "k2.period", "k2.length", "k3.amplitude", "k3.length"],
            SpaceTime.Parameters.Select(parameter => parameter.Name));
        Assert.Equal([3, 2, 0.5, 0.7, 1.5, 0.5, 2], SpaceTime.Parameters.Select(parameter => parameter.Value));
        Assert.Equal([1], SpaceTime.Parameters[3].Axes!);
        Kernel expected =
            (Kernel.Matern12(1).Stretched(2, 3).Rotated(0.3).OnAxes(0, 2) * Kernel.Periodic(5, 4).OnAxes(1)) +
            Kernel.Gaussian(7).Scaled(6);
        Kernel replaced = SpaceTime.WithParameters([1, 2, 3, 4, 5, 6, 7]);
        Assert.Equal(expected.Evaluate([0, 0, 0], [1, 1.5, 2]), replaced.Evaluate([0, 0, 0], [1, 1.5, 2]));
        Assert.Equal(7, replaced.AtZero);
    }

    [Fact]
    public void KinksAreListedUpToTheSupport()
    {
        Assert.Equal([1, 2], (Kernel.Spherical(1) + (Kernel.Gaussian(1) * Kernel.Wendland(2))).Kinks);
        Assert.Equal([1], (Kernel.Spherical(1) * Kernel.Wendland(2)).Kinks);
        Assert.True((Kernel.Spherical(0.3) + Kernel.Matern32(0.7)).Stretched(3, 0.11).Rotated(1).HasOneMetric);
    }

    [Fact]
    public void MistakesAreNamed()
    {
        Kernel unit = Kernel.Gaussian(1);
        Assert.Contains("two points", Assert.Throws<InvalidOperationException>(() => SpaceTime.Evaluate(1)).Message);
        Assert.Contains("at least 3", Assert.Throws<ArgumentException>(() => SpaceTime.Evaluate([0, 0], [1, 1])).Message);
        Assert.Contains("2 coordinates", Assert.Throws<ArgumentException>(() => unit.Stretched(1, 2).Evaluate([0], [1])).Message);
        Assert.Throws<ArgumentException>(() => unit.Stretched(1, 2).Rotated(1, 0, 2));
        Assert.Throws<ArgumentException>(() => unit.OnAxes(1, 1));
        Assert.Throws<ArgumentOutOfRangeException>(() => unit.Stretched(1, 0));
        Assert.Throws<ArgumentOutOfRangeException>(() => Kernel.Periodic(1, double.NaN));
        Assert.Throws<ArgumentNullException>(() => unit + null!);
    }

    [Fact]
    public void LongitudesAndLatitudesLieOnTheSphere()
    {
        var places = PointSet.FromLongitudeLatitude([180, -180, 10, 77, 90, 350, -10], [20, 20, 90, 90, 30, 5, 5], radius: 2);
        Assert.Equal(places[0], places[1]);
        Assert.Equal(places[2], places[3]);
        Assert.Equal(places[5], places[6]);
        Assert.Equal([0, Math.Sqrt(3), 1], places[4].ToArray(), (a, b) => Math.Abs(a - b) < 1e-15);
        Assert.Contains("Row 1", Assert.Throws<ArgumentException>(() => PointSet.FromLongitudeLatitude([0, 0], [0, 91])).Message);
    }
}
