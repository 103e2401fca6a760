using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Predicts the ranks of a matrix from a few small samples, so that a format can be chosen before anything is built. It follows
/// one path up the tree, two levels at a time, and at each stop finds the rank of the block between two siblings.
/// </summary>
/// <remarks>
/// A large block is sampled evenly, which misses the fine detail along the line where the siblings touch. That detail is known
/// from the stop below: it is what the smaller block there loses when it is thinned out to the same density.
/// </remarks>
/// <param name="TopRank">The rank between the two halves of the matrix, which sets the cost of HSS.</param>
/// <param name="LocalRank">The rank between siblings of <see cref="LocalSize"/> points, which sets the cost of H².</param>
/// <param name="IsFullRank">Whether even the largest sample of the two halves showed no sign of compressing.</param>
/// <param name="Neighbours">The mean number of leaves that nearly touch a leaf, itself included.</param>
internal sealed record RankSurvey(double TopRank, double LocalRank, bool IsFullRank, double Neighbours)
{
    /// <summary>The rows and columns of a first sample. It doubles while its rank is over half of that.</summary>
    private const int FirstSample = 32;

    /// <summary>A sample stops at this size or at this fraction of the order, where HSS is about as slow as dense.</summary>
    private const int LargestSample = 1024, OrderOverSample = 12;

    private const int LocalSize = 256;

    /// <summary>The share of the tolerance that a build leaves to one level.</summary>
    private const double LevelShare = 0.1;

    /// <summary>A sample whose rank is this fraction of its size shows no sign of compressing.</summary>
    private const double Full = 0.95;

    public static RankSurvey Take<T>(
        IMatrixSource<T> source, ClusterTree tree, CompressionOptions options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        var reader = new EntryReader<T>(source, cancellation);
        SplitMix random = RandomStream.RankSurvey.Open(options.Seed);
        double norm = NormEstimate.FromRows(reader, tree, tree, options.Seed, options.Threads).Spectral;
        int n = tree.Count, largestSample = Math.Clamp(n / OrderOverSample, FirstSample, LargestSample);
        double below = 0, local = 0;
        int previous = 0;
        foreach (int parent in Path(tree).Where(cluster => tree.Level(cluster) % 2 == 0).Reverse())
        {
            int size = tree.Size(parent) / 2, count = Math.Min(size, FirstSample), rank;
            while ((rank = SampleRank(parent, count)) > count / 2 && count < Math.Min(size, largestSample))
            {
                count = Math.Min(2 * count, Math.Min(size, largestSample));
            }

            double estimate = rank >= Full * count ? size : rank;
            if (previous != 0 && count < size && rank < Full * count)
            {
                // So many of the smaller blocks lie along the line: 1 on a curve, 2 on a plane and 2.5 in a volume.
                double ratio = (double)tree.Size(parent) / tree.Size(previous), diameter = tree.Diameter(parent);
                double copies = diameter > 0 ? Math.Clamp(ratio * tree.Diameter(previous) / diameter, 1, ratio) : 1;
                estimate += copies * Math.Max(0, below - SampleRank(previous, (int)Math.Ceiling(count / ratio)));
            }

            // Ranks grow about as the root of the size, so the stop nearest to the local size is carried over to it.
            (below, previous) = (Math.Min(estimate, size), parent);
            local = size < 2 * LocalSize || local == 0 ? below * Math.Sqrt((double)LocalSize / size) : local;
        }

        return new(below, local, below >= tree.Count / 2, CountNeighbours(tree, ref random));

        int SampleRank(int parent, int count)
        {
            (int left, int right) = tree.Children(parent);
            int[] rows = Draw(left), columns = Draw(right);
            using var work = Workspace.Open();
            MatrixView<T> sample = work.Matrix<T>(rows.Length, columns.Length);
            reader.Read(rows, columns, sample);
            double weight = Math.Sqrt((double)tree.Size(left) / rows.Length * tree.Size(right) / columns.Length);
            double scale = Scaling.Reciprocal(Math.Max(norm, Vectors.MaxAbs<T>(sample.Span)));
            Scaling.ScaleAndFlush(sample.Span, scale * weight);
            double threshold = Math.Max(
                LevelShare * options.Tolerance * norm * scale * Math.Sqrt((double)tree.Size(left) / n),
                ErrorBudget.RoundingLevel * Blas.FrobeniusNorm(sample));
            int most = Math.Min(rows.Length, columns.Length);
            return PivotedQr.FactorizeRows(
                sample, threshold, work.Matrix<T>(rows.Length, most), work.Indices(most), out _, 1, cancellation);

            int[] Draw(int cluster) => Array.ConvertAll(
                NormEstimate.Stratified(tree.Size(cluster), count, ref random), p => tree.Order[tree.Start(cluster) + p]);
        }
    }

    private static double CountNeighbours(ClusterTree tree, ref SplitMix random)
    {
        // A gap of under this share of the smaller diameter counts as touching.
        const double Gap = 0.25;
        const int Sampled = 32;
        return NormEstimate.Stratified(tree.Count, Sampled, ref random).Select(tree.LeafAt).Average(leaf =>
        {
            int Count(int cluster) =>
                tree.Distance(leaf, tree, cluster) > Gap * Math.Min(tree.Diameter(leaf), tree.Diameter(cluster)) ? 0
                : tree.IsLeaf(cluster) ? 1
                : Count(tree.Children(cluster).Left) + Count(tree.Children(cluster).Right);
            return Count(ClusterTree.Root);
        });
    }

    /// <summary>The clusters with children on a way down that keeps to the middle of the points.</summary>
    private static IEnumerable<int> Path(ClusterTree tree)
    {
        for (int cluster = ClusterTree.Root; !tree.IsLeaf(cluster);)
        {
            yield return cluster;
            (int left, int right) = tree.Children(cluster);
            cluster = tree.Level(cluster) % 3 == 0 ? left : right;
        }
    }
}
