using System.Numerics;
using System.Text.Json;

namespace Benchmarks;

/// <summary>
/// One workload's figures, from a process of its own so that the cold time and the peak memory are honest. Times are in
/// seconds. The peer's program prints the first seven under the same names.
/// </summary>
internal sealed record Measurement(
    double Build, double Factorize, double Solve, double Multiply, double PeakMB, double MultiplyError, double Residual)
{
    public static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web);

    /// <summary>The first build and factorization, with the JIT's work.</summary>
    public double Cold { get; init; }

    public double Solve32 { get; init; }

    public double Multiply32 { get; init; }

    /// <summary>The bytes allocated by one product and one solve into a destination.</summary>
    public long Garbage { get; init; }

    public double EstimatedError { get; init; }

    public int MaxRank { get; init; }

    public long Bytes { get; init; }

    public long EntriesRead { get; init; }

    /// <summary>What was built, which the library decides under <c>--format auto</c>.</summary>
    public string Format { get; init; } = "";

    public double Setup => Build + Factorize;

    /// <summary>Measures in a child process, with no native library.</summary>
    public static Measurement InChild(string name, int n, params string[] options) =>
        Parse(Child.Self(["measure", name, $"{n}", .. options], ("HIER_BACKEND", "managed")));

    public static Measurement Parse(string json) => JsonSerializer.Deserialize<Measurement>(json, Json)!;

    /// <summary>
    /// Arguments: WORKLOAD N, then --format hss|hodlr|h|h2|auto, --threads T, --runs R (warm ones), --leaf SIZE, --lambda,
    /// --many (32 right-hand sides), --products (no factorization and no solve), --on-demand (the blocks of H²).
    /// </summary>
    public static int Run(string[] args)
    {
        var arguments = new Arguments(args);
        int n = int.Parse(args[1], System.Globalization.CultureInfo.InvariantCulture);
        Measurement measurement = args[0] == Workload.HelmholtzName
            ? new Trial<Complex>(Workload.Helmholtz, arguments).Measure(n)
            : new Trial<double>(size => Workload.Create(args[0], size), arguments).Measure(n);
        Console.WriteLine(JsonSerializer.Serialize(measurement, Json));
        return 0;
    }
}
