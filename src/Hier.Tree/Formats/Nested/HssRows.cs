using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Rebuilds some rows of an HSS matrix, or of its transpose, within one cluster of columns.</summary>
internal readonly ref struct HssRows<T>(
    HssMatrix<T> h, ReadOnlySpan<int> positions, int target, bool transposed, MatrixView<T> destination)
    where T : unmanaged, INumberBase<T>
{
    private readonly ReadOnlySpan<int> positions = positions;

    public void Read() => Descend(ClusterTree.Root, destination.ColumnRange(0, 0));

    /// <summary>
    /// Given the rows at a cluster's skeleton columns, zero for rows inside it, finds them at its active columns.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Descend(int cluster, MatrixView<T> atSkeleton)
    {
        ref readonly HssNode<T> node = ref h.Nodes[cluster];
        Basis<T> basis = ColumnBasis(cluster);
        using var work = Workspace.Open();
        if (h.Tree.IsLeaf(cluster))
        {
            MatrixView<T> entries = destination.ColumnRange(h.Tree.Start(cluster) - h.Tree.Start(target), basis.Size);
            entries.Clear();
            basis.AddExpanded(atSkeleton, entries);
            (int first, int count) = RowsIn(cluster);
            if (count > 0)
            {
                MatrixView<T> block = work.Matrix<T>(basis.Size, basis.Size);
                h.ReadLeaf(cluster, block);
                var diagonal = new Operand<T>(block, transposed ? Op.Transpose : Op.None);
                for (int i = first; i < first + count; i++)
                {
                    Blas.Copy(diagonal.Block(positions[i] - h.Tree.Start(cluster), 0, 1, basis.Size), entries.RowRange(i, 1));
                }
            }

            return;
        }

        MatrixView<T> active = work.Zeros<T>(positions.Length, basis.Size);
        basis.AddExpanded(atSkeleton, active);
        for (int side = 0, start = 0; side < 2; side++)
        {
            int child = h.Tree.Children(cluster).Left + side, sibling = h.Tree.Sibling(child);
            MatrixView<T> atChild = active.ColumnRange(start, ColumnBasis(child).Rank);
            start += atChild.Columns;
            if (!h.Tree.Contains(child, target) && !h.Tree.Contains(target, child))
            {
                continue;
            }

            (int first, int count) = RowsIn(sibling);
            if (count > 0)
            {
                Operand<T> coupling = transposed
                    ? (side == 0 ? node.Upper : node.Lower).Transposed
                    : side == 0 ? node.Lower : node.Upper;
                MatrixView<T> weights = work.Matrix<T>(count, coupling.Rows);
                Ascend(sibling, first, weights);
                Blas.Gemm(T.One, weights, coupling, T.Zero, atChild.RowRange(first, count));
            }

            Descend(child, atChild);
        }
    }

    /// <summary>Expresses the rows inside a cluster, which begin at <paramref name="first"/>, in its skeleton rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Ascend(int cluster, int first, MatrixView<T> weights)
    {
        Basis<T> basis = RowBasis(cluster);
        using var work = Workspace.Open();
        MatrixView<T> active = work.Zeros<T>(weights.Rows, basis.Size);
        if (h.Tree.IsLeaf(cluster))
        {
            for (int i = 0; i < weights.Rows; i++)
            {
                active[i, positions[first + i] - h.Tree.Start(cluster)] = T.One;
            }
        }
        else
        {
            (int left, int right) = h.Tree.Children(cluster);
            for (int child = left, start = 0; child <= right; start += RowBasis(child++).Rank)
            {
                (int childFirst, int count) = RowsIn(child);
                if (count > 0)
                {
                    MatrixView<T> part = work.Matrix<T>(count, RowBasis(child).Rank);
                    Ascend(child, childFirst, part);
                    part.CopyTo(active.Block(childFirst - first, start, count, part.Columns));
                }
            }
        }

        basis.Restrict(active, weights);
    }

    private Basis<T> RowBasis(int cluster) => transposed ? h.Nodes[cluster].Columns : h.Nodes[cluster].Rows;

    private Basis<T> ColumnBasis(int cluster) => transposed ? h.Nodes[cluster].Rows : h.Nodes[cluster].Columns;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int First, int Count) RowsIn(int cluster)
    {
        int first = positions.BinarySearch(h.Tree.Start(cluster)), end = positions.BinarySearch(h.Tree.End(cluster));
        (first, end) = (first < 0 ? ~first : first, end < 0 ? ~end : end);
        return (first, end - first);
    }
}
