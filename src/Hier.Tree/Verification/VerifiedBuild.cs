using System.Numerics;
using Han.Compression;

namespace Hier.Tree;

/// <summary>Keeps the tolerance promise for every format: build, check, and if need be sample more densely and repeat.</summary>
internal static class VerifiedBuild
{
    /// <summary>
    /// The fraction of the tolerance a first attempt aims for, which leaves room for its sampled estimates to be low.
    /// </summary>
    private const double Aim = 0.5;

    private const int MostAttempts = 6;

    /// <summary>Attempts go on while the next is likely to read fewer entries than this, or than 100 times the first.</summary>
    private const long AffordableEntries = 1 << 29;

    /// <summary>Clusters the points of a source's rows or columns, of which it has <paramref name="count"/>.</summary>
    public static ClusterTree Cluster(
        PointSet points, int count, CompressionOptions? options, CancellationToken cancellation, bool byBoxes = false)
    {
        ArgumentNullException.ThrowIfNull(points);
        RequireCount(points.Count, count, "rows or columns");
        options ??= new();
        Splitter splitter =
            byBoxes ? BoxSplitter.ForLeaves(points, options.LeafSize) : MedianSplitter.ForLeaves(points, options.LeafSize);
        return new(points, splitter, options.Threads, cancellation);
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
            "For a rectangular one, call HMatrix.Compress with target and source points.", nameof(source));
    }

    public static TMatrix Run<T, TMatrix>(
        IMatrixSource<T> source,
        ClusterTree rowTree,
        ClusterTree columnTree,
        CompressionOptions? options,
        Func<BuildContext<T>, TMatrix?, TMatrix> build,
        CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
        where TMatrix : HierarchicalMatrix<T>
    {
        ArgumentNullException.ThrowIfNull(rowTree, "tree");
        options ??= new();
        cancellation.ThrowIfCancellationRequested();
        var reader = new EntryReader<T>(source, cancellation);
        RequireCount(rowTree.Count, source.RowCount, "rows");
        RequireCount(columnTree.Count, source.ColumnCount, "columns");

        double tolerance = Math.Max(options.Tolerance, CompressionOptions.MinimumTolerance), aim = Aim * tolerance;
        var record = new BuildRecord(source.Structure, tolerance, options.MaxRank, options.Threads, options.ByteLimit);
        Norms norms = NormEstimate.FromRows(reader, rowTree, columnTree, options.Seed, record.Threads);
        SourceProbe.RequireDeclaredSymmetry(reader, rowTree, norms, tolerance, options.Seed);
        SourceProbe.RequireCompressible(reader, rowTree, columnTree, new ErrorBudget(norms, aim), record, options.Seed);

        var check = new FinalCheck<T>(reader, options.Seed, cancellation);
        var progress = new RisingProgress(options.Progress);
        double best = double.PositiveInfinity;
        long affordable = 0;
        for (int attempt = 0; ; attempt++, aim /= 2)
        {
            long before = reader.Count;
            int density = 1 << (2 * attempt);
            double start = 1 - Math.Pow(0.1, attempt), share = 0.9 * (1 - start);
            var budget = new ErrorBudget(norms, aim);
            var context = new BuildContext<T>
            {
                Reader = reader,
                Near = new(rowTree, columnTree),
                Record = record,
                Budget = budget,
                Seed = ((long)options.Seed << 8) + attempt,
                Density = density,
                Arena = new Arena<T>(record.MemoryLimit),
                Report = fraction => progress.Report(start + (share * fraction)),
                Cancellation = cancellation,
            };
            TMatrix h = MemoryLimitException.Guard(record.MemoryLimit, () => build(context, null));
            ErrorEstimate estimate = check.Run(h, norms, budget.LargestSpent);
            h.Record = record with { Error = estimate, EntriesRead = reader.Count };

            affordable = attempt == 0 ? Math.Max(AffordableEntries, 100 * reader.Count) : affordable;
            bool last = attempt + 1 == MostAttempts || 4 * (reader.Count - before) > affordable;
            if (estimate.Relative <= tolerance || (options.MaxRank is int cap && (last || h.MaxRank >= cap)))
            {
                progress.Report(1);
                return h;
            }

            (best, norms) = (double.MinNumber(best, estimate.Relative), estimate.Matrix);
            if (last)
            {
                throw new ToleranceNotMetException(tolerance, best);
            }
        }
    }

    private static void RequireCount(int points, int count, string what)
    {
        if (points != count)
        {
            throw new ArgumentException(
                $"There are {points} points for {count} {what}. Give one point for each.", nameof(points));
        }
    }

    /// <summary>Passes on only steps forward, one at a time, whichever thread makes them.</summary>
    internal sealed class RisingProgress(IProgress<double>? progress)
    {
        private readonly Lock gate = new();
        private double reported;

        public void Report(double fraction)
        {
            if (progress is null)
            {
                return;
            }

            lock (gate)
            {
                if (fraction >= Math.Min(1, reported + 0.005))
                {
                    progress.Report(reported = fraction);
                }
            }
        }
    }
}
