using System.Numerics;

namespace Hier.Tree;

/// <summary>The error that a build may add by storing its blocks in single precision.</summary>
/// <param name="Total">The unscaled error for all blocks together. It is infinite where any rounding fits the tolerance.</param>
internal readonly record struct Rounding(double Total)
{
    /// <summary>The share of the build's budget. It adds in squares, and so raises the error by a twentieth at most.</summary>
    private const double Share = 0.3;

    /// <summary>A matrix of fewer entries lies in the cache, where rounding would lose digits and gain nothing.</summary>
    private const long LeastEntries = 1 << 20;

    /// <summary>
    /// Whether factors of this rank, which left this share of their threshold, are better kept exact. Kernels such as exp(−|x|)
    /// compress without error, and can then be solved far beyond the tolerance, for few bytes more.
    /// </summary>
    public static bool Spoils(int rank, double errorShare) => rank <= 4 && errorShare < 1e-3;

    /// <summary>The allowance of nested bases and their couplings, whose errors are spread by the bases below them.</summary>
    public double AllOrNothing => RoundsAll ? Total : 0;

    public bool RoundsAll => double.IsInfinity(Total);

    /// <summary>A denser attempt takes no chances with rounding.</summary>
    public static Rounding Of<T>(BuildContext<T> context, long leastEntries = LeastEntries)
        where T : unmanaged, INumberBase<T> => new(
        context.Density > 1 || !context.Record.MayRound
            || (long)context.RowTree.Count * context.ColumnTree.Count < leastEntries ? 0
        : context.Record.Tolerance >= StoredMatrix<T>.LeastToleranceForSingles ? double.PositiveInfinity
        : Share * context.Budget.Total / context.Budget.Scale);

    /// <summary>The allowance of a block that has this part of the squared error, and this emphasis in the budget.</summary>
    public double For(double part, double emphasis) => RoundsAll ? Total : Total * Math.Sqrt(part) / emphasis;
}
