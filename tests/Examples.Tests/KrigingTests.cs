namespace Examples.Tests;

public class KrigingTests
{
    [Fact]
    public void TwoPointsGiveTheClosedForm()
    {
        const string Table = "depth;east;north\n1,5;0;0\nNA;7;7\n2;3;4\n";
        var outcome = Outcome.OfText("kriging", Table, "--x", "east", "--y", "3", "--value", "depth", "--length", "5");

        // By symmetry the mean lies halfway, and each point alone predicts its own value for the other.
        Assert.Equal(1.75, outcome["mean of the field"], 1e-12);
        Assert.Equal(0.5, outcome["leave-one-out error, rms"], 1e-12);
        Assert.Contains("1 rows with missing values", outcome.Output);
    }

    [Theory]
    [InlineData("x,y\n1,2\n3,4\n", "needs three")]
    [InlineData("x,y,z\n1,2,3\n1,2,4\n", "fewer than two places")]
    [InlineData("x,y,z\n1,2,3\n2,2,wet\n3,1,4\n", "wet")]
    public void ABadTableIsRefused(string text, string message) => Outcome.OfText("kriging", text).AssertRefused(message);
}
