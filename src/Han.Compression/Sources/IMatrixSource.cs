using System.Numerics;

namespace Han.Compression;

/// <summary>A matrix given by its entries, of which compression reads only a few.</summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public interface IMatrixSource<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The number of rows.</summary>
    int RowCount { get; }

    /// <summary>The number of columns.</summary>
    int ColumnCount { get; }

    /// <summary>What is known of the matrix beyond its entries.</summary>
    MatrixStructure Structure { get; }

    /// <summary>Writes A[rows[i], columns[j]] to <c>block[i + j * rows.Length]</c>.</summary>
    /// <remarks>It is called from several threads at once, and must give the same value for an entry every time.</remarks>
    /// <param name="rows">Row indices, in any order, possibly repeated.</param>
    /// <param name="columns">Column indices, in any order, possibly repeated.</param>
    /// <param name="block">Receives the block, column by column.</param>
    void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block);
}
