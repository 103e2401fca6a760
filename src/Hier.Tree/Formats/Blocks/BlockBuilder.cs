using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Builds the blocks of a HODLR or H matrix, each on its own by HAN-A with a <see cref="ShellSampler"/> and, where the
/// clusters touch, a <see cref="NearFieldCheck{T}"/>. With ranks r it reads O(N·(r + log N)·log N) entries.
/// </summary>
internal sealed class BlockBuilder<T>(BuildContext<T> context)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Blocks with no longer side are pivoted whole: HAN-A would read most of them anyway.</summary>
    private const int Small = 64;

    private readonly ClusterTree rows = context.RowTree, columns = context.ColumnTree;

    /// <summary>Builds all blocks, or those on and below the diagonal if the matrix has a symmetry.</summary>
    /// <param name="weak">Whether to compress every block off the diagonal, or only those of separated clusters.</param>
    /// <param name="previous">The blocks of a matrix to repair, which are kept wherever they are not stale.</param>
    public Block<T>[] Build(bool weak, Block<T>[]? previous)
    {
        bool mirrored = BlockSet<T>.MirrorOf(rows, columns, context.Record) != Op.None;
        List<ClusterPair> partition = BlockPartition.Create(context.Near, weak, mirrored, context.Cancellation);
        context.Arena.Require(
            partition.Sum(pair => pair.IsAdmissible ? 0 : (double)rows.Size(pair.Row) * columns.Size(pair.Column)));

        // A unit of rank costs a block its rows plus columns, so memory is least if squared errors are shared out likewise.
        ClusterPair[] pairs = [.. partition.OrderByDescending(Length)];
        double lengths = pairs.Sum(pair => (double)Length(pair));
        double compressed = pairs.Sum(pair => pair.IsAdmissible ? (double)Length(pair) : 0);
        double unit = context.Budget.Total / context.Budget.Scale / Math.Sqrt((mirrored ? 2 : 1) * Math.Max(1, compressed));

        var blocks = new Block<T>[pairs.Length];
        long done = 0;
        for (int first = 0, count; first < pairs.Length; first += count)
        {
            // The largest blocks are too few to occupy all threads, so they share the threads out among themselves.
            count = pairs.Skip(first).TakeWhile(pair => Length(pair) >= 0.75 * Length(pairs[first])).Count();
            int within = Math.Max(1, context.Threads / count);
            count = within > 1 ? count : pairs.Length - first;
            Threads.For(count, context.Threads, k =>
            {
                ClusterPair pair = pairs[first + k];
                double emphasis = context.Budget.Emphasis(rows == columns ? rows.CommonLevel(pair.Row, pair.Column) : 0);
                blocks[first + k] = previous is not null && !context.IsStale(pair.Row, pair.Column)
                    ? Copy(previous[first + k])
                    : Build(pair, unit * Math.Sqrt(Length(pair)) / emphasis, within);
                context.Report(Interlocked.Add(ref done, Length(pair)) / Math.Max(1, lengths));
            }, context.Cancellation);
        }

        return blocks;
    }

    /// <summary>
    /// Whether the error falls so slowly that it would not reach the target at three times the limit, which is told early
    /// enough that a block without low rank costs less than factorizing it.
    /// </summary>
    private static bool IsHopeless(HanScheme<T> scheme, double norm, int rank, int limit) =>
        rank >= Math.Max(32, limit / 4) && Math.Log(norm / scheme.Error) * 3 * limit < Math.Log(norm / scheme.Target) * rank;

    private long Length(ClusterPair pair) => (long)rows.Size(pair.Row) + columns.Size(pair.Column);

    private Block<T> Build(ClusterPair pair, double threshold, int threads)
    {
        int m = rows.Size(pair.Row), n = columns.Size(pair.Column);
        var a = new Submatrix<T>(
            context.Reader,
            rows.Order.AsMemory(rows.Start(pair.Row), m),
            columns.Order.AsMemory(columns.Start(pair.Column), n),
            threads,
            context.Cancellation);
        if (!pair.IsAdmissible || m == 0 || n == 0)
        {
            return Dense(pair, a);
        }

        // Past the limit, the factors are larger than the block. But a caller's cap on the rank holds in any case.
        bool capped = context.MaxRank < Math.Min(m, n);
        int limit = capped ? context.MaxRank : (int)((long)m * n / (m + n));
        return Math.Max(m, n) <= Small || Math.Min(m, n) <= Small / 4
            ? Pivot(pair, a, threshold, limit, capped)
            : Sample(pair, a, threshold, limit, capped) ?? Dense(pair, a);
    }

    private Block<T> Copy(Block<T> block) =>
        block with { Left = context.Arena.Copy(block.Left), Right = context.Arena.Copy(block.Right) };

    private Block<T> Dense(ClusterPair pair, Submatrix<T> a)
    {
        MatrixView<T> entries = context.Arena.Matrix(a.RowCount, a.ColumnCount);
        a.ReadAll(entries);
        return new(pair.Row, pair.Column, IsDense: true, entries, default);
    }

    /// <summary>A ≈ A[:, J]·Vᵀ by one SRR of the whole block.</summary>
    private Block<T> Pivot(ClusterPair pair, Submatrix<T> a, double threshold, int limit, bool capped)
    {
        using var work = Workspace.Open();
        MatrixView<T> entries = work.Matrix<T>(a.RowCount, a.ColumnCount), x = work.Matrix<T>(a.RowCount, a.ColumnCount);
        a.ReadAll(entries);
        entries.CopyTo(x);
        double norm = Lines<T>.RequireFinite(Blas.FrobeniusNorm(x)), scale = ErrorBudget.ScaleFor(norm);
        Scaling.ScaleAndFlush(x.Span, scale);
        threshold = scale * Math.Max(threshold, ErrorBudget.RoundingLevel * norm);
        Span<int> order = work.Indices(a.ColumnCount);
        int rank = Srr.Factorize(x, threshold, limit, order, out double residual);
        if (residual > threshold && !capped)
        {
            return new(pair.Row, pair.Column, IsDense: true, context.Arena.Copy(entries), default);
        }

        context.Budget.Spend(residual / scale);
        MatrixView<T> left = context.Arena.Matrix(a.RowCount, rank), right = context.Arena.Matrix(a.ColumnCount, rank);
        Skeleton<T>.WriteBasis(x, order, right);
        for (int k = 0; k < rank; k++)
        {
            entries.Column(order[k]).CopyTo(left.Column(k));
        }

        return new(pair.Row, pair.Column, IsDense: false, left, right);
    }

    /// <summary>A ≈ U·A[I, :] by HAN-A, or null if the block is better stored dense.</summary>
    private Block<T>? Sample(ClusterPair pair, Submatrix<T> a, double threshold, int limit, bool capped)
    {
        long stream = 2 * (((long)pair.Row << 31) + pair.Column);
        using var sampler = new ShellSampler(rows, columns, pair, context.Density, new SplitMix(context.Seed, stream));
        using var state = new NystromState<T>(a, sampler);
        var scheme = new HanA<T>(state, new HanGoal(threshold, 0, sampler.StepSize, Confirmations: 1, limit));
        NearFieldCheck<T>? check = context.Near.IsFar(pair.Row, pair.Column)
            ? null
            : new(context, pair, a.Threads, new SplitMix(context.Seed, stream + 1));
        for (double norm = 0; ;)
        {
            int rank = state.Rows.Count;
            context.Arena.Require(4.0 * rank * Length(pair));
            NystromStopReason? reason = scheme.Step();
            norm = Math.Max(norm, state.Rows.Norm());
            bool passed = reason is NystromStopReason.Tolerance or NystromStopReason.RoundingLevel;
            if (!capped && (state.Rows.Count == limit || (!passed && IsHopeless(scheme, norm, rank, limit))))
            {
                return null;
            }

            // A block that stopped short of its target is left for the final check to judge.
            if (passed ? check is null || rank == limit || check.Accepts(scheme) : reason is not null)
            {
                context.Budget.Spend(scheme.Error);
                return new(
                    pair.Row, pair.Column, IsDense: false, context.Arena.Copy(state.Left), context.Arena.Copy(state.Right));
            }
        }
    }
}
