namespace Han.Dense;

/// <summary>Cuts work into blocks whose boundaries, and so whose rounding errors, do not depend on the thread count.</summary>
internal static class Blocks
{
    public static int Count(int length, int size) => (length + size - 1) / size;

    /// <summary>
    /// The size, a multiple of <paramref name="unit"/>, that cuts a length evenly into blocks of about the limit.
    /// </summary>
    public static int EvenSize(int length, int limit, int unit) =>
        Count(length <= limit ? length : Count(length, Count(length, limit)), unit) * unit;

    /// <summary>
    /// Calls body(state, start, count) for each block. With one thread and a static body, nothing is allocated.
    /// </summary>
    public static void For<TState>(
        int length, int size, int threads, TState state, Action<TState, int, int> body, CancellationToken cancellation = default)
    {
        if (threads > 1 && length > size)
        {
            InParallel(length, size, threads, state, body, cancellation);
            return;
        }

        for (int start = 0; start < length; start += size)
        {
            cancellation.ThrowIfCancellationRequested();
            body(state, start, Math.Min(size, length - start));
        }
    }

    private static void InParallel<TState>(
        int length, int size, int threads, TState state, Action<TState, int, int> body, CancellationToken cancellation) =>
        Threads.For(Count(length, size), threads, i => body(state, i * size, Math.Min(size, length - (i * size))), cancellation);
}
