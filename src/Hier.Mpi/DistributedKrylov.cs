using System.Numerics;
using Han.Compression;
using Hier.Solvers;

namespace Hier.Mpi;

/// <summary>The solvers of <see cref="Krylov"/> for distributed matrices. All ranks call them.</summary>
/// <remarks>A result holds this rank's part of the solution. Its status, iterations and residual are the same on all.</remarks>
public static class DistributedKrylov
{
    /// <summary>Solves by conjugate gradients.</summary>
    /// <param name="a">A symmetric or Hermitian positive definite matrix.</param>
    /// <param name="b">This rank's part of the right-hand side.</param>
    /// <param name="preconditioner">Positive definite factors of a matrix near A, compressed like it.</param>
    /// <param name="options">The tolerance and the limits, the same on all ranks.</param>
    /// <param name="cancellationToken">Checked at every iteration. It stops all ranks.</param>
    /// <exception cref="ArgumentException">The parts do not agree, or b has an entry that is not finite.</exception>
    public static IterativeResult<T> ConjugateGradient<T>(
        DistributedMatrix<T> a, ReadOnlySpan<T> b, DistributedFactorization<T>? preconditioner = null,
        IterativeOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> => Solve(
        nameof(ConjugateGradient), a, b, preconditioner, options ?? new(),
        system => new ConjugateGradientSolver<T>(system, options, cancellationToken));

    /// <summary>Solves by restarted GMRES.</summary>
    /// <param name="a">Any nonsingular matrix.</param>
    /// <param name="b">This rank's part of the right-hand side.</param>
    /// <param name="preconditioner">The factors of a matrix near A, compressed like it.</param>
    /// <param name="options">The tolerance and the limits, the same on all ranks.</param>
    /// <param name="cancellationToken">Checked at every iteration. It stops all ranks.</param>
    /// <exception cref="ArgumentException">The parts do not agree, or b has an entry that is not finite.</exception>
    public static IterativeResult<T> Gmres<T>(
        DistributedMatrix<T> a, ReadOnlySpan<T> b, DistributedFactorization<T>? preconditioner = null,
        IterativeOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> => Solve(
        nameof(Gmres), a, b, preconditioner, options ?? new(), system => new GmresSolver<T>(system, options, cancellationToken));

    private static IterativeResult<T> Solve<T>(
        string method, DistributedMatrix<T> a, ReadOnlySpan<T> b, DistributedFactorization<T>? preconditioner,
        IterativeOptions options, Func<KrylovSystem<T>, KrylovSolver<T>> solver)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(a);
        return a.Team.Call(method, b, [], (part, _) =>
        {
            a.Begin(count: 1).Add("the preconditioner", preconditioner is null ? null : $"number {preconditioner.Number}")
                .Add(nameof(options.Tolerance), options.Tolerance).Add(nameof(options.MaxIterations), options.MaxIterations)
                .Add(nameof(options.Restart), options.Restart);
            a.RequireParts(part.Length, count: 1, nameof(b));
            if (preconditioner?.Matrix is { } near && (near.Team != a.Team || !near.Indices.SequenceEqual(a.Indices)))
            {
                throw new ArgumentException(
                    "The preconditioner divides vectors among the ranks otherwise than the matrix. Build it with " +
                    "DistributedHssMatrix.Compress(a, source, options).", nameof(preconditioner));
            }

            return solver(new(
                (x, y) => a.Local.MultiplyPart(x, y, 1, Transposition.None),
                preconditioner is null ? null : (x, y) => preconditioner.Local.SolvePart(x, y, 1, Transposition.None),
                a.Order, part.Length, a.Team)).Solve(part);
        });
    }
}
