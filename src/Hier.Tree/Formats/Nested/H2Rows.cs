using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Rebuilds some rows of an H² matrix, or of its transpose, within one cluster of columns. Each row is first expressed in the
/// skeleton of every cluster above it. Then the columns' tree is descended, adding the blocks that hold any of the rows.
/// </summary>
internal readonly ref struct H2Rows<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly H2Matrix<T> h;
    private readonly H2Side<T> rows, columns;
    private readonly ReadOnlySpan<int> positions;
    private readonly bool transposed;

    // One row for each position, and for each level as many columns as its largest rank.
    private readonly MatrixView<T> weights;
    private readonly int widest;

    public H2Rows(H2Matrix<T> h, ReadOnlySpan<int> positions, bool transposed, Workspace work)
    {
        (this.h, this.transposed, widest) = (h, transposed, h.MaxRank);
        (rows, columns) = transposed ? (h.Columns, h.Rows) : (h.Rows, h.Columns);
        this.positions = positions;
        weights = work.Matrix<T>(positions.Length, (rows.Tree.Depth + 1) * widest);
        Ascend(ClusterTree.Root);
    }

    public void Read(int target, MatrixView<T> destination) =>
        Descend(ClusterTree.Root, destination.ColumnRange(0, 0), target, destination);

    /// <summary>Expresses the rows inside a cluster in its skeleton, and in those of the clusters below it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Ascend(int cluster)
    {
        (int first, int count) = RowsIn(cluster);
        if (count == 0)
        {
            return;
        }

        Basis<T> basis = rows.Bases[cluster];
        using var work = Workspace.Open();
        MatrixView<T> active = work.Zeros<T>(count, basis.Size), restricted = work.Matrix<T>(count, basis.Rank);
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
            Ascend(left);
            Ascend(right);
            MatrixView<T> inLeft = Weights(left), inRight = Weights(right);
            inLeft.CopyTo(active.Block(0, 0, inLeft.Rows, inLeft.Columns));
            inRight.CopyTo(active.Block(inLeft.Rows, inLeft.Columns, inRight.Rows, inRight.Columns));
        }

        basis.Restrict(active, restricted);
        restricted.CopyTo(Weights(cluster));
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

        Basis<T> basis = columns.Bases[cluster];
        using var work = Workspace.Open();
        MatrixView<T> active = tree.IsLeaf(cluster)
            ? destination.ColumnRange(tree.Start(cluster) - tree.Start(target), basis.Size)
            : work.Matrix<T>(positions.Length, basis.Size);
        active.Clear();
        Op op = transposed ? Op.Transpose : Op.None;
        AddBlocks(cluster, op, mirrored: false, atSkeleton, active);
        if (h.Mirror != Op.None)
        {
            AddBlocks(cluster, op ^ h.Mirror, mirrored: true, atSkeleton, active);
        }

        basis.AddExpanded(atSkeleton, active);
        if (!tree.IsLeaf(cluster))
        {
            (int left, int right) = tree.Children(cluster);
            int split = columns.Bases[left].Rank;
            Descend(left, active.ColumnRange(0, split), target, destination);
            Descend(right, active.ColumnRange(split, basis.Size - split), target, destination);
        }
    }

    /// <summary>Adds the blocks that, when read by <paramref name="op"/>, have a cluster as their column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddBlocks(int cluster, Op op, bool mirrored, MatrixView<T> atSkeleton, MatrixView<T> atLeaf)
    {
        bool turned = (op & Op.Transpose) != 0;
        foreach (int k in h.Partition.PairsOf(cluster, ofRows: turned))
        {
            (H2Part row, H2Part column) = turned ? h.Partition.Pairs[k].Transposed : h.Partition.Pairs[k];
            (int first, int count) = RowsIn(row.Cluster);
            if (count == 0 || (mirrored && row == column))
            {
                continue;
            }

            using var work = Workspace.Open();
            var block = new Operand<T>(h.Block(k, work), op);
            MatrixView<T> sum = (column.IsWhole ? atLeaf : atSkeleton).RowRange(first, count);
            if (!row.IsWhole)
            {
                Blas.Gemm(T.One, Weights(row.Cluster), block, T.One, sum);
                continue;
            }

            // No other block holds these rows at these columns, so there is nothing to add to.
            for (int i = 0; i < count; i++)
            {
                int inLeaf = positions[first + i] - rows.Tree.Start(row.Cluster);
                Blas.Copy(block.Block(inLeaf, 0, 1, sum.Columns), sum.RowRange(i, 1));
            }
        }
    }

    private MatrixView<T> Weights(int cluster)
    {
        (int first, int count) = RowsIn(cluster);
        return weights.Block(first, rows.Tree.Level(cluster) * widest, count, rows.Bases[cluster].Rank);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int First, int Count) RowsIn(int cluster)
    {
        int first = positions.BinarySearch(rows.Tree.Start(cluster)), end = positions.BinarySearch(rows.Tree.End(cluster));
        (first, end) = (first < 0 ? ~first : first, end < 0 ? ~end : end);
        return (first, end - first);
    }
}
