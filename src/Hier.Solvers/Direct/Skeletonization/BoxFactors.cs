using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>The passes over the factors. The last two need Cholesky's, whose product W has W·Wᴴ = H.</summary>
internal enum Pass
{
    /// <summary>The first half of a solve, in the order of elimination.</summary>
    Forward,

    /// <summary>The second half, in the reverse order.</summary>
    Backward,

    /// <summary>A product with W, in the reverse order.</summary>
    Root,

    /// <summary>A product with Wᴴ, in the order of elimination.</summary>
    RootAdjoint,
}

/// <summary>
/// What the elimination of one box leaves: a rotation Q of its unknowns, whose first columns are its skeleton and whose others
/// are freed from the far field; the pivot of the freed unknowns; and their multipliers on each side.
/// </summary>
/// <param name="Own">The positions of the box's unknowns.</param>
/// <param name="Touched">The positions of its skeleton and of its neighbours' unknowns.</param>
/// <param name="Rotation">Q.</param>
/// <param name="Pivot">The pivot.</param>
/// <param name="Multipliers">The multipliers on each side.</param>
internal sealed record BoxFactors<T>(
    ArraySegment<int> Own, int[] Touched, Rotation<T> Rotation, Pivot<T> Pivot, Multipliers<T>[] Multipliers)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The box's factor of the determinant.</summary>
    public (double LogAbs, T Sign) Determinant(Op mirror)
    {
        // Qᴴ·A·Q has the determinant of A, but Qᵀ·A·Q has (det Q)² times it.
        (double logAbs, T sign) = Pivot.Determinant();
        T phase = mirror == Op.Transpose ? Scalar.Conjugate(Rotation.Determinant) : T.One;
        return (logAbs, sign * phase * phase);
    }

    /// <summary>Does the box's part of a pass.</summary>
    /// <param name="pass">The pass.</param>
    /// <param name="side">The side to solve with.</param>
    /// <param name="mirror">The operation that turns one side into the other.</param>
    /// <param name="vectors">The mirror images of the vectors, as rows.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(Pass pass, int side, Op mirror, in MatrixView<T> vectors)
    {
        using var work = Workspace.Open();
        int rank = Rotation.Rank;
        bool upward = pass is Pass.Forward or Pass.RootAdjoint;
        MatrixView<T> own = work.Matrix<T>(vectors.Rows, Own.Count), touched = work.Matrix<T>(vectors.Rows, Touched.Length);
        MatrixView<T> freed = own.ColumnRange(rank, own.Columns - rank);
        Columns.Gather(vectors, Own, own);
        if (upward)
        {
            Rotation.Apply(Op.None, own);
            Columns.Scatter(own, Own, vectors);
        }

        Columns.Gather(vectors, Touched, touched);
        switch (pass)
        {
            case Pass.Forward when Pivot.IsDefinite:
                Pivot.Divide(freed, Op.Adjoint);
                Multipliers[0].Send(-T.One, freed, mirror, touched);
                break;
            case Pass.Forward:
                Multipliers[side].Send(-T.One, freed, mirror, touched);
                Pivot.Divide(freed, side == 0 ? mirror : Op.None);
                break;
            case Pass.Backward:
                Multipliers[^(side + 1)].Receive(-T.One, touched, freed);
                if (Pivot.IsDefinite)
                {
                    Pivot.Divide(freed, Op.None);
                }

                break;
            case Pass.Root:
                Multipliers[0].Send(T.One, freed, mirror, touched);
                Multiply(freed, Pivot.Factors.Adjoint);
                break;
            case Pass.RootAdjoint:
                Multiply(freed, Pivot.Factors);
                Multipliers[0].Receive(T.One, touched, freed);
                break;
        }

        if (pass is Pass.Forward or Pass.Root)
        {
            Columns.Scatter(touched, Touched, vectors);
            Columns.Gather(vectors, Own[..rank], own.ColumnRange(0, rank));
        }

        if (!upward)
        {
            Rotation.Apply(mirror, own);
        }

        Columns.Scatter(own, Own, vectors);
    }

    private static void Multiply(in MatrixView<T> x, in Operand<T> factor)
    {
        using var work = Workspace.Open();
        MatrixView<T> copy = work.Matrix<T>(x.Rows, x.Columns);
        x.CopyTo(copy);
        Blas.Gemm(T.One, copy, factor, T.Zero, x);
    }
}
