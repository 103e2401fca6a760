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

/// <summary>Picks the route with the least predicted time.</summary>
internal static class RouteChoice
{
    /// <summary>A route is chosen to be fastest over its set-up and this many products, or solves.</summary>
    public const int ExpectedProducts = 50, ExpectedSolves = 3;

    /// <summary>Up to this order, looking at the ranks costs about as much as a dense factorization.</summary>
    private const int SmallOrder = 256;

    public static Route Choose<T>(
        IMatrixSource<T> source, ClusterTree tree, CompressionOptions options, Purpose purpose, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        double n = tree.Count;
        bool fits = n * n * Unsafe.SizeOf<T>() <= options.ByteLimit && n * n <= Array.MaxLength;
        if (!fits || options.MaxRank is not null)
        {
            return Route.Hss;
        }

        if (n <= SmallOrder || tree.Depth == 0)
        {
            return Route.Dense;
        }

        double rank = RankSurvey.Take(source, tree, options, cancellation).Stops[^1].Rank;
        return rank > n / (purpose == Purpose.Products ? 8 : 12) ? Route.Dense : Route.Hss;
    }
}
