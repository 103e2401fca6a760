using System.Numerics;
using Han.Compression;

namespace Hier.Solvers;

public static partial class Krylov
{
    /// <summary>
    /// Minimises ‖A·x − b‖² + ridge·‖x‖² by LSQR. Of several solutions it finds the shortest, unless it is preconditioned.
    /// </summary>
    /// <remarks>
    /// It has converged once true products show x to be the exact solution for a matrix and a right-hand side within the
    /// tolerance of these. <see cref="IterativeResult{T}.RelativeResidual"/> is then as small as it can be, which may be large.
    /// </remarks>
    /// <param name="a">A matrix of any shape and rank, which multiplies by its adjoint too.</param>
    /// <param name="b">The right-hand side.</param>
    /// <param name="ridge">The weight of ‖x‖², at least 0.</param>
    /// <param name="preconditioner">A positive definite approximation of (Aᴴ·A + ridge·I)⁻¹.</param>
    /// <param name="options">The tolerance and the limits.</param>
    /// <param name="cancellationToken">Checked at every iteration.</param>
    /// <exception cref="ArgumentException">The sizes do not agree, the ridge is negative, or a number is not finite.</exception>
    /// <exception cref="OverflowException">The solution is too large for double precision.</exception>
    public static IterativeResult<T> Lsqr<T>(
        LinearOperator<T> a, ReadOnlySpan<T> b, double ridge = 0, LinearOperator<T>? preconditioner = null,
        IterativeOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> => new LsqrSolver<T>(a, ridge, preconditioner, options, cancellationToken).Solve(b);
}
