namespace Examples.Tests;

public class KrigingTests
{
    [Fact]
    public void TwoPointsGiveTheClosedForm()
    {
        const string Table = "depth;east;north\n1,5;0;0\nNA;7;7\n2;3;4\n";
        var outcome = Outcome.OfText("kriging", Table, "--x", "east", "--y", "3", "--value", "depth", "--length", "5");
        double k = (1 + Math.Sqrt(3)) * Math.Exp(-Math.Sqrt(3)), determinant = (1.1 * 1.1) - (k * k);
        Assert.Equal(Math.Log(determinant), outcome["log det"], 1e-12);
        Assert.Equal(((1.1 * (2.25 + 4)) - (2 * k * 3)) / determinant, outcome["b·x"], 1e-12);
        Assert.Contains("1 rows with missing values", outcome.Output);
    }

    [Theory]
    [InlineData("x,y\n1,2\n3,4\n", "needs three")]
    [InlineData("x,y,z\n1,2,3\n1,2,4\n", "fewer than two places")]
    [InlineData("x,y,z\n1,2,3\n2,2,wet\n3,1,4\n", "wet")]
    public void ABadTableIsRefused(string text, string message) => Outcome.OfText("kriging", text).AssertRefused(message);

    [FullSizeFact]
    public void TheWeatherStationsMatchDenseCholesky()
    {
        var outcome = Outcome.Of("kriging", RealData.File("USprecip.csv"), "--value", "anomaly", "--small");
        Assert.Equal(1, outcome["log det"] / -23712.4632769, 1e-7);
        Assert.Equal(1, outcome["b·x"] / 13016.4708793, 1e-7);
    }
}
