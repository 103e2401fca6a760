using System.Numerics;
using Han.Compression;

namespace Hier.Tree;

// The checks of their arguments that all the Compress methods share.
internal static partial class VerifiedBuild
{
    /// <summary>Clusters the points of a source's rows or columns, of which it has <paramref name="count"/>.</summary>
    public static ClusterTree Cluster(
        PointSet points, int count, CompressionOptions? options, CancellationToken cancellation, bool byBoxes = false)
    {
        ArgumentNullException.ThrowIfNull(points);
        RequireCount(points.Count, count, "rows or columns");
        options ??= new();
        Splitter splitter =
            byBoxes ? BoxSplitter.ForLeaves(points, options.LeafSize) : MedianSplitter.ForLeaves(points, options.LeafSize);
        return new(points, splitter, options.Threads, cancellation, options.Team);
    }

    /// <summary>Clusters the points of a square source, in its own metric if it has one.</summary>
    public static ClusterTree Cluster<T>(
        IMatrixSource<T> source, PointSet points, CompressionOptions? options, CancellationToken cancellation,
        bool byBoxes = false)
        where T : unmanaged, INumberBase<T>
    {
        int order = Order(source);
        ArgumentNullException.ThrowIfNull(points);
        points = (source as ISmoothSource)?.InOwnMetric(points, points).Rows ?? points;
        return Cluster(points, order, options, cancellation, byBoxes);
    }

    /// <summary>Clusters the points of the rows and those of the columns. The same points share one tree.</summary>
    public static (ClusterTree Rows, ClusterTree Columns) Cluster<T>(
        IMatrixSource<T> source, PointSet targets, PointSet sources, CompressionOptions? options, CancellationToken cancellation,
        bool byBoxes = false)
        where T : unmanaged, INumberBase<T>
    {
        MatrixSource.Validate(source);
        ArgumentNullException.ThrowIfNull(targets);
        ArgumentNullException.ThrowIfNull(sources);
        if (targets.Dimension != sources.Dimension)
        {
            throw new ArgumentException(
                $"The targets have dimension {targets.Dimension} and the sources {sources.Dimension}; they must agree.",
                nameof(sources));
        }

        (targets, sources) = (source as ISmoothSource)?.InOwnMetric(targets, sources) ?? (targets, sources);
        ClusterTree rows = Cluster(targets, source.RowCount, options, cancellation, byBoxes);
        return (rows, targets == sources ? rows : Cluster(sources, source.ColumnCount, options, cancellation, byBoxes));
    }

    /// <summary>Checks that a source is square, and returns its order.</summary>
    public static int Order<T>(IMatrixSource<T> source)
        where T : unmanaged, INumberBase<T>
    {
        MatrixSource.Validate(source);
        return source.RowCount == source.ColumnCount ? source.RowCount : throw new ArgumentException(
            $"The matrix is {source.RowCount} × {source.ColumnCount}, but must be square. " +
            "For a rectangular one, call H2Matrix.Compress with target and source points.", nameof(source));
    }

    private static void RequireCount(int points, int count, string what)
    {
        if (points != count)
        {
            throw new ArgumentException(
                $"There are {points} points for {count} {what}. Give one point for each.", nameof(points));
        }
    }
}
