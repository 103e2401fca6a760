namespace Hier.Tree;

/// <summary>A matrix or its factors would pass <see cref="CompressionOptions.MemoryLimit"/>.</summary>
public sealed class MemoryLimitException : InvalidOperationException
{
    private const string Remedy = "Loosen Tolerance, set MaxRank, use H2Matrix for points that fill 2 or 3 dimensions";

    internal MemoryLimitException(string cause, double bytes, long limit)
        : base(FormattableString.Invariant(
            $"{cause} at least {bytes / 1e6:#,0.#} MB, over the memory limit of {limit / 1e6:#,0.#} MB. ") +
            $"{Remedy}, or raise MemoryLimit.") => Limit = limit;

    internal MemoryLimitException(string message, long limit)
        : base(message) => Limit = limit;

    private MemoryLimitException(long limit, OutOfMemoryException cause)
        : base($"The matrix compresses too little: memory ran out, with the scratch space that its ranks need. {Remedy}, " +
            "or give the process more memory.", cause) => Limit = limit;

    /// <summary>The limit, in bytes.</summary>
    public long Limit { get; }

    /// <summary>Does work whose scratch space, which the limit counts only roughly, may exhaust the memory first.</summary>
    internal static TResult Guard<TResult>(long limit, Func<TResult> work)
    {
        try
        {
            return work();
        }
        catch (OutOfMemoryException exhausted)
        {
            throw new MemoryLimitException(limit, exhausted);
        }
    }
}
