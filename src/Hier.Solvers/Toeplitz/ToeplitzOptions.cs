using Hier.Tree;

namespace Hier.Solvers;

/// <summary>Settings of a <see cref="ToeplitzMatrix{T}"/>'s solvers. There is no tolerance: they reach rounding level.</summary>
public sealed record ToeplitzOptions
{
    /// <inheritdoc cref="CompressionOptions.Seed"/>
    public int Seed
    {
        get => Compression.Seed;
        init => Compression = Compression with { Seed = value };
    }

    /// <summary>The most threads that factorizing and solving use. The default is all cores.</summary>
    public int? MaxDegreeOfParallelism
    {
        get => Compression.MaxDegreeOfParallelism;
        init => Compression = Compression with { MaxDegreeOfParallelism = value };
    }

    /// <inheritdoc cref="CompressionOptions.MemoryLimit"/>
    public long? MemoryLimit
    {
        get => Compression.MemoryLimit;
        init => Compression = Compression with { MemoryLimit = value };
    }

    /// <summary>Told the share of the work that is done. It starts again if a costlier method has to take over.</summary>
    public IProgress<double>? Progress
    {
        get => Compression.Progress;
        init => Compression = Compression with { Progress = value };
    }

    /// <summary>Skips the cheaper methods, so that small tests reach the compression that hard matrices need.</summary>
    internal bool AlwaysCompress { get; init; }

    internal CompressionOptions Compression { get; private init; } = new();
}
