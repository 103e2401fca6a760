using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>One block of a HODLR or H matrix, with its rows and columns in the order of their trees.</summary>
/// <param name="Row">The cluster of its rows.</param>
/// <param name="Column">The cluster of its columns.</param>
/// <param name="IsDense">
/// Whether it is <paramref name="Left"/> itself, rather than Left·Rightᵀ (a transpose, not an adjoint).
/// </param>
/// <param name="Left">Rows × rank, or the entries of a dense block.</param>
/// <param name="Right">Columns × rank; empty for a dense block.</param>
internal readonly record struct Block<T>(int Row, int Column, bool IsDense, StoredMatrix<T> Left, StoredMatrix<T> Right)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The columns of the factors; 0 for a dense block.</summary>
    public int Rank => Right.Columns;

    public long Bytes => Left.Bytes + Right.Bytes;

    /// <summary>The cluster of the columns of op(block).</summary>
    public int Input(Op op) => (op & Op.Transpose) == 0 ? Column : Row;

    /// <summary>The first factor in op(block) = Outer·Inner, or op(block) if it is dense.</summary>
    public StoredMatrix<T> Outer(Op op) =>
        IsDense ? Left.Apply(op) : ((op & Op.Transpose) == 0 ? Left : Right).Apply(op & Op.Conjugate);

    /// <summary>The second factor in op(block) = Outer·Inner.</summary>
    public StoredMatrix<T> Inner(Op op) => ((op & Op.Transpose) == 0 ? Right : Left).Apply(op | Op.Transpose);
}
