using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The HSS product in O(N·r): the input is restricted to skeletons up the tree, passed between siblings, and expanded down.
/// </summary>
internal sealed class HssProduct<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly HssMatrix<T> h;

    // Where each cluster's skeleton starts in a vector of all skeletons. Siblings are adjacent, and so form their parent's input.
    private readonly int[] rowOffsets, columnOffsets;

    public HssProduct(HssMatrix<T> h)
    {
        this.h = h;
        (rowOffsets, columnOffsets) = (new int[h.Nodes.Length + 1], new int[h.Nodes.Length + 1]);
        for (int cluster = ClusterTree.Root; cluster < h.Nodes.Length; cluster++)
        {
            rowOffsets[cluster + 1] = rowOffsets[cluster] + h.Nodes.Peek(cluster).Rows.Rank;
            columnOffsets[cluster + 1] = columnOffsets[cluster] + h.Nodes.Peek(cluster).Columns.Rank;
        }
    }

    /// <summary>y = op(H)·x for <paramref name="count"/> vectors.</summary>
    public void Multiply(ReadOnlySpan<T> x, Span<T> y, int count, Op op)
    {
        // Packed leaves multiply only as xᵀ·H, which is Hᵀ·x, and a symmetry can always turn the product into that.
        op ^= (op & Op.Transpose) == 0 ? h.Mirror : Op.None;
        for (int first = 0, n = h.RowCount; first < count; first += Batch.Size)
        {
            int m = Math.Min(Batch.Size, count - first);
            MultiplyBatch(
                x.Slice(first * n, m * n), y.Slice(first * n, m * n), m, (op & Op.Transpose) != 0, (op & Op.Conjugate) != 0);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static MatrixView<T> Slice(MatrixView<T> all, int[] offsets, int cluster, int clusters = 1) =>
        all.ColumnRange(offsets[cluster], offsets[cluster + clusters] - offsets[cluster]);

    private void MultiplyBatch(ReadOnlySpan<T> input, Span<T> output, int m, bool transposed, bool conjugate)
    {
        ClusterTree tree = h.Tree;
        (int[] inOffsets, int[] outOffsets) = transposed ? (rowOffsets, columnOffsets) : (columnOffsets, rowOffsets);
        using var shared = Workspace.Open();
        MatrixView<T> sent = shared.Matrix<T>(m, inOffsets[^1]), received = shared.Matrix<T>(m, outOffsets[^1]);
        Traversal traversal = h.Traverse(m);

        traversal.Up(input, output, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (cluster, x, _) =>
        {
            ref readonly Basis<T> basis = ref transposed ? ref h.Nodes[cluster].Rows : ref h.Nodes[cluster].Columns;
            if (!tree.IsLeaf(cluster))
            {
                basis.Restrict(Slice(sent, inOffsets, tree.Children(cluster).Left, 2), Slice(sent, inOffsets, cluster));
                return;
            }

            using var work = Workspace.Open();
            MatrixView<T> part = work.Matrix<T>(m, basis.Size);
            Batch.Gather(x, h.OwnRows.Places(cluster), conjugate, part);
            basis.Restrict(part, Slice(sent, inOffsets, cluster));
        }, cluster => [Slice(sent, inOffsets, cluster)]);

        traversal.Down(input, output, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (cluster, x, y) =>
        {
            ref readonly HssNode<T> node = ref h.Nodes[cluster];
            ref readonly Basis<T> basis = ref transposed ? ref node.Columns : ref node.Rows;
            if (!tree.IsLeaf(cluster))
            {
                (int left, int right) = tree.Children(cluster);
                (StoredMatrix<T> toLeft, StoredMatrix<T> toRight) = transposed
                    ? (node.Lower, node.Upper)
                    : (node.Upper.Transposed, node.Lower.Transposed);
                toLeft.Multiply(T.One, Slice(sent, inOffsets, right), T.Zero, Slice(received, outOffsets, left));
                toRight.Multiply(T.One, Slice(sent, inOffsets, left), T.Zero, Slice(received, outOffsets, right));
                basis.AddExpanded(Slice(received, outOffsets, cluster), Slice(received, outOffsets, left, 2));
                return;
            }

            using var work = Workspace.Open();
            ReadOnlySpan<int> indices = h.OwnRows.Places(cluster);
            MatrixView<T> part = work.Matrix<T>(m, indices.Length), result = work.Matrix<T>(m, indices.Length);
            Batch.Gather(x, indices, conjugate, part);
            if (h.Mirror == Op.None)
            {
                (transposed ? node.Diagonal : node.Diagonal.Transposed).Multiply(T.One, part, T.Zero, result);
            }
            else
            {
                PackedLower.MultiplySymmetric(part, node.Diagonal.Open(work).View.Span, h.Mirror, result);
            }

            basis.AddExpanded(Slice(received, outOffsets, cluster), result);
            Batch.Scatter(result, indices, conjugate, y);
        }, cluster => [Slice(received, outOffsets, cluster)]);
    }
}
