using System.Numerics;
using Han.Compression;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>Factorizes a matrix from its entries, and chooses how.</summary>
public static class Factorization
{
    /// <summary>
    /// From this order on, a fit reads the blocks of a built-in kernel again whenever it needs them. They would be over half of
    /// its memory, and touching that much fresh memory takes as long as the few readings.
    /// </summary>
    private const int LeastReread = 1 << 16;

    /// <summary>
    /// Compresses and factorizes a square matrix by the route that is predicted to be fastest, from the ranks of a few small
    /// samples. <see cref="Factorization{T}.Route"/> tells which it took. The choice does not depend on the machine's speed.
    /// </summary>
    /// <param name="source">The entries, which are read from several threads. Its exceptions come out as themselves.</param>
    /// <param name="points">One point for each row and column, placed so that distant points interact smoothly.</param>
    /// <param name="options">The tolerance and other settings. Progress covers the factorization too.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="ArgumentException">The sizes disagree.</exception>
    /// <exception cref="NonFiniteEntryException">An entry is NaN or infinite.</exception>
    /// <exception cref="ToleranceNotMetException">The compressed matrix failed its check.</exception>
    /// <exception cref="MemoryLimitException">The matrix or its factors would pass the memory limit.</exception>
    /// <exception cref="SingularMatrixException">The matrix is singular to within rounding or its compression error.</exception>
    /// <exception cref="NotPositiveDefiniteException">The source calls itself positive definite, and it is not.</exception>
    public static Factorization<T> Create<T>(
        IMatrixSource<T> source, PointSet points, CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> => Create(source, points, options ?? new(), forced: null, cancellationToken);

    /// <summary>The same by a given route, for tests and benchmarks.</summary>
    internal static Factorization<T> Create<T>(
        IMatrixSource<T> source, PointSet points, CompressionOptions options, Route? forced, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        (HierarchicalMatrix<T> h, Route route) = Compress(source, points, options, Purpose.Solves, forced, cancellation);
        Factorization<T> factors =
            (route == Route.Iterative ? IterativeFactorization<T>.TryCreate((H2Matrix<T>)h, cancellation) : null)
            ?? Factorize(h, new(), cancellation);
        options.Progress?.Report(1);
        return factors;
    }

    /// <summary>The first half of Create. It leaves the end of the progress for the caller to report.</summary>
    internal static (HierarchicalMatrix<T> Matrix, Route Route) Compress<T>(
        IMatrixSource<T> source, PointSet points, CompressionOptions options, Purpose purpose, Route? forced,
        CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        ClusterTree tree = VerifiedBuild.Cluster(source, points, options, cancellation);
        Route route = forced ?? RouteChoice.Choose(source, tree, options, purpose, cancellation);

        // About the share of the time that each route spends before it factorizes.
        double share = route switch { Route.Dense => 0.1, Route.Hss => 0.8, _ => 0.4 };
        bool rereads = route == Route.H2 && purpose == Purpose.Fit && points.Count >= LeastReread
            && source is ISmoothSource builtIn && builtIn.IsSmoothOver(tree.Points, tree.Points);
        options = options with
        {
            Progress = options.Progress is { } whole ? new PartialProgress(whole, share) : null,
            WillFactorize = route == Route.H2 && purpose != Purpose.Products,
            StoreBlocks = options.StoreBlocks ?? (rereads ? false : null),
        };
        return (HierarchicalMatrix.Compress(route, source, tree, options, cancellation), route);
    }

    /// <summary>Factorizes a matrix in any format that has factors. A refusal names a remedy.</summary>
    internal static Factorization<T> Factorize<T>(
        HierarchicalMatrix<T> h, FactorizationOptions options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T> => Soundness.WithRemedy(
            h, options, shift => FactorizeOnce(shift is T nugget ? AddDiagonal(h, nugget) : h, options, cancellation));

    /// <summary>The same without the search for a remedy.</summary>
    internal static Factorization<T> FactorizeOnce<T>(
        HierarchicalMatrix<T> h, FactorizationOptions options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T> => h switch
        {
            HssMatrix<T> { Tree.Depth: 0 } whole => MemoryLimitException.Guard(
                h.Record.MemoryLimit, () => DenseFactorization<T>.Create(whole, options, cancellation)),
            H2Matrix<T> h2 => Skeletonization.FactorizeOnce(h2, options, cancellation),
            _ => Ulv.FactorizeOnce((HssMatrix<T>)h, options, cancellation),
        };

    internal static HierarchicalMatrix<T> AddDiagonal<T>(HierarchicalMatrix<T> h, T shift)
        where T : unmanaged, INumberBase<T> =>
        h is H2Matrix<T> h2 ? h2.AddDiagonal(shift) : ((HssMatrix<T>)h).AddDiagonal(shift);

    private sealed class PartialProgress(IProgress<double> whole, double share) : IProgress<double>
    {
        public void Report(double value) => whole.Report(share * value);
    }
}
