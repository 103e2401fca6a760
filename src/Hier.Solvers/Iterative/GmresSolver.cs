using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// Restarted GMRES (Saad and Schultz), preconditioned on the right so that it minimises the true residual. It keeps each
/// z = M·v, as flexible GMRES does: applying an ill-conditioned M once more, to a sum of the v, would lose digits.
/// </summary>
internal sealed class GmresSolver<T>(KrylovSystem<T> system, IterativeOptions? options, CancellationToken cancellation)
    : KrylovSolver<T>(system, options, cancellation)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A pivot below this fraction of its column is rounding noise.</summary>
    private const double RoundingLevel = 4 * Scalar.Epsilon;

    // The Arnoldi basis and its preconditioned image grow on demand, and are reused after a restart.
    private readonly List<T[]> v = [], z = [];

    protected override IterativeStatus? Cycle(T[] r, double target, T[] x)
    {
        // Rotations turn the Hessenberg matrix into the triangle R, and the first unit vector into g.
        List<Rotation> rotations = [];
        List<T[]> triangle = [];
        List<T> g = [T.One];
        IterativeStatus? failure = null;
        r.CopyTo(At(v, 0), 0);
        for (int k = 0; k < Math.Min(Options.Restart, System.Order); k++)
        {
            T[] h = Arnoldi(k);
            double size = Vectors.Norm<T>(h);
            for (int i = 0; i < k; i++)
            {
                (h[i], h[i + 1]) = rotations[i].Apply(h[i], h[i + 1]);
            }

            double pivot = double.Hypot(Scalar.Abs(h[k]), Scalar.Abs(h[k + 1]));
            if (!(pivot > RoundingLevel * size))
            {
                // The new product adds no direction. With a tiny residual the cause is rounding, which a restart cures.
                failure = Scalar.Abs(g[k]) > Math.Sqrt(Scalar.Epsilon) ? IterativeStatus.Breakdown : null;
                break;
            }

            rotations.Add(new(h[k] / Scalar.FromReal<T>(pivot), h[k + 1] / Scalar.FromReal<T>(pivot)));
            h[k] = Scalar.FromReal<T>(pivot);
            triangle.Add(h);
            (g[k], T rest) = rotations[k].Apply(g[k], T.Zero);
            g.Add(rest);
            if (!Continue(Scalar.Abs(rest), target))
            {
                break;
            }
        }

        // x = Z·R⁻¹·g, by back substitution.
        for (int k = triangle.Count - 1; k >= 0; k--)
        {
            T y = g[k] / triangle[k][k];
            Vectors.Axpy<T>(y, System.Precondition is null ? v[k] : z[k], x);
            for (int i = 0; i < k; i++)
            {
                g[i] -= y * triangle[k][i];
            }
        }

        return failure;
    }

    /// <summary>Extends the basis by modified Gram-Schmidt, and returns column k of the Hessenberg matrix.</summary>
    private T[] Arnoldi(int k)
    {
        T[] w = At(v, k + 1), h = new T[k + 2];
        System.Precondition?.Invoke(v[k], At(z, k));
        System.Multiply(System.Precondition is null ? v[k] : z[k], w);
        for (int i = 0; i <= k; i++)
        {
            h[i] = System.Dot(v[i], w);
            Vectors.Axpy<T>(-h[i], v[i], w);
        }

        double norm = System.Norm(w);
        h[k + 1] = Scalar.FromReal<T>(norm);
        if (norm > 0)
        {
            Divide(w, norm);
        }

        return h;
    }

    private T[] At(List<T[]> vectors, int k)
    {
        if (k == vectors.Count)
        {
            vectors.Add(new T[System.Length]);
        }

        return vectors[k];
    }

    /// <summary>The unitary map that takes (C, S) to (1, 0).</summary>
    private readonly record struct Rotation(T C, T S)
    {
        public (T, T) Apply(T upper, T lower) =>
            ((Scalar.Conjugate(C) * upper) + (Scalar.Conjugate(S) * lower), (C * lower) - (S * upper));
    }
}
