using System.Diagnostics;
using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Benchmarks;

namespace Hier.Mpi.Tests;

public sealed class ToolJobTests : IDisposable
{
    private const string Tool = "Hier.Cli";
    private const string Matrix = "data.csv --coords x,y --values u,v --kernel matern32 --length 0.3 --nugget 0.1";

    private readonly TemporaryFolder folder = new();

    public ToolJobTests() => WriteTable(2000);

    [JobTheory]
    [InlineData(4, "solve", "")]
    [InlineData(1, "solve", " --format hss")]
    [InlineData(3, "solve", " --format h2")]
    [InlineData(2, "multiply", "")]
    public void TheTableIsThatOfOneProcessAndIsWrittenOnce(int ranks, string command, string format)
    {
        string line = $"{command} {Matrix} --keep name --skip-missing";
        (int code, string output, string summary) = Run(ranks, $"{line}{format} --mpi");
        Assert.True(code == 0, summary);
        Assert.Matches($"processes +{ranks}\n", summary);
        Assert.Single(Regex.Matches(summary, "^seconds", RegexOptions.Multiline));

        // One process solves a table this small as a dense matrix.
        string[][] expected = Cells(Run(null, $"{line} --report one.json").Output), actual = Cells(output);
        static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);
        static double[] Numbers(string[][] rows) =>
            [.. rows[1..].SelectMany(row => row[1..]).Where(cell => cell != "NaN").Select(Number)];
        Assert.Equal(expected[0], actual[0]);
        Assert.Equal(expected.Select(row => (row[0], row[1] == "NaN")), actual.Select(row => (row[0], row[1] == "NaN")));
        Samples.AssertClose(Numbers(expected), Numbers(actual), 1e-6);
        if (command == "solve" && !format.Contains("h2"))
        {
            double found = Number(Regex.Match(summary, @"log det +(\S+)").Groups[1].Value);
            Assert.Equal((double)JsonNode.Parse(File.ReadAllText(folder["one.json"]))!["logDet"]!, found, 1e-4);
        }
    }

    [JobTheory]
    [InlineData($"solve {Matrix} --save h.hier", 2, "--save needs the whole matrix in one process")]
    [InlineData($"solve {Matrix} --format hodlr", 2, "only the formats hss and h2")]
    [InlineData($"solve {Matrix} --tolerance 1", 2, "--tolerance")]
    [InlineData($"solve {Matrix}", 2, "data.csv, line 9")]
    [InlineData($"solve {Matrix} --skip-missing -o nowhere/x.csv", 2, "nowhere")]
    [InlineData($"solve {Matrix} --skip-missing -o /dev/full", 2, "/dev/full cannot be written")]
    [InlineData("solve - --coords x --values v --kernel log", 2, "cannot come from standard input")]
    [InlineData("solve data.csv --coords x --values v --kernel gaussian --length 1 -o x.csv", 1, "The matrix is singular")]
    [InlineData("krige data.csv --coords x --values v", 2, "Only solve and multiply take --mpi")]
    public void AnErrorIsPrintedOnce(string line, int code, string message) =>
        AssertFails(Run(2, $"{line} --mpi"), code, message);

    [JobFact]
    public void AFailureOnAnotherRankIsPrintedByTheFirst()
    {
        string[] second = [":", "-n", "1", "-wdir", AppContext.BaseDirectory, .. Mpiexec.Program(Tool)];
        string[] line = $"solve {Matrix} --skip-missing -o x.csv --mpi".Split(' ');
        AssertFails(Jobs.Run(1, Tool, [.. line, .. second, .. line], folder[""]), 2, "Rank 1: There is no file");
        AssertFails(
            Jobs.Run(1, Tool, [.. line, .. second, .. line, "--seed", "1"], folder[""]), 2, "disagree on the command line");
    }

    [JobFact]
    public void AKilledRankEndsTheJobAndLeavesNoOutput()
    {
        // This would take minutes. Each rank first writes down its process number.
        WriteTable(60_000);
        using var pids = new TemporaryFolder();
        string[] line =
            "solve data.csv --coords x,y,v --values v --kernel matern12 --length 1 --nugget 1 -o x.csv --mpi".Split(' ');
        const string Script = """echo $$ > "$0/new$PMI_RANK"; mv "$0/new$PMI_RANK" "$0/$PMI_RANK"; exec "$@" """;
        using var job = new Mpiexec(2, ["sh", "-c", Script, pids[""], .. Mpiexec.Program(Tool), .. line], folder[""]);
        Assert.True(SpinWait.SpinUntil(() => File.Exists(pids["1"]), Jobs.Limit));
        using var victim = Process.GetProcessById(int.Parse(File.ReadAllText(pids["1"]), CultureInfo.InvariantCulture));
        for (; victim.TotalProcessorTime < TimeSpan.FromSeconds(2); victim.Refresh())
        {
            Thread.Sleep(50);
        }

        victim.Kill();
        Assert.NotEqual(0, job.Finish(Jobs.Limit).Code);
        Assert.Equal(["data.csv"], folder.Names);
    }

    [JobFact]
    public void WithoutALibraryOnlyTheFlagFails()
    {
        (string, string) absent = ("HIER_MPI_LIBRARY", "libabsent.so");
        AssertFails(Run(null, $"solve {Matrix} --mpi", absent), 2, "libabsent.so cannot be loaded. Install MPICH");
        Assert.Contains("--mpi", Run(null, "solve --mpi --help", absent).Output);
    }

    [JobFact]
    public void OneRankWithoutALibraryEndsTheJob()
    {
        string[] line = $"solve {Matrix} --mpi".Split(' ');
        (int code, _, string error) = Jobs.Run(
            1, Tool, [.. line, ":", "-n", "1", "-env", "HIER_MPI_LIBRARY", "libabsent.so", .. Mpiexec.Program(Tool), .. line]);
        Assert.NotEqual(0, code);
        Assert.Contains("Install MPICH", error);
    }

    [JobFact]
    public void OpenMpisLibraryIsRefused()
    {
        // Open MPI is known by this symbol, so a library of nothing else stands in for it.
        using var build = new TemporaryFolder();
        File.WriteAllText(build["open.c"], "int ompi_mpi_comm_world;");
        using var compiler = new Mpiexec(null, ["clang", "-shared", "-o", "libmpi.so.40", "open.c"], build[""]);
        Assert.Equal(0, compiler.Finish(Jobs.Limit).Code);
        AssertFails(Run(null, $"solve {Matrix} --mpi", ("HIER_MPI_LIBRARY", build["libmpi.so.40"])), 2, "is Open MPI's");
    }

    [JobTheory]
    [InlineData("OMPI_COMM_WORLD_SIZE", "Open MPI's launcher started 4 copies")]
    [InlineData("SLURM_STEP_NUM_TASKS", "srun --mpi=pmi2")]
    public void ACopyUnderAnotherLauncherWritesNothing(string variable, string message) =>
        AssertFails(Run(null, $"solve {Matrix} --skip-missing -o x.csv --mpi", (variable, "4")), 2, message);

    public void Dispose() => folder.Dispose();

    private static string[][] Cells(string table) => [.. table.TrimEnd().Split('\n').Select(row => row.Split(','))];

    private void WriteTable(int rows)
    {
        double[] cells = Samples.Vector<double>(4 * rows);
        File.WriteAllLines(folder["data.csv"], cells.Chunk(4)
            .Select((c, i) => FormattableString.Invariant($"site{i},{c[0]},{c[1]},{(i == 7 ? "" : c[2])},{c[3]}"))
            .Prepend("name,x,y,u,v"));
    }

    private (int Code, string Output, string Error) Run(int? ranks, string line, params (string, string)[] environment) =>
        Jobs.Run(ranks, Tool, line.Split(' '), folder[""], environment);

    private void AssertFails((int Code, string Output, string Error) run, int code, string message)
    {
        Assert.Contains(message, run.Error);
        Assert.Equal(run.Error.Split('\n').Distinct(), run.Error.Split('\n'));
        Assert.Equal((code, ""), (run.Code, run.Output));
        Assert.Equal(["data.csv"], folder.Names);
    }
}
