using Accuracy;
using Han.Compression;

namespace Hier.Tree.Tests;

/// <summary>What the screens find, at a size where no complete check would follow them.</summary>
public class SurveyTests
{
    private const int N = 20_000;

    [Theory]
    [InlineData("second-variable", 0, 20)]
    [InlineData("shared-effect", 0, 5)]
    [InlineData("border", N - 3, 3)]
    [InlineData("wide-border", N - 12, 12)]
    [InlineData("heavy-columns", 0, 5)]
    public void OddPointsAreNamed(string model, int first, int count)
    {
        NearField near = Screen(model).Near;
        Assert.Equal(Enumerable.Range(first, count), near.OddColumnsIn(ClusterTree.Root).Indices.ToArray().Order());
    }

    [Theory]
    [InlineData("nested-variogram", 0.02)]
    [InlineData("wide-variogram", 0.2)]
    [InlineData("tiny-variogram", 0.005)]
    [InlineData("top-hat", 0.004)]
    public void AKinkUnderASmoothTermGivesANarrowBand(string model, double range)
    {
        Band band = Assert.Single(Screen(model).Near.Bands);
        Assert.InRange(range, band.Inner, band.Outer);
        Assert.InRange(band.Width, 0, 0.01);
    }

    [Fact]
    public void BandsTooWideForEveryBlockStillCountForCostlyOnes()
    {
        var tree = new ClusterTree(PointSet.Line(1024), leafSize: 32);
        var near = new NearField(tree, tree) { WideBands = [new(0, 500)] };
        (int first, int middle, int last) = (tree.Leaves[0], tree.Leaves[12], tree.Leaves[^1]);
        Assert.True(near.AtRank(30).IsFar(first, middle));
        Assert.False(near.Transposed.AtRank(300).IsFar(first, middle));
        Assert.True(near.AtRank(300).IsFar(first, last));
    }

    [Fact]
    public void NearlyEveryProbeFindsAKinkThatFillsMuchOfItsShell()
    {
        Model model = Models.Create("nested-variogram", N, seed: 1);
        Survey<double> survey = CheckTests.Survey(model.Source, new(model.Points), model.Tolerance);
        var probe = new BandProbe<double>(survey.Inspection, survey.Near);
        Assert.InRange(Enumerable.Range(0, 20).Count(k => probe.Run(k, 1).Length > 0), 19, 20);
    }

    [Fact]
    public void EntriesBesideTheCallersDiagonalAreNeverSampled()
    {
        NearField near = Screen("seen-twice").Near with { Bands = [] };
        int LeafOf(int index) => near.Rows.LeafAt(near.Rows.Positions[index]);
        Assert.DoesNotContain(Enumerable.Range(0, N / 2), subject => near.IsFar(LeafOf(2 * subject), LeafOf((2 * subject) + 1)));
    }

    [Fact]
    public void ARidgeAtAllDistancesCallsForACloserCheck() => Assert.True(Screen("ridge").IsInDoubt);

    [Theory]
    [InlineData("plain-line")]
    [InlineData("plain-square")]
    [InlineData("plain-general")]
    [InlineData("two-outputs")]
    public void ASmoothKernelRaisesNoAlarmAndCostsFewEntries(string model)
    {
        Survey<double> survey = Screen(model);
        Assert.False(survey.IsInDoubt);
        Assert.Equal((0, 0, null), (survey.Near.Bands.Length, survey.Near.OddRows!.Positions.Length, survey.Near.Spots));
        Assert.InRange(survey.Inspection.Reader.Count, 70L * N, 260L * N);
    }

    private static Survey<double> Screen(string name)
    {
        Model model = Models.Create(name, N, seed: 1);
        Survey<double> survey = CheckTests.Survey(model.Source, new(model.Points), model.Tolerance);
        survey.Screen();
        return survey;
    }
}
