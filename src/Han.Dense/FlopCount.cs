namespace Han.Dense;

/// <summary>Counts the real multiplications and additions of all matrix products in the process, for a benchmark.</summary>
internal static class FlopCount
{
    private static long total;
    private static bool counting;

    public static long Of(Action work)
    {
        (total, counting) = (0, true);
        work();
        counting = false;
        return Volatile.Read(ref total);
    }

    public static void Add<T>(long entries, int depth)
        where T : unmanaged
    {
        if (counting)
        {
            Interlocked.Add(ref total, (Scalar.IsComplex<T>() ? 8 : 2) * entries * depth);
        }
    }
}
