using System.Numerics;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// A square H² matrix as the elimination reads it. Side 0 is the matrix and side 1 is its adjoint, so that whatever is done to
/// columns serves for rows too, and only blocks on and below the diagonal are needed. Under a symmetry side 0 is all there is.
/// </summary>
internal sealed class Sides<T>(H2Matrix<T> h)
    where T : unmanaged, INumberBase<T>
{
    public H2Matrix<T> H => h;

    public ClusterTree Tree => h.RowTree;

    public H2Pair[] Pairs => h.Partition.Pairs;

    public int Threads => h.Record.Threads;

    /// <summary>About the number of levels that have a far field. On the top two, all clusters are neighbours.</summary>
    public int Levels => Math.Max(1, Tree.Depth - 2);

    public int Count { get; } = h.Mirror == Op.None ? 2 : 1;

    /// <summary>The operation that turns a side into the <see cref="Other"/>.</summary>
    public Op Mirror { get; } = h.Mirror == Op.None ? Op.Adjoint : h.Mirror;

    /// <summary>A power of two that brings the norm near 1. The matrix that is factorized is H times this.</summary>
    public double Scale { get; } = Scaling.Reciprocal(h.Record.Error.Matrix.Spectral);

    public int Other(int side) => Count - 1 - side;

    public int Rank(int side, int cluster) => Bases(side)[cluster].Rank;

    /// <summary>Writes out a cluster's basis V. On that side, the far blocks in its columns are something times Vᴴ.</summary>
    public MatrixView<T> Basis(int side, int cluster, Workspace work)
    {
        Basis<T> basis = Bases(side)[cluster];
        MatrixView<T> columns = work.Matrix<T>(basis.Size, basis.Rank);
        (side == 0 ? basis.Mirrored(Op.Adjoint) : basis).WriteTransposed(columns);
        return columns;
    }

    /// <summary>A pair's coupling or near block, not scaled. Mirrored, it is a block of the other side.</summary>
    public Operand<T> Block(int pair, bool mirrored, Workspace work) => new(h.Block(pair, work), mirrored ? Mirror : Op.None);

    /// <summary>The block of a link, on one side, that has the unknowns of one of its boxes as its columns.</summary>
    public Operand<T> ColumnsOf(Box<T> box, Link<T> link, int side) =>
        link.Column == box ? link.Blocks[side]!.View : new Operand<T>(link.Blocks[Other(side)]!.View, Mirror);

    /// <summary>Turns the last side's lower triangle of a diagonal block into the whole block, given the first side's.</summary>
    public void Complete(in MatrixView<T> first, in MatrixView<T> last)
    {
        Blas.MirrorLower(last, Mirror);
        for (int j = 0; j < last.Columns && Count > 1; j++)
        {
            first.Column(j)[j..].CopyTo(last.Column(j)[j..]);
        }
    }

    private Basis<T>[] Bases(int side) => (side == 0 ? h.Columns : h.Rows).Bases;
}
