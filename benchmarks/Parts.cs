namespace Benchmarks;

/// <summary>Runs a benchmark that comes in named parts.</summary>
internal static class Parts
{
    /// <summary>Runs the parts named in the arguments, or all of them, and returns the exit code.</summary>
    public static int Run(string[] args, params (string Name, Action Run)[] parts)
    {
        if (args.Except(parts.Select(part => part.Name)).FirstOrDefault() is { } unknown)
        {
            Console.Error.WriteLine(
                $"There is no part '{unknown}'. Choose from: {string.Join(", ", parts.Select(part => part.Name))}.");
            return 2;
        }

        foreach ((string name, Action run) in parts.Where(part => args.Length == 0 || args.Contains(part.Name)))
        {
            Console.WriteLine($"### {name}\n");
            run();
            Console.WriteLine();
        }

        return 0;
    }
}
