using Hier.Tree;

namespace Hier.Solvers;

/// <summary>Settings of <see cref="ToeplitzMatrix{T}.Factorize"/>. There is no tolerance: solves reach rounding level.</summary>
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

    /// <summary>Told the share of the compression that is done. It starts again if the compression has to be tightened.</summary>
    public IProgress<double>? Progress
    {
        get => Compression.Progress;
        init => Compression = Compression with { Progress = value };
    }

    /// <summary>Skips the shortcuts for small orders, so that small tests reach the route that large matrices take.</summary>
    internal bool AlwaysCompress { get; init; }

    internal CompressionOptions Compression { get; private init; } = new();
}
