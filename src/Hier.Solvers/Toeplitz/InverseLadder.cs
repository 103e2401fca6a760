using System.Numerics;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Ever more accurate, and more costly, inverses of one Toeplitz matrix. A rung is built when it is first needed and comes out the
/// same every time, so that holding it or not changes no result.
/// </summary>
internal sealed class InverseLadder<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Up to this order, dense LU is faster than compression.</summary>
    public const int DenseLimit = 512;

    internal static int LeafSize = 64;
    internal static double[] Tolerances = [1e-8, 1e-11, 1e-14];

    private readonly Diagonals<T> diagonals;
    private readonly CompressionOptions options;

    /// <summary>The compression tolerance of each rung, or null for dense LU.</summary>
    private readonly double?[] tolerances;
    private readonly Lock gate = new(), determinantGate = new();
    private readonly Dictionary<int, FactoredInverse<T>?> held = [];
    private (double, T)? determinant;

    public InverseLadder(Diagonals<T> diagonals, CompressionOptions options)
    {
        (this.diagonals, this.options) = (diagonals, options with { LeafSize = LeafSize, Progress = null });

        // Elimination can suffer growth, even on Toeplitz matrices. The orthogonal ULV stands behind it.
        tolerances = diagonals.Order <= DenseLimit ? [null, Tolerances[^1]] : [.. Tolerances];
    }

    public int Count => tolerances.Length;

    public int Held => held.Count;

    /// <summary>Builds a rung without holding it. It is null if its approximation is singular.</summary>
    public FactoredInverse<T>? Build(int rung, IProgress<double>? progress, CancellationToken cancellation)
    {
        if (tolerances[rung] is not double tolerance)
        {
            return LuInverse<T>.Create(diagonals, options.Threads, cancellation);
        }

        try
        {
            CompressionOptions compression = options with { Tolerance = tolerance, Progress = progress };
            return diagonals.IsHermitian
                ? new CauchyLikeInverse<T, double>(diagonals, compression, cancellation)
                : new CauchyLikeInverse<T, Complex>(diagonals, compression, cancellation);
        }
        catch (SingularMatrixException)
        {
            return null;
        }
    }

    /// <summary>Records the rung at which solves start, and holds it if they need it or it is small.</summary>
    public void Settle(int rung, FactoredInverse<T> inverse, bool needed)
    {
        if (needed || tolerances[rung] is null)
        {
            held[rung] = inverse;
        }

        if (tolerances[rung] is null || rung == Count - 1)
        {
            determinant = inverse.Determinant;
        }
    }

    /// <summary>The determinant from dense LU or from the last rung, which is not held for this alone.</summary>
    public (double LogAbs, T Sign) Determinant()
    {
        lock (determinantGate)
        {
            return determinant ??= Build(Count - 1, null, default)?.Determinant ?? throw new SingularMatrixException(
                "The Toeplitz matrix is too near a singular one for its determinant to have a correct digit. Regularise it.");
        }
    }

    /// <summary>Returns a rung, and holds it from then on.</summary>
    public FactoredInverse<T>? Get(int rung)
    {
        lock (gate)
        {
            return held.TryGetValue(rung, out FactoredInverse<T>? inverse) ? inverse : held[rung] = Build(rung, null, default);
        }
    }
}
