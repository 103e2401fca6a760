using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// A factorized Toeplitz matrix A. Every solution is refined with the exact product until its backward error
/// ‖b − A·x‖ / (‖A‖₂·‖x‖ + ‖b‖) is below 1e-14, and does not depend on what was solved before.
/// </summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class ToeplitzFactorization<T> : Factorization<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>From this condition number on, a backward error of 1e-14 leaves no correct digit.</summary>
    internal const double ConditionLimit = 1e14;

    private readonly InverseLadder<T> ladder;
    private readonly Refinement<T> refinement;
    private readonly LadderSolver<T> solver;
    private readonly int exponent;
    private readonly double condition;

    internal ToeplitzFactorization(
        LinearOperator<T> matrix, Diagonals<T> diagonals, ToeplitzOptions options, CancellationToken cancellation)
        : base(diagonals.Order)
    {
        cancellation.ThrowIfCancellationRequested();
        (Operator, exponent) = (matrix, diagonals.Exponent);
        ladder = new InverseLadder<T>(diagonals, options);
        refinement = new Refinement<T>(diagonals, options.Seed);
        for (int rung = 0; rung < ladder.Count; rung++)
        {
            if (ladder.Build(rung, options.Progress, cancellation) is not { } inverse)
            {
                continue;
            }

            // The estimate solves for the worst right-hand side there is, so it also tests the inverse that it uses.
            InverseFormula<T>? formula = Order > InverseLadder<T>.TinyOrder ? Formula(diagonals, inverse, cancellation) : null;
            double? estimate = formula is null ? null : refinement.EstimateCondition(formula, cancellation);
            if (estimate is null)
            {
                (formula, estimate) = (null, refinement.EstimateCondition(inverse, cancellation));
            }

            if (estimate is not null)
            {
                condition = estimate < ConditionLimit ? Math.Max(1, estimate.Value) : throw Singular(estimate);
                ladder.Settle(rung, inverse, needed: formula is null);
                solver = new(ladder, refinement, formula, rung, exponent, options.Compression.Threads);
                options.Progress?.Report(1);
                return;
            }
        }

        throw Singular(null);
    }

    /// <summary>
    /// log |det(A + E)| for some ‖E‖₂ ≤ 1e-13·‖A‖₂. That is within 1e-13·n·κ of log |det A|, κ the condition number.
    /// </summary>
    /// <remarks>Refinement cannot improve a determinant, so the first use costs a second, tighter factorization.</remarks>
    public override double LogAbsDeterminant => ladder.Determinant().LogAbs + ((double)Order * exponent * Math.Log(2));

    /// <inheritdoc/>
    /// <remarks>It is computed together with <see cref="LogAbsDeterminant"/>.</remarks>
    public override T DeterminantSign => ladder.Determinant().Sign;

    /// <inheritdoc/>
    public override FactorizationRoute Route => FactorizationRoute.Fourier;

    internal override LinearOperator<T> Operator { get; }

    internal int FirstRung => solver.FirstRung;

    internal int RungsHeld => ladder.Held;

    /// <summary>Estimates ‖A‖₂·‖A⁻¹‖₂, at no further cost. It is a lower bound, usually within a factor of 2.</summary>
    public double EstimateCondition() => condition;

    private protected override void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition)
    {
        if (!solver.Solve(b, destination, count, transposition))
        {
            throw Singular(condition);
        }
    }

    private static SingularMatrixException Singular(double? estimate) => new(
        "The Toeplitz matrix is singular to working precision" +
        (estimate > 0 ? FormattableString.Invariant($": its condition number is at least {estimate:0e0}. ") : ". ") +
        "Regularise it, for instance by adding a small number to its diagonal.");

    /// <summary>Solves the two systems of the inverse formula to rounding level, or returns null.</summary>
    private InverseFormula<T>? Formula(Diagonals<T> diagonals, ApproximateInverse<T> inverse, CancellationToken cancellation)
    {
        MatrixView<T> sides = InverseFormula<T>.RightHandSides(diagonals.NormalizedRow()), solutions = new(Order, 2);
        InverseFormula<T> FromSolutions() => new(solutions.Column(0), solutions.Column(1));

        // Before a tighter compression is paid for, rough solutions by GMRES may give a formula that can refine itself.
        bool solved = refinement.Solve(inverse, sides, solutions, cancellation)
            || (refinement.SolveRoughly(inverse, sides, solutions, cancellation)
                && refinement.Solve(FromSolutions(), sides, solutions, cancellation));
        return solved ? FromSolutions() : null;
    }
}
