using System.Diagnostics;

namespace Benchmarks;

/// <summary>A job of MPICH on this machine's loopback and shared memory alone, under a time limit.</summary>
internal sealed class Mpiexec : IDisposable
{
    private const string Loopback = "-launcher fork -hosts localhost -localhost 127.0.0.1 -iface lo";

    private readonly Process process;
    private readonly Task<string> output, error;

    /// <summary>Starts a command, on so many ranks or, if that is null, without a launcher.</summary>
    public Mpiexec(int? ranks, string[] command, string folder = "", params (string Name, string Value)[] environment)
    {
        string[] line = ranks is null ? command : [Launcher!, .. Loopback.Split(' '), "-n", $"{ranks}", .. command];
        var start = new ProcessStartInfo(line[0], line[1..])
        {
            WorkingDirectory = folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach ((string name, string value) in environment.Append(("UCX_TLS", "self,sm")))
        {
            start.Environment[name] = value;
        }

        process = Process.Start(start)!;
        (output, error) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
    }

    /// <summary>MPICH's launcher, under Debian's name or its own, or null if it is not installed.</summary>
    public static string? Launcher { get; } = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
        .SelectMany(folder => new[] { Path.Combine(folder, "mpiexec.mpich"), Path.Combine(folder, "mpiexec.hydra") })
        .FirstOrDefault(File.Exists);

    /// <summary>The start of a command that runs a program from this one's folder.</summary>
    public static string[] Program(string name) => ["dotnet", Path.Combine(AppContext.BaseDirectory, name + ".dll")];

    /// <summary>Waits for the job to end, and ends it if it passes the limit.</summary>
    public (int Code, string Output, string Error) Finish(TimeSpan limit)
    {
        if (!process.WaitForExit(limit))
        {
            process.Kill(entireProcessTree: true);
            throw new TimeoutException($"The job did not end in {limit}.\n{output.Result}{error.Result}");
        }

        return (process.ExitCode, output.Result, error.Result);
    }

    public void Dispose()
    {
        process.Kill(entireProcessTree: true);
        process.Dispose();
    }
}
