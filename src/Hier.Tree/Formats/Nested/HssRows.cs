using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Rows of an HSS matrix. A cluster's blocks are its coupling with its sibling, and a leaf's diagonal block.</summary>
internal sealed class HssRows<T>(HssMatrix<T> h, int[] positions, bool transposed)
    : NestedRows<T>(h.OwnRows, h.OwnColumns, positions)
    where T : unmanaged, INumberBase<T>
{
    protected override IEnumerable<int> Foreign => h.OwnRows.ForeignChildren;

    protected override Basis<T> RowBasis(int cluster) => transposed ? h.Nodes[cluster].Columns : h.Nodes[cluster].Rows;

    protected override Basis<T> ColumnBasis(int cluster) => transposed ? h.Nodes[cluster].Rows : h.Nodes[cluster].Columns;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override bool AddBlocks(int cluster, MatrixView<T> atSkeleton, MatrixView<T> atLeaf)
    {
        ClusterTree tree = h.Tree;
        Op op = transposed ? Op.Transpose : Op.None;
        bool diagonal = tree.IsLeaf(cluster) && RowsIn(cluster).Count > 0 && h.OwnRows.Owns(cluster);
        using var work = Workspace.Open();
        if (diagonal)
        {
            MatrixView<T> block = work.Matrix<T>(atLeaf.Columns, atLeaf.Columns);
            h.ReadLeaf(cluster, block);
            AddBlock(new(cluster, IsWhole: true), new(block, op), atLeaf);
        }

        int parent = tree.Parent(cluster);
        bool coupled = cluster != ClusterTree.Root && RowsIn(tree.Sibling(cluster)).Count > 0 && h.OwnRows.Owns(parent);
        if (coupled)
        {
            StoredMatrix<T> coupling = tree.IsLeft(cluster) == transposed ? h.Nodes[parent].Upper : h.Nodes[parent].Lower;
            AddBlock(new(tree.Sibling(cluster), IsWhole: false), coupling.Apply(op).Open(work), atSkeleton);
        }

        return diagonal || coupled;
    }
}
