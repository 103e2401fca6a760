using System.Numerics;
using Han.Dense;

namespace Han.Compression;

/// <summary>A[rows, columns] or its transpose, with indices of its own, and the threads that may work on it.</summary>
internal readonly struct Submatrix<T>(
    EntryReader<T> reader,
    ReadOnlyMemory<int> rows,
    ReadOnlyMemory<int> columns,
    int threads,
    CancellationToken cancellation,
    bool transposed = false)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The rows read at a time: a source then prepares each row once for many columns.</summary>
    private const int Strip = 1024;

    public int RowCount => rows.Length;

    public int ColumnCount => columns.Length;

    public int Threads => threads;

    public CancellationToken Cancellation => cancellation;

    public Submatrix<T> Transposed => new(reader, columns, rows, threads, cancellation, !transposed);

    /// <summary>Writes whole columns to a view.</summary>
    public void ReadColumns(ReadOnlySpan<int> which, MatrixView<T> block)
    {
        using var work = Workspace.Open();
        Read(Select(columns.Span, which, work.Indices(which.Length)), block);
    }

    /// <summary>Writes all entries to a view.</summary>
    public void ReadAll(MatrixView<T> block) => Read(columns.Span, block);

    /// <summary>Writes the entries at some rows and columns to a view.</summary>
    public void Read(ReadOnlySpan<int> whichRows, ReadOnlySpan<int> whichColumns, MatrixView<T> block)
    {
        using var work = Workspace.Open();
        Span<int> selected = Select(rows.Span, whichRows, work.Indices(whichRows.Length));
        reader.Read(selected, Select(columns.Span, whichColumns, work.Indices(whichColumns.Length)), block, transposed);
    }

    private static Span<int> Select(ReadOnlySpan<int> all, ReadOnlySpan<int> which, Span<int> selected)
    {
        for (int k = 0; k < which.Length; k++)
        {
            selected[k] = all[which[k]];
        }

        return selected;
    }

    private void Read(ReadOnlySpan<int> selected, MatrixView<T> block)
    {
        if (RowCount > Strip)
        {
            ReadStrips(selected.ToArray(), block);
        }
        else
        {
            reader.Read(rows.Span, selected, block, transposed);
        }
    }

    private void ReadStrips(int[] which, MatrixView<T> block)
    {
        (EntryReader<T> source, ReadOnlyMemory<int> all, bool flip) = (reader, rows, transposed);
        Dense.Threads.For((all.Length + Strip - 1) / Strip, threads, strip =>
        {
            int start = strip * Strip, length = Math.Min(Strip, all.Length - start);
            source.Read(all.Span.Slice(start, length), which, block.RowRange(start, length), flip);
        });
    }
}
