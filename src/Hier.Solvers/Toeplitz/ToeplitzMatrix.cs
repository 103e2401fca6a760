using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// A square matrix that is constant along each diagonal. It stores 2n entries and multiplies in O(n log n) time.
/// </summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class ToeplitzMatrix<T> : LinearOperator<T>, IMatrixSource<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Diagonals<T> diagonals;

    /// <summary>The matrix with A[i, j] = firstColumn[i − j] for i ≥ j, and firstRow[j − i] otherwise. Both are copied.</summary>
    /// <param name="firstColumn">The first column.</param>
    /// <param name="firstRow">The first row, which starts with the same entry.</param>
    /// <exception cref="ArgumentException">They are empty, differ in length or first entry, or are not finite.</exception>
    public ToeplitzMatrix(ReadOnlySpan<T> firstColumn, ReadOnlySpan<T> firstRow)
        : base(firstColumn.Length, firstColumn.Length)
    {
        T[] column = Diagonals<T>.Copy(firstColumn, nameof(firstColumn)), row = Diagonals<T>.Copy(firstRow, nameof(firstRow));
        if (row.Length != column.Length)
        {
            throw new ArgumentException(
                $"The first column has {column.Length} entries and the first row {row.Length}, but the matrix must be square. " +
                "Pad the shorter with zeros.", nameof(firstRow));
        }

        if (row[0] != column[0])
        {
            throw new ArgumentException(
                FormattableString.Invariant($"The first column starts with {column[0]} and the first row with {row[0]}. ") +
                "Both are the entry A[0, 0], so they must agree.", nameof(firstRow));
        }

        diagonals = new(column, row);
    }

    /// <summary>The symmetric matrix with this first column, or the Hermitian one if it is complex.</summary>
    /// <param name="firstColumn">The first column, which is copied.</param>
    /// <exception cref="ArgumentException">It is empty, is not finite, or starts with an entry that is not real.</exception>
    public ToeplitzMatrix(ReadOnlySpan<T> firstColumn)
        : base(firstColumn.Length, firstColumn.Length)
    {
        T[] column = Diagonals<T>.Copy(firstColumn, nameof(firstColumn));
        if (column[0] != Scalar.Conjugate(column[0]))
        {
            throw new ArgumentException(
                FormattableString.Invariant($"The first column starts with {column[0]}, but a Hermitian matrix has a real ") +
                "diagonal. For any other matrix, give the first row too.", nameof(firstColumn));
        }

        diagonals = new(column, Array.ConvertAll(column, Scalar.Conjugate));
    }

    /// <inheritdoc/>
    public MatrixStructure Structure => diagonals.Structure;

    /// <summary>One entry, counted from 0.</summary>
    public T this[int row, int column] => diagonals.CheckedEntry(row, column);

    /// <inheritdoc/>
    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
    {
        MatrixSource.ValidateBlock(this, rows, columns, block);
        diagonals.Fill(rows, columns, block);
    }

    /// <summary>Factorizes in O(n log² n) time. The matrix need not be definite, nor its leading blocks nonsingular.</summary>
    /// <param name="options">Limits on threads and memory.</param>
    /// <param name="cancellationToken">Stops the factorization.</param>
    /// <exception cref="SingularMatrixException">The condition number is about 1e14 or more.</exception>
    public ToeplitzFactorization<T> Factorize(ToeplitzOptions? options = null, CancellationToken cancellationToken = default) =>
        new(this, diagonals, options ?? new(), cancellationToken);

    /// <inheritdoc/>
    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
        diagonals.Multiply(x, destination, transposition);
}
