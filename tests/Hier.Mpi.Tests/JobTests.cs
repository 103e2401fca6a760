using System.Globalization;

namespace Hier.Mpi.Tests;

/// <summary>The one job that runs wherever MPICH is installed.</summary>
public class QuickJobTests
{
    private static readonly string[] Names =
    [
        $"{nameof(ResultCases)}.{nameof(ResultCases.RealHssAgreesWithDense)}",
        $"{nameof(ResultCases)}.{nameof(ResultCases.RealH2AgreesWithDense)}",
        .. Program.Names(typeof(FailureCases)),
    ];

    public static TheoryData<string> Cases => [.. Names];

    [JobTheory(isQuick: true)]
    [MemberData(nameof(Cases))]
    public void OnTwoRanks(string name) => Jobs.AssertPassed(2, Names, name);
}

public class JobTests
{
    private static readonly string Leaving = $"{nameof(LoneCases)}.{nameof(LoneCases.ARankThatLeavesEndsTheCall)}";

    public static IEnumerable<object[]> Cases =>
        Enumerable.Range(1, 4).SelectMany(ranks => Names(ranks).Select(name => new object[] { ranks, name }));

    [JobTheory]
    [MemberData(nameof(Cases))]
    public void OnRanks(int ranks, string name) => Jobs.AssertPassed(ranks, Names(ranks), name);

    [JobFact]
    public void AMessageMayPassTwoGigabytes()
    {
        const string Name = $"{nameof(LoneCases)}.{nameof(LoneCases.AHugeMessageArrives)}";
        Jobs.AssertPassed(2, [Name], Name);
    }

    [JobFact]
    public void TheManualsBlocksRun() =>
        Assert.Equal((0, "", ""), Jobs.Run(2, "Hier.Mpi.Tests", [Path.Combine(RealData.Root, "docs", "mpi.md")]));

    [JobFact]
    public void TheExampleFindsTheChargeOfASphere()
    {
        (int code, string output, string error) = Jobs.Run(3, "MpiExample", ["4000"]);
        Assert.True(code == 0, error);
        Assert.Equal(1, double.Parse(Assert.Single(output.Split("charge ")[1..]), CultureInfo.InvariantCulture), 0.005);
    }

    private static string[] Names(int ranks) =>
        [.. Program.Names(typeof(ResultCases)), .. ranks > 1 ? Program.Names(typeof(FailureCases)).Append(Leaving) : []];
}
