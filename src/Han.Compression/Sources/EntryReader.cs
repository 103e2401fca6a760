using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>
/// The only way algorithms read a source. It counts entries, refuses non-finite ones and honours cancellation.
/// </summary>
internal sealed class EntryReader<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The most entries asked for in one call: they stay in cache, and a slow callback can be cancelled.</summary>
    private const int Batch = 1 << 14;

    private readonly IMatrixSource<T> source;
    private readonly CancellationToken cancellation;
    private long count;

    public EntryReader(IMatrixSource<T> source, CancellationToken cancellation)
    {
        MatrixSource.Validate(source);
        (this.source, this.cancellation) = (source, cancellation);
        Mirror = MirrorOf(source.Structure);
    }

    public int RowCount => source.RowCount;

    public int ColumnCount => source.ColumnCount;

    /// <summary>The operation that leaves the matrix unchanged: transpose, adjoint, or none if it has no symmetry.</summary>
    public Op Mirror { get; }

    /// <summary>The entries read so far, by all threads.</summary>
    public long Count => Interlocked.Read(ref count);

    public static Op MirrorOf(MatrixStructure structure) => structure switch
    {
        MatrixStructure.General => Op.None,
        MatrixStructure.Symmetric => Op.Transpose,
        _ => Scalar.IsComplex<T>() ? Op.Adjoint : Op.Transpose,
    };

    /// <summary>Writes op(A)[rows, columns] to a view of that shape, where op is the transpose or nothing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Read(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, MatrixView<T> block, bool transposed = false)
    {
        if (block.IsEmpty)
        {
            return;
        }

        int height = Math.Min(rows.Length, Batch), width = Batch / height;
        for (int i = 0; i < rows.Length; i += height)
        {
            for (int j = 0; j < columns.Length; j += width)
            {
                MatrixView<T> part = block.Block(i, j, Math.Min(height, rows.Length - i), Math.Min(width, columns.Length - j));
                ReadBatch(rows.Slice(i, part.Rows), columns.Slice(j, part.Columns), part, transposed);
            }
        }

        Interlocked.Add(ref count, (long)rows.Length * columns.Length);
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
        source.Fill(rows, columns, entries);
        int bad = Vectors.IndexOfNonFinite<T>(entries);
        if (bad >= 0)
        {
            throw new NonFiniteEntryException(rows[bad % rows.Length], columns[bad / rows.Length], entries[bad]);
        }
    }
}
