namespace Hier.Tree;

/// <summary>A matrix or its factors would pass <see cref="CompressionOptions.MemoryLimit"/>.</summary>
public sealed class MemoryLimitException : InvalidOperationException
{
    internal MemoryLimitException(string cause, double bytes, long limit)
        : base(FormattableString.Invariant(
            $"{cause} at least {bytes / 1e6:#,0.#} MB, over the memory limit of {limit / 1e6:#,0.#} MB. ") +
            "Loosen Tolerance, set MaxRank, use HMatrix for points that fill 2 or 3 dimensions, or raise MemoryLimit.")
    {
        Limit = limit;
    }

    /// <summary>The limit, in bytes.</summary>
    public long Limit { get; }
}
