using System.Numerics;
using Han.Dense;

namespace Han.Compression;

/// <summary>A[rows, columns], with indices of its own, as a supply in which every column is a candidate.</summary>
internal sealed class Submatrix<T>(
    EntryReader<T> reader, ReadOnlyMemory<int> rows, ReadOnlyMemory<int> columns, int threads, CancellationToken cancellation)
    : ColumnSupply<T>(rows.Length, threads, cancellation)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The rows read at a time: a source then prepares each row once for many columns.</summary>
    private const int Strip = 1024;

    public override int ColumnCount => columns.Length;

    public override bool IsWhole => true;

    public Sampler? Sampler { get; set; }

    public override void Draw(int count, NystromState<T> state)
    {
        using var work = Workspace.Open();
        Span<int> drawn = work.Indices(Math.Min(count, ColumnCount));
        Span<double> weights = work.Vector<double>(drawn.Length);
        count = Sampler!.Draw(state.Columns.Places, drawn, weights);
        foreach (ref double weight in weights[..count])
        {
            weight = Math.Sqrt(weight);
        }

        state.Samples.Append(drawn[..count], weights[..count]);
    }

    public override void ReadLines(bool ofRows, ReadOnlySpan<int> which, MatrixView<T> lines)
    {
        using var work = Workspace.Open();
        ReadStrips(ofRows, Select((ofRows ? rows : columns).Span, which, work), lines);
    }

    /// <summary>Writes all entries to a view.</summary>
    public void ReadAll(MatrixView<T> block) => ReadStrips(ofRows: false, columns.Span, block);

    /// <summary>Writes the entries at some rows and columns to a view.</summary>
    public void Read(ReadOnlySpan<int> whichRows, ReadOnlySpan<int> whichColumns, MatrixView<T> block)
    {
        using var work = Workspace.Open();
        reader.Read(Select(rows.Span, whichRows, work), Select(columns.Span, whichColumns, work), block);
    }

    private static Span<int> Select(ReadOnlySpan<int> all, ReadOnlySpan<int> which, Workspace work)
    {
        Span<int> selected = work.Indices(which.Length);
        for (int k = 0; k < which.Length; k++)
        {
            selected[k] = all[which[k]];
        }

        return selected;
    }

    private void ReadStrips(bool ofRows, ReadOnlySpan<int> selected, MatrixView<T> lines)
    {
        ReadOnlyMemory<int> along = ofRows ? columns : rows;
        if (along.Length <= Strip)
        {
            reader.Read(along.Span, selected, lines, ofRows);
            return;
        }

        var strips = (reader, along, which: selected.ToArray(), lines, ofRows);
        Blocks.For(along.Length, Strip, Threads, strips, static (s, start, count) =>
            s.reader.Read(s.along.Span.Slice(start, count), s.which, s.lines.RowRange(start, count), s.ofRows));
    }
}
