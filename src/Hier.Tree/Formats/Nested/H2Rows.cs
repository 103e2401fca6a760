using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Rows of an H² matrix. Under a symmetry, each stored block is also looked at as its mirror image.</summary>
internal sealed class H2Rows<T>(H2Matrix<T> h, int[] positions, bool transposed)
    : NestedRows<T>(transposed ? h.OwnColumns : h.OwnRows, transposed ? h.OwnRows : h.OwnColumns, positions)
    where T : unmanaged, INumberBase<T>
{
    protected override IEnumerable<int> Foreign => Columns.Borrowed.Select(part => part.Cluster).Distinct();

    private H2Side<T> Columns => transposed ? h.Rows : h.Columns;

    protected override Basis<T> RowBasis(int cluster) => (transposed ? h.Columns : h.Rows).Bases[cluster];

    protected override Basis<T> ColumnBasis(int cluster) => Columns.Bases[cluster];

    protected override bool AddBlocks(int cluster, MatrixView<T> atSkeleton, MatrixView<T> atLeaf)
    {
        Op op = transposed ? Op.Transpose : Op.None;
        bool direct = AddBlocks(cluster, op, mirrored: false, atSkeleton, atLeaf);
        return (h.Mirror != Op.None && AddBlocks(cluster, op ^ h.Mirror, mirrored: true, atSkeleton, atLeaf)) || direct;
    }

    /// <summary>Adds the blocks that, when read by <paramref name="op"/>, have a cluster as their column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool AddBlocks(int cluster, Op op, bool mirrored, MatrixView<T> atSkeleton, MatrixView<T> atLeaf)
    {
        bool turned = (op & Op.Transpose) != 0, any = false;
        foreach (int k in h.Partition.PairsOf(cluster, ofRows: turned))
        {
            (H2Part row, H2Part column) = turned ? h.Partition.Pairs[k].Transposed : h.Partition.Pairs[k];
            if (RowsIn(row.Cluster).Count > 0 && !(mirrored && row == column))
            {
                using var work = Workspace.Open();
                AddBlock(row, new(h.Block(k, work), op), column.IsWhole ? atLeaf : atSkeleton);
                any = true;
            }
        }

        return any;
    }
}
