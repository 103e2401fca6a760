using System.Diagnostics;
using System.Text.Json;
using Han.Dense;
using Hier.Mpi;
using Hier.Solvers;
using Hier.Tree;

namespace Benchmarks;

/// <summary>One step of a job: the slowest rank's time, and the most that any rank sent.</summary>
internal sealed record RankStep(double Seconds, long Messages, long Bytes);

/// <summary>One workload on some ranks of one thread each. Figures for one rank are those of the largest.</summary>
internal sealed record RankTrial(Dictionary<string, RankStep> Steps)
{
    public long Bytes { get; set; }

    public long RankBytes { get; set; }

    public double PeakMB { get; set; }

    public int MaxRank { get; set; }

    public long PreconditionerBytes { get; set; }

    public int CgIterations { get; set; }

    public int GmresIterations { get; set; }

    /// <summary>The product's error against exact rows.</summary>
    public double Error { get; set; }

    public static RankTrial InJob(int ranks, string name, int n, params string[] options)
    {
        using var job = new Mpiexec(ranks, [.. Mpiexec.Program(nameof(Benchmarks)), "mpi", "rank", name, $"{n}", .. options]);
        (int code, string output, string error) = job.Finish(TimeSpan.FromMinutes(10));
        return code == 0
            ? JsonSerializer.Deserialize<RankTrial>(output, Measurement.Json)!
            : throw new InvalidOperationException(error);
    }

    /// <summary>
    /// What each rank of a job runs. A line is compressed as HSS and solved directly, and all else as H². Arguments: WORKLOAD N,
    /// then --runs R (warm ones, of which the median counts) and --precondition TOLERANCE (to solve with H²).
    /// </summary>
    public static int Run(string[] args)
    {
        using var session = MpiSession.Start();
        var arguments = new Arguments(args);
        Workload<double> workload = Workload.Create(args[0], int.Parse(args[1], null));
        int warm = arguments.Number("--runs", 0);
        RankTrial[] runs = [.. Enumerable.Range(0, warm + 1).Select(run => Measure(session, workload, arguments, run == warm))];
        foreach (string step in runs[^1].Steps.Keys.ToList())
        {
            double seconds = Timing.Median(runs.Skip(Math.Min(1, warm)).Select(run => run.Steps[step].Seconds));
            runs[^1].Steps[step] = runs[^1].Steps[step] with { Seconds = seconds };
        }

        Console.Write(session.World.Rank == 0 ? JsonSerializer.Serialize(runs[^1], Measurement.Json) + "\n" : "");
        return 0;
    }

    private static RankTrial Measure(MpiSession session, Workload<double> workload, Arguments arguments, bool isLast)
    {
        var trial = new RankTrial(Steps: []);
        double Largest(double own) => session.Team.Call("the largest", () => session.Team.Max(own));
        T Step<T>(string name, Func<T> work)
        {
            Largest(0);
            (long messages, long bytes, long start) = (MpiSession.MessagesSent, MpiSession.BytesSent, Stopwatch.GetTimestamp());
            T result = work();
            double seconds = Stopwatch.GetElapsedTime(start).TotalSeconds;
            (messages, bytes) = (MpiSession.MessagesSent - messages, MpiSession.BytesSent - bytes);
            trial.Steps[name] = new(Largest(seconds), (long)Largest(messages), (long)Largest(bytes));
            return result;
        }

        GC.Collect();
        var options = new CompressionOptions { Tolerance = workload.Tolerance, MaxDegreeOfParallelism = 1 };
        DistributedMatrix<double> h = Step<DistributedMatrix<double>>("build", () => workload.Points.Dimension == 1
            ? DistributedHssMatrix.Compress(session.World, workload.Source, workload.Points, options)
            : DistributedH2Matrix.Compress(session.World, workload.Source, workload.Points, options with { StoreBlocks = true }));
        var random = new SplitMix(seed: 1);
        double[] whole = [.. Enumerable.Range(0, session.World.Rank == 0 ? h.Order : 0).Select(_ => random.NextDouble() - 0.5)];
        double[] x = h.Scatter(whole), y = h.Multiply(x);
        Step("product", () => h.Multiply(x));
        if (h is DistributedHssMatrix<double> hss)
        {
            DistributedFactorization<double> factors = Step("factorize", () => hss.Factorize());
            factors.Solve(x);
            Step("solve", () => factors.Solve(x));
        }
        else if (arguments.Text("--precondition") is string loose)
        {
            DistributedFactorization<double> factors = Step("precondition", () => DistributedHssMatrix
                .Compress(h, workload.Source, options with { Tolerance = double.Parse(loose, null) })
                .Factorize(new() { AsPreconditioner = true }));
            static int Count(IterativeResult<double> result) => result.Converged ? result.Iterations : -1;
            var stop = new IterativeOptions { Tolerance = workload.Tolerance, MaxIterations = 100 };
            trial.GmresIterations = Count(Step("GMRES", () => DistributedKrylov.Gmres(h, x, factors, stop)));
            trial.CgIterations = Count(DistributedKrylov.ConjugateGradient(h, x, factors, stop));
            trial.PreconditionerBytes = factors.Matrix.Summary.Bytes;
        }

        (trial.Bytes, trial.RankBytes, trial.MaxRank) = (h.Summary.Bytes, (long)Largest(h.LocalBytes), h.MaxRank);
        trial.PeakMB = Largest(Process.GetCurrentProcess().PeakWorkingSet64 / 1e6);
        y = h.Gather(y);
        trial.Error = isLast && session.World.Rank == 0 ? workload.Mismatch(whole, y) : 0;
        return trial;
    }
}
