namespace Hier.Solvers.Tests;

/// <summary>Runs alone, since a page's code has the process's console and current folder to itself.</summary>
[CollectionDefinition(nameof(ManualTests), DisableParallelization = true)]
[Collection(nameof(ManualTests))]
public class ManualTests
{
    /// <summary>All but the page on MPI, which Hier.Mpi.Tests runs as a job.</summary>
    public static TheoryData<string> Pages() =>
    [
        .. Directory.GetFiles(Path.Combine(RealData.Root, "docs"), "*.md").Concat(Directory.GetFiles(RealData.Root, "README.md"))
            .Where(path => Path.GetFileName(path) != "mpi.md")
            .Select(path => Path.GetRelativePath(RealData.Root, path).Replace('\\', '/')),
    ];

    [Theory]
    [MemberData(nameof(Pages))]
    public void EveryBlockCompilesAndRuns(string page)
    {
        string? failure = ManualPage.Run(page, File.ReadAllText(Path.Combine(RealData.Root, page)));
        Assert.True(failure is null, failure);
    }

    [Theory]
    [InlineData("int y = x + z;", "page.md(11,13): error CS0103")]
    [InlineData("var generator = new Han.Dense.SplitMix(x);", "page.md(11,31): error CS0122")]
    [InlineData("Console.WriteLine(1 / (x - new Pair(1).A));", "page.md:line 11")]
    public void AFailureNamesItsPageAndLine(string statement, string expected)
    {
        string markdown = $"""
            # Title
            ```csharp
            int x = 1;
            record Pair(int A);
            ```
            Text.
            ```csharp
            using System.Text;

            // A later block sees the earlier one.
            {statement}
            ```
            """;
        Assert.Contains(expected, ManualPage.Run("page.md", markdown));
    }
}
