using System.Buffers;

namespace Han.Compression;

/// <summary>An array on loan from the shared pool that can grow, which the stack of a workspace cannot.</summary>
internal struct PooledArray<T>
{
    private T[]? items;

    public readonly T[] Items => items ?? [];

    /// <summary>Makes room for <paramref name="length"/> items, keeping the first <paramref name="keep"/>.</summary>
    public void Reserve(int length, int keep)
    {
        if (length > Items.Length)
        {
            T[] larger = ArrayPool<T>.Shared.Rent(Math.Max(length, 64));
            Items.AsSpan(0, keep).CopyTo(larger);
            Return();
            items = larger;
        }
    }

    public void Return()
    {
        if (items is not null)
        {
            ArrayPool<T>.Shared.Return(items);
            items = null;
        }
    }
}
