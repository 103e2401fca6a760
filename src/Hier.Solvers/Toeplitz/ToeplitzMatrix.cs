using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>Builds Toeplitz matrices of any shape.</summary>
public static class ToeplitzMatrix
{
    /// <summary>The matrix with A[i, j] = firstColumn[i − j] for i ≥ j, and firstRow[j − i] otherwise. Both are copied.</summary>
    /// <param name="firstColumn">The first column, with an entry for each row.</param>
    /// <param name="firstRow">The first row, of any length, which starts with the same entry.</param>
    /// <exception cref="ArgumentException">They are empty, differ in their first entry, or are not finite.</exception>
    public static ToeplitzMatrix<T> Rectangular<T>(ReadOnlySpan<T> firstColumn, ReadOnlySpan<T> firstRow)
        where T : unmanaged, INumberBase<T> => new(ToeplitzMatrix<T>.Checked(firstColumn, firstRow, square: false));
}

/// <summary>
/// A matrix that is constant along each diagonal. It stores a column and a row, and multiplies in O(n log n) time. The
/// constructors make square ones, and <see cref="ToeplitzMatrix.Rectangular"/> any.
/// </summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class ToeplitzMatrix<T> : LinearOperator<T>, IMatrixSource<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The matrix with A[i, j] = firstColumn[i − j] for i ≥ j, and firstRow[j − i] otherwise. Both are copied.</summary>
    /// <param name="firstColumn">The first column.</param>
    /// <param name="firstRow">The first row, which starts with the same entry.</param>
    /// <exception cref="ArgumentException">They are empty, differ in length or first entry, or are not finite.</exception>
    public ToeplitzMatrix(ReadOnlySpan<T> firstColumn, ReadOnlySpan<T> firstRow)
        : this(Checked(firstColumn, firstRow, square: true))
    {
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

        Diagonals = new(column, Array.ConvertAll(column, Scalar.Conjugate));
    }

    internal ToeplitzMatrix(Diagonals<T> diagonals)
        : base(diagonals.Order, diagonals.ColumnCount) => Diagonals = diagonals;

    /// <inheritdoc/>
    public MatrixStructure Structure => Diagonals.Structure;

    internal Diagonals<T> Diagonals { get; }

    /// <summary>One entry, counted from 0.</summary>
    public T this[int row, int column] => Diagonals.CheckedEntry(row, column);

    /// <inheritdoc/>
    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
    {
        MatrixSource.ValidateBlock(this, rows, columns, block);
        Diagonals.Fill(rows, columns, block);
    }

    /// <summary>Factorizes in O(n log² n) time. The matrix need not be definite, nor its leading blocks nonsingular.</summary>
    /// <param name="options">Limits on threads and memory.</param>
    /// <param name="cancellationToken">Stops the factorization.</param>
    /// <exception cref="SingularMatrixException">The condition number is about 1e14 or more.</exception>
    /// <exception cref="InvalidOperationException">The matrix is not square.</exception>
    public ToeplitzFactorization<T> Factorize(ToeplitzOptions? options = null, CancellationToken cancellationToken = default) =>
        RowCount == ColumnCount
            ? ToeplitzFactorization<T>.Create(this, options ?? new(), cancellationToken)
            : throw new InvalidOperationException(
                $"The matrix is {RowCount} × {ColumnCount}, and only a square one can be factorized. Use SolveLeastSquares.");

    /// <summary>Returns the x that minimises ‖A·x − b‖² + ridge·‖x‖², to rounding level, at any shape and condition.</summary>
    /// <remarks>
    /// Where several x do so, it is the shortest, unless A has singular values near or below 2e-15·‖A‖₂ that cannot be told from
    /// zero. The residual is then the least that the larger ones allow, but noise in b can make x up to 1e14 times as long as
    /// ‖b‖ / ‖A‖₂, along directions that A all but annihilates. A ridge prevents that.
    /// </remarks>
    /// <param name="b">The right-hand side, with an entry for each row.</param>
    /// <param name="ridge">The weight of ‖x‖², at least 0.</param>
    /// <param name="options">Limits on threads and memory, and progress.</param>
    /// <param name="cancellationToken">Stops the solve.</param>
    /// <exception cref="ArgumentException">b has the wrong length, the ridge is negative, or a number is not finite.</exception>
    /// <exception cref="OverflowException">The solution is too large for double precision.</exception>
    public T[] SolveLeastSquares(
        ReadOnlySpan<T> b, double ridge = 0, ToeplitzOptions? options = null, CancellationToken cancellationToken = default)
    {
        LsqrSolver<T>.CheckRightHandSide(this, b);
        cancellationToken.ThrowIfCancellationRequested();
        return ToeplitzLeastSquares.Solve(Diagonals, b, LsqrSolver<T>.Damping(ridge), options ?? new(), cancellationToken);
    }

    internal static Diagonals<T> Checked(ReadOnlySpan<T> firstColumn, ReadOnlySpan<T> firstRow, bool square)
    {
        T[] column = Diagonals<T>.Copy(firstColumn, nameof(firstColumn)), row = Diagonals<T>.Copy(firstRow, nameof(firstRow));
        if (square && row.Length != column.Length)
        {
            throw new ArgumentException(
                $"The first column has {column.Length} entries and the first row {row.Length}, but the matrix must be square. " +
                "Pad the shorter with zeros, or use ToeplitzMatrix.Rectangular.", nameof(firstRow));
        }

        return row[0] == column[0] ? new(column, row) : throw new ArgumentException(
            FormattableString.Invariant($"The first column starts with {column[0]} and the first row with {row[0]}. ") +
            "Both are the entry A[0, 0], so they must agree.", nameof(firstRow));
    }

    /// <inheritdoc/>
    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
        Diagonals.Multiply(x, destination, transposition);
}
