using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// Preconditioned conjugate gradients (Hestenes and Stiefel), for Hermitian positive definite A and preconditioner M.
/// r is the residual, z = M·r, p the search direction and q = A·p.
/// </summary>
internal sealed class ConjugateGradientSolver<T>(
    LinearOperator<T> a, LinearOperator<T>? preconditioner, IterativeOptions? options, CancellationToken cancellation)
    : KrylovSolver<T>(a, preconditioner, options, cancellation)
    where T : unmanaged, INumberBase<T>
{
    protected override IterativeStatus? Cycle(T[] r, double target, T[] x)
    {
        T[] p = new T[r.Length], q = new T[r.Length], z = Preconditioner is null ? r : new T[r.Length];
        double previous = double.PositiveInfinity, residual;
        do
        {
            Preconditioner?.Multiply(r, z);
            double rho = Scalar.Real(Vectors.DotConjugate<T>(r, z));
            if (rho <= 0)
            {
                return IterativeStatus.IndefinitePreconditioner;
            }

            Vectors.ScaleReal<T>(p, rho / previous);
            Vectors.Add<T>(z, p);
            if (Vectors.IndexOfNonFinite<T>(p) >= 0)
            {
                return IterativeStatus.Breakdown;
            }

            A.Multiply(p, q);
            double curvature = Scalar.Real(Vectors.DotConjugate<T>(p, q));
            if (curvature <= 0)
            {
                return IterativeStatus.IndefiniteMatrix;
            }

            T alpha = Scalar.FromReal<T>(rho / curvature);
            Vectors.Axpy<T>(alpha, p, x);
            Vectors.Axpy<T>(-alpha, q, r);
            (previous, residual) = (rho, Vectors.Norm<T>(r));
            if (!double.IsFinite(residual) || !double.IsFinite(curvature))
            {
                return IterativeStatus.Breakdown;
            }
        }
        while (Continue(residual, target));
        return null;
    }
}
