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

    /// <summary>The same for a model of data, whose matrix the caller never sees and which takes few products with it.</summary>
    Fit,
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

    /// <summary>A leaf has 3 neighbours on a curve, about 9 on a surface and up to 27 in a volume, itself included.</summary>
    private const double MostOnCurve = 4.5, OnSurface = 9, MostOnSurface = 11.5, MostInVolume = 30;

    /// <summary>The time of the iterative route over that of accurate H² factors, in a volume.</summary>
    private const double IterativeShare = 0.5;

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

        // A cap on ranks asks for a cheap approximation, and bounds the cost of HSS. On a line only dense could be better.
        if (n <= SmallOrder || tree.Depth == 0 || options.MaxRank is not null || (!mayBeDense && tree.Points.Dimension == 1))
        {
            return mayBeDense && options.MaxRank is null ? Route.Dense : Route.Hss;
        }

        RankSurvey survey = RankSurvey.Take(source, tree, options, cancellation);
        double dense = DenseTime(n, purpose), hss = HssTime(survey);

        // On a curve H² saves no rank. Where even distant points have full rank, it is only a slower way to store everything.
        double h2 = survey.Neighbours <= MostOnCurve ? double.PositiveInfinity
            : survey.IsFullRank ? 2 * dense
            : H2Time(n, survey, purpose);

        // Loose factors are somewhat faster on surfaces too, but there accurate ones repay themselves within a few solves.
        bool iterates =
            purpose == Purpose.Solves && survey is { Neighbours: > MostOnSurface and <= MostInVolume, IsFullRank: false };
        (double Time, Route Route)[] times =
        [
            (mayBeDense ? dense : double.PositiveInfinity, Route.Dense),
            (hss, Route.Hss),
            iterates ? (IterativeShare * h2, Route.Iterative) : (h2, Route.H2),
        ];
        return times.Min().Route;
    }

    /// <summary>Reading and storing a row, and then either the products or its share of Cholesky.</summary>
    private static double DenseTime(double n, Purpose purpose) => n * (purpose == Purpose.Products ? 12 : 10 + (0.005 * n));

    /// <summary>
    /// The build is most of it, whatever the purpose. A cluster has the more rank the more neighbours it has. This errs on the
    /// high side, since on graded points clusters off the survey's path can have several times its ranks.
    /// </summary>
    private static double HssTime(RankSurvey survey) =>
        1500 + (survey.TopRank * (220 + (0.08 * survey.TopRank)) * Math.Sqrt(Math.Max(1, survey.Neighbours / OnSurface)));

    /// <summary>
    /// A fixed start, and work for each pair of a cluster's neighbours, some of it even at rank 0, as near blocks are dense. In
    /// many dimensions most such pairs are near already and add nothing. A small matrix lacks the upper levels.
    /// </summary>
    private static double H2Time(double n, RankSurvey survey, Purpose purpose)
    {
        double pairs = survey.Neighbours * Math.Min(survey.Neighbours, 15);
        double eachPair = purpose == Purpose.Products ? 4 * n / (n + 2000) : 11 * n / (n + 5000);
        return 4000 + (4e6 / n) + ((20 + (0.8 * survey.LocalRank)) * pairs * eachPair);
    }
}
