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
    private readonly int exponent, threads;
    private readonly double condition;

    // Every solve starts with the formula, if it proved good enough, and climbs the ladder from the same rung.
    private readonly InverseFormula<T>? formula;
    private readonly int firstRung;

    internal ToeplitzFactorization(Diagonals<T> diagonals, ToeplitzOptions options, CancellationToken cancellation)
        : base(diagonals.Order)
    {
        cancellation.ThrowIfCancellationRequested();
        (exponent, threads) = (diagonals.Exponent, options.Compression.Threads);
        ladder = new InverseLadder<T>(diagonals, options);
        refinement = new Refinement<T>(diagonals, options.Seed);
        for (; firstRung < ladder.Count; firstRung++)
        {
            if (ladder.Build(firstRung, options.Progress, cancellation) is not { } inverse)
            {
                continue;
            }

            // The estimate solves for the worst right-hand side there is, so it also tests the inverse that it uses.
            formula = Order > InverseLadder<T>.TinyOrder ? Formula(diagonals, inverse, cancellation) : null;
            double? estimate = formula is null ? null : refinement.EstimateCondition(formula, cancellation);
            if (estimate is null)
            {
                (formula, estimate) = (null, refinement.EstimateCondition(inverse, cancellation));
            }

            if (estimate is not null)
            {
                condition = estimate < ConditionLimit ? Math.Max(1, estimate.Value) : throw Singular(estimate);
                ladder.Settle(firstRung, inverse, needed: formula is null);
                options.Progress?.Report(1);
                return;
            }
        }

        throw Singular(null);
    }

    /// <summary>log |det(A + E)| for some ‖E‖₂ ≤ 1e-13·‖A‖₂. That is within 1e-13·n·κ of log |det A|, κ the condition number.</summary>
    /// <remarks>Refinement cannot improve a determinant, so the first use costs a second, tighter factorization.</remarks>
    public override double LogAbsDeterminant => ladder.Determinant().LogAbs + ((double)Order * exponent * Math.Log(2));

    /// <inheritdoc/>
    /// <remarks>It is computed together with <see cref="LogAbsDeterminant"/>.</remarks>
    public override T DeterminantSign => ladder.Determinant().Sign;

    internal int FirstRung => firstRung;

    internal int RungsHeld => ladder.Held;

    /// <summary>Estimates ‖A‖₂·‖A⁻¹‖₂, at no further cost. It is a lower bound, usually within a factor of 2.</summary>
    public double EstimateCondition() => condition;

    private protected override void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition)
    {
        int[] pending = [.. Enumerable.Range(0, count)];
        if (formula is not null)
        {
            pending = Refine(formula, pending, b, destination, transposition);
        }

        for (int rung = firstRung; pending.Length > 0; rung++)
        {
            if ((rung < ladder.Count ? ladder.Get(rung) : throw Singular(condition)) is { } inverse)
            {
                pending = Refine(inverse, pending, b, destination, transposition);
            }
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

    /// <summary>Solves for the listed columns, in batches that do not depend on the threads, and returns those that stalled.</summary>
    private int[] Refine(
        ApproximateInverse<T> inverse, int[] columns, ReadOnlySpan<T> b, Span<T> destination, Transposition transposition)
    {
        int n = Order;
        int[][] batches = [.. columns.Chunk(inverse.Batch)];
        var solved = new bool[batches.Length];
        Threads.For(batches.Length, inverse.IsParallel ? 1 : threads, b, destination, (index, input, output) =>
        {
            int[] batch = batches[index];
            using var work = Workspace.Open();
            MatrixView<T> sides = work.Matrix<T>(n, batch.Length), x = work.Matrix<T>(n, batch.Length);
            Span<int> scales = work.Indices(batch.Length);
            for (int j = 0; j < batch.Length; j++)
            {
                scales[j] = Persymmetry.Enter(input.Slice(batch[j] * n, n), sides.Column(j), transposition);
            }

            solved[index] = refinement.Solve(inverse, sides, x, CancellationToken.None);
            for (int j = 0; j < batch.Length && solved[index]; j++)
            {
                Persymmetry.Leave(x.Column(j), scales[j] - exponent, transposition);
                x.Column(j).CopyTo(output.Slice(batch[j] * n, n));
            }
        });
        return [.. batches.Where((_, index) => !solved[index]).SelectMany(batch => batch)];
    }
}
