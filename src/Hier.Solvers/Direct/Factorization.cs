using System.Numerics;
using Han.Compression;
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

    /// <summary>The matrix that was factorized, with its summary and error; null for a Toeplitz or circulant one.</summary>
    public virtual HierarchicalMatrix<T>? Matrix => null;

    /// <summary>A⁻¹ as an operator, whose products are solves.</summary>
    public LinearOperator<T> Inverse { get; }

    /// <summary>A itself, against which the solves of an update are refined.</summary>
    internal virtual LinearOperator<T> Operator => Matrix!;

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

    /// <summary>The route, and the matrix's summary.</summary>
    public override string ToString() => $"{Route} factorization of order {Order}{(Matrix is null ? "" : $": {Matrix.Summary}")}";

    /// <summary>
    /// Overwrites the destination. The spans are checked, not empty, and do not overlap; real matrices see no adjoint.
    /// </summary>
    private protected abstract void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition);

    private sealed class InverseOperator(Factorization<T> factors, int order) : LinearOperator<T>(order, order)
    {
        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
            factors.SolveCore(x, destination, count, transposition);
    }
}
