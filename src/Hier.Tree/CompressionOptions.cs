namespace Hier.Tree;

/// <summary>How a matrix is compressed into any of the formats.</summary>
public sealed record CompressionOptions
{
    internal const double DefaultTolerance = 1e-10;

    private readonly double? tolerance;

    /// <summary>The smallest tolerance that double precision can meet. A smaller one is raised to it.</summary>
    public static double MinimumTolerance => 1e-14;

    /// <summary>
    /// The bound on ‖A − H‖/‖A‖ for the whole matrix, in the spectral and the Frobenius norm. The default is 1e-10.
    /// </summary>
    public double Tolerance
    {
        get => tolerance ?? DefaultTolerance;
        init => tolerance = value is >= 0 and < 1
            ? value
            : throw new ArgumentOutOfRangeException(
                nameof(Tolerance), value, "Give a relative error from 0 to below 1, such as 1e-8.");
    }

    /// <summary>How the result is checked against the source. The default is <see cref="Verification.Automatic"/>.</summary>
    public Verification Verification
    {
        get;
        init => field = Enum.IsDefined(value)
            ? value
            : throw new ArgumentOutOfRangeException(nameof(Verification), value, "Use Automatic, Complete or Sampled.");
    }

    /// <summary>Chooses the samples. One seed gives the same bits on any number of threads.</summary>
    public int Seed { get; init; }

    /// <summary>The most points in a leaf. The default depends on the dimension. A given tree keeps its own leaves.</summary>
    public int? LeafSize
    {
        get;
        init => field = value is null or > 0 ? value : throw NotPositive(nameof(LeafSize), value);
    }

    /// <summary>A cap on the ranks. With one, a matrix that misses the tolerance is returned with its estimated error.</summary>
    public int? MaxRank
    {
        get;
        init => field = value is null or >= 0
            ? value
            : throw new ArgumentOutOfRangeException(nameof(MaxRank), value, "Give 0 or more, or null for no cap.");
    }

    /// <summary>
    /// The most threads for the build, and for the matrix's products, factorization and solves. The default is all cores.
    /// </summary>
    public int? MaxDegreeOfParallelism
    {
        get;
        init => field = value is null or > 0 ? value : throw NotPositive(nameof(MaxDegreeOfParallelism), value);
    }

    /// <summary>
    /// The most bytes for the compressed matrix, and again for its factors, before a <see cref="MemoryLimitException"/>.
    /// The default is 40% of the memory available to the process.
    /// </summary>
    public long? MemoryLimit
    {
        get;
        init => field = value is null or > 0 ? value : throw NotPositive(nameof(MemoryLimit), value);
    }

    /// <summary>
    /// Whether an <see cref="H2Matrix{T}"/> stores its blocks, which are most of its memory. If not, it keeps the source, which
    /// must never change, and reads them again for every product. By default it stores them if <see cref="MemoryLimit"/> allows.
    /// </summary>
    public bool? StoreBlocks { get; init; }

    /// <summary>Receives the fraction of the build that is done, rising to 1, from any thread.</summary>
    public IProgress<double>? Progress { get; init; }

    /// <summary>Whether the caller set <see cref="Tolerance"/>, rather than leave the choice to the library.</summary>
    internal bool HasTolerance => tolerance is not null;

    /// <summary>The ranks that share an HSS or H² matrix. All of them make the same calls, with the same arguments.</summary>
    internal Team Team { get; init; } = Team.Alone;

    /// <summary>Whether blocks may be stored in single precision. A benchmark turns it off, to show what that gains.</summary>
    internal bool MayRound { get; init; } = true;

    /// <summary>Whether accurate factors will follow, so that a matrix whose factors cannot fit is not worth building.</summary>
    internal bool WillFactorize { get; init; }

    internal int Threads => MaxDegreeOfParallelism ?? Environment.ProcessorCount;

    internal long ByteLimit => MemoryLimit ?? (long)(0.4 * GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);

    private static ArgumentOutOfRangeException NotPositive(string name, object? value) =>
        new(name, value, "Give a positive number, or null for the default.");
}
