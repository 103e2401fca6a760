using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;

namespace Hier.Tree;

/// <summary>The ways to hold a matrix and to solve with it.</summary>
internal enum Route
{
    Dense,
    Hss,
    H2,
    Iterative,
}

/// <summary>What a matrix is compressed for.</summary>
internal enum Purpose
{
    Products,
    Solves,

    /// <summary>Solves and a determinant, which needs accurate factors.</summary>
    Determinant,
}

/// <summary>
/// Picks the route with the least predicted time. The formulas give nanoseconds an unknown for a real symmetric matrix, fitted
/// with the benchmark "routes". Complex or general entries slow all routes about alike. Nothing is timed, so the choice repeats.
/// </summary>
internal static class RouteChoice
{
    /// <summary>A format for products is chosen to be fastest over its build and this many of them.</summary>
    public const int ExpectedProducts = 50;

    /// <summary>Up to this order, looking at the ranks costs about as much as a dense factorization.</summary>
    private const int SmallOrder = 256;

    /// <summary>A leaf has about 9 neighbours on a surface and up to 27 in a volume, itself included.</summary>
    private const double VolumeNeighbours = 14;

    public static Route Choose<T>(
        IMatrixSource<T> source, ClusterTree tree, CompressionOptions options, Purpose purpose, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        double n = tree.Count;
        bool mayBeDense = n * n * Unsafe.SizeOf<T>() <= options.ByteLimit && n * n <= Array.MaxLength;
        if (options.StoreBlocks == false)
        {
            return Route.H2;
        }

        // A cap on ranks asks for a cheap approximation, and bounds the cost of HSS.
        if (n <= SmallOrder || tree.Depth == 0 || options.MaxRank is not null)
        {
            return mayBeDense && options.MaxRank is null ? Route.Dense : Route.Hss;
        }

        RankSurvey survey = RankSurvey.Take(source, tree, options, cancellation);
        double rank = survey.TopRank, near = survey.Neighbours;
        (double dense, double hss, double h2) = purpose == Purpose.Products
            ? (25 * n, rank * (100 + (0.15 * rank)), 3000 * near)
            : (n * (10 + (0.005 * n)), rank * (120 + (0.25 * rank)), 12_000 + (7 * survey.LocalRank * near * near));

        // Where even distant points have full rank, H² stores everything, and more slowly than the dense route.
        h2 = survey.IsFullRank ? 2 * dense : h2;

        // Loose factors would be faster on surfaces too, but there accurate ones repay themselves within a few solves.
        bool iterates = purpose == Purpose.Solves && near >= VolumeNeighbours && !survey.IsFullRank;
        (double Time, Route Route)[] times =
        [
            (mayBeDense ? dense : double.PositiveInfinity, Route.Dense),
            (hss, Route.Hss),
            iterates ? (0.3 * h2, Route.Iterative) : (h2, Route.H2),
        ];
        return times.Min().Route;
    }
}
