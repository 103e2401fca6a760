using System.Globalization;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using Han.Compression;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Cli.Tests.ToolRun;

namespace Hier.Cli.Tests;

public sealed class KernelCommandTests : IDisposable
{
    private const int Count = 200;
    private const string Options = "data.csv --coords lon,lat --values v --kernel matern32 --length 2 --nugget 0.1";

    private readonly ToolRun tool = new();
    private readonly double[] lon = Uniform(1, Count), lat = Uniform(2, Count), v = Uniform(3, Count);

    public KernelCommandTests() => WriteData();

    [Theory]
    [InlineData("hss")]
    [InlineData("hodlr")]
    [InlineData("h2")]
    public async Task SolveAgreesWithDense(string format)
    {
        AssertClose(Dense().Solve(CreateVector.Dense(v)),
            await tool.Succeed($"solve {Options} --format {format} --report report.json"), 1e-7);
        Assert.StartsWith("x\n", tool.Output);
        Assert.Empty(tool.Error);
        Assert.Equal((Count, format), ((int)tool.Report["size"]!, (string?)tool.Report["format"]));
        Assert.Equal(Dense().Cholesky().DeterminantLn, (double)tool.Report["logDet"]!, 1e-6);
    }

    [Fact]
    public async Task TheRouteIsChosenUnlessTheMatrixIsSaved()
    {
        AssertClose(Dense().Solve(CreateVector.Dense(v)), await tool.Succeed($"solve {Options} --report report.json"), 1e-11);
        Assert.Equal("dense", (string?)tool.Report["route"]);
        await tool.Succeed($"solve {Options} --save a.hier --report report.json");
        Assert.Equal("hss", (string?)tool.Report["route"]);
        Assert.True(HssMatrix.Load<double>(tool.Folder["a.hier"]).MaxRank > 0);
    }

    [Theory]
    [InlineData($"solve --verify {Options}", "complete")]
    [InlineData($"solve --verify sampled {Options}", "sampled")]
    [InlineData($"solve {Options} --verify", "complete")]
    [InlineData($"multiply {Options} --verify=Complete", "complete")]
    [InlineData($"multiply {Options} --verify --at data.csv", "complete")]
    public async Task TheReportNamesTheCheck(string line, string check)
    {
        await tool.Succeed($"{line} --format hss --report report.json");
        Assert.Equal(check, (string?)tool.Report["verification"]);
    }

    [Fact]
    public async Task VerifyFindsOneWrongEntryInALoadedMatrix()
    {
        // The entry lies outside the diagonal blocks, and is too small for the usual comparison of rows.
        const int Size = 600;
        const string Line = "multiply line.csv --coords t --values t --kernel matern12 --length 50 --load a.hier";
        double[] t = [.. Enumerable.Range(0, Size).Select(i => (double)i)];
        tool.Write("line.csv", "t", t);
        void Save(double extra) => HssMatrix.Compress(
            MatrixSource.FromEntries(
                Size, Size, (i, j) => Math.Exp(-Math.Abs(i - j) / 50.0) + ((i, j) == (299, 300) ? extra : 0)),
            new PointSet(t, 1), new() { Verification = Verification.Sampled }).Save(tool.Folder["a.hier"]);

        Save(0);
        await tool.Succeed($"{Line} --verify");
        Assert.Matches("verification +complete", tool.Error);
        Save(6e-8);
        await tool.Succeed(Line);
        Assert.Matches("verification +sampled", tool.Error);
        await tool.Fail($"{Line} --verify", 2, "differs from the matrix of this command");
    }

    [Fact]
    public async Task TheResidualIsThatOfTheExactMatrix()
    {
        double[] x = await tool.Succeed($"solve {Options} --format hss --tol 1e-4 --report report.json");
        Vector<double> b = CreateVector.Dense(v);
        double residual = (b - (Dense() * CreateVector.Dense(x))).L2Norm() / b.L2Norm();
        Assert.InRange(residual, 1e-9, 1e-2);
        Assert.Equal(residual, (double)tool.Report["residual"]!, 1e-12);
        Assert.Equal(Count, (int)tool.Report["residualRows"]!);
    }

