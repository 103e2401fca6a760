using System.Numerics;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>Factorizes compressed matrices.</summary>
public static class Ulv
{
    /// <summary>Factorizes the matrix in O(N·r²), on the threads it was built with. It is never regularised.</summary>
    /// <param name="matrix">The compressed matrix.</param>
    /// <param name="options">The variant, and whether the factors are only a preconditioner.</param>
    /// <param name="cancellationToken">Stops the factorization.</param>
    /// <exception cref="SingularMatrixException">
    /// The matrix is singular to within rounding, or to within its compression error.
    /// </exception>
    /// <exception cref="NotPositiveDefiniteException">
    /// The source or the options call it positive definite, and it is not.
    /// </exception>
    /// <exception cref="MemoryLimitException">The factors would pass the matrix's memory limit.</exception>
    public static UlvFactorization<T> Factorize<T>(
        this HssMatrix<T> matrix, FactorizationOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(matrix);
        options ??= new();
        return Soundness.WithRemedy(matrix, options, shift =>
            FactorizeOnce(shift is T nugget ? matrix.AddDiagonal(nugget) : matrix, options, cancellationToken));
    }

    /// <summary>Factorizes a HODLR matrix, by nesting its bases into HSS form. Solves are refined against it.</summary>
    /// <inheritdoc cref="Factorize{T}(HssMatrix{T}, FactorizationOptions?, CancellationToken)"/>
    public static UlvFactorization<T> Factorize<T>(
        this HodlrMatrix<T> matrix, FactorizationOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(matrix);
        return HodlrUlv.Factorize(matrix, options ?? new(), cancellationToken);
    }

    /// <summary>The same without the search for a remedy, for callers that have their own.</summary>
    internal static UlvFactorization<T> FactorizeOnce<T>(
        HssMatrix<T> h, FactorizationOptions options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        Elimination<T> factors = MemoryLimitException.Guard(h.Record.MemoryLimit, Elimination<T> () =>
        {
            if (Soundness.TriesCholesky(h, options))
            {
                var cholesky = new CholeskyUlv<T>(h);
                if (cholesky.Factorize(cancellation))
                {
                    return cholesky;
                }

                Soundness.RequireMayBeIndefinite(h, options);
            }

            var general = new GeneralUlv<T>(h);
            return general.Factorize(cancellation) ? general : throw Soundness.Singular();
        });
        Soundness.RequireNonsingular(h, (x, op) => factors.Solve(x, x, 1, op), Soundness.IsLoose(h, options));
        return new UlvFactorization<T>(factors);
    }
}
