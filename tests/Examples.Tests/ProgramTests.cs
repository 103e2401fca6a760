namespace Examples.Tests;

public class ProgramTests
{
    /// <summary>For each example, the figure that it checks against something exact, and its bound at the small size.</summary>
    private static readonly Dictionary<string, (string Label, double Bound)> Errors = new()
    {
        ["laplace"] = ("error", 1e-10),
        ["scattering"] = ("error for a point source", 1e-8),
        ["capacitance"] = ("error", 3e-3),
        ["sound"] = ("error against the series", 3e-2),
        ["airfoil"] = ("error in Joukowski's lift", 5e-3),
        ["kriging"] = ("error of the map, rms", Survey.Noise),
        ["forecast"] = ("error of the forecast, rms", 0.6),
        ["deconvolution"] = ("error", 1e-8),
        ["periodic"] = ("error", 1e-10),
        ["schur"] = ("error", 1e-8),
    };

    public static TheoryData<string> Names => [.. Program.All.Select(example => example.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void EveryExampleMeetsItsBoundAndDraws(string name)
    {
        var outcome = Outcome.Of(name, "--small");
        Assert.InRange(outcome[Errors[name].Label], 0, Errors[name].Bound);
        Assert.Equal(name is "laplace" or "periodic" or "schur" ? 0 : 1, outcome.Pictures.Length);
    }

    [Fact]
    public void SoundConvergesEvenWhereTheSphereResonatesInside()
    {
        static double Error(string size) =>
            Outcome.Of("sound", "--small", "--size", size, "--wavenumber", "3.14159265")["error against the series"];

        // Halving the triangles' sides quarters the error of a second-order method.
        Assert.InRange(Error("300") / Error("1200"), 3, 5);
    }

    [Fact]
    public void TheDefaultIsLaplaceAndShowsRanks() => Assert.Contains("ranks by level", Outcome.Of("--size", "1000").Output);

    [Fact]
    public void ListNamesEveryExample() =>
        Assert.All(Program.All, example => Assert.Contains(example.Name, Outcome.Of("list").Output));

    [Theory]
    [InlineData("krigging", "There is no example 'krigging'. Choose from: laplace")]
    [InlineData("kriging no-such.csv", "There is no file 'no-such.csv'")]
    [InlineData("capacitance no-such.obj", "There is no file")]
    [InlineData("laplace --angle 3", "--angle")]
    [InlineData("laplace --size many", "many")]
    [InlineData("laplace --size 0", "must be positive")]
    [InlineData("laplace --size 100", "more nodes")]
    [InlineData("scattering --small --wavenumber -1", "must be positive")]
    [InlineData("sound --small --wavenumber 0", "positive")]
    [InlineData("sound --small --wavenumber 40", "Raise --size")]
    [InlineData("airfoil naca23012", "four-digit")]
    [InlineData("airfoil --angle NaN", "--angle")]
    [InlineData("kriging --small --length 0", "length")]
    public void BadArgumentsExitWithTwo(string line, string message) => Outcome.Of(line.Split(' ')).AssertRefused(message);
}
