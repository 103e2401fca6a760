using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Compression;

/// <summary>Every entry of a source, read once and kept. All threads that wait for it share the reading.</summary>
internal sealed class HeldEntries<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The columns in one array.</summary>
    private const int Width = 32;

    private readonly Lazy<T[]>[] panels;
    private readonly int rowCount;
    private int claimed = -1;

    /// <summary>Reads nothing yet.</summary>
    /// <param name="rowCount">The number of rows.</param>
    /// <param name="columnCount">The number of columns.</param>
    /// <param name="read">Reads a run of rows in a run of columns, given as arrays of indices.</param>
    public HeldEntries(int rowCount, int columnCount, Func<int[], int[], T[]> read)
    {
        int[] rows = [.. Enumerable.Range(0, this.rowCount = rowCount)];
        panels = [.. Enumerable.Range(0, columnCount).Chunk(Width).Select(columns => new Lazy<T[]>(() => read(rows, columns)))];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
    {
        // All panels are read at once, so that the number of entries read does not depend on the order of the threads.
        for (int k; Volatile.Read(ref claimed) < panels.Length && (k = Interlocked.Increment(ref claimed)) < panels.Length;)
        {
            _ = panels[k].Value;
        }

        for (int j = 0; j < columns.Length; j++)
        {
            ReadOnlySpan<T> from = panels[columns[j] / Width].Value.AsSpan(columns[j] % Width * rowCount, rowCount);
            Span<T> to = block.Slice(j * rows.Length, rows.Length);
            for (int i = 0; i < to.Length; i++)
            {
                to[i] = from[rows[i]];
            }
        }
    }
}
