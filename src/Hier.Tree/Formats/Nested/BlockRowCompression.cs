using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Picks the skeleton of one block row or block column of nested bases, from the strata of its pool.</summary>
/// <remarks>Columns are stored as rows here, so that the SRR, which pivots on columns, picks the block's rows.</remarks>
internal sealed class BlockRowCompression<T>(BuildContext<T> context)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// The part of the threshold that pivoting aims for, so that fresh samples, which fit less well, pass at once.
    /// </summary>
    private const double Margin = 0.7;

    /// <summary>The same for a folded sample, whose fit to few combinations flatters it further.</summary>
    private const double FoldedMargin = 0.5;

    public Basis<T> Compress(BlockRow block, ReadOnlySpan<Stratum> strata)
    {
        // A fold that lost something is repeated with more combinations, and in the end with none.
        int size = block.Own.Count;
        for (int combinations = Math.Max(size + 32, 3 * size / 2); ; combinations *= 2)
        {
            if (TryCompress(block, strata, combinations, out Basis<T> basis))
            {
                return basis;
            }
        }
    }

    /// <summary>The Schur complement of sampled columns: what the skeleton rows fail to interpolate.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static MatrixView<T> Residual(
        Workspace work, MatrixView<T> columns, MatrixView<T> coefficients, ReadOnlySpan<int> order)
    {
        MatrixView<T> permuted = work.Matrix<T>(columns.Rows, columns.Columns);
        Columns.Gather(columns, order, permuted);
        MatrixView<T> residual = permuted.ColumnRange(coefficients.Rows, coefficients.Columns);
        Blas.Gemm(-T.One, permuted.ColumnRange(0, coefficients.Rows), coefficients, T.One, residual);
        return residual;
    }

    /// <summary>
    /// Moves the fresh columns of the strata that miss their share to the top, and widens those strata's next draw.
    /// </summary>
    /// <remarks>
    /// Where a kink crosses a stratum, any one column may add to the rank, so it is taken whole if that is affordable.
    /// </remarks>
    private static int SelectWorst(
        ReadOnlySpan<Stratum> strata, Span<int> draws, int affordable, MatrixView<T> fresh, MatrixView<T> residual,
        double threshold)
    {
        int at = 0, kept = 0;
        for (int k = 0; k < strata.Length; k++)
        {
            int draw = draws[k], count = strata[k].Members.Count;
            if (draw > 0 && Blas.FrobeniusNorm(residual.RowRange(at, draw)) > threshold / Math.Sqrt(strata.Length))
            {
                fresh.RowRange(at, draw).CopyTo(fresh.RowRange(kept, draw));
                kept += draw;
                draws[k] = draw == count ? 0 : count <= Math.Max(affordable, 8 * draw) ? count : 4 * draw;
            }

            at += draw;
        }

        return kept;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TryCompress(BlockRow block, ReadOnlySpan<Stratum> strata, int combinations, out Basis<T> basis)
    {
        int size = block.Own.Count, threads = block.Threads;
        ClusterTree tree = block.OfRows ? context.RowTree : context.ColumnTree;
        long stream = (4L * block.Cluster) + (block.OfRows ? 2 : 0);
        using var work = Workspace.Open();
        Span<int> order = work.Indices(size);
        var pool = new Draws(
            strata, work.Indices(strata.Length), size, tree.Depth - tree.Level(block.Cluster), context.Density,
            new SplitMix(context.Seed, stream));
        var sample = new ColumnSample<T>(work, size, combinations, new SplitMix(context.Seed, stream + 1));

        // The first sample is every neighbour and a few columns of each far cluster.
        StartSample(work, block, ref pool, ref sample);
        double threshold = Math.Max(block.Threshold, ErrorBudget.RoundingLevel * Blas.FrobeniusNorm(sample.Matrix));
        while (true)
        {
            // Row pivoting.
            MatrixView<T> pivoted = work.Matrix<T>(sample.Matrix.Rows, size);
            sample.Matrix.CopyTo(pivoted);
            double aim = threshold * (sample.IsFolded ? FoldedMargin : Margin);
            int rank = Srr.Factorize(pivoted, aim, context.MaxRank, order, out double fitted, threads, context.Cancellation);
            MatrixView<T> coefficients = Srr.Coefficients(pivoted, rank);
            bool final = rank == size || rank == context.MaxRank;
            if (!final && sample.IsFolded
                && Blas.FrobeniusNorm(Residual(work, sample.Witness, coefficients, order)) > 4 * threshold)
            {
                basis = default;
                return false;
            }

            // Progressive sampling: fresh columns of the Schur complement estimate the error, and the worst join the sample.
            if (!final && pool.DrawSize > 0)
            {
                MatrixView<T> fresh = Draw(work, block, ref pool, withEnds: false),
                    residual = Residual(work, fresh, coefficients, order);
                double allowed = Math.Max(threshold, ErrorBudget.RoundingLevel * Blas.FrobeniusNorm(fresh));
                int kept = Blas.FrobeniusNorm(residual) > allowed
                    ? SelectWorst(strata, pool.Counts, 8 * size * context.Density, fresh, residual, allowed)
                    : 0;
                if (kept > 0)
                {
                    sample.Add(fresh.RowRange(0, kept));
                    continue;
                }
            }

            double leastEmphasis = context.Budget.Emphasis(tree.Level(block.Cluster) - 1) * context.Budget.Scale;
            context.Budget.Spend(fitted / leastEmphasis);
            basis = Basis<T>.FromWeighted(block.Own, coefficients, order, context.Arena);
            return true;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void StartSample(Workspace work, BlockRow block, ref Draws pool, ref ColumnSample<T> sample)
    {
        int count = pool.DrawSize;
        if (count <= sample.Capacity)
        {
            sample.Add(Draw(work, block, ref pool, withEnds: true));
        }
        else
        {
            // Too many to hold: read and fold them a cacheful at a time.
            sample.StartFolding();
            using var scratch = Workspace.Open();
            Span<int> columns = scratch.Indices(count);
            Span<double> weights = scratch.Vector<double>(count);
            pool.Draw(columns, weights, withEnds: true);
            ReadOnlySpan<int> own = block.Own.Indices;
            int height = sample.Matrix.Rows;
            MatrixView<T> buffer = scratch.Matrix<T>(height, own.Length);
            for (int first = 0; first < count; first += height)
            {
                var entries = new MatrixView<T>(
                    buffer.Array, buffer.Offset, Math.Min(height, count - first), own.Length, Math.Min(height, count - first));
                context.Reader.Read(columns.Slice(first, entries.Rows), own, entries, transposed: block.OfRows);
                sample.Fold(entries, weights.Slice(first, entries.Rows));
            }

            block.WeighOwn(sample.Matrix);
            block.WeighOwn(sample.Witness);
        }

        pool.RetireWholeStrata();
    }

    /// <summary>Reads the pool's next draw, weighted on both sides.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private MatrixView<T> Draw(Workspace work, BlockRow block, ref Draws pool, bool withEnds)
    {
        ReadOnlySpan<int> own = block.Own.Indices;
        int count = pool.DrawSize;
        Span<int> columns = work.Indices(count);
        Span<double> weights = work.Vector<double>(count);
        MatrixView<T> entries = work.Matrix<T>(count, own.Length);
        pool.Draw(columns, weights, withEnds);
        context.Reader.Read(columns, own, entries, transposed: block.OfRows);
        block.Weigh(entries, weights);
        return entries;
    }
}

/// <summary>Draws columns from the strata of a pool.</summary>
internal ref struct Draws
{
    private readonly ReadOnlySpan<Stratum> strata;
    private SplitMix random;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Draws(ReadOnlySpan<Stratum> strata, Span<int> counts, int size, int height, int density, SplitMix random)
    {
        this.strata = strata;
        this.random = random;
        Counts = counts;
        int far = 0;
        foreach (Stratum stratum in strata)
        {
            far += stratum.IsNear ? 0 : 1;
        }

        // Enough samples to span the cluster's rank, and more near the root, where clusters are few and errors count most.
        int draw = Math.Max(2 + height, Blocks.Count(size, Math.Max(1, far))) * density;
        for (int k = 0; k < strata.Length; k++)
        {
            counts[k] = strata[k].IsNear || 2 * draw >= strata[k].Members.Count ? strata[k].Members.Count : draw;
        }
    }

    /// <summary>How many columns to draw next from each stratum.</summary>
    public Span<int> Counts { get; }

    /// <summary>The number of columns in the next draw.</summary>
    public readonly int DrawSize
    {
        get
        {
            int size = 0;
            foreach (int count in Counts)
            {
                size += count;
            }

            return size;
        }
    }

    public readonly void RetireWholeStrata()
    {
        for (int k = 0; k < strata.Length; k++)
        {
            Counts[k] = Counts[k] == strata[k].Members.Count ? 0 : Counts[k];
        }
    }

    /// <summary>Draws columns, stratum after stratum, each weighted by the root of the number it stands for.</summary>
    /// <param name="columns">Receives the caller's indices.</param>
    /// <param name="weights">Receives their weights.</param>
    /// <param name="withEnds">Whether to include each stratum's first and last member, which tend to be its extremes.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Draw(Span<int> columns, Span<double> weights, bool withEnds)
    {
        for (int k = 0, at = 0; k < strata.Length; k++)
        {
            Members members = strata[k].Members;
            (int count, int draw) = (members.Count, Counts[k]);
            double step = (double)count / draw, weight = strata[k].Emphasis * Math.Sqrt(step);
            for (int i = 0; i < draw; i++, at++)
            {
                int member = draw == count || (withEnds && i == 0) ? i
                    : withEnds && i == draw - 1 ? count - 1
                    : Math.Min((int)((i + random.NextDouble()) * step), count - 1);
                (columns[at], weights[at]) = (members.AllIndices[members.Start + member], weight * members.Weight(member));
            }
        }
    }
}
