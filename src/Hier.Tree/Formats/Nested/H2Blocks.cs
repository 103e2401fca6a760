using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The couplings and dense blocks of an H² matrix. All are entries of the source, so they can be stored, or read again
/// whenever they are needed. The blocks of one column part are stacked into a tall panel, which is read and multiplied at
/// once. Under a symmetry, a leaf's diagonal block is the first of its panel.
/// </summary>
internal sealed class H2Blocks<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Panel[] panels;

    // The panel of each pair, and the row of that panel at which its block starts.
    private readonly (int Panel, int Row)[] places;
    private StoredMatrix<T>[]? stored;

    /// <param name="partition">The blocks.</param>
    /// <param name="rows">The bases of the rows.</param>
    /// <param name="columns">The bases of the columns.</param>
    /// <param name="mirror">The symmetry that gives the blocks which the partition leaves out, or none.</param>
    /// <param name="reader">The source of the blocks, or null if they are about to be stored.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public H2Blocks(H2Partition partition, H2Side<T> rows, H2Side<T> columns, Op mirror, EntryReader<T>? reader)
    {
        (Partition, Rows, Columns, Mirror, Reader) = (partition, rows, columns, mirror, reader);
        H2Pair[] pairs = partition.Pairs;
        List<Panel> found = [];
        places = new (int, int)[pairs.Length];
        for (int first = 0, end = 0; first < pairs.Length; first = end)
        {
            int height = 0, width = columns.Range(pairs[first].Column).Count;
            for (; end < pairs.Length && pairs[end].Column == pairs[first].Column; end++)
            {
                places[end] = (found.Count, height);
                height = checked(height + rows.Range(pairs[end].Row).Count);
            }

            found.Add(new(first, end, height, width));
            EntryCount += (long)height * width;
        }

        panels = [.. found];
    }

    public H2Partition Partition { get; }

    public H2Side<T> Rows { get; }

    public H2Side<T> Columns { get; }

    /// <summary>The symmetry that gives the blocks which the partition leaves out, or none.</summary>
    public Op Mirror { get; }

    public ReadOnlySpan<Panel> Panels => panels;

    /// <summary>The entries of all blocks, stored or not.</summary>
    public long EntryCount { get; }

    /// <summary>The source, until the blocks are stored.</summary>
    public EntryReader<T>? Reader { get; set; }

    /// <summary>The panels, or null if they are read on demand.</summary>
    public IReadOnlyList<StoredMatrix<T>>? Stored => stored;

    /// <summary>The memory of the stored panels.</summary>
    public long Bytes { get; private set; }

    /// <summary>Stores the panels that a function gives. It is called from several threads, or from one in their order.</summary>
    public void Store(Func<int, StoredMatrix<T>> panel, int threads, CancellationToken cancellation)
    {
        var all = new StoredMatrix<T>[panels.Length];
        Traversal.Across(new(0, all.Length), threads, p => all[p] = panel(p), cancellation);
        (stored, Bytes) = (all, all.Sum(entries => entries.Bytes));
    }

    /// <summary>The same blocks without their symmetry.</summary>
    public H2Blocks<T> WithBothHalves(long memoryLimit)
    {
        H2Partition partition = Partition.WithBothHalves();
        var both = new H2Blocks<T>(partition, Rows, Columns, Op.None, Reader);
        var arena = new Arena<T>(memoryLimit);
        if (stored is not null)
        {
            both.Store(Copy, threads: 1, CancellationToken.None);
        }

        return both;

        StoredMatrix<T> Copy(int p)
        {
            MatrixView<T> entries = arena.Matrix(both.panels[p].Height, both.panels[p].Width);
            for (int k = both.panels[p].First; k < both.panels[p].End; k++)
            {
                using var work = Workspace.Open();
                H2Pair pair = partition.Pairs[k];
                bool upper = pair.Row.Cluster < pair.Column.Cluster;
                Operand<T> block = OpenBlock(Partition.Find(upper ? pair.Transposed : pair), work);
                block = block.Apply(upper ? Mirror : Op.None);
                Blas.Copy(block, entries.RowRange(both.places[k].Row, block.Rows));
            }

            return new(entries);
        }
    }

    /// <summary>A panel, which must not be changed, and may last only as long as the scope.</summary>
    public StoredMatrix<T> OpenPanel(int panel, Workspace work)
    {
        if (stored is not null)
        {
            return stored[panel];
        }

        MatrixView<T> entries = work.Matrix<T>(panels[panel].Height, panels[panel].Width);
        Read(panels[panel].First, panels[panel].End, entries);
        return entries;
    }

    /// <summary>The block of one pair, likewise.</summary>
    public MatrixView<T> OpenBlock(int pair, Workspace work)
    {
        (int panel, int row) = places[pair];
        int height = Rows.Range(Partition.Pairs[pair].Row).Count;
        if (stored is not null)
        {
            return stored[panel].Open(row, height, work);
        }

        MatrixView<T> entries = work.Matrix<T>(height, panels[panel].Width);
        Read(pair, pair + 1, entries);
        return entries;
    }

    /// <summary>Reads the blocks of a run of pairs in one panel from the source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Read(int first, int end, MatrixView<T> entries)
    {
        H2Pair[] pairs = Partition.Pairs;
        using var work = Workspace.Open();
        Span<int> rows = work.Indices(entries.Rows);
        for (int pair = first; pair < end; pair++)
        {
            Rows.Indices(pairs[pair].Row).CopyTo(rows[(places[pair].Row - places[first].Row)..]);
        }

        Reader!.Read(rows, Columns.Indices(pairs[first].Column), entries);
        if (Mirror != Op.None && pairs[first].Row == pairs[first].Column)
        {
            // A source may keep its symmetry only to rounding.
            Blas.MirrorLower(entries.RowRange(0, entries.Columns), Mirror);
        }
    }

    /// <summary>The pairs from <paramref name="First"/> to before <paramref name="End"/>, and the shape of their stack.</summary>
    internal readonly record struct Panel(int First, int End, int Height, int Width);
}
