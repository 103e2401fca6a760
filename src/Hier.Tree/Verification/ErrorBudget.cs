using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The error a build may spend. It keeps both promised norms if, over all its blocks,
/// Σ (<see cref="Emphasis"/> · <see cref="Scale"/> · ‖block's error‖_F)² ≤ <see cref="Total"/>².
/// </summary>
/// <remarks>
/// ‖E‖_F ≤ τ‖A‖₂ alone would keep both, but wastes rank when ‖A‖_F is far above ‖A‖₂. Errors inside the 2^ℓ clusters of
/// level ℓ share no rows or columns, so the spectral norm feels only one of them, and each counts for 2^−ℓ of its square.
/// </remarks>
/// <param name="norms">The norms of the matrix.</param>
/// <param name="tolerance">The relative error to aim for.</param>
internal sealed class ErrorBudget(Norms norms, double tolerance)
{
    /// <summary>The error, relative to a block's own norm, below which only rounding is left to compress.</summary>
    public const double RoundingLevel = 4 * Scalar.Epsilon;

    private readonly double frobeniusEmphasis = norms.Frobenius > 0 ? Math.Min(1, norms.Spectral / norms.Frobenius) : 1;

    private long largestBits;

    /// <summary>A power of two that brings ‖A‖₂ near 1. Multiply entries by it before squaring them.</summary>
    public double Scale { get; } = Scaling.Reciprocal(norms.Spectral);

    /// <summary>The whole budget, for scaled entries.</summary>
    public double Total => tolerance * norms.Spectral * Scale;

    /// <summary>
    /// The largest error that a single block is known to have. It may lie in rows that the final check does not draw.
    /// </summary>
    public double LargestSpent => BitConverter.Int64BitsToDouble(Volatile.Read(ref largestBits));

    /// <summary>
    /// What the spectral norm feels of the squares of errors whose rows and columns first share a cluster at this level.
    /// </summary>
    public static double SpectralShare(int commonLevel) => commonLevel == 0 ? 1 : Math.ScaleB(2, -commonLevel);

    /// <summary>The weight of such errors in both norms. Where rows and columns have different trees, the level is 0.</summary>
    public double Emphasis(int commonLevel) => Math.Max(Math.Sqrt(SpectralShare(commonLevel)), frobeniusEmphasis);

    /// <summary>Records, from any thread, the unscaled error that a block's truncation was measured to leave.</summary>
    public void Spend(double error)
    {
        // Numbers that are not negative order like their bits.
        long bits = BitConverter.DoubleToInt64Bits(error), seen;
        while (bits > (seen = Volatile.Read(ref largestBits)) && Interlocked.CompareExchange(ref largestBits, bits, seen) != seen)
        {
        }
    }
}
