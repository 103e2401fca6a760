using System.Numerics;
using Han.Compression;

namespace Hier.Solvers;

/// <summary>
/// A matrix whose columns are cyclic shifts of the first: a periodic convolution. Everything takes O(n log n) time, at any order.
/// </summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class CirculantMatrix<T> : LinearOperator<T>, IMatrixSource<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Diagonals<T> diagonals;
    private readonly Lazy<CirculantSpectrum<T>> spectrum;

    /// <summary>The matrix with A[i, j] = firstColumn[(i − j) mod n].</summary>
    /// <param name="firstColumn">The first column, which is copied.</param>
    /// <exception cref="ArgumentException">It is empty, or has an entry that is not finite.</exception>
    public CirculantMatrix(ReadOnlySpan<T> firstColumn)
        : base(firstColumn.Length, firstColumn.Length)
    {
        T[] column = Diagonals<T>.Copy(firstColumn, nameof(firstColumn)), row = [.. column];
        row.AsSpan(1).Reverse();
        diagonals = new(column, row, circulant: true);
        spectrum = new(() => new(diagonals), LazyThreadSafetyMode.PublicationOnly);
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

    /// <summary>Returns λ[k] = Σⱼ firstColumn[j]·exp(−2πi·jk / n). Its eigenvector has the entries exp(2πi·jk / n).</summary>
    /// <exception cref="OverflowException">An eigenvalue is too large for double precision.</exception>
    public Complex[] Eigenvalues() => spectrum.Value.Eigenvalues();

    /// <summary>Diagonalizes the matrix, for solves and the determinant.</summary>
    /// <exception cref="SingularMatrixException">
    /// An eigenvalue is at most 1e-14 times the largest, in modulus. <see cref="SolveMinimumNorm"/> takes such matrices.
    /// </exception>
    public Factorization<T> Factorize() => new CirculantFactorization<T>(this, spectrum.Value);

    /// <summary>Returns the shortest x that minimises ‖A·x − b‖, for a matrix that may be singular.</summary>
    /// <param name="b">The right-hand side.</param>
    /// <param name="cutoff">Eigenvalues up to this share of the largest, in modulus, count as zero. From 0 to below 1.</param>
    /// <exception cref="ArgumentException">The right-hand side has the wrong length, or an entry that is not finite.</exception>
    /// <exception cref="OverflowException">The solution is too large for double precision.</exception>
    public T[] SolveMinimumNorm(ReadOnlySpan<T> b, double cutoff = 1e-14)
    {
        if (cutoff is not (>= 0 and < 1))
        {
            throw new ArgumentOutOfRangeException(nameof(cutoff), cutoff, "The cutoff must be at least 0 and below 1.");
        }

        var x = new T[RowCount];
        spectrum.Value.PseudoInverse(cutoff).Apply(b, x, 1, Transposition.None, nameof(b));
        return x;
    }

    /// <inheritdoc/>
    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
        diagonals.Multiply(x, destination, transposition);
}
