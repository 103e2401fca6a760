using Han.Compression;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers.Tests;

public class RadialBasisInterpolatorTests
{
    /// <summary>The expected values are those of SciPy's RBFInterpolator, whose multiquadric is the negative one.</summary>
    [Theory]
    [InlineData("thin plate", 2, 0, 1, 0.8980210365067146, 0.5741335376654795)]
    [InlineData("thin plate", 3, 0.01, 1, 0.8766354556416828, -0.22408201291136987)]
    [InlineData("cubic", 3, 0, 2, 0.9265588750358286, -0.228016871291285)]
    [InlineData("multiquadric", 2, 0.001, 0, 0.9411098771086226, 0.5672033864014092)]
    public void AgreesWithSciPy(string name, int dimension, double smoothing, int degree, double first, double second)
    {
        Kernel? kernel =
            name switch { "cubic" => Kernel.Cubic(), "multiquadric" => Kernel.Multiquadric(0.1).Scaled(-1), _ => null };
        PointSet points = Scattered(400, dimension, first: 1);
        var fit = RadialBasisInterpolator.Fit(points, Field(points, noise: 0.05), 1, kernel, smoothing, degree);
        AssertClose([first, second], fit.Evaluate(Scattered(2, dimension, first: 1000)), 1e-8);
    }

    [Fact]
    public void SeveralColumnsAgreeWithTheDenseSystem()
    {
        const int N = 500;
        PointSet points = Scattered(N, 2, first: 1), targets = Scattered(20, 2, first: 9000);
        double Entry(PointSet from, int i, int j) => j == N ? 1 : j > N ? from[i][j - N - 1]
            : double.Hypot(from[i][0] - points[j][0], (from[i][1] - points[j][1]) / 3) is var r and > 0 ? r * r * Math.Log(r) : 0;
        double[] values = [.. Field(points, noise: 0), .. Field(points, noise: 1).Select(y => 1000 + y), .. new double[N]];
        Matrix<double> system = CreateMatrix.Dense(
            N + 3, N + 3, (i, j) => i < N ? Entry(points, i, j) + (i == j ? 1e-4 : 0) : j < N ? Entry(points, j, i) : 0);
        Matrix<double> expected = CreateMatrix.Dense(20, N + 3, (i, j) => Entry(targets, i, j)) *
            system.LU().Solve(CreateMatrix.Dense(N + 3, 3, (i, j) => i < N ? values[i + (j * N)] : 0));

        var fit = RadialBasisInterpolator.Fit(points, values, 3, Kernel.ThinPlate().Stretched(1, 3), smoothing: 1e-4);
        AssertClose(expected.ToColumnMajorArray(), fit.Evaluate(targets), 1e-7);
    }

    [Fact]
    public void RoughValuesOnManyMapCoordinatesAreMetEvenBesideARemoteTarget()
    {
        const int N = 12000;
        var random = new Random(1);
        var points = new PointSet([.. Enumerable.Range(0, 2 * N).Select(_ => 4e6 + (1e5 * random.NextDouble()))], 2);
        double[] values = [.. Enumerable.Range(0, N).Select(i => Math.Sin(points[i][0] / 2e4) + (0.01 * random.NextDouble()))];
        var fit = RadialBasisInterpolator.Fit(points, values);
        Assert.InRange(fit.Residual, 1e-16, 1e-7);
        AssertClose(values, fit.Evaluate(new([.. points.Coordinates, 1e9, 0], 2))[..N], 3e-7);
    }

    [Fact]
    public void PolynomialsOfTheTailAreReproduced()
    {
        static double[] Quadratic(PointSet x) =>
            [.. Enumerable.Range(0, x.Count).Select(i => 3 - x[i][2] + (x[i][0] * x[i][1]) + (x[i][2] * x[i][2]))];
        PointSet points = Scattered(100, 3, first: 1), targets = new([5, -2, 3, 0.5, 0.5, 0.5], 3);
        var fit = RadialBasisInterpolator.Fit(points, Quadratic(points), degree: 2);
        AssertClose(Quadratic(targets), fit.Evaluate(targets), 1e-11);
    }

