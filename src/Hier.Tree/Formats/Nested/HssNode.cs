using System.Numerics;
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
    public MatrixView<T> Diagonal;

    /// <summary>The entries at the left child's skeleton rows and the right child's skeleton columns.</summary>
    public Operand<T> Upper;

    /// <summary>
    /// The same with left and right exchanged. In a matrix with a symmetry it shares the storage of <see cref="Upper"/>.
    /// </summary>
    public Operand<T> Lower;
}