    [Theory]
    [InlineData("gaussian --length 2", "hss")]
    [InlineData("matern12 --length 2", "hodlr")]
    [InlineData("matern32 --length 2", "h")]
    [InlineData("matern52 --length 2", "hss")]
    [InlineData("multiquadric --length 2", "hss")]
    [InlineData("inverse-multiquadric --length 2", "hss")]
    [InlineData("log", "hss")]
    [InlineData("inverse-distance", "h")]
    public async Task MultiplyUsesEachKernelsFormula(string kernel, string format)
    {
        Func<double, double> formula = kernel.Split(' ')[0] switch
        {
            "gaussian" => r => Math.Exp(-r * r / 8),
            "matern12" => r => Math.Exp(-r / 2),
            "matern32" => Matern,
            "matern52" => r => (1 + (Math.Sqrt(5) * r / 2) + (5 * r * r / 12)) * Math.Exp(-Math.Sqrt(5) * r / 2),
            "multiquadric" => r => double.Hypot(1, r / 2),
            "inverse-multiquadric" => r => 1 / double.Hypot(1, r / 2),
            "log" => r => r == 0 ? 0 : Math.Log(r),
            _ => r => r == 0 ? 0 : 1 / r,
        };
        double[] y = await tool.Succeed(
            $"multiply data.csv --coords 1 --coords 2 --values 3 --kernel {kernel} --nugget -3 --format {format}");
        AssertClose((Kernel(lon, lat, formula) * CreateVector.Dense(v)) - (3 * CreateVector.Dense(v)), y, 1e-9);
        Assert.Contains("against the exact matrix, on all rows", tool.Error);
    }

    [Fact]
    public async Task TargetsGetTheFitOrTheSum()
    {
        double[] x = Uniform(4, 90), y = Uniform(5, 90);
        Matrix<double> k = Kernel(x, y, Matern);
        Vector<double> fit = k * Dense().Solve(CreateVector.Dense(v));
        tool.Write("at.csv", "LAT,LON", y, x);
        AssertClose(fit, await tool.Succeed($"solve {Options} --at at.csv"), 1e-7);
        AssertClose(fit, await tool.Succeed($"solve {Options.Replace("lon,lat", "1,2")} --at at.csv"), 1e-7);
        tool.Write("at.csv", "# no header", x, y);
        AssertClose(k * CreateVector.Dense(v), await tool.Succeed($"multiply {Options} --at at.csv"), 1e-9);
    }

    [Theory]
    [InlineData("id,a,b,v", "2,3", "east,north,height\n3,4,9", null)]
    [InlineData("id,a,b,v", "2,3", "east,north\n3,4", null)]
    [InlineData("id,a,b,v", "2,3", "b,east\n4,3", null)]
    [InlineData("id,a,b,v", "2,3 --at-coords east,1", "north,east,height\n4,3,9", "")]
    [InlineData("id,a,b,v", "2,3", "b,h,a\n4,9,3", "")]
    [InlineData("id,a,b,v", "b,a", "4,3", "'1' for 'b', '2' for 'a'")]
    [InlineData("a,b,v", "1,2", "east,north\n3,4", "'east' for 'a'")]
    [InlineData("a,b,v", "1,2", "b,east\n4,3", null)]
    [InlineData("#a,b,v,", "2,1", "3,4", "")]
    [InlineData("#id,a,b,v,", "2,3", "3,4", "'1' for '2'")]
    [InlineData("#id,a,b,v,", "3,2", "3,4", null)]
    [InlineData("#id,a,b,v,", "3,2", "9,3,4,9", "'3' for '3'")]
    [InlineData("#id,a,b,v,", "2,3", "east,north,height\n3,4,9", null)]
    public async Task TargetColumnsAreMatchedOrRefused(string header, string coords, string targets, string? note)
    {
        // The one site is at a = 0, b = 1, and the target at a = 3, b = 4. A header that starts with # is left out.
        bool id = header.Contains("id");
        File.WriteAllText(tool.Folder["one.csv"], $"{(header[0] == '#' ? "" : header)}\n{(id ? "7," : "")}0,1,1.0\n");
        File.WriteAllText(tool.Folder["at.csv"], targets);
        string line = $"multiply one.csv --coords {coords} --values {(id ? 4 : 3)} --kernel inverse-distance --at at.csv";
        if (note is null)
        {
            await tool.Fail(line, 2, "--at-coords");
            return;
        }

        AssertClose([1 / Math.Sqrt(18)], await tool.Succeed(line), 1e-14);
        Assert.Contains(note, tool.Error);
    }

    [Fact]
    public async Task ASmallNuggetTightensTheTolerance()
    {
        const string Line = "solve data.csv --coords lon,lat --values v --kernel gaussian --length 50 --format hss --nugget ";
        Matrix<double> a = Kernel(lon, lat, r => Math.Exp(-r * r / 5000)) + (1e-8 * CreateMatrix.DenseIdentity<double>(Count));
        AssertClose(a.Cholesky().Solve(CreateVector.Dense(v)), await tool.Succeed($"{Line}1e-8"), 1e-4);
        Assert.DoesNotContain("note", tool.Error);
    }

