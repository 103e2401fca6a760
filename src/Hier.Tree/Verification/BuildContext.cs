using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>What one attempt at a build works with, in any format.</summary>
internal sealed class BuildContext<T>
    where T : unmanaged, INumberBase<T>
{
    private int refinedBlocks;

    public required EntryReader<T> Reader { get; init; }

    /// <summary>What may be sampled, and what must be read whole.</summary>
    public required NearField Near { get; init => (field, TransposedNear) = (value, value.Transposed); }

    public NearField TransposedNear { get; private init; } = null!;

    /// <summary>In a repair, the pairs of leaves in which the previous matrix failed its check.</summary>
    public LeafPairs? Failed { get; init; }

    public ClusterTree RowTree => Near.Rows;

    /// <summary>The same object as <see cref="RowTree"/> where rows and columns share their points.</summary>
    public ClusterTree ColumnTree => Near.Columns;

    public required BuildRecord Record { get; init; }

    public required ErrorBudget Budget { get; init; }

    /// <summary>Differs between fresh starts. Give each task its own <see cref="SplitMix"/> stream of it.</summary>
    public required long Seed { get; init; }

    /// <summary>How many times more densely than usual to sample: 1 at first, then 4, 16, …</summary>
    public required int Density { get; init; }

    public required Arena<T> Arena { get; init; }

    /// <summary>Takes the fraction of this attempt that is done, from any thread.</summary>
    public required Action<double> Report { get; init; }

    public required CancellationToken Cancellation { get; init; }

    public int Threads => Record.Threads;

    public int MaxRank => Record.MaxRank ?? int.MaxValue;

    /// <summary>The blocks that their first samples did not settle, so that HAN-A pivoted rows and columns in turn.</summary>
    public int RefinedBlocks => Volatile.Read(ref refinedBlocks);

    /// <summary>Records, from any thread, how a block's compression ended and the unscaled error that it left.</summary>
    public void Finish(NystromState<T> state, double error)
    {
        Budget.Spend(error);
        if (state.ColumnsIfAny is not null)
        {
            Interlocked.Increment(ref refinedBlocks);
        }
    }

    /// <summary>Whether a block of the previous matrix has to be built again.</summary>
    public bool IsStale(int row, int column) => Failed?.Meets(row, column) ?? true;

    /// <summary>The same for a nested basis. The ancestors of a stale cluster are stale too.</summary>
    public bool IsStale(BlockRow block) =>
        block.OfRows ? IsStale(block.Cluster, ClusterTree.Root) : IsStale(ClusterTree.Root, block.Cluster);
}
