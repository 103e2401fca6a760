using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// Levinson's recursion, in O(n²) time. It is unstable where a leading block is nearly singular, so it only proposes an
/// approximate inverse, which is dropped unless refinement converges with it.
/// </summary>
internal static class Levinson
{
    /// <summary>Returns the inverse formula of a normalized matrix, or null if the recursion breaks down.</summary>
    public static InverseFormula<T>? Invert<T>(Diagonals<T> diagonals, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        int n = diagonals.Order;
        T[] upward = [T.Zero, .. Enumerable.Reverse(diagonals.NormalizedColumn())], row = [.. diagonals.NormalizedRow(), T.Zero];

        // The leading block of order k takes f = (1, …) to pivot·e₀, and g = (…, 1) to pivot times the last unit vector.
        // f grows to the right and g to the left. The last step, to order n + 1, is for g alone.
        T[] f = new T[n + 1], g = new T[n + 1], previous = new T[n + 1];
        T pivot = row[0];
        f[0] = g[n] = T.One;
        for (int k = 1; k <= n; k++)
        {
            cancellation.ThrowIfCancellationRequested();
            Span<T> forward = f.AsSpan(0, k + 1), backward = g.AsSpan(n - k), old = previous.AsSpan(0, k + 1);
            T alpha = Vectors.Dot<T>(upward.AsSpan(n - k, k + 1), forward) / pivot;
            T beta = Vectors.Dot<T>(row.AsSpan(0, k + 1), backward) / pivot;
            if (!T.IsFinite(alpha * beta))
            {
                return null;
            }

            forward.CopyTo(old);
            if (k < n)
            {
                Vectors.Axpy<T>(-alpha, backward, forward);
                pivot *= T.One - (alpha * beta);
            }

            Vectors.Axpy<T>(-beta, old, backward);
        }

        Vectors.Scale<T>(f, T.One / pivot);
        Vectors.ScaleReal<T>(g, -1);
        return new InverseFormula<T>(f.AsSpan(0, n), g.AsSpan(0, n));
    }
}
