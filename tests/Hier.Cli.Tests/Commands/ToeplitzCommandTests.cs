using MathNet.Numerics.LinearAlgebra;
using static Hier.Cli.Tests.ToolRun;

namespace Hier.Cli.Tests;

public sealed class ToeplitzCommandTests : IDisposable
{
    private const int Order = 150;
    private const string Line = "toeplitz t.csv --column c --values b";

    private readonly ToolRun tool = new();
    private readonly double[] c = Entries(1), r = Entries(2), b = Entries(3);

    [Theory]
    [InlineData("")]
    [InlineData(" --row r")]
    [InlineData(" --circulant")]
    public async Task SolutionAndDeterminantAgreeWithDense(string kind)
    {
        tool.Write("t.csv", "c,r,b", c, r, b);
        Matrix<double> t = Dense(kind);
        AssertClose(t.Solve(CreateVector.Dense(b)), await tool.Succeed($"{Line}{kind} --report report.json"), 1e-10);
        Assert.Equal(Math.Log(Math.Abs(t.Determinant())), (double)tool.Report["logDet"]!, 1e-8);
        Assert.Equal(Math.Sign(t.Determinant()), (int)tool.Report["determinantSign"]!);
        Assert.InRange((double)tool.Report["residual"]!, 0, 1e-12);
    }

    [Theory]
    [InlineData(" --row r")]
    [InlineData(" --circulant")]
    public async Task AMissingValueTakesOutItsEquationAndItsUnknown(string kind)
    {
        b[0] = b[40] = b[41] = b[^1] = double.NaN;
        tool.Write("t.csv", "c,r,b", c, r, b);
        int[] kept = [.. Enumerable.Range(0, Order).Where(i => !double.IsNaN(b[i]))];
        Matrix<double> t = Dense(kind);
        Vector<double> x = CreateMatrix.Dense(kept.Length, kept.Length, (i, j) => t[kept[i], kept[j]])
            .Solve(CreateVector.Dense(kept.Length, i => b[kept[i]]));
        await tool.Fail(Line + kind, 2, "--skip-missing");
        AssertClose(
            b.Select((_, i) => kept.Contains(i) ? x[Array.IndexOf(kept, i)] : double.NaN),
            await tool.Succeed($"{Line}{kind} --skip-missing"),
            1e-9);
    }

    [Theory]
    [InlineData(" --row r", Order, 40, 0)]
    [InlineData(" --row r", 40, Order, 0)]
    [InlineData("", 40, 90, 0.25)]
    public async Task LeastSquaresAgreesWithDense(string kind, int m, int n, double ridge)
    {
        static double[] Head(double[] v, int count) => [.. v.Select((entry, i) => i < count ? entry : double.NaN)];
        tool.Write("t.csv", "c,r,b", c, Head(r, n), Head(b, m));
        Matrix<double> t = Dense(kind).SubMatrix(0, m, 0, n).Stack(Math.Sqrt(ridge) * CreateMatrix.DenseIdentity<double>(n));
        Vector<double> x = t.PseudoInverse() * CreateVector.Dense<double>([.. b[..m], .. new double[n]]);
        AssertClose(x, await tool.Succeed(FormattableString.Invariant($"{Line}{kind} --unknowns {n} --ridge {ridge}")), 1e-10);
    }

    [Fact]
    public async Task AmplifiedNoiseIsPointedOut()
    {
        tool.Write("t.csv", "c,b", [.. Enumerable.Range(0, Order).Select(k => Math.Exp(-k * k / 50.0))], b);
        await tool.Succeed($"{Line} --ridge 0 --report report.json");
        Assert.Contains("Try --ridge 5e-8", tool.Report["notes"]!.ToJsonString());
        await tool.Succeed($"{Line} --ridge 5e-8 --report report.json");
        Assert.Empty(tool.Report["notes"]!.AsArray());
    }

    [Theory]
    [InlineData("c,r,b\n2,3,1\n1,1,1\n", " --row r", 2, "--column starts with 2 and --row with 3")]
    [InlineData("c,r,b\n2,2,1\n1,1,1\n", " --row r --circulant", 2, "Leave out --row")]
    [InlineData("c,b\n2,1\nNA,1\n1,1\n", " --skip-missing", 2, "line 3 (row 2), column 'c'")]
    [InlineData("c,b\n1,1\n1,2\n1,3\n", "", 1, "singular to working precision. Add ")]
    [InlineData("c,b\n2,1\n1,NA\n1,1\n", " --unknowns 2 --skip-missing", 2, "line 3 (row 2), column 'b'")]
    [InlineData("c,b\n2,1\n1,1\n", " --unknowns 3", 2, "--unknowns is 3")]
    [InlineData("c,b\n2,1\n1,1\n", " --ridge -1", 2, "at least 0")]
    [InlineData("c,b\n2,1\n1,1\n", " --ridge 1 --circulant", 2, "Give --row")]
    [InlineData("c,b\n1,1\n-1,2\n", " --circulant", 1, "singular")]
    public async Task WhatCannotBeSolvedIsExplained(string table, string options, int code, string message)
    {
        File.WriteAllText(tool.Folder["t.csv"], table);
        await tool.Fail(Line + options, code, message);
    }

    public void Dispose() => tool.Dispose();

    private static double[] Entries(int seed)
    {
        var random = new Random(seed);
        return [0.5, .. Enumerable.Range(1, Order - 1).Select(_ => random.NextDouble() - 0.5)];
    }

    private Matrix<double> Dense(string kind) => CreateMatrix.Dense(Order, Order, (i, j) => i >= j ? c[i - j] : kind switch
    {
        " --row r" => r[j - i],
        " --circulant" => c[Order + i - j],
        _ => c[j - i],
    });
}
