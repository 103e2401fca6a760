using System.Globalization;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Cli.Tests.ToolRun;

namespace Hier.Cli.Tests;

public sealed class FieldCommandTests : IDisposable
{
    private const int Count = 120;
    private const string Data = "data.csv --coords x,y --values z";
    private const string Krige = $"krige {Data} --kernel spherical --length 9 --sill 0.6 --nugget 0.05";

    private readonly ToolRun tool = new();
    private readonly double[] x = Uniform(1, 20), y = Uniform(2, 10), z = Uniform(3, 5), h = Uniform(4, 1);
    private readonly double[] tx = Uniform(5, 20)[..9], ty = Uniform(6, 10)[..9], th = Uniform(7, 1)[..9];

    public FieldCommandTests()
    {
        tool.Write("data.csv", "x,y,z,h,twice,one", x, y, z, h, [.. x.Select(v => 2 * v)], [.. x.Select(_ => 1.0)]);
        tool.Write("at.csv", "h,y,x", th, ty, tx);
    }

    [Theory]
    [InlineData(" --trend zero", 0)]
    [InlineData("", 1)]
    [InlineData(" --covariates h", 2)]
    [InlineData(" --trend linear", 3)]
    public async Task KrigingAgreesWithTheDenseBorderedSystem(string trend, int terms)
    {
        double[] Terms(double u, double v, double w) => terms == 2 ? [1, w] : new[] { 1, u, v }[..terms];
        await tool.Succeed($"{Krige}{trend} --at at.csv --report report.json");
        Assert.StartsWith("mean,variance\n", tool.Output);
        Matrix<double> inverse = Bordered(Spherical, 0.05, i => Terms(x[i], y[i], h[i])).Inverse();
        Vector<double> weights = inverse * CreateVector.Dense([.. z, .. new double[terms]]);
        Vector<double>[] cross = [.. tx.Select((u, t) => Cross(Spherical, u, ty[t], Terms(u, ty[t], th[t])))];
        AssertClose(cross.Select(k => k * weights), tool.Column(0), 1e-8);
        AssertClose(cross.Select(k => 0.6 - (k * inverse * k)), tool.Column(1), 1e-7);
        double leftOut = Math.Sqrt(z.Select((_, i) => Math.Pow(weights[i] / inverse[i, i], 2)).Average());
        Assert.Equal(leftOut, (double)tool.Report["leaveOneOutError"]!, 1e-7);
    }

    [Fact]
    public async Task WhatIsLeftOutIsFittedAndWhatIsGivenStays()
    {
        var random = new Random(1);
        tool.Write(
            "data.csv", "x,y,z", x, y, [.. x.Zip(y, (u, v) => 1000 + Math.Sin(u / 3) + Normal.Sample(random, v / 9, 0.1))]);
        await tool.Succeed($"krige {Data} --report report.json");
        Assert.InRange((double)tool.Report["nugget"]!, 0.005, 0.02);
        Assert.InRange((double)tool.Report["leaveOneOutError"]!, 0.08, 0.16);
        await tool.Succeed($"krige {Data} --length 7 --sill 1");
        Assert.Matches(@"length +7 \(given\)\s+sill +1 \(given\)\s+nugget +0\.0[0-9]+ \(fitted\)", tool.Error);
    }

    [Fact]
    public async Task LongitudesWrapAroundAndLengthsAreInKilometres()
    {
        tool.Write("data.csv", "x,y,z", [179.5], [0], [1]);
        tool.Write("at.csv", "x,y", [-179.5], [0]);
        await tool.Succeed($"krige {Data} --lonlat --kernel matern12 --length 100 --sill 1 --nugget 0 --trend zero --at at.csv");
        AssertClose([Math.Exp(-2 * 6371.0088 * Math.Sin(Math.PI / 360) / 100)], tool.Column(0), 1e-9);
    }

