using System.Numerics;
using Han.Compression;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// The ULV factors of a compressed matrix H. A solve takes O(N·r) and is backward stable, so a solution is exact for a matrix
/// within the tolerance of the source.
/// </summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class UlvFactorization<T> : Factorization<T>
    where T : unmanaged, INumberBase<T>
{
    private const int PowerSteps = 5;

    private readonly Elimination<T> factors;

    internal UlvFactorization(Elimination<T> factors, HierarchicalMatrix<T>? matrix = null)
        : base(factors.H.RowCount)
    {
        (this.factors, Matrix) = (factors, matrix ?? factors.H);
        (LogAbsDeterminant, DeterminantSign) = (factors.LogAbsDeterminant, factors.DeterminantSign);
    }

    /// <inheritdoc/>
    public override double LogAbsDeterminant { get; }

    /// <inheritdoc/>
    public override T DeterminantSign { get; }

    /// <inheritdoc/>
    public override FactorizationRoute Route => FactorizationRoute.Hss;

    /// <inheritdoc/>
    public override HierarchicalMatrix<T> Matrix { get; }

    /// <summary>Whether these are Cholesky factors, which prove H positive definite.</summary>
    public bool IsPositiveDefinite => factors is CholeskyUlv<T>;

    /// <summary>An operator W with W·Wᴴ = H. It turns white noise into a sample whose covariance is H.</summary>
    /// <exception cref="InvalidOperationException">The factors are not those of Cholesky.</exception>
    public LinearOperator<T> SquareRoot => factors is CholeskyUlv<T> cholesky
        ? new SquareRootOperator(cholesky)
        : throw new InvalidOperationException(
            "Only Cholesky factors have a square root. Give the source a symmetric structure, " +
            "and use FactorizationMethod.PositiveDefinite.");

    internal Elimination<T> Factors => factors;

    /// <summary>
    /// Estimates ‖H‖₂·‖H⁻¹‖₂ by ten products and ten solves. It is a lower bound, usually within a factor of 2.
    /// </summary>
    public double EstimateCondition() => Matrix.RowTree.Count == 0 ? 1 : NormEstimate.Spectral(factors.H, PowerSteps)
        * new PowerIteration<T>(SolvePart, Order, Order, Matrix.Team, seed: 0).Step(PowerSteps).Norm;

    /// <summary>The diagonal of H⁻¹, in linear time: a few times that of the factorization.</summary>
    public T[] InverseDiagonal(CancellationToken cancellationToken = default) =>
        SelectedInversion.Diagonal(factors, cancellationToken);

    /// <summary>The same factors as those of a matrix close to theirs, against which every solve is then refined.</summary>
    internal UlvFactorization<T> RefinedAgainst(HodlrMatrix<T> h) => new(factors, h);

    /// <summary>The checked solve, in which a rank takes part even if its parts of the vectors are empty.</summary>
    internal void SolvePart(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition)
    {
        Solve(b, destination, count, transposition);
        if (!Matrix.Team.IsAlone && b.IsEmpty)
        {
            factors.Solve(b, destination, count, transposition.ToOp());
        }
    }

    private protected override void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition)
    {
        factors.Solve(b, destination, count, transposition.ToOp());
        if (Matrix != factors.H)
        {
            HodlrUlv.Refine(Matrix, factors, b, destination, count, transposition);
        }
    }

    private sealed class SquareRootOperator(CholeskyUlv<T> cholesky) : LinearOperator<T>(cholesky.H.RowCount, cholesky.H.RowCount)
    {
        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
            cholesky.MultiplyBySquareRoot(x, destination, count, transposition.ToOp());
    }
}
