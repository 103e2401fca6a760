using System.Globalization;
using System.Text.Json.Nodes;
using Spectre.Console;

namespace Hier.Cli.Tests;

/// <summary>Runs the tool in this process, on files in a folder of its own.</summary>
internal sealed class ToolRun : IDisposable
{
    public TemporaryFolder Folder { get; } = new();

    public string Output { get; private set; } = "";

    public string Error { get; private set; } = "";

    public IAnsiConsole? Screen { get; init; }

    public JsonNode Report => JsonNode.Parse(File.ReadAllText(Folder["report.json"]))!;

    /// <summary>Writes a table; NaN becomes an empty field.</summary>
    public void Write(string name, string header, params double[][] columns) => File.WriteAllLines(
        Folder[name],
        columns[0].Select((_, row) => string.Join(',',
            columns.Select(c => double.IsNaN(c[row]) ? "" : c[row].ToString(CultureInfo.InvariantCulture))))
            .Prepend(header));

    /// <summary>Runs a command line, in which a word with the extension of a file stands for that file in the folder.</summary>
    public async Task<int> Run(string line, CancellationToken cancellation = default)
    {
        using StringWriter output = new(), error = new();
        string Argument(string word) => Path.GetExtension(word) is ".csv" or ".json" or ".svg" or ".png" or ".asc" or ".hier"
            ? Folder[word] : word;
        string[] args = [.. line.Split(' ').Select(Argument)];
        int code = await Tool.RunAsync(args, new Terminal(output, error, Screen), cancellation);
        (Output, Error) = (output.ToString(), error.ToString());
        return code;
    }

    /// <summary>Runs a command line that must succeed, and returns the last column of its result.</summary>
    public async Task<double[]> Succeed(string line)
    {
        Assert.True(await Run(line) == 0, Error);
        return Column(^1);
    }

    public async Task Fail(string line, int code, string message)
    {
        Assert.True(await Run(line) == code, Error);
        Assert.Contains(message, Error);
        Assert.Empty(Output);
    }

    public double[] Column(Index index) =>
        [.. Output.Split('\n')[1..].SkipLast(1).Select(row => double.Parse(row.Split(',')[index], CultureInfo.InvariantCulture))];

    public static void AssertClose(IEnumerable<double> expected, double[] actual, double tolerance)
    {
        double[] wanted = [.. expected];
        double bound = tolerance * wanted.Where(double.IsFinite).Max(Math.Abs);
        Assert.Equal(wanted, actual, (a, b) => a.Equals(b) || Math.Abs(a - b) <= bound);
    }

    public void Dispose() => Folder.Dispose();
}
