using System.Numerics;

namespace Examples.Tests;

public class AirfoilTests
{
    private const string Lift = "lift coefficient";

    /// <summary>The symmetric Joukowski airfoil of the circle of radius 1.1, in 81 points. Its chord is 3.2 + 1/1.2.</summary>
    private static readonly Complex[] Points =
        [.. Enumerable.Range(0, 81).Select(j => Complex.FromPolarCoordinates(1.1, Math.Tau * (j % 80) / 80) - 0.1)
            .Select(z => z + (1 / z))];

    [Theory]
    [InlineData("Selig")]
    [InlineData("clockwise")]
    [InlineData("Lednicer")]
    [InlineData("MSES")]
    [InlineData("notes")]
    [InlineData("commas")]
    [InlineData("decimal commas")]
    [InlineData("millimetres")]
    public void EveryLayoutGivesJoukowskisLift(string layout)
    {
        string text = layout switch
        {
            "Selig" => "12% Joukowski\n" + Lines(Points) + "\nDrawn from the formula.",
            "clockwise" => Lines(Points.Reverse()),
            "Lednicer" => $"Joukowski\r\n 41. 41.\r\n\r\n{Lines(Points[..41].Reverse())}\n\n{Lines(Points[40..])}",
            "MSES" => "Joukowski\n-2.0 3.0 -2.5 3.5\n" + Lines(Points),
            "notes" => Lines(Points) + "\n\n1998 wind tunnel\nRe Cl\n100000 1.2\n",
            "commas" => "x,y\n" + Lines(Points).Replace(' ', ','),
            "decimal commas" => Lines(Points).Replace(' ', ';').Replace('.', ','),
            _ => Lines(Points.Select(z => (100 * z) + new Complex(300, 20))),
        };
        double exact = 8 * Math.PI * 1.1 * Math.Sin(double.DegreesToRadians(5)) / (3.2 + (1 / 1.2));
        Assert.Equal(1, Outcome.OfText("airfoil", text, "--angle", "5")[Lift] / exact, 5e-3);
    }

    [Fact]
    public void ASymmetricSectionHasNoLiftHeadOn() =>
        Assert.Equal(0, Outcome.Of("airfoil", "naca0012", "--angle", "0", "--small")[Lift], 1e-7);

    [Theory]
    [InlineData(0.0015)]
    [InlineData(0.0002)]
    public void ATrailingEdgeThickerThanTheSectionBeforeItIsClosed(double waist)
    {
        Complex[] upper = [new(1, .002), new(.95, waist), new(.7, .03), new(.3, .06), new(.05, .03)];
        var outcome = Outcome.OfText("airfoil", Lines([.. upper, 0, .. upper.Reverse().Select(Complex.Conjugate)]));

        // A flat plate lifts 2π·sin α, and a cusped section 12% thick about 9% more.
        Assert.Equal(1.09, outcome[Lift] / (Math.Tau * Math.Sin(double.DegreesToRadians(4))), 0.03);
    }

    [Fact]
    public void AThinSectionFollowsThinAirfoilTheory()
    {
        // A parabolic camber line of height h lifts 4π·h head on; 1% of thickness adds about 1%.
        Assert.Equal(
            1.01, Outcome.Of("airfoil", "naca2501", "--angle", "0", "--size", "1000")[Lift] / (4 * Math.PI * 0.02), 0.01);
    }

    [DataFact]
    public void BothNaca0012FilesGiveTheFormulasLift()
    {
        double selig = Outcome.Of("airfoil", RealData.File("n0012.dat"), "--small")[Lift];
        Assert.Equal(selig, Outcome.Of("airfoil", RealData.File("n0012_coordinates.dat"), "--small")[Lift]);
        Assert.Equal(1, selig / Outcome.Of("airfoil", "naca0012", "--small")[Lift], 5e-3);
    }

    [DataFact]
    public void AFileThatRepeatsItsFirstPointConverges() =>
        Assert.InRange(Outcome.Of("airfoil", RealData.File("e387.dat"), "--size", "600")["change with half the panels"], 0, 5e-3);

    [Fact]
    public void BadFilesAreRefused()
    {
        static void Refuses(string text, string message) => Outcome.OfText("airfoil", text).AssertRefused(message);

        Refuses($"{Lines(Points)}\n999. 999.\n{Lines(Points)}", "line 82 starts a second element");
        Refuses("", "0 points");
        Refuses(Lines(Points[..60]), "does not start and end");
        Refuses($"{Lines(Points[..41].Reverse())}\n{Lines(Points[40..])}", "does not start and end");
        Refuses($"title\n41 40\n{Lines(Points[..41].Reverse())}\n{Lines(Points[40..])}", "announces 41 + 40 points but has 82");
        Refuses($"{Lines(Points[..9])}\n0.5 O.1\n{Lines(Points[9..])}", "line 10");
        Refuses($"{Lines(Points[..9])}\n......\n{Lines(Points[9..])}", "line 10");
        Refuses($"x,y\nn/a,0.0\n{Lines(Points[1..])}", "line 2");
        Refuses($"#N/A 0.0\n{Lines(Points[1..])}", "line 1");
        Refuses(Lines(Points.Select(z => z.Real > 1 ? Complex.Conjugate(z) : z)), "crosses itself");
        Refuses(Lines(Points.Select(z => new Complex(z.Real, 0))), "no thickness");
    }

    private static string Lines(IEnumerable<Complex> points) =>
        string.Join('\n', points.Select(z => FormattableString.Invariant($"{z.Real:0.0000000} {z.Imaginary:0.0000000}")));
}