    [Theory]
    [InlineData("")]
    [InlineData(" --format hss")]
    [InlineData(" --format hodlr --nugget 1e-15")]
    [InlineData(" --format hss --nugget 1e-6 --tol 1e-6")]
    public async Task ARefusalOrADoubtNamesANuggetThatWorks(string options)
    {
        string line = "solve data.csv --coords lon,lat --values v --kernel gaussian --length 3" + options;
        await tool.Run(line);
        string nugget = Regex.Match(tool.Error, "--nugget (to )?([0-9]e-?[0-9]+)").Groups[2].Value;
        Assert.True(nugget != "", tool.Error);
        await tool.Succeed($"{Regex.Replace(line, " --nugget [^ ]+", "")} --nugget {nugget}");
        Assert.DoesNotContain("too large beside", tool.Error);
    }

    [Fact]
    public async Task DatesCountInDaysInBothTables()
    {
        const string Line = "multiply days.csv --coords day --values v --kernel matern12 --length 1 --at at.csv";
        File.WriteAllText(tool.Folder["days.csv"], "day;v\n28.02.2024;1,0\n");
        File.WriteAllText(tool.Folder["at.csv"], "day\n2024-03-01\n2024-02-28T12:00\n");
        AssertClose([Math.Exp(-2), Math.Exp(-0.5)], await tool.Succeed(Line), 1e-12);
        File.WriteAllText(tool.Folder["at.csv"], "day\n45352\n");
        await tool.Fail(Line, 2, "must hold dates");
    }

    [Fact]
    public async Task SkippedRowsKeepTheirPlace()
    {
        Vector<double> x = Dense().SubMatrix(1, Count - 2, 1, Count - 2).Solve(CreateVector.Dense(v[1..^1]));
        (v[0], lat[^1]) = (double.NaN, double.NaN);
        WriteData();
        await tool.Fail($"solve {Options}", 2, "line 2 (row 1), column 'v': the value is missing");
        AssertClose([double.NaN, .. x, double.NaN], await tool.Succeed($"solve {Options} --skip-missing"), 1e-7);
        Assert.Contains("2 of 200 rows", tool.Error);
    }

    [Fact]
    public async Task SeveralColumnsAreSolvedAtOnce()
    {
        await tool.Succeed($"solve {Options} --values lon --keep lat");
        Assert.StartsWith("lat,x_v,x_lon\n", tool.Output);
        Assert.Equal(lat, tool.Column(0));
        AssertClose(Dense().Solve(CreateVector.Dense(v)), tool.Column(1), 1e-7);
        AssertClose(Dense().Solve(CreateVector.Dense(lon)), tool.Column(2), 1e-7);
    }

    [Theory]
    [InlineData("solve", "hss")]
    [InlineData("solve", "hodlr")]
    [InlineData("multiply", "h")]
    [InlineData("solve", "h2")]
    [InlineData("multiply", "h2")]
    [InlineData("solve", "auto")]
    public async Task ALoadedMatrixGivesTheSameBits(string command, string format)
    {
        double[] first = await tool.Succeed($"{command} {Options} --format {format} --save a.hier --plot a.svg");
        Assert.Equal(first, await tool.Succeed($"{command} {Options} --load a.hier"));
        Assert.Equal("svg", XDocument.Load(tool.Folder["a.svg"]).Root!.Name.LocalName);
    }

    [Theory]
    [InlineData("hss")]
    [InlineData("hodlr")]
    [InlineData("h2")]
    public async Task AMatrixInSinglePrecisionIsRecognised(string format)
    {
        const string Line = "multiply line.csv --coords t --values t --kernel matern32 --length 0.3 --nugget 0.1 --tol 1e-5";
        tool.Write("line.csv", "t", Uniform(4, 1500));
        Assert.Equal(await tool.Succeed($"{Line} --format {format} --save a.hier"), await tool.Succeed($"{Line} --load a.hier"));
        await tool.Fail($"{Line.Replace("0.1", "0.100001")} --load a.hier", 2, "another nugget");
    }