    /// <summary>The thin plate kernel is zero at distance 1, so the first row of its matrix is zero here.</summary>
    [Fact]
    public void ASingularKernelMatrixIsNoObstacle()
    {
        var points = new PointSet([0, 0, 1, 0, 0, 1, -1, 0, 0, -1], 2);
        AssertClose([5, 1, 2, 3, 7], RadialBasisInterpolator.Fit(points, [5, 1, 2, 3, 7]).Evaluate(points), 1e-7);
    }

    [Fact]
    public void RepeatedSitesAreMergedSmoothedOrNamed()
    {
        var points = new PointSet([0, 0, 2, 0, 0, 2, 2, 0, 3, 3], 2);
        AssertClose([1, 2, 3, 2, 9], RadialBasisInterpolator.Fit(points, [1, 2, 3, 2, 9]).Evaluate(points), 1e-12);
        var smoothed = RadialBasisInterpolator.Fit(points, [1, 2, 3, 4, 9], smoothing: 1e-6);
        AssertClose([1, 3, 3, 3, 9], smoothed.Evaluate(points), 1e-5);
        Assert.Contains("Rows 1 and 3", Refusal(() => RadialBasisInterpolator.Fit(points, [1, 2, 3, 4, 9])));
    }

    [Fact]
    public void NearlyRepeatedSitesAreNamed()
    {
        PointSet apart = Scattered(300, 2, first: 1), points = new([.. apart.Coordinates, apart[7][0] + 1e-11, apart[7][1]], 2);
        var refusal = Assert.Throws<SingularMatrixException>(() => RadialBasisInterpolator.Fit(points, Field(points, 0.1)));
        Assert.Contains("rows 7 and 300", refusal.Message);
    }

    [Fact]
    public void MistakesAreNamed()
    {
        PointSet points = Scattered(50, 2, first: 1);
        double[] values = Field(points, noise: 0.1);
        Assert.Contains("one line", Refusal(() => RadialBasisInterpolator.Fit(new([0, 0, 1, 2, 3, 6], 2), [1, 2, 3])));
        Assert.Contains("Coordinate 1", Refusal(() => RadialBasisInterpolator.Fit(new([0, 5, 1, 5, 3, 5], 2), [1, 2, 3])));
        Assert.Contains("too few", Refusal(() => RadialBasisInterpolator.Fit(points, values, degree: 1000)));
        Assert.Contains("50 values", Refusal(() => RadialBasisInterpolator.Fit(points, values, columnCount: 2)));
        Assert.Contains("infinite", Refusal(() => RadialBasisInterpolator.Fit(points, values, 1, Kernel.Log())));
        Assert.Contains(
            "Scaled(-1)", Refusal(() => RadialBasisInterpolator.Fit(points, values, 1, Kernel.Multiquadric(0.1), 1e-3)));
        Assert.Contains("dimension 1", Refusal(() => RadialBasisInterpolator.Fit(points, values).Evaluate(PointSet.Line(2))));
        Assert.Empty(RadialBasisInterpolator.Fit(points, values).Evaluate(new([], 2)));
    }

    private static string Refusal(Func<object> call) => Assert.Throws<ArgumentException>(call).Message;

    private static void AssertClose(double[] expected, double[] actual, double bound)
    {
        Assert.Equal(expected.Length, actual.Length);
        Assert.All(expected.Zip(actual), pair => Assert.Equal(pair.First, pair.Second, bound));
    }

    /// <summary>The fractional parts of i·√2, i·√3 and i·√5, which any language can repeat.</summary>
    private static PointSet Scattered(int count, int dimension, int first)
    {
        double[] steps = [Math.Sqrt(2), Math.Sqrt(3), Math.Sqrt(5)];
        return new([.. Enumerable.Range(first, count).SelectMany(i => steps[..dimension].Select(a => i * a % 1))], dimension);
    }

    private static double[] Field(PointSet x, double noise) =>
        [.. Enumerable.Range(0, x.Count)
            .Select(i => (Math.Sin(6 * x[i][0]) * Math.Cos(4 * x[i][^1])) + (noise * Math.Sin(i * i)))];
}
