using System.Collections;
using System.Runtime.CompilerServices;

namespace Hier.IO;

/// <summary>A list that grows by blocks. One that doubles would take up to four times the memory of its items.</summary>
internal sealed class Pile<T> : IReadOnlyList<T>
{
    private const int BlockSize = 1 << 12;

    private readonly List<T[]> blocks = [];
    private T[] last = [];

    public int Count { get; private set; }

    public T this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => blocks[index / BlockSize][index % BlockSize];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(T item)
    {
        if (Count % BlockSize == 0)
        {
            // Pinned, so that the collector does not copy each block from one generation to the next.
            blocks.Add(Count < Array.MaxLength - BlockSize
                ? last = GC.AllocateUninitializedArray<T>(BlockSize, pinned: Count > 0)
                : throw new InsufficientMemoryException());
        }

        last[Count++ % BlockSize] = item;
    }

    public IEnumerator<T> GetEnumerator() => Enumerable.Range(0, Count).Select(i => this[i]).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
