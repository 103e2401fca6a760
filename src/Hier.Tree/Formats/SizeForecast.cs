using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>What a format compresses each cluster against.</summary>
internal enum Layout
{
    Hss,
    Hodlr,
    H,
    H2,
}

/// <summary>
/// About the least memory that a square matrix will take, found before it is built so that a refusal is quick. It follows a few
/// paths from the root to a leaf, and finds the ranks of the clusters on them from samples. Samples miss rank but never add any.
/// </summary>
/// <param name="Bytes">The bytes of the matrix. For H² they leave out the blocks, which need not be stored.</param>
/// <param name="BlockEntries">The entries of the blocks of an H² matrix.</param>
/// <param name="FactorBytes">The bytes that factorizing an H² matrix takes.</param>
internal readonly record struct SizeForecast(double Bytes, double BlockEntries, double FactorBytes)
{
    /// <summary>The paths. The largest few count only as much as the next, since each may stand for very few points.</summary>
    private const int Paths = 8, Outliers = 2;

    /// <summary>The share of the estimate that is trusted.</summary>
    private const double Caution = 0.85;

    /// <summary>If the first path foresees less than this share of the limit, the others are not followed.</summary>
    private const double Comfortable = 0.25;

    /// <summary>The most rows of a sample, which keeps a forecast to a fraction of a second.</summary>
    private const int LargestSample = 512;

    /// <summary>Refuses a matrix that is sure to pass the limit. In a repair there is no need to ask.</summary>
    /// <param name="context">The build.</param>
    /// <param name="layout">Its format.</param>
    /// <param name="factors">Whether the accurate factors of an H² matrix must fit too.</param>
    /// <returns>The forecast, which is zero where there is room to spare or nothing can be foreseen.</returns>
    public static SizeForecast Require<T>(BuildContext<T> context, Layout layout, bool factors = false)
        where T : unmanaged, INumberBase<T>
    {
        // A point of a line seldom takes over 4 kB, one of a plane 64 kB and one of a volume 1 MB.
        (ClusterTree tree, long limit) = (context.RowTree, context.Record.MemoryLimit);
        double most = Math.Min(Math.ScaleB(32.0, 4 * Math.Min(tree.Points.Dimension, 3)), 2.0 * tree.Count);
        if (most * tree.Count * Unsafe.SizeOf<T>() <= limit || tree != context.ColumnTree || context.Failed is not null
            || !context.Record.Team.IsAlone || context.Record.MaxRank is not null)
        {
            return default;
        }

        SizeForecast size = Take(context, layout, Comfortable * limit);
        const string Cause = "The matrix compresses too little:";
        return size.Bytes > limit ? throw new MemoryLimitException($"{Cause} it takes", size.Bytes, limit)
            : factors && size.FactorBytes > limit
                ? throw new MemoryLimitException($"{Cause} its factors take", size.FactorBytes, limit)
            : size;
    }

    /// <summary>The forecast, or zero if the first path foresees no more than so many bytes.</summary>
    public static SizeForecast Take<T>(BuildContext<T> context, Layout layout, double fewBytes)
        where T : unmanaged, INumberBase<T>
    {
        SplitMix random = RandomStream.SizeForecast.Open(context.Seed);
        int[] positions = NormEstimate.Stratified(context.RowTree.Count, Paths, ref random);
        var paths = new SizeForecast[positions.Length];
        void Follow(int i) => paths[i] = new Path<T>(context, layout, i).Follow(positions[(i + (Paths / 2)) % paths.Length]);
        Follow(0);
        if (Math.Max(paths[0].Bytes + (paths[0].BlockEntries * Unsafe.SizeOf<T>()), paths[0].FactorBytes) <= fewBytes)
        {
            return default;
        }

        Threads.For(paths.Length - 1, context.Threads, i => Follow(i + 1), context.Cancellation);
        double Mean(Func<SizeForecast, double> part)
        {
            double cap = paths.Select(part).OrderDescending().ElementAtOrDefault(Outliers);
            return Caution * paths.Average(path => Math.Min(part(path), cap));
        }

        return new(Mean(path => path.Bytes), Mean(path => path.BlockEntries), Mean(path => path.FactorBytes));
    }

    /// <summary>Finds what the matrix would take if all points cost as much as one does.</summary>
    private sealed class Path<T>(BuildContext<T> context, Layout layout, int task)
        where T : unmanaged, INumberBase<T>
    {
        private readonly ClusterTree tree = context.RowTree;
        private readonly int sides = context.Record.Mirror<T>() == Op.None ? 2 : 1;
        private SplitMix random = RandomStream.SizeForecast.Open(context.Seed, task + 1);

        public SizeForecast Follow(int position)
        {
            List<Stop> stops = Descend(position);
            double entries = 0, blocks = 0, factors = 0, size = Unsafe.SizeOf<T>(), felt = 1;
            for (int level = stops.Count - 1, below = 0; level > 0; level--)
            {
                // The active indices of a cluster are its children's skeletons. The child off the path is taken for no larger.
                (int cluster, int[] near, int[] far) = stops[level];
                bool leaf = level == stops.Count - 1;
                int m = tree.Size(cluster);
                int active = leaf ? m : (int)(below * Math.Min(2, (double)m / tree.Size(stops[level + 1].Cluster)));
                int[] others = [.. near.Where(other => other != cluster)];
                int[] beyond = [.. stops.Take(level).SelectMany(stop => stop.Far)];
                (int rank, double stored) = layout switch
                {
                    Layout.Hss => Sample(cluster, active, others, [.. far, .. beyond]),
                    Layout.Hodlr => Sample(cluster, active, [tree.Sibling(cluster)], []),
                    Layout.H => Sample(cluster, m, far.Length == 0 ? [] : [far[random.Next(far.Length)]], []),
                    _ => Sample(cluster, active, far, beyond),
                };
                double Count(int[] clusters) => clusters.Sum(other => Math.Min(1, (double)tree.Size(other) / m));
                double freed = (double)(active - rank) / m, squares = (double)rank * rank / m;
                double dense = !leaf ? 0 : m / 2.0 * (layout is Layout.Hss or Layout.Hodlr ? 1 : Count(near));
                entries += layout switch
                {
                    Layout.Hss => (stored * ((rank * freed) + (squares / 2))) + (dense / 2),
                    Layout.Hodlr => (stored * Math.Min(rank, m / 2.0)) + (dense / 2),
                    Layout.H => (stored * Math.Min(rank, m / 2.0) * Count(far)) + (dense / 2),
                    _ => stored * rank * freed,
                };
                if (layout == Layout.H2)
                {
                    // A multiplier takes two thirds of the tolerance's bits, and fill-in makes a third more than these ranks
                    // would. Only the directions that a leaf's neighbours feel have any.
                    felt = leaf ? (Sample(cluster, m, others, far).Rank - rank) / Math.Max(1.0, m - rank) : felt;
                    double multiplier = Math.Clamp(felt, 0, 1) * 0.85 * -Math.Log2(context.Record.Tolerance) / 64;
                    factors += freed * (active + (sides * multiplier * Count(near) * (active + rank) / 2));
                    blocks += dense + (Count(far) * squares / 2);
                }

                below = layout == Layout.H ? 0 : rank;
            }

            return new(tree.Count * sides * entries * size, tree.Count * sides * blocks, tree.Count * factors * size);
        }

        /// <summary>The clusters around a position from the root down, with those that are near and newly far.</summary>
        private List<Stop> Descend(int position)
        {
            List<Stop> stops = [new(ClusterTree.Root, [ClusterTree.Root], [])];
            for (int cluster = ClusterTree.Root; !tree.IsLeaf(cluster);)
            {
                (int left, int right) = tree.Children(cluster);
                cluster = position < tree.End(left) ? left : right;
                ILookup<bool, int> isFar = stops[^1].Near
                    .SelectMany(other => tree.Slice(tree.Level(cluster), other))
                    .ToLookup(other => other != cluster && context.Near.IsFar(cluster, other));
                stops.Add(new(cluster, [.. isFar[false]], [.. isFar[true]]));
            }

            return stops;
        }

        /// <summary>The rank of a sample of a cluster's rows, and a half if they may be stored as singles, or else 1.</summary>
        /// <param name="cluster">The cluster.</param>
        /// <param name="most">The most rank that it can have.</param>
        /// <param name="closest">The clusters of columns that get most of the samples.</param>
        /// <param name="rest">The others.</param>
        private (int Rank, double Stored) Sample(int cluster, int most, int[] closest, int[] rest)
        {
            // The ranks of the H format's blocks lie far below the sizes of all but the smallest clusters.
            const int LeastColumns = 256, MostRowsOfBlock = 256;
            int count = Math.Min(tree.Size(cluster), Math.Min(2 * most, layout == Layout.H ? MostRowsOfBlock : LargestSample));
            int width = Math.Max(LeastColumns, 3 * count / 2);
            (int Index, double Weight)[] rows = [.. Draw([cluster], count)];
            (int Index, double Weight)[] columns = [.. Draw(closest, width), .. Draw(rest, width / 4)];
            if (rows.Length == 0 || columns.Length == 0)
            {
                return (0, 1);
            }

            using var work = Workspace.Open();
            MatrixView<T> sample = work.Matrix<T>(rows.Length, columns.Length);
            context.Reader.Read([.. rows.Select(row => row.Index)], [.. columns.Select(column => column.Index)], sample);
            for (int j = 0; j < columns.Length; j++)
            {
                Scaling.ScaleAndFlush(sample.Column(j), context.Budget.Scale * rows[0].Weight * columns[j].Weight);
            }

            // All clusters share the budget, with the least emphasis that any block of theirs can have.
            double norm = Blas.FrobeniusNorm(sample), emphasis = context.Budget.Emphasis(tree.Level(cluster));
            double share = context.Budget.Total / emphasis / Math.Sqrt(2.0 * tree.Depth * tree.Count / tree.Size(cluster));
            most = Math.Min(most, Math.Min(rows.Length, columns.Length));
            int rank = PivotedQr.FactorizeRows(
                sample, Math.Max(share, ErrorBudget.RoundingLevel * norm), work.Matrix<T>(rows.Length, most), work.Indices(most),
                out _, 1, context.Cancellation);

            // Singles round to about 3e-8, so they cannot serve where even this share of the norm is too much.
            const double SurelyTooCoarse = 1e-9;
            bool singles =
                context.Record.Tolerance >= StoredMatrix<T>.LeastToleranceForSingles || SurelyTooCoarse * norm <= share;
            return (rank, singles ? 0.5 : 1);
        }

        /// <summary>About so many indices, equally many from each of some clusters.</summary>
        private List<(int Index, double Weight)> Draw(int[] clusters, int count)
        {
            List<(int, double)> drawn = [];
            for (long i = 0; i < clusters.Length; i++)
            {
                int cluster = clusters[i], each = (int)((count * (i + 1) / clusters.Length) - (count * i / clusters.Length));
                int[] positions = NormEstimate.Stratified(tree.Size(cluster), each, ref random);
                double weight = Math.Sqrt((double)tree.Size(cluster) / positions.Length);
                drawn.AddRange(positions.Select(position => (tree.Order[tree.Start(cluster) + position], weight)));
            }

            return drawn;
        }

        private readonly record struct Stop(int Cluster, int[] Near, int[] Far);
    }
}
