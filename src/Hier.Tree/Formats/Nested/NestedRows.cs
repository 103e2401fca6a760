using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Rebuilds some rows of a matrix with nested bases, or of its transpose. Each row is first expressed in the skeleton of every
/// cluster above it. Then the columns' tree is descended, adding the blocks that hold any of the rows.
/// </summary>
/// <remarks>In a team, <see cref="Open"/> does all that involves other ranks, and each then reads its own columns.</remarks>
/// <param name="rows">The owners of the rows.</param>
/// <param name="columns">The owners of the columns.</param>
/// <param name="positions">The rows, in ascending order.</param>
internal abstract class NestedRows<T>(Ownership rows, Ownership columns, int[] positions)
    where T : unmanaged, INumberBase<T>
{
    private readonly Dictionary<int, MatrixView<T>> weights = [];

    /// <summary>What other ranks add to own clusters of columns: at the skeleton, and behind that at a leaf's indices.</summary>
    private readonly Dictionary<int, MatrixView<T>> arrived = [];

    /// <summary>The clusters of columns that other ranks own, but for which this one may have blocks.</summary>
    protected abstract IEnumerable<int> Foreign { get; }

    /// <summary>The collective preparation. Any number of threads may use its result.</summary>
    public RowReader<T> Open()
    {
        Array.ForEach(rows.Subtrees, top => Ascend(top, below: true));
        if (!rows.Team.IsAlone)
        {
            ShareWeights();
            PassDown();
        }

        return Read;
    }

    protected abstract Basis<T> RowBasis(int cluster);

    protected abstract Basis<T> ColumnBasis(int cluster);

    /// <summary>Adds this rank's blocks in the columns of a cluster, and says whether any held one of the rows.</summary>
    /// <param name="cluster">The cluster.</param>
    /// <param name="atSkeleton">The rows at its skeleton.</param>
    /// <param name="atLeaf">For a leaf, the rows at all its columns, which start as zeros.</param>
    protected abstract bool AddBlocks(int cluster, MatrixView<T> atSkeleton, MatrixView<T> atLeaf);

    /// <summary>Adds a block whose rows are a part, to a sum that has all the rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected void AddBlock(H2Part row, Operand<T> block, MatrixView<T> sum)
    {
        (int first, int count) = RowsIn(row.Cluster);
        if (!row.IsWhole)
        {
            Blas.Gemm(T.One, weights[row.Cluster], block, T.One, sum.RowRange(first, count));
            return;
        }

        // No other block holds these rows at these columns, so there is nothing to add to.
        for (int i = first; i < first + count; i++)
        {
            Blas.Copy(block.Block(positions[i] - rows.Tree.Start(row.Cluster), 0, 1, sum.Columns), sum.RowRange(i, 1));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected (int First, int Count) RowsIn(int cluster)
    {
        ReadOnlySpan<int> all = positions;
        int first = all.BinarySearch(rows.Tree.Start(cluster)), end = all.BinarySearch(rows.Tree.End(cluster));
        (first, end) = (first < 0 ? ~first : first, end < 0 ? ~end : end);
        return (first, end - first);
    }

    private void Read(int target, MatrixView<T> destination)
    {
        using var work = Workspace.Open();
        int top = Array.Find(columns.Subtrees, top => columns.Tree.Contains(top, target));
        Descend(top, work.Zeros<T>(positions.Length, ColumnBasis(top).Rank), target, destination);
    }

    /// <summary>Expresses the rows inside a cluster in its skeleton, and on request first in those below it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Ascend(int cluster, bool below)
    {
        (int first, int count) = RowsIn(cluster);
        if (count == 0)
        {
            return;
        }

        Basis<T> basis = RowBasis(cluster);
        using var work = Workspace.Open();
        MatrixView<T> active = work.Zeros<T>(count, basis.Size);
        if (rows.Tree.IsLeaf(cluster))
        {
            for (int i = 0; i < count; i++)
            {
                active[i, positions[first + i] - rows.Tree.Start(cluster)] = T.One;
            }
        }
        else
        {
            (int left, int right) = rows.Tree.Children(cluster);
            if (below)
            {
                Ascend(left, below);
                Ascend(right, below);
            }

            MatrixView<T> inLeft = weights.GetValueOrDefault(left), inRight = weights.GetValueOrDefault(right);
            inLeft.CopyTo(active.Block(0, 0, inLeft.Rows, inLeft.Columns));
            inRight.CopyTo(active.Block(inLeft.Rows, basis.Size - inRight.Columns, inRight.Rows, inRight.Columns));
        }

        basis.Restrict(active, weights[cluster] = new(count, basis.Rank));
    }

    /// <summary>Takes what the blocks above a cluster give at its skeleton, and carries it down to the target's leaves.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Descend(int cluster, MatrixView<T> atSkeleton, int target, MatrixView<T> destination)
    {
        ClusterTree tree = columns.Tree;
        if (!tree.Contains(cluster, target) && !tree.Contains(target, cluster))
        {
            return;
        }

        if (tree.IsLeaf(cluster))
        {
            Expand(cluster, atSkeleton, destination.ColumnRange(tree.Start(cluster) - tree.Start(target), tree.Size(cluster)));
            return;
        }

        using var work = Workspace.Open();
        MatrixView<T> active = work.Matrix<T>(positions.Length, ColumnBasis(cluster).Size);
        Expand(cluster, atSkeleton, active);
        (int left, int right) = tree.Children(cluster);
        Descend(left, AtChild(left, active), target, destination);
        Descend(right, AtChild(right, active), target, destination);
    }

    /// <summary>Adds a cluster's blocks, and writes the rows at its active columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Expand(int cluster, MatrixView<T> atSkeleton, MatrixView<T> active)
    {
        active.Clear();
        AddBlocks(cluster, atSkeleton, active);
        if (arrived.TryGetValue(cluster, out MatrixView<T> sum))
        {
            int rank = atSkeleton.Columns, whole = sum.Columns - rank;
            Vectors.Add<T>(sum.ColumnRange(0, rank).Span, atSkeleton.Span);
            Vectors.Add<T>(sum.ColumnRange(rank, whole).Span, active.ColumnRange(0, whole).Span);
        }

        ColumnBasis(cluster).AddExpanded(atSkeleton, active);
    }

    private MatrixView<T> AtChild(int child, MatrixView<T> active)
    {
        int rank = ColumnBasis(child).Rank;
        return active.ColumnRange(columns.Tree.IsLeft(child) ? 0 : active.Columns - rank, rank);
    }

    /// <summary>Completes the weights and gives them to all ranks. They grow only with the depth of the tree.</summary>
    private void ShareWeights()
    {
        Share([.. weights.Keys]);
        for (int level = rows.SharedLevels - 1; level > 0; level--)
        {
            int[] shared = Array.FindAll(rows.Shared(level), cluster => RowsIn(cluster).Count > 0);
            Array.ForEach(shared, cluster => Ascend(cluster, below: false));
            Share(shared);
        }

        void Share(int[] clusters)
        {
            (int Cluster, int Rank)[] shapes = rows.Team.Gather(Array.ConvertAll(clusters, c => (c, weights[c].Columns)));
            T[] entries = rows.Team.Gather<T>([.. clusters.SelectMany(cluster => weights[cluster].Array)]);
            int at = 0;
            foreach ((int cluster, int rank) in shapes)
            {
                int count = RowsIn(cluster).Count;
                weights[cluster] = new(entries, at, count, rank, count);
                at += count * rank;
            }
        }
    }

    /// <summary>Sends what this rank's blocks add to other ranks' clusters, and descends through the shared ones.</summary>
    private void PassDown()
    {
        var mail = new Mail(columns.Team);
        foreach (int cluster in Foreign)
        {
            using var work = Workspace.Open();
            int rank = ColumnBasis(cluster).Rank;
            MatrixView<T> sum = work.Zeros<T>(positions.Length, Width(cluster));
            if (AddBlocks(cluster, sum.ColumnRange(0, rank), sum.ColumnRange(rank, sum.Columns - rank)))
            {
                Send(cluster, sum);
            }
        }

        Deliver();
        for (int level = 0; level < columns.SharedLevels; level++)
        {
            foreach (int cluster in columns.Shared(level))
            {
                MatrixView<T> active = new(positions.Length, ColumnBasis(cluster).Size);
                Expand(cluster, new(positions.Length, ColumnBasis(cluster).Rank), active);
                (int left, int right) = columns.Tree.Children(cluster);
                Send(left, AtChild(left, active));
                Send(right, AtChild(right, active));
            }

            Deliver();
        }

        int Width(int cluster) => ColumnBasis(cluster).Rank + (columns.Tree.IsLeaf(cluster) ? columns.Tree.Size(cluster) : 0);

        void Send(int cluster, MatrixView<T> sum)
        {
            mail.Write(columns.Owner(cluster), cluster);
            mail.Write<T>(columns.Owner(cluster), sum.Span);
        }

        void Deliver()
        {
            mail.Deliver();
            for (int from = 0; from < columns.Team.Size; from++)
            {
                while (mail.HasMore(from))
                {
                    int cluster = mail.Read<int>(from)[0];
                    ReadOnlySpan<T> sum = mail.Read<T>(from);
                    arrived[cluster] = arrived.TryGetValue(cluster, out var so) ? so : new(positions.Length, Width(cluster));
                    Vectors.Add(sum, arrived[cluster].Span[..sum.Length]);
                }
            }

            mail = new(columns.Team);
        }
    }
}
