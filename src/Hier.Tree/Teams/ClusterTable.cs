using System.Runtime.CompilerServices;

namespace Hier.Tree;

/// <summary>
/// An array indexed by cluster. A rank of a team touches few of its entries, in a few runs a level, so there it is kept in
/// pages that are made on first use. Any thread may use it.
/// </summary>
internal readonly struct ClusterTable<T>
    where T : struct
{
    private const int PageSize = 64;

    private static readonly T[] Untouched = new T[PageSize];

    private readonly T[]? whole;
    private readonly T[]?[] pages = [];

    public ClusterTable(ClusterTree tree, Team team)
    {
        Length = tree.ClusterCount;
        (whole, pages) = team.IsAlone ? (new T[Length], pages) : (null, new T[(Length / PageSize) + 1][]);
    }

    private ClusterTable(int length, T[]? whole, T[]?[] pages) => (Length, this.whole, this.pages) = (length, whole, pages);

    public int Length { get; }

    public ref T this[int cluster]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref whole is null ? ref Paged(cluster) : ref whole[cluster];
    }

    public static implicit operator ClusterTable<T>(T[] whole) => new(whole.Length, whole, []);

    /// <summary>Reads an entry without making its page.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref readonly T Peek(int cluster) =>
        ref whole is null ? ref (pages[cluster / PageSize] ?? Untouched)[cluster % PageSize] : ref whole[cluster];

    public ClusterTable<T> Copy() => new(Length, whole?.ToArray(), Array.ConvertAll(pages, page => page?.ToArray()));

    public T[] ToArray() => whole?.ToArray() ?? [.. pages.SelectMany(page => page ?? Untouched).Take(Length)];

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private ref T Paged(int cluster)
    {
        ref T[]? page = ref pages[cluster / PageSize];
        if (page is null)
        {
            Interlocked.CompareExchange(ref page, new T[PageSize], null);
        }

        return ref page[cluster % PageSize];
    }
}
