using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>Factorizes compressed matrices.</summary>
public static class Ulv
{
    /// <summary>A smallest singular value below this fraction of ‖H‖₂ is rounding noise.</summary>
    private const double RoundingLevel = 4 * Scalar.Epsilon;

    /// <summary>One below this fraction of the estimated ‖A − H‖₂, itself an upper bound, is compression noise.</summary>
    private const double ErrorLevel = 0.1;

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
        bool loose = options.AsPreconditioner || matrix.Record.MaxRank is not null;
        Elimination<T> factors = MemoryLimitException.Guard(matrix.Record.MemoryLimit, () =>
            (Elimination<T>?)TryCholesky(matrix, options.Method, loose, cancellationToken) ?? General(matrix, cancellationToken));
        RequireNonsingular(factors, loose);
        return new UlvFactorization<T>(factors);
    }

    /// <summary>Factorizes a HODLR matrix, by nesting its bases into HSS form.</summary>
    /// <inheritdoc cref="Factorize{T}(HssMatrix{T}, FactorizationOptions?, CancellationToken)"/>
    public static UlvFactorization<T> Factorize<T>(
        this HodlrMatrix<T> matrix, FactorizationOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(matrix);
        return matrix.ToHss(cancellationToken).Factorize(options, cancellationToken);
    }

    private static CholeskyUlv<T>? TryCholesky<T>(
        HssMatrix<T> h, FactorizationMethod method, bool loose, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        bool hermitian = h.Mirror == (Scalar.IsComplex<T>() ? Op.Adjoint : Op.Transpose),
            required = method == FactorizationMethod.PositiveDefinite;
        if (method == FactorizationMethod.General || !hermitian)
        {
            return required
                ? throw new NotPositiveDefiniteException(
                    "Cholesky needs a matrix known to equal its adjoint. Declare its source MatrixStructure.PositiveDefinite, " +
                    "or use FactorizationMethod.General.")
                : null;
        }

        var cholesky = new CholeskyUlv<T>(h);
        if (cholesky.Factorize(cancellation))
        {
            return cholesky;
        }

        return required || (h.Record.Structure == MatrixStructure.PositiveDefinite && !loose)
            ? throw new NotPositiveDefiniteException(
                "The compressed matrix is not positive definite: the source is singular or indefinite, or has an eigenvalue " +
                FormattableString.Invariant($"below the absolute error of {AbsoluteError(h):0.0e0}. ") +
                "Tighten Tolerance, or add a nugget larger than that error. To precondition GMRES with it, set AsPreconditioner.")
            : null;
    }

    private static GeneralUlv<T> General<T>(HssMatrix<T> h, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        var general = new GeneralUlv<T>(h);
        return general.Factorize(cancellation) ? general : throw Singular();
    }

    /// <summary>Pivots need not reveal a small singular value, so inverse iteration looks for one.</summary>
    private static void RequireNonsingular<T>(Elimination<T> factors, bool loose)
        where T : unmanaged, INumberBase<T>
    {
        HssMatrix<T> h = factors.H;
        if (h.RowCount == 0)
        {
            return;
        }

        double norm = h.Record.Error.Matrix.Spectral, rounding = RoundingLevel * norm;
        double noise = Math.Max(rounding, loose ? 0 : ErrorLevel * h.Record.Error.Error.Spectral);
        T[] x = NormEstimate.StartVector<T>(h.RowCount, 1);
        factors.Solve(x, x, 1, Op.None);
        double growth = Vectors.Norm<T>(x);

        // A random unit vector has about 1/√N of itself along the worst direction, and hardly ever a thousandth of that.
        if (1000 * Math.Sqrt(h.RowCount) * growth * noise < 1)
        {
            return;
        }

        Vectors.ScaleReal<T>(x, 1 / growth);
        factors.Solve(x, x, 1, Op.Adjoint);
        double smallest = 1 / Vectors.Norm<T>(x);
        if (!(smallest > rounding))
        {
            throw Singular();
        }

        if (smallest <= noise)
        {
            throw new SingularMatrixException(
                "The matrix is singular to within its compression error: its condition number is about " +
                FormattableString.Invariant($"{norm / smallest:0e0} and the error {h.EstimatedError:0.0e0}. ") +
                "Tighten Tolerance until their product is well below 1, or regularise the matrix with a nugget. " +
                "To use it only as a preconditioner, set AsPreconditioner.");
        }
    }

    private static double AbsoluteError<T>(HssMatrix<T> h)
        where T : unmanaged, INumberBase<T> =>
            Math.Max(h.Record.Error.Error.Spectral, RoundingLevel * h.Record.Error.Matrix.Spectral);

    private static SingularMatrixException Singular() => new(
        "The matrix is singular to working precision. Remove repeated points or dependent rows, or regularise it with a nugget.");
}
