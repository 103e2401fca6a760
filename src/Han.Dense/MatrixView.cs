using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>A column-major window on an array. Copying a view shares its entries; the default view is 0 × 0.</summary>
internal readonly struct MatrixView<T>(T[] array, int offset, int rows, int columns, int stride)
    where T : unmanaged, INumberBase<T>
{
    public readonly T[] Array = array;
    public readonly int Offset = offset, Rows = rows, Columns = columns;

    /// <summary>The distance between the starts of neighbouring columns.</summary>
    public readonly int Stride = stride;

    /// <summary>Views the start of an array as a matrix without gaps.</summary>
    public MatrixView(T[] array, int rows, int columns)
        : this(array, 0, rows, columns, rows)
    {
    }

    /// <summary>Allocates a matrix of zeros.</summary>
    public MatrixView(int rows, int columns)
        : this(new T[Length(rows, columns)], rows, columns)
    {
    }

    /// <summary>The number of entries, which must fit in an array.</summary>
    public static int Length(int rows, int columns) => (long)rows * columns <= System.Array.MaxLength
        ? rows * columns
        : throw new InvalidOperationException(
            $"A dense {rows} × {columns} matrix does not fit in an array. Use products, a few vectors at a time.");

    public bool IsEmpty => Rows == 0 || Columns == 0;

    public bool IsContiguous => Stride == Rows || Columns <= 1 || Rows == 0;

    /// <summary>All entries of a contiguous view.</summary>
    public Span<T> Span
    {
        get
        {
            Debug.Assert(IsContiguous, "The view has gaps between its columns.");
            return IsEmpty ? default : Array.AsSpan(Offset, Rows * Columns);
        }
    }

    public Operand<T> Transposed => new(this, Op.Transpose);

    public Operand<T> Conjugated => new(this, Op.Conjugate);

    public Operand<T> Adjoint => new(this, Op.Adjoint);

    public ref T this[int row, int column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            Debug.Assert((uint)row < (uint)Rows && (uint)column < (uint)Columns, "The entry is outside the view.");
            return ref Array[Offset + row + (column * Stride)];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<T> Column(int column) => Rows == 0 ? default : new(Array, Offset + (column * Stride), Rows);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public MatrixView<T> Block(int row, int column, int rowCount, int columnCount)
    {
        Debug.Assert(row >= 0 && rowCount >= 0 && row + rowCount <= Rows, "The rows are outside the view.");
        Debug.Assert(column >= 0 && columnCount >= 0 && column + columnCount <= Columns, "The columns are outside the view.");
        return new(Array, Offset + row + (column * Stride), rowCount, columnCount, Stride);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public MatrixView<T> RowRange(int start, int count) => Block(start, 0, count, Columns);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public MatrixView<T> ColumnRange(int start, int count) => Block(0, start, Rows, count);

    public void Clear()
    {
        if (IsContiguous)
        {
            Span.Clear();
            return;
        }

        for (int j = 0; j < Columns; j++)
        {
            Column(j).Clear();
        }
    }

    /// <summary>Writes ones on the diagonal and zeros elsewhere.</summary>
    public void SetIdentity()
    {
        Clear();
        for (int j = 0; j < Math.Min(Rows, Columns); j++)
        {
            this[j, j] = T.One;
        }
    }

    public void CopyTo(MatrixView<T> destination)
    {
        Debug.Assert(Rows == destination.Rows && Columns == destination.Columns, "The shapes differ.");
        if (IsContiguous && destination.IsContiguous)
        {
            Span.CopyTo(destination.Span);
            return;
        }

        for (int j = 0; j < Columns; j++)
        {
            Column(j).CopyTo(destination.Column(j));
        }
    }
}
