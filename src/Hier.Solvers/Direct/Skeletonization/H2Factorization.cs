using System.Numerics;
using Han.Compression;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// The factors of an H² matrix H, whose product is within the tolerance of H. A solve takes O(N·r), and is refined against H
/// until its residual is within the tolerance times the right-hand side. Factors made as a preconditioner are not refined.
/// </summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class H2Factorization<T> : Factorization<T>
    where T : unmanaged, INumberBase<T>
{
    private const int PowerSteps = 5;

    private readonly H2Matrix<T> h;

    internal H2Factorization(H2Matrix<T> h, StrongFactors<T> factors, RefinedSolver<T>? solver)
        : base(h.RowCount)
    {
        (this.h, Factors, Solver) = (h, factors, solver);
        (LogAbsDeterminant, DeterminantSign) = factors.Determinant();
    }

    /// <inheritdoc/>
    public override double LogAbsDeterminant { get; }

    /// <inheritdoc/>
    public override T DeterminantSign { get; }

    /// <inheritdoc/>
    public override FactorizationRoute Route => FactorizationRoute.H2;

    /// <inheritdoc/>
    public override HierarchicalMatrix<T> Matrix => h;

    /// <summary>Whether these are Cholesky factors.</summary>
    public bool IsPositiveDefinite => Factors.IsDefinite;

    /// <summary>
    /// An operator W with W·Wᴴ = H to the tolerance. It turns white noise into a sample whose covariance is H.
    /// </summary>
    /// <exception cref="InvalidOperationException">The factors are not those of Cholesky.</exception>
    public LinearOperator<T> SquareRoot => IsPositiveDefinite
        ? new SquareRootOperator(Factors, Order)
        : throw new InvalidOperationException(
            "Only Cholesky factors have a square root. Give the source a symmetric structure, " +
            "and use FactorizationMethod.PositiveDefinite.");

    internal StrongFactors<T> Factors { get; }

    /// <summary>The check of the factors and the refinement; none for a preconditioner.</summary>
    internal RefinedSolver<T>? Solver { get; }

    /// <summary>
    /// The same factors without refinement, which solve several times faster. Their solutions are still exact for a matrix within
    /// the tolerance of H.
    /// </summary>
    internal H2Factorization<T> Unrefined => new(h, Factors, solver: null);

    /// <summary>
    /// Estimates ‖H‖₂·‖H⁻¹‖₂ by ten products and ten solves. It is about a lower bound, usually within a factor of 2.
    /// </summary>
    public double EstimateCondition() =>
        Order == 0 ? 1 : NormEstimate.Spectral(h, PowerSteps) * NormEstimate.Spectral(Unrefined.Inverse, PowerSteps);

    private protected override void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition)
    {
        if (Solver is null)
        {
            Factors.Solve(b, destination, count, transposition.ToOp());
        }
        else
        {
            Solver.Solve(b, destination, count, transposition);
        }
    }

    private sealed class SquareRootOperator(StrongFactors<T> factors, int order) : LinearOperator<T>(order, order)
    {
        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
            factors.MultiplyBySquareRoot(x, destination, count, transposition.ToOp());
    }
}
