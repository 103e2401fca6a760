using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Compression;

/// <summary>
/// Writes A[rows[i], columns[j]] to <c>block[i + j * rows.Length]</c>. It is called from several threads at once.
/// </summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
/// <param name="rows">Row indices, in any order, possibly repeated.</param>
/// <param name="columns">Column indices, in any order, possibly repeated.</param>
/// <param name="block">Receives the block, column by column.</param>
public delegate void BlockFiller<T>(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block);

/// <summary>Makes matrix sources, real (<see cref="double"/>) or <see cref="Complex"/>.</summary>
public static class MatrixSource
{
    /// <summary>A source that asks for one entry at a time.</summary>
    /// <param name="rowCount">The number of rows.</param>
    /// <param name="columnCount">The number of columns.</param>
    /// <param name="entry">Gives A[i, j], counted from 0. It is called from several threads at once.</param>
    /// <param name="structure">The matrix's symmetry, if it has any.</param>
    public static IMatrixSource<T> FromEntries<T>(
        int rowCount, int columnCount, Func<int, int, T> entry, MatrixStructure structure = MatrixStructure.General)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(entry);
        return new EntrySource<T>(rowCount, columnCount, entry, structure);
    }

    /// <summary>A source that asks for whole blocks, so that the callback can vectorise or share work between entries.</summary>
    /// <param name="rowCount">The number of rows.</param>
    /// <param name="columnCount">The number of columns.</param>
    /// <param name="fill">Fills a block. It is called from several threads at once.</param>
    /// <param name="structure">The matrix's symmetry, if it has any.</param>
    public static IMatrixSource<T> FromBlocks<T>(
        int rowCount, int columnCount, BlockFiller<T> fill, MatrixStructure structure = MatrixStructure.General)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(fill);
        return new BlockSource<T>(rowCount, columnCount, fill, structure);
    }

    /// <summary>A source that reads a Math.NET matrix in place. Exact symmetry is detected and used.</summary>
    /// <param name="matrix">The matrix, which must not change while the source is in use.</param>
    public static IMatrixSource<T> FromMatrix<T>(Matrix<T> matrix)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(matrix);

        // Math.NET calls every diagonal matrix symmetric, whatever its shape.
        MatrixStructure structure = matrix.RowCount != matrix.ColumnCount ? MatrixStructure.General
            : Scalar.IsComplex<T>() && matrix.IsHermitian() ? MatrixStructure.Hermitian
            : matrix.IsSymmetric() ? MatrixStructure.Symmetric
            : MatrixStructure.General;
        int height = matrix.RowCount;
        Func<int, int, T> entry = matrix.AsColumnMajorArray() is { } dense ? (i, j) => dense[i + (j * height)] : matrix.At;
        return FromEntries(matrix.RowCount, matrix.ColumnCount, entry, structure);
    }

    /// <summary>Checks what a source says of itself, since users may implement the interface.</summary>
    internal static void Validate<T>(IMatrixSource<T> source)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(source);
        Validate<T>(source.RowCount, source.ColumnCount, source.Structure);
    }

    /// <summary>Checks the arguments of <see cref="IMatrixSource{T}.Fill"/>.</summary>
    internal static void ValidateBlock<T>(
        IMatrixSource<T> source, ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
        where T : unmanaged, INumberBase<T>
    {
        if (block.Length != (long)rows.Length * columns.Length)
        {
            throw new ArgumentException(
                $"A block of {rows.Length} × {columns.Length} needs that many entries, but has {block.Length}.", nameof(block));
        }

        ValidateIndices(rows, source.RowCount, nameof(rows));
        ValidateIndices(columns, source.ColumnCount, nameof(columns));
    }

    private static void ValidateIndices(ReadOnlySpan<int> indices, int count, string name)
    {
        int bad = count == 0 ? (indices.IsEmpty ? -1 : 0) : indices.IndexOfAnyExceptInRange(0, count - 1);
        if (bad >= 0)
        {
            throw new ArgumentOutOfRangeException(name, indices[bad], $"The matrix has {count} {name}, counted from 0.");
        }
    }

    private static void Validate<T>(int rowCount, int columnCount, MatrixStructure structure)
    {
        Scalar.ThrowIfUnsupported<T>();
        ArgumentOutOfRangeException.ThrowIfNegative(rowCount);
        ArgumentOutOfRangeException.ThrowIfNegative(columnCount);
        if (structure is < MatrixStructure.General or > MatrixStructure.PositiveDefinite)
        {
            throw new ArgumentOutOfRangeException(nameof(structure), structure, "Use one of MatrixStructure's values.");
        }

        if (structure != MatrixStructure.General && rowCount != columnCount)
        {
            throw new ArgumentException(
                $"A {rowCount} × {columnCount} matrix cannot be {structure}. Use MatrixStructure.General.", nameof(structure));
        }
    }

    private abstract class Source<T> : IMatrixSource<T>
        where T : unmanaged, INumberBase<T>
    {
        protected Source(int rowCount, int columnCount, MatrixStructure structure)
        {
            Validate<T>(rowCount, columnCount, structure);
            (RowCount, ColumnCount, Structure) = (rowCount, columnCount, structure);
        }

        public int RowCount { get; }

        public int ColumnCount { get; }

        public MatrixStructure Structure { get; }

        public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
        {
            ValidateBlock(this, rows, columns, block);
            FillChecked(rows, columns, block);
        }

        protected abstract void FillChecked(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block);
    }

    private sealed class BlockSource<T>(int rowCount, int columnCount, BlockFiller<T> fill, MatrixStructure structure)
        : Source<T>(rowCount, columnCount, structure)
        where T : unmanaged, INumberBase<T>
    {
        protected override void FillChecked(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
        {
            // The block is reused memory, and a callback may well write only its nonzero entries.
            block.Clear();
            fill(rows, columns, block);
        }
    }

    private sealed class EntrySource<T>(int rowCount, int columnCount, Func<int, int, T> entry, MatrixStructure structure)
        : Source<T>(rowCount, columnCount, structure)
        where T : unmanaged, INumberBase<T>
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        protected override void FillChecked(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
        {
            Func<int, int, T> at = entry;
            for (int j = 0; j < columns.Length; j++)
            {
                int column = columns[j];
                Span<T> entries = block.Slice(j * rows.Length, rows.Length);
                for (int i = 0; i < rows.Length; i++)
                {
                    entries[i] = at(rows[i], column);
                }
            }
        }
    }
}
