using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>The spectral and Frobenius norms of a matrix, or estimates of them.</summary>
internal readonly record struct Norms(double Spectral, double Frobenius)
{
    public static Norms Max(Norms a, Norms b) => new(Math.Max(a.Spectral, b.Spectral), Math.Max(a.Frobenius, b.Frobenius));

    /// <summary>The norms of the sum of two unrelated errors.</summary>
    public static Norms Hypot(Norms a, Norms b) =>
        new(double.Hypot(a.Spectral, b.Spectral), double.Hypot(a.Frobenius, b.Frobenius));
}

/// <summary>Estimates of the norms of A − H and of A.</summary>
internal readonly record struct ErrorEstimate(Norms Error, Norms Matrix)
{
    /// <summary>The larger of the two relative errors.</summary>
    public double Relative => Math.Max(Ratio(Error.Spectral, Matrix.Spectral), Ratio(Error.Frobenius, Matrix.Frobenius));

    private static double Ratio(double error, double norm) => error == 0 ? 0 : error / (norm > 0 ? norm : error);
}

/// <summary>What a matrix remembers of its build.</summary>
/// <param name="Structure">The source's structure.</param>
/// <param name="Tolerance">The tolerance asked for, raised to its floor.</param>
/// <param name="MaxRank">The caller's cap on ranks.</param>
/// <param name="Threads">The threads for later work.</param>
/// <param name="MemoryLimit">The most bytes for its factors.</param>
internal sealed record BuildRecord(MatrixStructure Structure, double Tolerance, int? MaxRank, int Threads, long MemoryLimit)
{
    /// <summary>The ranks that share the matrix.</summary>
    public Team Team { get; init; } = Team.Alone;

    /// <summary>The memory of the matrix on the other ranks.</summary>
    public long BytesElsewhere { get; init; }

    /// <inheritdoc cref="CompressionOptions.MayRound"/>
    public bool MayRound { get; init; } = true;

    public ErrorEstimate Error { get; init; }

    public long EntriesRead { get; init; }

    /// <summary>How many times the matrix was built or repaired.</summary>
    public int Rounds { get; init; }

    /// <summary>The check that <see cref="Error"/> rests on.</summary>
    public Verification Verification { get; init; } = Verification.Sampled;

    /// <summary>The record with which a build starts.</summary>
    public static BuildRecord For(MatrixStructure structure, CompressionOptions options)
    {
        double tolerance = Math.Max(options.Tolerance, CompressionOptions.MinimumTolerance);
        return new(structure, tolerance, options.MaxRank, options.Threads, options.ByteLimit)
        {
            Team = options.Team,
            MayRound = options.MayRound,
        };
    }

    /// <summary>The operation that leaves the matrix unchanged, or none.</summary>
    public Op Mirror<T>()
        where T : unmanaged, INumberBase<T> => EntryReader<T>.MirrorOf(Structure);
}
