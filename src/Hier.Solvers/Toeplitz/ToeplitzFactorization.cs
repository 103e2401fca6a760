using System.Numerics;
using Han.Compression;
using Han.Dense;
using static System.FormattableString;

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

    /// <summary>The shifts of the diagonal that a refusal tries, as shares of ‖A‖₂. The last mends any matrix.</summary>
    private static readonly double[] Shifts = [1e-8, 1e-5, 1e-2, 2];

    private readonly Diagonals<T> diagonals;
    private readonly ToeplitzOptions options;
    private readonly InverseLadder<T> ladder;
    private readonly Refinement<T> refinement;
    private readonly LadderSolver<T>? solver;

    /// <summary>The estimate, or 0 if no rung could make one.</summary>
    private readonly double condition;

    /// <summary>Climbs the ladder, or only its cheap rungs, until refinement converges.</summary>
    private ToeplitzFactorization(ToeplitzMatrix<T> matrix, ToeplitzOptions options, bool cheaply, CancellationToken cancellation)
        : base(matrix.RowCount)
    {
        cancellation.ThrowIfCancellationRequested();
        (Operator, diagonals, this.options) = (matrix, matrix.Diagonals, options with { Progress = null });
        ladder = new InverseLadder<T>(diagonals, options);
        refinement = new Refinement<T>(diagonals, options.Seed);
        for (int rung = 0; rung < (cheaply ? ladder.CheapCount : ladder.Count) && solver is null; rung++)
        {
            if (ladder.Build(rung, options.Progress, cancellation) is not { } inverse)
            {
                continue;
            }

            // The estimate solves for the worst right-hand side there is, so it also tests the inverse that it uses.
            InverseFormula<T>? formula = Order > InverseLadder<T>.TinyOrder ? Formula(inverse, cancellation) : null;
            double? estimate = formula is null ? null : refinement.EstimateCondition(formula, cancellation);
            if (estimate is null)
            {
                (formula, estimate) = (null, refinement.EstimateCondition(inverse, cancellation));
            }

            if (estimate is not null)
            {
                condition = Math.Max(1, estimate.Value);
                ladder.Settle(rung, inverse, needed: formula is null);
                solver = new(ladder, refinement, formula, rung, diagonals.Exponent, options.Compression.Threads);
            }
        }
    }

    /// <summary>
    /// log |det(A + E)| for some ‖E‖₂ ≤ 1e-13·‖A‖₂. That is within 1e-13·n·κ of log |det A|, κ the condition number.
    /// </summary>
    /// <remarks>The first use costs a second, tighter factorization, which <see cref="ComputeDeterminant"/> can cancel.</remarks>
    public override double LogAbsDeterminant => ComputeDeterminant().LogAbs;

    /// <inheritdoc/>
    /// <remarks>It is computed together with <see cref="LogAbsDeterminant"/>.</remarks>
    public override T DeterminantSign => ComputeDeterminant().Sign;

    /// <inheritdoc/>
    public override FactorizationRoute Route => FactorizationRoute.Fourier;

    internal override LinearOperator<T> Operator { get; }

    internal int FirstRung => solver!.FirstRung;

    internal int RungsHeld => ladder.Held;

    private bool IsSound => solver is not null && condition < ConditionLimit;

    /// <summary>Estimates ‖A‖₂·‖A⁻¹‖₂, at no further cost. It is a lower bound, usually within a factor of 2.</summary>
    public double EstimateCondition() => condition;

    /// <summary>
    /// Returns <see cref="LogAbsDeterminant"/> and <see cref="DeterminantSign"/>. Refinement cannot improve a determinant, so the
    /// first call that completes makes a second, tighter factorization; after it they cost nothing.
    /// </summary>
    /// <param name="progress">Told the share that is done.</param>
    /// <param name="cancellationToken">Stops the work. Solves still work, and the determinant can be asked for again.</param>
    public (double LogAbs, T Sign) ComputeDeterminant(
        IProgress<double>? progress = null, CancellationToken cancellationToken = default)
    {
        (double logAbs, T sign) = ladder.Determinant(progress, cancellationToken);
        progress?.Report(1);
        return (logAbs + ((double)Order * diagonals.Exponent * Math.Log(2)), sign);
    }

    internal static ToeplitzFactorization<T> Create(
        ToeplitzMatrix<T> matrix, ToeplitzOptions options, CancellationToken cancellation)
    {
        var factors = new ToeplitzFactorization<T>(matrix, options, cheaply: false, cancellation);
        if (!factors.IsSound)
        {
            throw factors.Singular(cancellation);
        }

        options.Progress?.Report(1);
        return factors;
    }

    private protected override void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition)
    {
        if (!solver!.Solve(b, destination, count, transposition))
        {
            throw Singular(CancellationToken.None);
        }
    }

    /// <summary>The refusal, with the least of a few round shifts that the matrix has been factorized with.</summary>
    private SingularMatrixException Singular(CancellationToken cancellation)
    {
        double norm = refinement.Norm > 0 ? refinement.Norm : 1;
        double shift = Shifts.Select(share => Soundness.RoundUp(Math.ScaleB(share * norm, diagonals.Exponent))).FirstOrDefault(
            shift => T.IsFinite(diagonals[0, 0] + Scalar.FromReal<T>(shift))
                && new ToeplitzFactorization<T>(new(diagonals.Shifted(shift)), options, cheaply: true, cancellation).IsSound);
        string cause = condition >= ConditionLimit ? Invariant($"its condition number is at least {condition:0e0}")
            : "refinement stalls on it, which takes a condition number of about 1e14 or more";
        return new($"The Toeplitz matrix is singular to working precision: {cause}. " +
            (shift > 0 ? Invariant($"Add {shift:0e0} to its diagonal, or use") : "Use") + " SolveLeastSquares.")
        {
            Nugget = shift > 0 ? shift : null,
        };
    }

    /// <summary>Solves the two systems of the inverse formula to rounding level, or returns null.</summary>
    private InverseFormula<T>? Formula(ApproximateInverse<T> inverse, CancellationToken cancellation)
    {
        MatrixView<T> sides = InverseFormula<T>.RightHandSides(diagonals.NormalizedRow()), solutions = new(Order, 2);
        var latest = inverse as InverseFormula<T>;
        InverseFormula<T> FromSolutions() => latest = new(solutions.Column(0), solutions.Column(1), latest);

        // Before a tighter compression is paid for, rough solutions by GMRES may give a formula that can refine itself.
        bool solved = refinement.Solve(inverse, sides, solutions, cancellation)
            || (refinement.SolveRoughly(inverse, sides, solutions, cancellation)
                && refinement.Solve(FromSolutions(), sides, solutions, cancellation));
        return solved ? FromSolutions() : null;
    }
}
