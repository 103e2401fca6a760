using System.Globalization;

namespace Hier.Tree;

/// <summary>What a compression cost and achieved.</summary>
public sealed class CompressionSummary
{
    internal CompressionSummary(int[] ranksByLevel, long bytes, double denseBytes, BuildRecord record)
    {
        (RanksByLevel, Bytes) = (ranksByLevel.AsReadOnly(), bytes);
        CompressionRatio = bytes == 0 ? 1 : denseBytes / bytes;
        (EntriesRead, EstimatedError, Verification) = (record.EntriesRead, record.Error.Relative, record.Verification);
    }

    /// <summary>The largest rank at each level of the tree, from the two halves of the matrix down to the leaves.</summary>
    public IReadOnlyList<int> RanksByLevel { get; }

    /// <summary>The memory that the matrix's entries and indices take.</summary>
    public long Bytes { get; }

    /// <summary>The memory of the dense matrix over <see cref="Bytes"/>.</summary>
    public double CompressionRatio { get; }

    /// <summary>The entries asked of the source, those of the check included.</summary>
    public long EntriesRead { get; }

    /// <inheritdoc cref="HierarchicalMatrix{T}.EstimatedError"/>
    public double EstimatedError { get; }

    /// <summary>
    /// The check that was made: complete or sampled. A file does not record it, so a loaded matrix claims only the latter.
    /// </summary>
    public Verification Verification { get; }

    /// <summary>The figures, and the check that was made, on one line.</summary>
    public override string ToString() =>
        $"{Figures} by a {(Verification == Verification.Complete ? "complete" : "sampled")} check";

    internal string Figures => string.Create(
        CultureInfo.InvariantCulture,
        $"ranks by level [{string.Join(", ", RanksByLevel)}], {Bytes / 1e6:0.0##} MB, " +
        $"compression ratio {CompressionRatio:0.0}, {EntriesRead:N0} entries read, estimated error {EstimatedError:0.0e0}");
}
