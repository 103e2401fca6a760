using System.Text;
using Spectre.Console;

namespace Hier.Cli.Tests;

public sealed class ToolTests : IDisposable
{
    private const string Line = "solve data.csv --coords t --values v --kernel gaussian --length 1";

    private readonly ToolRun tool = new();

    public ToolTests() => File.WriteAllText(tool.Folder["data.csv"], "t,v\n0,1.5\n1,2\n2.5,-3\n");

    [Theory]
    [InlineData("solve data.csv", "--coords")]
    [InlineData("sovle", "See 'hier --help'")]
    [InlineData($"{Line} --nugget 0,1", "--nugget is '0,1', but must be a number")]
    [InlineData($"{Line} --nugget NaN", "--nugget is 'NaN'")]
    [InlineData($"{Line} --nugget", "--nugget")]
    [InlineData($"{Line} --tol 1", "--tol is '1'")]
    [InlineData($"{Line} --threads 0", "at least 1")]
    [InlineData($"{Line} --format h", "one of auto, hss, hodlr")]
    [InlineData($"{Line} --keep t,", "empty name")]
    [InlineData($"{Line} --keep w", "no column 'w'")]
    [InlineData($"{Line} --encoding klingon", "no known encoding")]
    [InlineData($"{Line} --at none.csv", "There is no file")]
    [InlineData($"{Line} -o data.csv", "would overwrite")]
    [InlineData($"{Line} -o x.csv --report x.csv", "would overwrite")]
    [InlineData($"{Line} -o none/x.csv", "folder does not exist")]
    [InlineData("solve data.csv --coords t --values v --kernel gaussian", "Give --length")]
    [InlineData("solve data.csv --coords t --values v --kernel log --length 1", "Leave out --length")]
    [InlineData("solve data.csv --coords t --values v --kernel quintic", "one of gaussian, matern12")]
    [InlineData($"{Line} -o --report", "--output needs a value, but --report follows it")]
    [InlineData($"{Line} --save --skip-missing", "--save needs a value")]
    [InlineData($"{Line} --plot p.png", "writes SVG, not .png")]
    [InlineData($"{Line} -o x.XLSX", "writes CSV")]
    [InlineData($"{Line} -o none/../x.csv", "folder that does not exist")]
    [InlineData($"{Line} --at-coords t", "the table of --at")]
    [InlineData("sovle data.csv", "Did you mean 'solve'?")]
    [InlineData($"{Line} --nuget 1", "Did you mean '--nugget'?")]
    [InlineData("solve data.csv --coords t --values v --kernel gausian", "Did you mean 'gaussian'?")]
    public async Task BadInputExitsWithTwo(string line, string message)
    {
        await tool.Fail(line, 2, message);
        Assert.Equal(["data.csv"], tool.Folder.Names);
    }

    [Fact]
    public async Task AFailedOrInterruptedRunChangesNoFile()
    {
        const string Outputs = " -o x.csv --report r.json --save a.hier --plot a.svg";
        string[] outputs = ["a.hier", "a.svg", "r.json", "x.csv"];
        Array.ForEach(outputs, name => File.WriteAllText(tool.Folder[name], "old"));
        await tool.Fail($"{Line}e9{Outputs}", 1, "Raise --nugget");
        Assert.Equal(130, await tool.Run(Line + Outputs, new CancellationToken(canceled: true)));

        // This one fails after the matrix has been written aside.
        await tool.Fail($"multiply data.csv --coords t --values v --kernel log --at data.csv{Outputs}", 2, "infinite");
        Assert.All(outputs, name => Assert.Equal("old", File.ReadAllText(tool.Folder[name])));
        Assert.Equal(5, tool.Folder.Names.Length);

        await tool.Succeed(Line);
        string printed = tool.Output;
        await tool.Succeed(Line + Outputs);
        Assert.Equal(("", printed), (tool.Output, File.ReadAllText(tool.Folder["x.csv"])));
        Assert.Equal(5, tool.Folder.Names.Length);
    }

    [Fact]
    public async Task AFileFromASpreadsheetGivesTheSameResult()
    {
        double[] expected = await tool.Succeed(Line);
        File.WriteAllText(tool.Folder["data.csv"], "Messwerte März;\r\n;\r\n V ;\"T\"\r\n1,5;0\r\n\r\n2;1\r\n-3;2,5\r\n;\r\n",
            Encoding.Unicode);
        Assert.Equal(expected, await tool.Succeed(Line));
    }

    [Fact]
    public async Task CopiedTextStaysText()
    {
        File.WriteAllText(tool.Folder["data.csv"], "t,v,@name\n-100,1,=1+1\n0,1,\"a;=1, \"\"b\"\"\"\n100,1,-A1\n");
        await tool.Succeed($"{Line} --keep t,@name");
        Assert.Equal("t,'@name,x\n-100,'=1+1,1\n0,\"a;=1, \"\"b\"\"\",1\n100,'-A1,1\n", tool.Output);
    }

    [Theory]
    [InlineData("--keep X", "X,x_v")]
    [InlineData("--keep x,x_v,x", "X,x_v,X_2,x_v_2")]
    [InlineData("--values v", "x_v,x_v_2")]
    public async Task NoTwoColumnsOfTheResultShareAName(string options, string header)
    {
        File.WriteAllText(tool.Folder["data.csv"], "t,v,X,x_v\n0,1,7,8\n");
        Assert.Equal(1, Assert.Single(await tool.Succeed($"{Line} {options}")));
        Assert.StartsWith($"{header}\n", tool.Output);
    }

    [Theory]
    [InlineData("info")]
    [InlineData("--help")]
    public async Task AFullStandardOutputIsExplained(string word)
    {
        using StringWriter output = new FullWriter(), error = new();
        Assert.Equal(2, await Tool.RunAsync([word], new(output, error)));
        Assert.Contains("Standard output cannot be written: No space", error.ToString());
    }

    [Fact]
    public async Task ATerminalShowsProgressApartFromTheResult()
    {
        using var screen = new StringWriter();
        using var run = new ToolRun
        {
            Screen = AnsiConsole.Create(
                new() { Out = new AnsiConsoleOutput(screen), Ansi = AnsiSupport.Yes, Interactive = InteractionSupport.Yes }),
        };
        File.Copy(tool.Folder["data.csv"], run.Folder["data.csv"]);
        Assert.Equal(await tool.Succeed(Line), await run.Succeed(Line));
        Assert.Contains("compress", screen.ToString());

        // The cursor is shown again before any step starts, since a signal may end the process in it.
        Assert.DoesNotMatch(@"\e\[\?25l((?!\e\[\?25h).)*compress", screen.ToString());
    }

    [Theory]
    [InlineData("info", "SIMD width")]
    [InlineData("info", "Math.NET OpenBLAS provider")]
    [InlineData("--help", "hier [command]")]
    [InlineData("solve --help", "--skip-missing")]
    public async Task InformationGoesToStandardOutput(string line, string text)
    {
        Assert.Equal(0, await tool.Run(line));
        Assert.Contains(text, tool.Output);
    }

    public void Dispose() => tool.Dispose();

    private sealed class FullWriter : StringWriter
    {
        public override void Flush() => throw new IOException("No space left on device");
    }
}
