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
        bool loose = Soundness.IsLoose(h, options);
        FactorizationMethod method = !Soundness.TriesCholesky(h, options) ? FactorizationMethod.General
            : Soundness.MustBeDefinite(h, options) ? FactorizationMethod.PositiveDefinite
            : FactorizationMethod.Automatic;
        double norm = h.Record.Error.Matrix.Spectral;
        double tightest = Math.Max(Scalar.Epsilon, loose || norm == 0 ? 0 : TightestShare * Soundness.AbsoluteError(h) / norm);
        for (double aim = tolerance, step = Tightening; ; (aim, step) = (Math.Max(tightest, step * aim), Tightening))
        {
            // Factors may be indefinite or singular through their own error. Those on which refinement converges are not.
            bool last = aim <= tightest;
            StrongFactors<T>? factors =
                MemoryLimitException.Guard(h.Record.MemoryLimit, () => StrongFactors<T>.Create(h, method, aim, cancellation));
            RefinedSolver<T>? solver =
                factors is null || options.AsPreconditioner || h.RowCount == 0 ? null : new(h, factors, cancellation);
            bool accurate = solver is null || solver.BackwardError <= tolerance, converges = solver is null || solver.Converges;
            if (factors is not null && (last || (accurate && converges)))
            {
                Soundness.RequireNonsingular(h, (x, op) => factors.Solve(x, x, 1, op), loose);
                return accurate || converges ? new(h, factors, solver) : throw Soundness.Singular();
            }

            if (last)
            {
                Soundness.RequireMayBeIndefinite(h, options);
                throw Soundness.Singular();
            }

            step = solver is { Converges: true } ? tolerance / solver.BackwardError / 2 : step;
        }
    }
}
