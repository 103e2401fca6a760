using System.Collections.Concurrent;
using Benchmarks;

[assembly: CollectionBehavior(DisableTestParallelization = true)]

namespace Hier.Mpi.Tests;

/// <summary>Starts the tests' jobs, and says which are skipped.</summary>
internal static class Jobs
{
    /// <summary>Far more than any job needs, even on a busy machine. Only one that hangs reaches it.</summary>
    public static readonly TimeSpan Limit = TimeSpan.FromMinutes(3);

    private static readonly ConcurrentDictionary<string, (Dictionary<string, string> Outcomes, string Log)> Done = [];

    /// <summary>Where all jobs are asked for, a lack of MPI fails them.</summary>
    public static string? SkipReason(bool isQuick) => Environment.GetEnvironmentVariable("HIER_MPI_JOBS") == "all" ? null
        : Mpiexec.Launcher is null ? "Install MPICH to run the MPI jobs."
        : isQuick ? null
        : "Set HIER_MPI_JOBS=all to run all the MPI jobs.";

    public static (int Code, string Output, string Error) Run(
        int? ranks, string program, string[] arguments, string folder = "", params (string, string)[] environment)
    {
        using var job = new Mpiexec(ranks, [.. Mpiexec.Program(program), .. arguments], folder, environment);
        return job.Finish(Limit);
    }

    /// <summary>Asserts that a case passed on every rank of a job, which runs only for the first case that asks.</summary>
    public static void AssertPassed(int ranks, string[] cases, string name)
    {
        (Dictionary<string, string> outcomes, string log) = Done.GetOrAdd($"{ranks} {string.Join(' ', cases)}", _ =>
        {
            using var folder = new TemporaryFolder();
            (int code, string output, string error) = (0, "", "");
            Exception? hang = Record.Exception(() => (code, output, error) = Run(ranks, "Hier.Mpi.Tests", cases, folder[""]));
            string log = $"{(code == 0 ? "" : $"Exit code {code}. ")}{output}{error}{hang?.Message}";
            return (folder.Names.ToDictionary(file => file, file => File.ReadAllText(folder[file])), log);
        });
        for (int rank = 0; rank < ranks; rank++)
        {
            string outcome = outcomes.GetValueOrDefault($"{name}.{rank}", "it never ended");
            Assert.True(outcome == Program.Passed && log == "", $"Rank {rank}: {outcome}\n{log}");
        }
    }
}

internal sealed class JobFactAttribute : FactAttribute
{
    public JobFactAttribute(bool isQuick = false) => Skip = Jobs.SkipReason(isQuick);
}

internal sealed class JobTheoryAttribute : TheoryAttribute
{
    public JobTheoryAttribute(bool isQuick = false) => Skip = Jobs.SkipReason(isQuick);
}
