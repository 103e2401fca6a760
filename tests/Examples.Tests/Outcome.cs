namespace Examples.Tests;

/// <summary>What one run of the examples' command line gave.</summary>
internal sealed record Outcome(int ExitCode, string Output, string Error, Dictionary<string, double> Results, string[] Pictures)
{
    /// <summary>A reported figure of a run that must have succeeded.</summary>
    public double this[string label]
    {
        get
        {
            Assert.True(ExitCode == 0, Error);
            return Results[label];
        }
    }

    public static Outcome Of(params string[] args)
    {
        using var folder = new TemporaryFolder();
        using StringWriter output = new(), error = new();
        var results = new Dictionary<string, double>();
        int code = Program.Run([.. args, "--pictures", folder[""]], output, error, results);
        return new(code, output.ToString(), error.ToString(), results, folder.Names);
    }

    /// <summary>Runs an example at its small size on a file with this text.</summary>
    public static Outcome OfText(string example, string text, params string[] options) =>
        WithFile(text, path => Of([example, path, "--small", .. options]));

    public static T WithFile<T>(string text, Func<string, T> use)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["input"], text);
        return use(folder["input"]);
    }

    public void AssertRefused(string message)
    {
        Assert.Equal(2, ExitCode);
        Assert.Contains(message, Error);
    }
}
