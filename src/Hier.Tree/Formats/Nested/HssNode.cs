using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// One cluster's part of an HSS matrix. Its active rows are a leaf's own, or its children's skeleton rows, left then right.
/// Outside the cluster they are Rows.Wᵀ times its skeleton rows; its active columns are its skeleton columns times Columns.W.
/// The root's bases have rank 0.
/// </summary>
internal struct HssNode<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>In a matrix with a symmetry, this shares the storage of <see cref="Columns"/>.</summary>
    public Basis<T> Rows;

    public Basis<T> Columns;

    /// <summary>A leaf's diagonal block. In a matrix with a symmetry it is the lower triangle, packed into one column.</summary>
    public StoredMatrix<T> Diagonal;

    /// <summary>The entries at the left child's skeleton rows and the right child's skeleton columns.</summary>
    public StoredMatrix<T> Upper;

    /// <summary>
    /// The same with left and right exchanged. In a matrix with a symmetry it shares the storage of <see cref="Upper"/>.
    /// </summary>
    public StoredMatrix<T> Lower;

    /// <summary>Stores a leaf's whole diagonal block. That of a matrix of one leaf is never rounded.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SetDiagonal(MatrixView<T> block, bool packed, ClusterTree tree, Arena<T> arena, double allowance)
    {
        using var work = Workspace.Open();
        MatrixView<T> entries = packed ? work.Matrix<T>(PackedLower.Length(block.Rows), 1) : block;
        if (packed)
        {
            PackedLower.Pack(block, entries.Span);
        }

        Diagonal = tree.Depth == 0 ? arena.Copy(entries) : StoredMatrix<T>.Round(entries, arena, allowance);
    }
}
