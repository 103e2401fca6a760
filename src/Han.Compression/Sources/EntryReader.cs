using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>
/// The only way algorithms read a source. It counts entries, refuses non-finite ones and honours cancellation.
/// </summary>
/// <remarks>
/// A matrix that is small or hardly compresses has its entries asked for again and again. Once it has been read one and a half
/// times over, it is read once more and held, if memory allows. No build then costs the source more than 2.5 readings.
/// </remarks>
internal sealed class EntryReader<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The most entries asked for in one call: they stay in cache, and a slow callback can be cancelled.</summary>
    private const int Batch = 1 << 14;

    private const int FewColumns = 16;

    private readonly IMatrixSource<T> source;
    private readonly CancellationToken cancellation;
    private readonly Lazy<HeldEntries<T>> held;

    // The entries asked for so far, and the number of them after which all come from the held copy.
    private long asked, holdAfter;

    /// <summary>A reader that never holds the matrix.</summary>
    public EntryReader(IMatrixSource<T> source, CancellationToken cancellation)
        : this(source, memoryLimit: -1, cancellation)
    {
    }

    /// <summary>A reader that may hold the matrix, if it takes no more bytes than the limit.</summary>
    public EntryReader(IMatrixSource<T> source, long memoryLimit, CancellationToken cancellation)
    {
        MatrixSource.Validate(source);
        (this.source, this.cancellation) = (source, cancellation);
        Mirror = MirrorOf(source.Structure);
        holdAfter = (double)Size * Unsafe.SizeOf<T>() <= memoryLimit ? 3 * Size / 2 : long.MaxValue;
        held = new(() => new(RowCount, ColumnCount, ReadPanel));
    }

    public int RowCount => source.RowCount;

    public int ColumnCount => source.ColumnCount;

    /// <summary>The operation that leaves the matrix unchanged: transpose, adjoint, or none if it has no symmetry.</summary>
    public Op Mirror { get; }

    /// <summary>The entries read so far, by all threads.</summary>
    public long Count => Interlocked.Read(ref asked) is var count && count <= holdAfter ? count : holdAfter + Size;

    private long Size => (long)RowCount * ColumnCount;

    public static Op MirrorOf(MatrixStructure structure) => structure switch
    {
        MatrixStructure.General => Op.None,
        MatrixStructure.Symmetric => Op.Transpose,
        _ => Scalar.IsComplex<T>() ? Op.Adjoint : Op.Transpose,
    };

    /// <summary>
    /// Says that this many entries are about to be read, while no other thread reads. If they would lead to holding the matrix,
    /// it is held from the start, or else never.
    /// </summary>
    public void Expect(long entries, bool hold = true)
    {
        if (holdAfter != long.MaxValue && asked <= holdAfter && entries > holdAfter - asked)
        {
            holdAfter = hold ? asked : long.MaxValue;
        }
    }

    /// <summary>Writes op(A)[rows, columns] to a view of that shape, where op is the transpose or nothing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Read(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, MatrixView<T> block, bool transposed = false)
    {
        if (block.IsEmpty)
        {
            return;
        }

        // A source does some work for each row of a call, so a tall block is read a few columns at a time.
        int tallest = rows.Length > Batch / 4 ? Batch / Math.Min(columns.Length, FewColumns) : Batch;
        int height = Math.Min(rows.Length, tallest), width = Batch / height;
        for (int i = 0; i < rows.Length; i += height)
        {
            for (int j = 0; j < columns.Length; j += width)
            {
                MatrixView<T> part = block.Block(i, j, Math.Min(height, rows.Length - i), Math.Min(width, columns.Length - j));
                ReadBatch(rows.Slice(i, part.Rows), columns.Slice(j, part.Columns), part, transposed);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadBatch(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, MatrixView<T> block, bool transposed)
    {
        cancellation.ThrowIfCancellationRequested();
        bool swap = transposed && Mirror == Op.None;
        Op op = !transposed ? Op.None : Mirror ^ Op.Transpose;
        if (op == Op.None && block.IsContiguous)
        {
            Fill(rows, columns, block.Span);
            return;
        }

        using var work = Workspace.Open();
        MatrixView<T> entries = swap ? work.Matrix<T>(columns.Length, rows.Length) : work.Matrix<T>(rows.Length, columns.Length);
        Fill(swap ? columns : rows, swap ? rows : columns, entries.Span);
        Blas.Copy(new Operand<T>(entries, op), block);
    }

    private void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> entries)
    {
        long left = holdAfter - (Interlocked.Add(ref asked, entries.Length) - entries.Length);
        if (left >= entries.Length)
        {
            FillFromSource(rows, columns, entries);
            return;
        }

        // The one batch that crosses the line is read up to it, so that the count is the same on any number of threads.
        if (left > 0)
        {
            FillFromSource([.. Enumerable.Repeat(rows[0], (int)left)], columns[..1], entries[..(int)left]);
        }

        held.Value.Fill(rows, columns, entries);
    }

    private T[] ReadPanel(int[] rows, int[] columns)
    {
        T[] panel = LargeArray.Allocate<T>(checked(rows.Length * columns.Length));
        for (int j = 0, width = Math.Max(1, Batch / rows.Length); j < columns.Length; j += width)
        {
            cancellation.ThrowIfCancellationRequested();
            int count = Math.Min(width, columns.Length - j);
            FillFromSource(rows, columns.AsSpan(j, count), panel.AsSpan(j * rows.Length, count * rows.Length));
        }

        return panel;
    }

    private void FillFromSource(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> entries)
    {
        source.Fill(rows, columns, entries);
        int bad = Vectors.IndexOfNonFinite<T>(entries);
        if (bad >= 0)
        {
            throw new NonFiniteEntryException(rows[bad % rows.Length], columns[bad / rows.Length], entries[bad]);
        }
    }
}
