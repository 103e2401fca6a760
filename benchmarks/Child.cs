using System.Diagnostics;

namespace Benchmarks;

/// <summary>Runs other programs, and returns what they print.</summary>
internal static class Child
{
    /// <summary>Runs this program again.</summary>
    public static string Self(string[] arguments, params (string Name, string Value)[] environment)
    {
        string program = Environment.ProcessPath!;
        bool hosted = Path.GetFileNameWithoutExtension(program) == "dotnet";
        return Run(program, hosted ? [typeof(Child).Assembly.Location, .. arguments] : arguments, environment);
    }

    public static string Run(string program, string[] arguments, params (string Name, string Value)[] environment)
    {
        var start = new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true };
        foreach ((string name, string value) in environment)
        {
            start.Environment[name] = value;
        }

        using Process process = Process.Start(start)!;
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0
            ? output
            : throw new InvalidOperationException($"{program} {string.Join(' ', arguments)} ended with code {process.ExitCode}.");
    }
}
