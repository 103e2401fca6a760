using System.Numerics;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>Factorizes H² matrices.</summary>
public static class Skeletonization
{
    /// <summary>Factors that fail their check are made again with this much of the tolerance.</summary>
    private const double Tightening = 1e-3;

    /// <summary>
    /// Factors within this share of ‖A − H‖ are tight enough: a matrix on which they fail is singular to within that error.
    /// </summary>
    private const double TightestShare = 0.01;

    /// <summary>Below this tolerance, LU's multipliers can magnify rounding errors until they are most of the error.</summary>
    private const double NearRounding = 1e-9;

    /// <summary>
    /// Factorizes the matrix by strong recursive skeletonization in O(N·r²), on the threads it was built with. The factors are
    /// checked against the matrix, and made again more accurately if its condition needs that. It is never regularised.
    /// </summary>
    /// <exception cref="ArgumentException">The rows and the columns do not belong to the same points.</exception>
    /// <inheritdoc cref="Ulv.Factorize{T}(HssMatrix{T}, FactorizationOptions?, CancellationToken)"/>
    public static H2Factorization<T> Factorize<T>(
        this H2Matrix<T> matrix, FactorizationOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(matrix);
        if (matrix.RowTree != matrix.ColumnTree)
        {
            throw new ArgumentException(
                "Only a square matrix whose rows and columns belong to the same points can be factorized. " +
                "Compress it with one set of points.", nameof(matrix));
        }

        options ??= new();
        return Soundness.WithRemedy(matrix, options, shift =>
            FactorizeOnce(shift is T nugget ? matrix.AddDiagonal(nugget) : matrix, options, cancellationToken));
    }

    /// <summary>The same without the search for a remedy, for callers that have their own.</summary>
    internal static H2Factorization<T> FactorizeOnce<T>(
        H2Matrix<T> h, FactorizationOptions options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T> => FactorizeOnce(h, options, h.Record.Tolerance, cancellation);

    /// <summary>The same at a tolerance of its own. A loose one makes a cheap preconditioner of an accurate matrix.</summary>
    internal static H2Factorization<T> FactorizeOnce<T>(
        H2Matrix<T> h, FactorizationOptions options, double tolerance, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        double norm = h.Record.Error.Matrix.Spectral;
        double noise = Soundness.IsLoose(h, options) || norm == 0 ? 0 : Soundness.AbsoluteError(h) / norm;
        double tightest = Math.Max(Scalar.Epsilon, TightestShare * noise);
        for (FactorGoal goal = options.AsPreconditioner ? new(tolerance) : FactorGoal.ForSolves(h, tolerance); ;)
        {
            (H2Factorization<T>? factors, FactorGoal next) = MemoryLimitException.Guard(
                h.Record.MemoryLimit, () => Attempt(h, options, tolerance, goal, last: goal.Tolerance <= tightest, cancellation));
            if (factors is not null)
            {
                return factors;
            }

            goal = next with { Tolerance = Math.Max(tightest, next.Tolerance) };
        }
    }

    /// <summary>Returns factors that pass their check, or the goal to try next. With the last tolerance it may refuse.</summary>
    /// <remarks>Factors may be indefinite or singular through their own error, but not if refinement converges.</remarks>
    private static (H2Factorization<T>? Factors, FactorGoal Next) Attempt<T>(
        H2Matrix<T> h, FactorizationOptions options, double tolerance, FactorGoal goal, bool last, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        FactorizationMethod method = !Soundness.TriesCholesky(h, options) ? FactorizationMethod.General
            : Soundness.MustBeDefinite(h, options) ? FactorizationMethod.PositiveDefinite
            : FactorizationMethod.Automatic;
        if (StrongFactors<T>.Create(h, method, goal, cancellation) is not { } factors)
        {
            if (last)
            {
                Soundness.RequireMayBeIndefinite(h, options);
                throw Soundness.Singular();
            }

            return (null, goal with { Tolerance = Tightening * goal.Tolerance });
        }

        RefinedSolver<T>? solver = options.AsPreconditioner || h.RowCount == 0 ? null : new(h, factors, cancellation);
        bool accurate = solver is null || solver.BackwardError <= tolerance, converges = solver is null || solver.Converges;
        bool grew = converges && !accurate && !factors.IsDefinite && tolerance < NearRounding && goal.AllowsGrowth;
        if (grew || (!last && !(accurate && converges)))
        {
            double tightening = converges ? tolerance / solver!.BackwardError / 2 : Tightening;
            return (null, (grew ? goal.Stabler : goal) with { Tolerance = tightening * goal.Tolerance });
        }

        // The tightest factors may miss one half of the check through rounding errors, and still give sound solutions.
        Soundness.RequireNonsingular(h, (x, op) => factors.Solve(x, x, 1, op), Soundness.IsLoose(h, options));
        return accurate || converges ? (new(h, factors, solver), goal) : throw Soundness.Singular();
    }
}
