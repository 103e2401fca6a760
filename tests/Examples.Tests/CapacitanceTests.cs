using Hier.IO;

namespace Examples.Tests;

public class CapacitanceTests
{
    private const string Corners = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n";

    [Fact]
    public void ASphereIsWithinItsFacetingError() =>
        Assert.InRange(Outcome.Of("capacitance", "sphere", "--small")["capacitance over 4πε₀"], 0.99, 1);

    [Fact]
    public void ACoarseFileIsSubdivided()
    {
        // A square plate of side 1 has the capacitance 0.3667874.
        Assert.InRange(Outcome.OfText("capacitance", Corners + "f 1 2 3 4\n")["capacitance over 4πε₀"], 0.35, 0.3667874);
    }

    [FullSizeFact]
    public void SpotMatchesADenseSolve()
    {
        // From LAPACK's LU on the matrix with every entry in closed form.
        Assert.Equal(1, Outcome.Of("capacitance", RealData.File("spot.obj"))["capacitance over 4πε₀"] / 0.6559261154342895, 1e-6);
    }

    [Fact]
    public void EntriesMatchTheMidpointRuleOnAFineMesh()
    {
        var source = new Triangle(new(0, 0, 0), new(1, 0.2, 0), new(0.3, 0.8, 0.4));
        Triangle[] pieces = new TriangleMesh([source]).Subdivide(1 << 14).Triangles;
        foreach (Point3 shift in new Point3[] { new(0.1, 0, 0.8), new(2, 0.4, 0), new(-3, 2, 1), new(6, 0, 1), new(40, 50, 60) })
        {
            var target = new Triangle(source.A + shift, source.B + shift, source.C + shift);
            var entry = new double[1];
            new TrianglePotentials(new([source, target])).Fill([1], [0], entry);
            Assert.Equal(1, entry[0] / pieces.Average(piece => 1 / (piece.Centroid - target.Centroid).Length), 1e-5);
            Assert.Equal(1, entry[0] / source.MeanInverseDistance(target.Centroid), 1e-7);
        }

        var equilateral = new Triangle(new(0, 0, 0), new(1, 0, 0), new(0.5, Math.Sqrt(0.75), 0));
        Assert.Equal(4 * Math.Log(2 + Math.Sqrt(3)), equilateral.MeanInverseDistance(equilateral.Centroid), 1e-14);
    }

    [Theory]
    [InlineData(Corners + "f 1/1 2/2 3/3\nf 1//1 3//2 4/1/1", 1)]
    [InlineData("\uFEFF# plate\r\no plate\r\n" + Corners + "vn 0 0 1\r\n\tf -4 -3 \\\r\n -2 -1 # quad\r\n", 1)]
    [InlineData("v 0 0 0 1\nv 0,5 0 0 1 0 0\nv 0 1e0 0\nf 1 2 3", 0.25)]
    [InlineData(Corners + "f 1 2 3\nf 3 2 1\nf 1 1 2", 0.5)]
    [InlineData(Corners + "v 0.5 0.25 0\nf 3 5 4 1 2", 0.625)] // Not convex: a fan would cover the notch.
    public void ObjFilesGiveTheirArea(string text, double area) =>
        Assert.Equal(area, Outcome.WithFile(text, path => ObjFile.Read(path, _ => { })).Triangles.Sum(t => t.Area), 1e-14);

    [Theory]
    [InlineData("", "no faces")]
    [InlineData("x,y,z\n1,2,3\n", "no faces")]
    [InlineData("v 0 0\n", "line 1: a vertex needs three numbers")]
    [InlineData("v 0 nan 0\n", "line 1: a vertex needs three numbers")]
    [InlineData("v0 0 0\n" + Corners + "f 1 2 3", "line 1: 'v0' is no OBJ statement")]
    [InlineData(Corners + "f 1 2", "line 5: a face needs")]
    [InlineData(Corners + "f 0 1 2", "count from 1")]
    [InlineData(Corners + "f 1 2 5", "line 5: the face names a vertex")]
    [InlineData(Corners + "f 1 2 -5", "line 5: the face names a vertex")]
    public void BadObjFilesAreRefused(string text, string message) => Outcome.OfText("capacitance", text).AssertRefused(message);
}
