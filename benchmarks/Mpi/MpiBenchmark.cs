namespace Benchmarks;

/// <summary>Jobs of MPICH on this machine. Only the speeds are timed, so the rest may have more ranks than cores.</summary>
internal static class MpiBenchmark
{
    public static int Run(string[] args)
    {
        if (args is ["rank", ..])
        {
            return RankTrial.Run(args[1..]);
        }

        if (Mpiexec.Launcher is null)
        {
            Console.Error.WriteLine("This needs MPICH (Debian: apt install mpich).");
            return 2;
        }

        return Parts.Run(
            args, ("speed-line", () => Speed("gauss1d", 1 << 20)), ("speed-surface", () => Speed("surf3d", 1 << 18)),
            ("shares", Shares), ("iterations", Iterations), ("messages", Messages));
    }

    private static void Speed(string name, int n)
    {
        // In the first runs the JIT's background thread has a core to itself beside one rank, but not beside two.
        const int Runs = 7;
        RankTrial[] trials = [.. Enumerable.Range(1, 2).Select(ranks => RankTrial.InJob(ranks, name, n, "--runs", $"{Runs}"))];
        Console.WriteLine($"| {name}, {n:N0} | 1 rank, s | 2 ranks, s | ratio |\n|---|---|---|---|");
        void Row(string step, Func<RankTrial, double> seconds) => Console.WriteLine(
            $"| {step} | {seconds(trials[0]):0.000} | {seconds(trials[1]):0.000} | " +
            $"{seconds(trials[0]) / seconds(trials[1]):0.00} |");
        foreach (string step in trials[0].Steps.Keys)
        {
            Row(step, trial => trial.Steps[step].Seconds);
        }

        Row("all", trial => trial.Steps.Values.Sum(step => step.Seconds));
        Console.WriteLine($"| error | {trials[0].Error:0.0e0} | {trials[1].Error:0.0e0} | |");
    }

    private static void Shares()
    {
        Console.WriteLine(
            "| workload | N | ranks | matrix, MB | largest share | largest peak, MB | error |\n|---|---|---|---|---|---|---|");
        foreach ((string name, int small) in new[] { ("gauss1d", 1 << 20), ("surf3d", 1 << 16) })
        {
            foreach ((int n, int ranks) in new[] { (small, 1), (small, 8), (4 * small, 8) })
            {
                RankTrial trial = RankTrial.InJob(ranks, name, n);
                Console.WriteLine(
                    $"| {name} | {n:N0} | {ranks} | {trial.Bytes / 1e6:N0} | " +
                    $"{(double)ranks * trial.RankBytes / trial.Bytes:0.00}/{ranks} | {trial.PeakMB:N0} | {trial.Error:0.0e0} |");
            }
        }
    }

    private static void Iterations()
    {
        const int N = 1 << 14;
        Console.WriteLine("| workload | preconditioner's tolerance | ranks | its MB | CG | GMRES |\n|---|---|---|---|---|---|");
        foreach ((string name, string tolerance) in new[] { ("surf3d", "3e-2"), ("cov2d", "5e-5") })
        {
            foreach (int ranks in new[] { 1, 2, 3, 8 })
            {
                RankTrial trial = RankTrial.InJob(ranks, name, N, "--precondition", tolerance);
                Console.WriteLine(
                    $"| {name} | {tolerance} | {ranks} | {trial.PreconditionerBytes / 1e6:N0} | {trial.CgIterations} | " +
                    $"{trial.GmresIterations} |");
            }
        }
    }

    private static void Messages()
    {
        foreach ((string name, int small, int large) in new[] { ("gauss1d", 1 << 16, 1 << 18), ("surf3d", 1 << 14, 1 << 16) })
        {
            foreach ((int n, int ranks) in new[] { (large, 2), (large, 4), (large, 16), (small, 4), (small, 16) })
            {
                RankTrial trial = RankTrial.InJob(ranks, name, n);
                if (ranks == 2)
                {
                    Console.WriteLine($"\n| {name}: N | ranks | {string.Join(" | ", trial.Steps.Keys)} |");
                    Console.WriteLine($"|---|---|{string.Concat(trial.Steps.Select(_ => "---|"))}");
                }

                IEnumerable<string> counts = trial.Steps.Values.Select(step => $"{step.Messages}; {step.Bytes / 1e3:N1}");
                Console.WriteLine($"| {n:N0} | {ranks} | {string.Join(" | ", counts)} |");
            }
        }

        Console.WriteLine("\nEach cell has the most messages, and the most kB, that any rank sent.");
    }
}
