using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Compression;
using Han.Dense;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Hier.Tree;

/// <summary>
/// Supplies HAN-A with the weighted columns of a block row. The first draw is every near stratum of its <see cref="Pool"/> and a
/// few columns of each far one, folded if they are many. Later draws come from the far strata, more widely from any that missed.
/// The candidates for J are a few times as many columns as there are rows, so a block's cost does not grow with the matrix.
/// </summary>
internal sealed class PoolSupply<T> : ColumnSupply<T>, IDisposable
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A stratum that missed is drawn this many times as widely, or whole if it has so few columns a row.</summary>
    private const int Widening = 4, WholePerRow = 8;

    /// <summary>A draw has room for both ends of a stratum.</summary>
    private const int LeastDraw = 2;

    private const int CandidatesPerRow = 4;

    /// <summary>The most rows that are folded at once, which bounds the scratch and lets threads share a large block.</summary>
    private const int SlabRows = 192;

    private readonly BuildContext<T> context;
    private readonly BlockRow block;
    private readonly List<Stratum> strata;
    private readonly int combinations;
    private SplitMix random;

    // For each stratum: the columns in its latest draw, and in its next.
    private PooledArray<int> counts;
    private bool started;
    private (int[] Columns, double[] Weights)? candidates;

    [MethodImpl(AggressiveOptimization)]
    public PoolSupply(BuildContext<T> context, BlockRow block, List<Stratum> strata, int combinations)
        : base(block.Own.Count, block.Threads, context.Cancellation)
    {
        (this.context, this.block, this.strata, this.combinations) = (context, block, strata, combinations);
        random = new(context.Seed, (2L * block.Cluster) + (block.OfRows ? 1 : 0));
        counts.Reserve(2 * strata.Count, 0);
        int far = 0;
        foreach (ref Stratum stratum in Strata)
        {
            far += stratum.IsNear ? 0 : 1;
        }

        // Enough samples to span the cluster's rank, and more near the root, where clusters are few and errors count most.
        ClusterTree tree = block.OfRows ? context.RowTree : context.ColumnTree;
        int height = tree.Height(block.Cluster);
        int draw = Math.Max(LeastDraw + height, Blocks.Count(RowCount, Math.Max(1, far))) * context.Density;
        for (int k = 0; k < strata.Count; k++)
        {
            Next[k] = Strata[k].IsNear || 2 * draw >= Strata[k].Members.Count ? Strata[k].Members.Count : draw;
        }

        Witnesses = ColumnFold<T>.Pays(Sum(Next), combinations) ? new(this, ofRows: false) : null;
    }

    public override bool IsWhole => false;

    public override int ColumnCount => Candidates.Columns.Length;

    /// <summary>Combinations of the first draw that the scheme does not see, if it is folded.</summary>
    public Lines<T>? Witnesses { get; }

    private Span<Stratum> Strata => CollectionsMarshal.AsSpan(strata);

    private Span<int> Latest => counts.Items.AsSpan(0, strata.Count);

    private Span<int> Next => counts.Items.AsSpan(strata.Count, strata.Count);

    private (int[] Columns, double[] Weights) Candidates => candidates ??= ChooseCandidates();

    [MethodImpl(AggressiveOptimization)]
    public override void Draw(int count, NystromState<T> state)
    {
        using var work = Workspace.Open();
        Span<int> columns = work.Indices(Sum(Next)), latest = Latest, next = Next;
        Span<double> weights = work.Vector<double>(columns.Length);
        Pick(next, columns, weights, withEnds: !started);
        for (int k = 0; k < next.Length; k++)
        {
            (latest[k], next[k]) = (next[k], next[k] == Strata[k].Members.Count ? 0 : next[k]);
        }

        if (Witnesses is not null && !started)
        {
            Fold(columns, weights, state.Samples);
        }
        else
        {
            MatrixView<T> entries = state.Samples.Extend(columns.Length);
            context.Reader.Read(block.Own.Indices, columns, entries, transposed: !block.OfRows);
            Scaling.WeighAndFlush(entries, block.OwnWeights, weights);
            state.Samples.Measure(entries);
        }

        started = true;
    }

    /// <summary>Widens the strata that missed their share. Where a kink crosses one, any column may add rank.</summary>
    public override void Missed(MatrixView<T> residual, double target)
    {
        for (int k = 0, at = 0; k < strata.Count; at += Latest[k++])
        {
            int count = Strata[k].Members.Count, wider = Widening * Next[k];
            if (wider > 0 && Blas.FrobeniusNorm(residual.ColumnRange(at, Latest[k])) > target / Math.Sqrt(strata.Count))
            {
                Next[k] = count <= Math.Max(WholePerRow * RowCount * context.Density, 2 * wider) ? count : wider;
            }
        }
    }

    public override void ReadLines(bool ofRows, ReadOnlySpan<int> which, MatrixView<T> lines)
    {
        (int[] columns, double[] weights) = Candidates;
        Members others = new(columns, weights, 0, columns.Length);
        Members along = ofRows ? others : block.Own, across = ofRows ? block.Own : others;
        using var work = Workspace.Open();
        Span<int> selected = work.Indices(which.Length);
        for (int k = 0; k < which.Length; k++)
        {
            selected[k] = across.Indices[which[k]];
        }

        context.Reader.Read(along.Indices, selected, lines, transposed: block.OfRows == ofRows);
        for (int k = 0; k < which.Length; k++)
        {
            Vectors.Weigh(lines.Column(k), along.AllWeights.AsSpan(along.Start, along.Count));
            Vectors.ScaleReal(lines.Column(k), across.Weight(which[k]));
        }
    }

    public void Dispose()
    {
        counts.Return();
        Witnesses?.Dispose();
    }

    private static int Sum(ReadOnlySpan<int> counts)
    {
        int sum = 0;
        foreach (int count in counts)
        {
            sum += count;
        }

        return sum;
    }

    /// <summary>Adds combinations of the columns to the samples.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Fold(ReadOnlySpan<int> columns, ReadOnlySpan<double> weights, Lines<T> samples)
    {
        var target = new FoldTarget(
            samples.Extend(ColumnFold<T>.SizeFor(combinations)), Witnesses!.Extend(ColumnFold<T>.Witnesses), random.NextBits());
        if (RowCount <= SlabRows)
        {
            Fold(columns, weights, target, 0, RowCount);
        }
        else
        {
            var all = (Supply: this, Columns: columns.ToArray(), Weights: weights.ToArray(), Target: target);
            Blocks.For(RowCount, Blocks.EvenSize(RowCount, SlabRows, 8), Threads, all, static (s, start, count) =>
                s.Supply.Fold(s.Columns, s.Weights, s.Target, start, count));
        }

        samples.Measure(target.Samples);
        Witnesses.Measure(target.Witnesses);
    }

    /// <summary>The same for a slab of rows, read a cacheful at a time. Every slab draws the same signs.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Fold(ReadOnlySpan<int> columns, ReadOnlySpan<double> weights, in FoldTarget target, int start, int count)
    {
        using var work = Workspace.Open();
        var fold = new ColumnFold<T>(work, count, combinations, witnessed: true, new SplitMix((long)target.Seed));
        BlockRow slab = block with { Own = block.Own with { Start = block.Own.Start + start, Count = count } };
        for (int first = 0; first < columns.Length; first += fold.Matrix.Rows)
        {
            using var scratch = Workspace.Open();
            MatrixView<T> run = scratch.Matrix<T>(Math.Min(fold.Matrix.Rows, columns.Length - first), count);
            context.Reader.Read(columns.Slice(first, run.Rows), slab.Own.Indices, run, transposed: block.OfRows);
            fold.Add(run, weights[first..]);
        }

        slab.WeighOwn(fold.Matrix);
        slab.WeighOwn(fold.Witness);
        Blas.Copy(fold.Matrix.Transposed, target.Samples.RowRange(start, count));
        Blas.Copy(fold.Witness.Transposed, target.Witnesses.RowRange(start, count));
    }

    /// <summary>Shares the candidates out among the strata that have just been widened.</summary>
    private (int[] Columns, double[] Weights) ChooseCandidates()
    {
        int[] shares = [.. Enumerable.Range(0, strata.Count).Select(k => Next[k] > Latest[k] ? Strata[k].Members.Count : 0)];
        int most = Blocks.Count(CandidatesPerRow * RowCount * context.Density, Math.Max(1, shares.Count(share => share > 0)));
        shares = Array.ConvertAll(shares, share => Math.Min(share, most));
        (int[] columns, double[] weights) = (new int[Sum(shares)], new double[Sum(shares)]);
        Pick(shares, columns, weights, withEnds: true);
        return (columns, weights);
    }

    /// <summary>Picks columns, stratum after stratum, each weighted by the root of the number it stands for.</summary>
    /// <param name="draws">How many to pick from each stratum.</param>
    /// <param name="columns">Receives the caller's indices.</param>
    /// <param name="weights">Receives their weights.</param>
    /// <param name="withEnds">Whether to include each stratum's first and last member, which tend to be its extremes.</param>
    [MethodImpl(AggressiveOptimization)]
    private void Pick(ReadOnlySpan<int> draws, Span<int> columns, Span<double> weights, bool withEnds)
    {
        var stream = new SplitMix((long)random.NextBits());
        for (int k = 0, at = 0; k < draws.Length; at += draws[k++])
        {
            (Members members, double emphasis, _) = Strata[k];
            (int count, int draw) = (members.Count, draws[k]);
            double step = (double)count / draw;
            Span<int> picked = columns.Slice(at, draw);
            for (int i = 0; i < picked.Length; i++)
            {
                picked[i] = draw == count || (withEnds && i == 0) ? i
                    : withEnds && i == draw - 1 ? count - 1
                    : Math.Min(double.ConvertToIntegerNative<int>((i + stream.NextDouble()) * step), count - 1);
            }

            // Far members are seldom in the cache. In a loop of their own, their loads overlap.
            ReadOnlySpan<int> indices = members.Indices;
            double weight = emphasis * Math.Sqrt(step);
            for (int i = 0; i < picked.Length; i++)
            {
                (weights[at + i], picked[i]) = (weight * members.Weight(picked[i]), indices[picked[i]]);
            }
        }
    }

    private readonly record struct FoldTarget(MatrixView<T> Samples, MatrixView<T> Witnesses, ulong Seed);
}