    [Fact]
    public async Task AGridHoldsTheSameValuesAsItsPointsInEveryFormat()
    {
        double[] variances = await tool.Succeed($"{Krige} --grid 12"), means = tool.Column(2);
        (double[] gx, double[] gy) = (tool.Column(0), tool.Column(1));
        Assert.StartsWith("x,y,mean,variance\n", tool.Output);
        tool.Write("at.csv", "x,y", gx, gy);
        AssertClose(await tool.Succeed($"{Krige} --at at.csv"), variances, 1e-9);
        AssertClose(tool.Column(0), means, 1e-9);

        await tool.Succeed($"{Krige} --grid 12 -o m.asc --variance-grid v.asc --map m.png");
        foreach ((string name, double[] expected) in new[] { ("m.asc", means), ("v.asc", variances) })
        {
            // The header gives the columns, the rows, the lower left corner and the step. The top row comes first.
            double[] file = [.. File.ReadAllText(tool.Folder[name]).Split([' ', '\n']).Where(word => word is [< 'a', ..])
                .Select(word => double.Parse(word, CultureInfo.InvariantCulture))];
            Assert.Equal(expected, file[5..]);
            AssertClose(gx, [.. gx.Select((_, i) => file[2] + (((i % file[0]) + 0.5) * file[4]))], 1e-14);
            AssertClose(gy, [.. gy.Select((_, i) => file[3] + ((file[1] - Math.Floor(i / file[0]) - 0.5) * file[4]))], 1e-14);
        }

        Assert.Equal("PNG"u8.ToArray(), File.ReadAllBytes(tool.Folder["m.png"])[1..4]);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.5)]
    public async Task InterpolationAgreesWithTheDenseThinPlateSpline(double smoothing)
    {
        static double ThinPlate(double r) => r == 0 ? 0 : r * r * Math.Log(r);

        await tool.Succeed(
            FormattableString.Invariant($"interpolate {Data},twice --smoothing {smoothing} --at at.csv --map m.svg"));
        Assert.StartsWith("fit_z,fit_twice\n", tool.Output);
        Vector<double> weights = Bordered(ThinPlate, smoothing, i => [1, x[i], y[i]]).Solve(CreateVector.Dense([.. z, 0, 0, 0]));
        AssertClose(tx.Zip(ty, (u, v) => Cross(ThinPlate, u, v, [1, u, v]) * weights), tool.Column(0), 1e-7);
        AssertClose(tx.Select(u => 2 * u), tool.Column(1), 1e-7);
    }

    [Theory]
    [InlineData("krige data.csv --coords x,y --values one", "column 'one' has one value throughout")]
    [InlineData("krige data.csv --coords x,twice --values z --trend linear", "column 'twice' is constant or linear")]
    [InlineData($"krige {Data} --covariates one,h", "column 'one' is constant")]
    [InlineData("krige data.csv --coords one --values z --nugget 0", "lines 2 and 3 are at the same place")]
    [InlineData("interpolate data.csv --coords one --values z --degree 0", "lines 2 and 3 give different values")]
    [InlineData("interpolate data.csv --coords x,one --values z", "column 'one' is constant")]
    [InlineData("krige far.csv --coords lat,lon --values z --lonlat", "line 3 (row 2), column 'lon': -120 is beyond 90")]
    [InlineData($"krige {Data},h", "Give one in --values")]
    [InlineData($"{Krige} --grid 9 --at at.csv", "makes its own points")]
    [InlineData($"{Krige} --grid 1", "at least 2")]
    [InlineData($"{Krige} -o m.asc", "on a --grid")]
    [InlineData($"{Krige} --map m.jpg", "PNG or SVG")]
    [InlineData($"{Krige} --map m.png --coords h", "exactly two columns")]
    [InlineData($"{Krige} --map m.png --covariates h", "not known on a grid")]
    public async Task WhatCannotBeEstimatedIsExplained(string line, string message)
    {
        tool.Write("far.csv", "lon,lat,z", [-80, -120], [40, 41], [1, 2]);
        await tool.Fail(line, 2, message);
    }

    [Fact]
    public async Task ConstantValuesUnderAGivenModelGiveThatConstant()
    {
        await tool.Succeed($"{Krige.Replace("values z", "values one")} --grid 5 --map m.png");
        Assert.All(tool.Column(2), mean => Assert.Equal(1, mean, 1e-12));
    }

    public void Dispose() => tool.Dispose();

    private static double[] Uniform(int seed, double scale)
    {
        var random = new Random(seed * 7919);
        return [.. Enumerable.Range(0, Count).Select(_ => scale * random.NextDouble())];
    }

    private static double Spherical(double r) => r >= 9 ? 0 : 0.6 * (1 - (1.5 * r / 9) + (0.5 * Math.Pow(r / 9, 3)));

    private Vector<double> Cross(Func<double, double> kernel, double u, double v, double[] terms) =>
        CreateVector.Dense([.. x.Zip(y, (a, b) => kernel(double.Hypot(a - u, b - v))), .. terms]);

    private Matrix<double> Bordered(Func<double, double> kernel, double diagonal, Func<int, double[]> terms) =>
        CreateMatrix.Dense(Count + terms(0).Length, Count + terms(0).Length, (i, j) => Math.Min(i, j) >= Count ? 0
            : Math.Max(i, j) >= Count ? terms(Math.Min(i, j))[Math.Max(i, j) - Count]
            : kernel(double.Hypot(x[i] - x[j], y[i] - y[j])) + (i == j ? diagonal : 0));
}
