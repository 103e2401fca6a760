using CsCheck;

namespace Han.Compression.Tests;

public class KernelMatrixTests
{
    private static readonly Dictionary<string, (Kernel Kernel, Func<double, double> Formula)> Kernels = new()
    {
        ["gaussian"] = (Kernel.Gaussian(0.7), r => Math.Exp(-r * r / (2 * 0.49))),
        ["matern12"] = (Kernel.Matern12(0.7), r => Math.Exp(-r / 0.7)),
        ["matern32"] = (Kernel.Matern32(Math.Sqrt(3)), r => (1 + r) * Math.Exp(-r)),
        ["matern52"] = (Kernel.Matern52(Math.Sqrt(5)), r => (1 + r + (r * r / 3)) * Math.Exp(-r)),
        ["multiquadric"] = (Kernel.Multiquadric(2), r => Math.Sqrt(1 + (r * r / 4))),
        ["inverse multiquadric"] = (Kernel.InverseMultiquadric(2), r => 1 / Math.Sqrt(1 + (r * r / 4))),
        ["log"] = (Kernel.Log(), r => r == 0 ? 0 : Math.Log(r)),
        ["inverse distance"] = (Kernel.InverseDistance().Scaled(-3), r => r == 0 ? 0 : -3 / r),
        ["rational quadratic"] = (Kernel.RationalQuadratic(2, 1.5), r => Math.Pow(1 + (r * r / 12), -1.5)),
        ["periodic"] = (Kernel.Periodic(2, 1.5), r => Math.Exp(-Math.Pow(Math.Sin(Math.PI * r / 1.5), 2) / 2)),
        ["spherical"] = (Kernel.Spherical(2), r => r < 2 ? 1 - (0.75 * r) + (r * r * r / 16) : 0),
        ["wendland"] = (Kernel.Wendland(2), r => r < 2 ? Math.Pow(1 - (r / 2), 4) * (1 + (2 * r)) : 0),
        ["thin plate"] = (Kernel.ThinPlate(), r => r == 0 ? 0 : r * r * Math.Log(r)),
        ["cubic"] = (Kernel.Cubic(), r => r * r * r),
        ["sum"] = ((Kernel.Log() + Kernel.Matern12(1)).Scaled(0.5), r => ((r == 0 ? 0 : Math.Log(r)) + Math.Exp(-r)) / 2),
        ["product"] = ((Kernel.Cubic() * Kernel.Matern12(1)).Scaled(2), r => 2 * r * r * r * Math.Exp(-r)),
        ["own"] = (Kernel.FromFunction(Math.Cos).Scaled(2), r => 2 * Math.Cos(r)),
    };

    public static TheoryData<string> Names => [.. Kernels.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void BlocksOfAnyShapeMatchTheFormula(string name)
    {
        (Kernel kernel, Func<double, double> formula) = Kernels[name];
        Gen.Select(Gen.Int[1, 7], Gen.Int[0, 29].Array[0, 27], Gen.Int[0, 29].Array[0, 13]).Sample((dimension, rows, columns) =>
        {
            var random = new Random(dimension);
            var points = new PointSet([.. Enumerable.Range(0, 30 * dimension).Select(_ => 2 * random.NextDouble())], dimension);
            var block = new double[rows.Length * columns.Length];
            new KernelMatrix(points, kernel, nugget: 0.25).Fill(rows, columns, block);
            for (int at = 0; at < block.Length; at++)
            {
                (int i, int j) = (rows[at % rows.Length], columns[at / rows.Length]);
                double r = Math.Sqrt(points[i].ToArray().Zip(points[j].ToArray(), (x, y) => (x - y) * (x - y)).Sum());
                double expected = formula(r) + (i == j ? 0.25 : 0);
                Assert.Equal(expected, block[at], 2e-15 * Math.Max(1, Math.Abs(expected)));
            }
        }, seed: "0000000000001", iter: 60, threads: 1);
    }

    [Fact]
    public void TheExponentialIsRightToTwoUnitsAndFlushesToZero()
    {
        Kernel kernel = Kernel.Matern12(1);
        for (double r = 0; r < 344; r += 0.0137)
        {
            Assert.Equal(1, kernel.Evaluate(r) / Math.Exp(-r), 4.5e-16);
        }

        Assert.Equal(1, kernel.Evaluate(0));
        Assert.Equal(0, kernel.Evaluate(800));
        Assert.Equal(0, Kernel.Matern52(1).Evaluate(double.PositiveInfinity));
    }

    [Fact]
    public void TheNuggetBelongsToTheIndexNotToDistanceZero()
    {
        var points = new PointSet([5.0, 5.0], 1);
        var block = new double[4];
        new KernelMatrix(points, Kernel.Gaussian(1), nugget: 0.5).Fill([0, 1], [0, 1], block);
        Assert.Equal([1.5, 1, 1, 1.5], block);
    }

    [Fact]
    public void TargetsAndSourcesMakeARectangularMatrix()
    {
        var a = new KernelMatrix(new PointSet([0, 0], 2), new PointSet([3, 4, 0, 2, 6, 8], 2), Kernel.InverseDistance());
        var block = new double[3];
        a.Fill([0], [0, 1, 2], block);
        Assert.Equal((1, 3, MatrixStructure.General), (a.RowCount, a.ColumnCount, a.Structure));
        Assert.Equal([0.2, 0.5, 0.1], block);
    }

    [Fact]
    public void OnlyADefiniteKernelWithoutANegativeNuggetIsDeclaredDefinite()
    {
        PointSet points = PointSet.Line(3);
        Assert.Equal(MatrixStructure.PositiveDefinite, new KernelMatrix(points, Kernel.Matern32(1).Scaled(2)).Structure);
        Assert.Equal(MatrixStructure.Symmetric, new KernelMatrix(points, Kernel.Matern32(1), -0.1).Structure);
        Assert.Equal(MatrixStructure.Symmetric, new KernelMatrix(points, Kernel.Matern32(1).Scaled(-1)).Structure);
        Assert.Equal(MatrixStructure.Symmetric, new KernelMatrix(points, Kernel.Multiquadric(1)).Structure);
    }

    [Fact]
    public void BadArgumentsAreRefusedByName()
    {
        Assert.Contains("Point 1 ", Assert.Throws<ArgumentException>(() => new PointSet([0, 1, 2, double.NaN], 2)).Message);
        Assert.Contains("3 coordinates", Assert.Throws<ArgumentException>(() => new PointSet([0, 1, 2], 2)).Message);
        Assert.Throws<ArgumentOutOfRangeException>("lengthScale", () => Kernel.Gaussian(0));
        Assert.Throws<ArgumentOutOfRangeException>("lengthScale", () => Kernel.Matern32(double.NaN));
        Assert.Throws<ArgumentOutOfRangeException>("nugget", () => new KernelMatrix(PointSet.Line(2), Kernel.Log(), double.NaN));
        Assert.Throws<ArgumentException>("sources", () => new KernelMatrix(PointSet.Line(2), PointSet.Ring(2), Kernel.Log()));
        var a = new KernelMatrix(PointSet.Line(2), Kernel.Log());
        Assert.Throws<ArgumentOutOfRangeException>("rows", () => a.Fill([2], [0], new double[1]));
        Assert.Throws<ArgumentException>("block", () => a.Fill([0], [0], new double[2]));
    }
}
