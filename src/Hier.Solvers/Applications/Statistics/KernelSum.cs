using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>The sums K(targets, points)·weights, in time nearly linear in both counts and without storing the matrix.</summary>
internal static class KernelSum
{
    /// <summary>A compression costs about this many exact entries a target or point, in 1, 2 and more dimensions.</summary>
    private static readonly int[] CompressionCosts = [2000, 15_000, 25_000];

    /// <summary>The targets that are compressed together, unless there are more points than this.</summary>
    private const int Batch = 1 << 18;

    private const int TileRows = 128, TileColumns = 128;

    /// <summary>Returns the sums at all targets for the first vector of weights, then for the second, and so on.</summary>
    /// <remarks>
    /// Weights that cancel multiply the error of a compression, so the tolerance is tightened until the sums have at most the
    /// given root mean square error, as far as double precision allows.
    /// </remarks>
    public static double[] Evaluate(
        Kernel kernel, PointSet targets, PointSet points, double[] weights, int count, double error, CompressionOptions options,
        CancellationToken cancellation)
    {
        MatrixView<double> sums = new(targets.Count, count);
        double m = targets.Count, n = points.Count;
        if (m * n <= CompressionCosts[Math.Min(points.Dimension, CompressionCosts.Length) - 1] * (m + n) || count == 0)
        {
            Exact(new(targets, points, kernel), new(weights, points.Count, count), sums, options.Threads, cancellation);
            return sums.Array;
        }

        double size = Enumerable.Range(0, count).Max(j => Vectors.Norm<double>(weights.AsSpan(j * points.Count, points.Count)));
        foreach ((int first, PointSet part) in Batches(targets, points))
        {
            var k = new KernelMatrix(part, points, kernel);
            double needed = error * Math.Sqrt(part.Count) / (NuggetRule.Norm(k, cancellation) * size);
            double tolerance = Math.Max(CompressionOptions.MinimumTolerance, double.MinNumber(options.Tolerance, needed));
            CompressionOptions streamed = options with { Tolerance = tolerance, StoreBlocks = false, Progress = null };
            MatrixView<double> product = new(part.Count, count);
            H2Matrix.Compress(k, part, points, streamed, cancellation).Multiply(weights, product.Span, count);
            product.CopyTo(sums.RowRange(first, part.Count));
        }

        return sums.Array;
    }

    /// <summary>Runs of targets that bound the memory, and are long enough to repay the work on the points.</summary>
    public static IEnumerable<(int First, PointSet Targets)> Batches(PointSet targets, PointSet points)
    {
        int size = Blocks.Count(targets.Count, Math.Max(1, targets.Count / Math.Max(Batch, points.Count)));
        for (int first = 0; first < targets.Count; first += size)
        {
            int length = Math.Min(size, targets.Count - first) * targets.Dimension;
            yield return (first, new(targets.Coordinates.AsSpan(first * targets.Dimension, length), targets.Dimension));
        }
    }

    /// <summary>Some of the points, in the given order.</summary>
    public static PointSet Subset(this PointSet points, IEnumerable<int> indices)
    {
        List<double> coordinates = [];
        foreach (int i in indices)
        {
            coordinates.AddRange(points[i]);
        }

        return new([.. coordinates], points.Dimension);
    }

    /// <summary>The points followed by others.</summary>
    public static PointSet Concat(this PointSet points, PointSet others) =>
        new([.. points.Coordinates, .. others.Coordinates], points.Dimension);

    private static void Exact(
        KernelMatrix k, MatrixView<double> weights, MatrixView<double> sums, int threads, CancellationToken cancellation)
    {
        var reader = new EntryReader<double>(k, cancellation);
        int[] indices = [.. Enumerable.Range(0, Math.Max(k.RowCount, k.ColumnCount))];
        Blocks.For(sums.IsEmpty ? 0 : k.RowCount, TileRows, threads, sums, (all, first, height) =>
        {
            for (int start = 0; start < weights.Rows; start += TileColumns)
            {
                using var work = Workspace.Open();
                MatrixView<double> tile = work.Matrix<double>(height, Math.Min(TileColumns, weights.Rows - start));
                reader.Read(indices.AsSpan(first, height), indices.AsSpan(start, tile.Columns), tile);
                Blas.Gemm<double>(1, tile, weights.RowRange(start, tile.Columns), 1, all.RowRange(first, height));
            }
        }, cancellation);
    }
}
