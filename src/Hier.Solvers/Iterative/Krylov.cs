using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;

namespace Hier.Solvers;

/// <summary>Iterative solvers for A·x = b and for least squares, which need only products with A.</summary>
/// <remarks>They do not throw when they fail to converge, but <see cref="IterativeResult{T}.Solution"/> then does.</remarks>
public static partial class Krylov
{
    /// <summary>Solves by conjugate gradients.</summary>
    /// <param name="a">A symmetric or Hermitian positive definite matrix.</param>
    /// <param name="b">The right-hand side.</param>
    /// <param name="preconditioner">An approximation of A⁻¹, positive definite too.</param>
    /// <param name="options">The tolerance and the limits.</param>
    /// <param name="cancellationToken">Checked at every iteration.</param>
    /// <exception cref="ArgumentException">The sizes do not agree, or a vector has an entry that is not finite.</exception>
    [OverloadResolutionPriority(1)]
    public static IterativeResult<T> ConjugateGradient<T>(
        LinearOperator<T> a, ReadOnlySpan<T> b, LinearOperator<T>? preconditioner = null,
        IterativeOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        new ConjugateGradientSolver<T>(KrylovSystem<T>.Of(a, preconditioner), options, cancellationToken).Solve(b);

    /// <summary>Solves by conjugate gradients, preconditioned by a factorization.</summary>
    /// <param name="a">A symmetric or Hermitian positive definite matrix.</param>
    /// <param name="b">The right-hand side.</param>
    /// <param name="preconditioner">The factorization of a matrix near A, positive definite too.</param>
    /// <param name="options">The tolerance and the limits.</param>
    /// <param name="cancellationToken">Checked at every iteration.</param>
    /// <exception cref="ArgumentException">The sizes do not agree, or a vector has an entry that is not finite.</exception>
    public static IterativeResult<T> ConjugateGradient<T>(
        LinearOperator<T> a, ReadOnlySpan<T> b, Factorization<T>? preconditioner,
        IterativeOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> => ConjugateGradient(a, b, preconditioner?.Inverse, options, cancellationToken);

    /// <summary>Solves by conjugate gradients, from a first guess.</summary>
    /// <param name="a">A symmetric or Hermitian positive definite matrix.</param>
    /// <param name="b">The right-hand side.</param>
    /// <param name="initialGuess">Where to start, instead of zero.</param>
    /// <param name="preconditioner">Null, or an approximation of A⁻¹ such as <see cref="Factorization{T}.Inverse"/>.</param>
    /// <param name="options">The tolerance and the limits.</param>
    /// <param name="cancellationToken">Checked at every iteration.</param>
    /// <exception cref="ArgumentException">The sizes do not agree, or a vector has an entry that is not finite.</exception>
    public static IterativeResult<T> ConjugateGradient<T>(
        LinearOperator<T> a, ReadOnlySpan<T> b, ReadOnlySpan<T> initialGuess, LinearOperator<T>? preconditioner = null,
        IterativeOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        new ConjugateGradientSolver<T>(KrylovSystem<T>.Of(a, preconditioner), options, cancellationToken).Solve(b, initialGuess);

    /// <summary>Solves by restarted GMRES.</summary>
    /// <param name="a">Any nonsingular matrix.</param>
    /// <param name="b">The right-hand side.</param>
    /// <param name="preconditioner">An approximation of A⁻¹.</param>
    /// <param name="options">The tolerance and the limits.</param>
    /// <param name="cancellationToken">Checked at every iteration.</param>
    /// <exception cref="ArgumentException">The sizes do not agree, or a vector has an entry that is not finite.</exception>
    [OverloadResolutionPriority(1)]
    public static IterativeResult<T> Gmres<T>(
        LinearOperator<T> a, ReadOnlySpan<T> b, LinearOperator<T>? preconditioner = null,
        IterativeOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        new GmresSolver<T>(KrylovSystem<T>.Of(a, preconditioner), options, cancellationToken).Solve(b);

    /// <summary>Solves by restarted GMRES, preconditioned by a factorization.</summary>
    /// <param name="a">Any nonsingular matrix.</param>
    /// <param name="b">The right-hand side.</param>
    /// <param name="preconditioner">The factorization of a matrix near A.</param>
    /// <param name="options">The tolerance and the limits.</param>
    /// <param name="cancellationToken">Checked at every iteration.</param>
    /// <exception cref="ArgumentException">The sizes do not agree, or a vector has an entry that is not finite.</exception>
    public static IterativeResult<T> Gmres<T>(
        LinearOperator<T> a, ReadOnlySpan<T> b, Factorization<T>? preconditioner,
        IterativeOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> => Gmres(a, b, preconditioner?.Inverse, options, cancellationToken);

    /// <summary>Solves by restarted GMRES, from a first guess.</summary>
    /// <param name="a">Any nonsingular matrix.</param>
    /// <param name="b">The right-hand side.</param>
    /// <param name="initialGuess">Where to start, instead of zero.</param>
    /// <param name="preconditioner">Null, or an approximation of A⁻¹ such as <see cref="Factorization{T}.Inverse"/>.</param>
    /// <param name="options">The tolerance and the limits.</param>
    /// <param name="cancellationToken">Checked at every iteration.</param>
    /// <exception cref="ArgumentException">The sizes do not agree, or a vector has an entry that is not finite.</exception>
    public static IterativeResult<T> Gmres<T>(
        LinearOperator<T> a, ReadOnlySpan<T> b, ReadOnlySpan<T> initialGuess, LinearOperator<T>? preconditioner = null,
        IterativeOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        new GmresSolver<T>(KrylovSystem<T>.Of(a, preconditioner), options, cancellationToken).Solve(b, initialGuess);
}
