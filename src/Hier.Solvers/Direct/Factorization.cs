using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
using Algebra = MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers;

/// <summary>A factorized square matrix A. It is immutable, and any number of threads may solve with it at once.</summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public abstract class Factorization<T>
    where T : unmanaged, INumberBase<T>
{
    private protected Factorization(int order) => Inverse = new InverseOperator(this, order);

    /// <summary>The number of rows and columns.</summary>
    public int Order => Inverse.RowCount;

    /// <summary>log |det A|, which stays finite where the determinant overflows.</summary>
    public abstract double LogAbsDeterminant { get; }

    /// <summary>det A / |det A|: the sign of a real determinant, the phase of a complex one.</summary>
    public abstract T DeterminantSign { get; }

    /// <summary>The method behind these factors.</summary>
    public abstract FactorizationRoute Route { get; }

    /// <summary>The matrix that was factorized, with its summary; null for a Toeplitz, circulant or updated one.</summary>
    public virtual HierarchicalMatrix<T>? Matrix => null;

    /// <summary>A⁻¹ as an operator, whose products are solves.</summary>
    public LinearOperator<T> Inverse { get; }

    /// <summary>A itself, against which the solves of an update are refined.</summary>
    internal virtual LinearOperator<T> Operator => Matrix!;

    /// <summary>Whether solves stop at the tolerance, so that they are linear in their right-hand sides only that far.</summary>
    internal bool StopsAtTolerance => Route == FactorizationRoute.Iterative || this is H2Factorization<T> { Solver: not null };

    /// <summary>Returns the x with A·x = b.</summary>
    /// <param name="b">The right-hand side.</param>
    /// <param name="transposition">Whether to solve with Aᵀ or Aᴴ instead.</param>
    /// <exception cref="ArgumentException">The right-hand side has the wrong length, or an entry that is not finite.</exception>
    public T[] Solve(ReadOnlySpan<T> b, Transposition transposition = Transposition.None)
    {
        var x = new T[Order];
        Solve(b, x, 1, transposition);
        return x;
    }

    /// <summary>Writes the x with A·x = b to a destination.</summary>
    /// <inheritdoc cref="Solve(ReadOnlySpan{T}, Span{T}, int, Transposition)"/>
    public void Solve(ReadOnlySpan<T> b, Span<T> destination, Transposition transposition = Transposition.None) =>
        Solve(b, destination, 1, transposition);

    /// <summary>Solves A·X = B for several right-hand sides at once, which is much faster than one by one.</summary>
    /// <param name="b">The input, vector after vector.</param>
    /// <param name="destination">Receives the result, laid out alike. It may overlap the input.</param>
    /// <param name="count">The number of right-hand sides.</param>
    /// <param name="transposition">Whether to solve with Aᵀ or Aᴴ instead.</param>
    /// <exception cref="ArgumentException">A span has the wrong length, or the input has an entry that is not finite.</exception>
    /// <exception cref="OverflowException">The solution is too large for double precision.</exception>
    public void Solve(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition = Transposition.None) =>
        Inverse.Apply(b, destination, count, transposition, nameof(b));

    /// <summary>Solves for a Math.NET vector.</summary>
    /// <inheritdoc cref="Solve(ReadOnlySpan{T}, Transposition)"/>
    public Algebra.Vector<T> Solve(Algebra.Vector<T> b, Transposition transposition = Transposition.None) =>
        Inverse.Apply(b, transposition, nameof(b));

    /// <summary>Solves for the columns of a Math.NET matrix.</summary>
    /// <param name="b">The right-hand sides, as columns.</param>
    /// <param name="transposition">Whether to solve with Aᵀ or Aᴴ instead.</param>
    public Matrix<T> Solve(Matrix<T> b, Transposition transposition = Transposition.None) =>
        Inverse.Apply(b, transposition, nameof(b));

    /// <summary>
    /// The factors of A + columns·rows, for about k solves at rank k. They share these factors, which stay as they are. Their
    /// solves are refined against that sum, so they are stable even if A is far worse conditioned than it.
    /// </summary>
    /// <param name="columns">N × k. For a downdate, negate it. It is copied.</param>
    /// <param name="rows">k × N. It is copied.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="ArgumentException">The sizes disagree, or an entry is not finite.</exception>
    /// <exception cref="SingularMatrixException">The result is singular to within rounding or the error of A.</exception>
    /// <exception cref="MemoryLimitException">The update would pass the matrix's memory limit.</exception>
    public Factorization<T> AddLowRank(Matrix<T> columns, Matrix<T> rows, CancellationToken cancellationToken = default) =>
        Update(columns, rows, corner: null, cancellationToken);

    /// <summary>
    /// The factors of [A, columns; rows, corner], which has k more rows and columns, for about k solves. They share these
    /// factors, which stay as they are. Their solves are refined, so they are stable even if A is far worse conditioned.
    /// </summary>
    /// <param name="columns">N × k. It is copied.</param>
    /// <param name="rows">k × N. It is copied.</param>
    /// <param name="corner">k × k, which may be singular or zero. It is copied.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <inheritdoc cref="AddLowRank" path="/exception"/>
    public Factorization<T> AddBorder(
        Matrix<T> columns, Matrix<T> rows, Matrix<T> corner, CancellationToken cancellationToken = default) =>
        Update(columns, rows, corner ?? throw new ArgumentNullException(nameof(corner)), cancellationToken);

    /// <summary>The route, and the matrix's summary.</summary>
    public override string ToString() => $"{Route} factorization of order {Order}{(Matrix is null ? "" : $": {Matrix.Summary}")}";

    /// <summary>The same factors with solves that are refined as far as rounding allows.</summary>
    internal virtual Factorization<T> Sharpened() => StopsAtTolerance ? new UpdatedFactorization<T>(this, sharp: true) : this;

    /// <summary>
    /// Overwrites the destination. The spans are checked, not empty, and do not overlap; real matrices see no adjoint.
    /// </summary>
    private protected abstract void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition);

    private UpdatedFactorization<T> Update(Matrix<T> columns, Matrix<T> rows, Matrix<T>? corner, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(columns);
        ArgumentNullException.ThrowIfNull(rows);
        int k = columns.ColumnCount;
        MatrixView<T> Copy(Matrix<T> given, int height, int width, string name)
        {
            if ((given.RowCount, given.ColumnCount) != (height, width))
            {
                throw new ArgumentException(
                    $"{name} is {given.RowCount} × {given.ColumnCount}, but must be {height} × {width} for a matrix of order " +
                    $"{Order} and {k} columns.", name);
            }

            T[] entries = given.ToColumnMajorArray();
            VectorArgument.ThrowIfNotFinite<T>(entries, name);
            return new(entries, height, width);
        }

        return (this as UpdatedFactorization<T> ?? new(this, sharp: false)).With(
            Copy(columns, Order, k, nameof(columns)), Copy(rows, k, Order, nameof(rows)),
            corner is null ? null : Copy(corner, k, k, nameof(corner)), cancellation);
    }

    private sealed class InverseOperator(Factorization<T> factors, int order) : LinearOperator<T>(order, order)
    {
        internal override LinearOperator<T> Sharpened() => factors.Sharpened().Inverse;

        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
            factors.SolveCore(x, destination, count, transposition);
    }
}
