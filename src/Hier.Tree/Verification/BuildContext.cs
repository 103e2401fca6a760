using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>What one attempt at a build works with, in any format.</summary>
internal sealed class BuildContext<T>
    where T : unmanaged, INumberBase<T>
{
    public required EntryReader<T> Reader { get; init; }

    public required ClusterTree RowTree { get; init; }

    /// <summary>The same object as <see cref="RowTree"/> where rows and columns share their points.</summary>
    public required ClusterTree ColumnTree { get; init; }

    public required BuildRecord Record { get; init; }

    public required ErrorBudget Budget { get; init; }

    /// <summary>Differs between attempts. Give each task its own <see cref="SplitMix"/> stream of it.</summary>
    public required long Seed { get; init; }

    /// <summary>How many times more densely than usual to sample: 1 at first, then 4, 16, …</summary>
    public required int Density { get; init; }

    public required Arena<T> Arena { get; init; }

    /// <summary>Takes the fraction of this attempt that is done, from any thread.</summary>
    public required Action<double> Report { get; init; }

    public required CancellationToken Cancellation { get; init; }

    public int Threads => Record.Threads;

    public int MaxRank => Record.MaxRank ?? int.MaxValue;
}
