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
    /// <summary>Blocks with no longer side, or one this short, are pivoted whole: samples would cover most of them.</summary>
    private const int Small = 64, Narrow = 16;

    /// <summary>Blocks of more rows and columns than this are followed by the release of their scratch.</summary>
    private const int Large = 4096;

    /// <summary>Blocks down to this share of the largest one left are built side by side.</summary>
    private const double Alike = 0.75;

    /// <summary>HAN-A works on about this many times the entries that it ends up storing.</summary>
    private const int WorkingFactors = 3;

    /// <summary>The rank, and the part of the limit, from which the error's rate of decay can be judged.</summary>
    private const int TellingRank = 32, TellingPart = 4;

    /// <summary>The decay may speed up, so a block is given up only if it heads for this many times the limit.</summary>
    private const int Doubt = 3;

    private readonly ClusterTree rows = context.RowTree, columns = context.ColumnTree;
    private readonly Rounding rounding = Rounding.Of(context);

    /// <summary>Builds all blocks, or those on and below the diagonal if the matrix has a symmetry.</summary>
    /// <param name="weak">Whether to compress every block off the diagonal, or only those of separated clusters.</param>
    /// <param name="previous">The blocks of a matrix to repair, which are kept wherever they are not stale.</param>
    public Block<T>[] Build(bool weak, Block<T>[]? previous)
    {
        SizeForecast.Require(context, weak ? Layout.Hodlr : Layout.H);
        bool mirrored = BlockSet<T>.MirrorOf(rows, columns, context.Record) != Op.None;
        List<ClusterPair> partition = BlockPartition.Create(context.Near, weak, mirrored, context.Cancellation);
        context.Arena.Require((rounding.RoundsAll ? 0.5 : 1) *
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
            count = pairs.Skip(first).TakeWhile(pair => Length(pair) >= Alike * Length(pairs[first])).Count();
            int within = Math.Max(1, context.Threads / count);
            count = within > 1 || Length(pairs[first]) > Large ? count : pairs.Length - first;
            Threads.For(count, context.Threads, k =>
            {
                ClusterPair pair = pairs[first + k];
                double emphasis = context.Budget.Emphasis(rows == columns ? rows.CommonLevel(pair.Row, pair.Column) : 0);
                double allowance = rounding.For(Length(pair) / ((mirrored ? 2 : 1) * Math.Max(1, lengths)), emphasis);
                blocks[first + k] = previous is not null && !context.IsStale(pair.Row, pair.Column)
                    ? Copy(previous[first + k])
                    : Build(pair, unit * Math.Sqrt(Length(pair)) / emphasis, allowance, within);
                context.Report(Interlocked.Add(ref done, Length(pair)) / Math.Max(1, lengths));
            }, context.Cancellation);
            PooledArray<T>.Release();
        }

        return blocks;
    }

    /// <summary>
    /// Whether the error falls so slowly that it would not reach the target near the limit. That is told early
    /// enough that a block without low rank costs less than factorizing it.
    /// </summary>
    private static bool IsHopeless(HanScheme<T> scheme, double norm, int rank, int limit) =>
        rank >= Math.Max(TellingRank, limit / TellingPart)
        && Math.Log(norm / scheme.Error) * Doubt * limit < Math.Log(norm / scheme.Target) * rank;

    private long Length(ClusterPair pair) => (long)rows.Size(pair.Row) + columns.Size(pair.Column);

    private Block<T> Build(ClusterPair pair, double threshold, double allowance, int threads)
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
            return Dense(pair, a, allowance);
        }

        // Past the limit, the factors are larger than the block. But a caller's cap on the rank holds in any case.
        bool capped = context.MaxRank < Math.Min(m, n);
        int limit = capped ? context.MaxRank : (int)((long)m * n / (m + n));
        return Math.Max(m, n) <= Small || Math.Min(m, n) <= Narrow
            ? Pivot(pair, a, threshold, allowance, limit, capped)
            : Sample(pair, a, threshold, allowance, limit, capped) ?? Dense(pair, a, allowance);
    }

    private Block<T> Copy(Block<T> block) =>
        block with { Left = block.Left.CopyTo(context.Arena), Right = block.Right.CopyTo(context.Arena) };

    private Block<T> Dense(ClusterPair pair, Submatrix<T> a, double allowance) => new(
        pair.Row, pair.Column, IsDense: true,
        StoredMatrix<T>.Round(a.RowCount, a.ColumnCount, context.Arena, allowance, a.ReadAll), default);

    /// <summary>Stores U·Linesᵀ. An error in a column of one factor is multiplied by the same column of the other.</summary>
    private Block<T> LowRank(ClusterPair pair, MatrixView<T> u, MatrixView<T> lines, double allowance)
    {
        double For(MatrixView<T> other)
        {
            double largest = double.Epsilon;
            for (int k = 0; k < other.Columns && double.IsFinite(allowance); k++)
            {
                largest = Math.Max(largest, Vectors.Norm<T>(other.Column(k)));
            }

            return allowance / Math.Sqrt(2) / largest;
        }

        return new(pair.Row, pair.Column, IsDense: false,
            StoredMatrix<T>.Round(u, context.Arena, For(lines)), StoredMatrix<T>.Round(lines, context.Arena, For(u)));
    }

    /// <summary>A ≈ U·A[I, :] by one SRR of the whole block.</summary>
    private Block<T> Pivot(ClusterPair pair, Submatrix<T> a, double threshold, double allowance, int limit, bool capped)
    {
        using var work = Workspace.Open();
        MatrixView<T> entries = work.Matrix<T>(a.RowCount, a.ColumnCount), x = work.Matrix<T>(a.RowCount, a.ColumnCount);
        a.ReadAll(entries);
        double norm = Lines<T>.RequireFinite(Blas.FrobeniusNorm(entries)), scale = Scaling.Reciprocal(norm);
        Scaling.ScaleAndFlush(entries.Span, scale, x.Span);
        threshold = scale * Math.Max(threshold, ErrorBudget.RoundingLevel * norm);
        Span<int> skeleton = work.Indices(a.RowCount);
        MatrixView<T> basis = work.Matrix<T>(a.RowCount, limit);
        int rank = Srr.Factorize(x, threshold, basis, skeleton, out double residual);
        if (residual > threshold && !capped)
        {
            return new(pair.Row, pair.Column, IsDense: true, StoredMatrix<T>.Round(entries, context.Arena, allowance), default);
        }

        context.Budget.Spend(residual / scale);
        MatrixView<T> lines = work.Matrix<T>(a.ColumnCount, rank);
        Blas.Copy(Rows.Select(entries, skeleton[..rank], work).Transposed, lines);
        return LowRank(pair, basis.ColumnRange(0, rank), lines, Rounding.Spoils(rank, residual / threshold) ? 0 : allowance);
    }

    /// <summary>A ≈ U·A[I, :] by HAN-A, or null if the block is better stored dense.</summary>
    private Block<T>? Sample(ClusterPair pair, Submatrix<T> a, double threshold, double allowance, int limit, bool capped)
    {
        long stream = 2 * (((long)pair.Row << 31) + pair.Column);
        using var sampler = new ShellSampler(rows, columns, pair, context.Density, new SplitMix(context.Seed, stream));
        using var state = new NystromState<T>(a);
        a.Sampler = sampler;
        var scheme = new HanA<T>(state, new HanGoal(threshold, 0, sampler.StepSize, Confirmations: 1, limit));
        NearFieldCheck<T>? check = context.Near.IsFar(pair.Row, pair.Column)
            ? null
            : new(context, pair, a, new SplitMix(context.Seed, stream + 1));
        for (double norm = 0; ;)
        {
            int rank = state.Rows.Count;
            context.Arena.Require((double)WorkingFactors * rank * Length(pair));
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
                context.Finish(state, scheme.Error);
                state.DropColumns();
                if (Length(pair) > Large)
                {
                    PooledArray<T>.Release();
                }

                return LowRank(pair, state.Left, state.Right, Rounding.Spoils(rank, scheme.Error / threshold) ? 0 : allowance);
            }
        }
    }
}