    [Fact]
    public async Task AMatrixSavedForSomethingElseIsRefused()
    {
        const string Line = $"solve {Options} --load a.hier";
        await tool.Succeed($"solve {Options} --tol 1e-4 --save a.hier");
        await tool.Fail(Line.Replace("0.1", "0.100001"), 2, "another nugget");
        await tool.Fail(Line.Replace("--length 2", "--length 2.00001"), 2, "another kernel or length");
        await tool.Fail(Line.Replace("matern32", "matern52"), 2, "another kernel or length");
        await tool.Fail($"{Line} --tol 1e-10", 2, "above --tol");
        await tool.Fail($"{Line} --format hodlr", 2, "its format is hss");
        await tool.Fail(Line.Replace("a.hier", "b.hier"), 2, "There is no file");

        tool.Write("data.csv", "lon,lat,v", lon[1..], lat[1..], v[1..]);
        await tool.Fail(Line, 2, "199 complete rows");
        tool.Write("data.csv", "lon,lat,v", [lon[1], lon[0], .. lon[2..]], [lat[1], lat[0], .. lat[2..]], v);
        await tool.Fail(Line, 2, "another order");
        lon[77] += 1e-6;
        WriteData();
        await tool.Fail(Line, 2, "other points");
        File.WriteAllBytes(tool.Folder["a.hier"], File.ReadAllBytes(tool.Folder["a.hier"])[..^100]);
        await tool.Fail(Line, 2, "truncated");
    }

    [Fact]
    public async Task AnIsolatedPointThatMovedIsNoticed()
    {
        const string Line = "multiply line.csv --coords t --values t --kernel gaussian --length 0.01";
        double[] t = [.. Enumerable.Range(0, 8000).Select(i => (double)i)];
        tool.Write("line.csv", "t", t);
        await tool.Succeed($"{Line} --save a.hier");
        t[1234] = 6000.01;
        tool.Write("line.csv", "t", t);
        await tool.Fail($"{Line} --load a.hier", 2, "other points");
    }

    [Fact]
    public async Task RepeatedPointsAreNamed()
    {
        (lon[150], lat[150]) = (lon[3], lat[3]);
        WriteData();
        await tool.Fail($"solve {Options.Replace("0.1", "0")}", 1, "lines 5 and 152 have the same coordinates");
        await tool.Fail("multiply data.csv --coords lon,lat --values v --kernel log", 2, "lines 5 and 152");
        AssertClose(Dense().Solve(CreateVector.Dense(v)), await tool.Succeed($"solve {Options}"), 1e-7);
    }

    [DataFact]
    public async Task DailyCarbonDioxideGivesTheValuesOfDenseCholesky()
    {
        File.Copy(RealData.File("co2-ppm-daily.csv"), tool.Folder["co2.csv"]);
        double[] x = await tool.Succeed(
            "solve co2.csv --coords date --values value --kernel matern32 --length 365 --nugget 0.01 --report report.json");
        Assert.Equal(-81931.5354079, (double)tool.Report["logDet"]!, 1e-4);
        AssertClose([18.16835352, 128.7535293], [x[0], x[^1]], 1e-6);
    }

    [DataFact]
    public async Task TheWeatherStationsGiveTheValuesOfDenseCholesky()
    {
        File.Copy(RealData.File("USprecip.csv"), tool.Folder["rain.csv"]);
        double[] x = await tool.Succeed(
            "solve rain.csv --coords lon,lat --values anomaly --kernel matern32 --length 2 --nugget 0.1 --report report.json");
        Assert.Equal(-23712.4632769, (double)tool.Report["logDet"]!, 1e-5);
        AssertClose([-8.451208253, -0.009042752389], [x[0], x[^1]], 1e-7);
    }

    [Fact]
    public async Task TheMachinesLocaleChangesNothing()
    {
        double[] expected = await tool.Succeed($"solve {Options}");
        CultureInfo.CurrentCulture =
            new CultureInfo("") { NumberFormat = { NumberDecimalSeparator = ",", NumberGroupSeparator = "." } };
        Assert.Equal(expected, await tool.Succeed($"solve {Options}"));
    }

    public void Dispose() => tool.Dispose();

    private static double[] Uniform(int seed, int count)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(_ => 10 * random.NextDouble())];
    }

    private static double Matern(double r) => (1 + (Math.Sqrt(3) * r / 2)) * Math.Exp(-Math.Sqrt(3) * r / 2);

    private Matrix<double> Kernel(double[] x, double[] y, Func<double, double> formula) =>
        CreateMatrix.Dense(x.Length, Count, (i, j) => formula(double.Hypot(x[i] - lon[j], y[i] - lat[j])));

    private Matrix<double> Dense() => Kernel(lon, lat, Matern) + (0.1 * CreateMatrix.DenseIdentity<double>(Count));

    private void WriteData() => tool.Write("data.csv", "lon,lat,v", lon, lat, v);
}
