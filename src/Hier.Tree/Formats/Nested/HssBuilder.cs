using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Builds an HSS matrix from entries, by HAN-A (Xia, "Making the Nyström method highly accurate for low-rank
/// approximations") on each block row and block column, over a <see cref="Pool"/> rather than all N columns.
/// </summary>
/// <remarks>
/// It assumes that distant clusters interact smoothly. With ranks r it reads O(N·(r + log N)) entries and costs O(N·r²)
/// beside them. Columns are stored as rows here, so that the SRR, which pivots on columns, picks the block's rows.
/// </remarks>
internal sealed class HssBuilder<T>(BuildContext<T> context)
    : NestedBases<T>(context.RowTree, context.Record, context.Budget, context.Arena, context.Cancellation)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// The part of the threshold that pivoting aims for, so that fresh samples, which fit less well, pass at once.
    /// </summary>
    private const double Margin = 0.7;

    /// <summary>The same for a folded sample, whose fit to few combinations flatters it further.</summary>
    private const double FoldedMargin = 0.5;

    private readonly SupportEdge? edge = SupportEdge.Find(context);

    protected override void Read(
        int rowCluster, ReadOnlySpan<int> rows, int columnCluster, ReadOnlySpan<int> columns, MatrixView<T> block) =>
        context.Reader.Read(rows, columns, block);

    protected override void Completed(int level) => context.Report(1 - ((level - 1.0) / context.RowTree.Depth));

    protected override Basis<T> Compress(BlockRow block)
    {
        // A fold that lost something is repeated with more combinations, and in the end with none.
        int size = block.Own.Range(block.Cluster).Count;
        for (int combinations = Math.Max(size + 32, 3 * size / 2); ; combinations *= 2)
        {
            if (TryCompress(block, combinations, out Basis<T> basis))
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
        Span<Stratum> strata, int affordable, MatrixView<T> fresh, MatrixView<T> residual, double threshold)
    {
        int at = 0, kept = 0;
        foreach (ref Stratum stratum in strata)
        {
            int draw = stratum.Draw;
            if (draw > 0 && Blas.FrobeniusNorm(residual.RowRange(at, draw)) > threshold / Math.Sqrt(strata.Length))
            {
                fresh.RowRange(at, draw).CopyTo(fresh.RowRange(kept, draw));
                kept += draw;
                stratum.Draw = draw == stratum.Count
                    ? 0
                    : stratum.Count <= Math.Max(affordable, 8 * draw) ? stratum.Count : 4 * draw;
            }

            at += draw;
        }

        return kept;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TryCompress(BlockRow block, int combinations, out Basis<T> basis)
    {
        int size = block.Own.Range(block.Cluster).Count, threads = Traversal.ThreadsWithin(context.RowTree, block.Cluster, context.Threads);
        long stream = (4L * block.Cluster) + (block.OfRows ? 2 : 0);
        using var work = Workspace.Open();
        Span<int> order = work.Indices(size);
        var pool = new Pool(context.RowTree, block, context.Budget, edge, context.Density, context.Record.MaxRank is not null,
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
            int rank = Srr.Factorize(pivoted, aim, context.MaxRank, order, out double fitted, threads, Cancellation);
            MatrixView<T> coefficients = Srr.Coefficients(pivoted, rank);
            bool final = rank == size || rank == context.MaxRank;
            if (!final && sample.IsFolded
                && Blas.FrobeniusNorm(Residual(work, sample.Witness, coefficients, order)) > 4 * threshold)
            {
                pool.Dispose();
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
                    ? SelectWorst(pool.Strata, 8 * size * context.Density, fresh, residual, allowed)
                    : 0;
                if (kept > 0)
                {
                    sample.Add(fresh.RowRange(0, kept));
                    continue;
                }
            }

            pool.Dispose();
            double leastEmphasis = context.Budget.Emphasis(context.RowTree.Level(block.Cluster) - 1) * context.Budget.Scale;
            context.Budget.Spend(Math.Min(fitted, block.Threshold) / leastEmphasis);
            basis = Store(block, coefficients, order);
            return true;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void StartSample(Workspace work, BlockRow block, ref Pool pool, ref ColumnSample<T> sample)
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
            ReadOnlySpan<int> own = block.Own.Of(block.Cluster);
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

        foreach (ref Stratum stratum in pool.Strata)
        {
            stratum.Draw = stratum.Draw == stratum.Count ? 0 : stratum.Draw;
        }
    }

    /// <summary>Reads the pool's next draw, weighted on both sides.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private MatrixView<T> Draw(Workspace work, BlockRow block, ref Pool pool, bool withEnds)
    {
        ReadOnlySpan<int> own = block.Own.Of(block.Cluster);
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
