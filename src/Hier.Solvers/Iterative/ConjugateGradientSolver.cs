using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// Preconditioned conjugate gradients (Hestenes and Stiefel), for Hermitian positive definite A and preconditioner M.
/// r is the residual, z = M·r, p the search direction and q = A·p.
/// </summary>
internal sealed class ConjugateGradientSolver<T>(
    KrylovSystem<T> system, IterativeOptions? options, CancellationToken cancellation)
    : KrylovSolver<T>(system, options, cancellation)
    where T : unmanaged, INumberBase<T>
{
    protected override IterativeStatus? Cycle(T[] r, double target, T[] x)
    {
        T[] p = new T[r.Length], q = new T[r.Length], z = System.Precondition is null ? r : new T[r.Length];
        double previous = double.PositiveInfinity, residual;
        do
        {
            System.Precondition?.Invoke(r, z);
            double rho = Scalar.Real(System.Dot(r, z));
            if (rho <= 0)
            {
                return IterativeStatus.IndefinitePreconditioner;
            }

            Vectors.ScaleReal<T>(p, rho / previous);
            Vectors.Add<T>(z, p);
            if (!System.IsFinite(p))
            {
                return IterativeStatus.Breakdown;
            }

            System.Multiply(p, q);
            double curvature = Scalar.Real(System.Dot(p, q));
            if (curvature <= 0)
            {
                return IterativeStatus.IndefiniteMatrix;
            }

            T alpha = Scalar.FromReal<T>(rho / curvature);
            Vectors.Axpy<T>(alpha, p, x);
            Vectors.Axpy<T>(-alpha, q, r);
            (previous, residual) = (rho, System.Norm(r));
            if (!double.IsFinite(residual) || !double.IsFinite(curvature))
            {
                return IterativeStatus.Breakdown;
            }
        }
        while (Continue(residual, target));
        return null;
    }
}
