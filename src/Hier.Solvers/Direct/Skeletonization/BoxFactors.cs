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
/// What the elimination of one box leaves: a rotation Q of its unknowns, whose first columns are freed from the far field and
/// whose others are its skeleton; the pivot of the freed unknowns; and their multipliers on each side.
/// </summary>
internal sealed class BoxFactors<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The positions of the box's unknowns, and those of its skeleton and of its neighbours' unknowns.</summary>
    private readonly Positions own, touched;

    private readonly MatrixView<T> reflectors, tau;
    private readonly Multipliers<T>[] multipliers;

    /// <summary>The factors of a box that touches no other, and needs no rotation.</summary>
    public BoxFactors(Positions own, Pivot<T> pivot) => (this.own, Pivot, multipliers) = (own, pivot, new Multipliers<T>[2]);

    /// <summary>Stores a step, in the order in which a solve reads it, once its box is down to its skeleton.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public BoxFactors(Positions own, Front<T> front, Pivot<T> pivot, double allowance, BlockHeap<T> heap)
    {
        (this.own, touched) = (own, front.Positions());
        int n = own.Count, freed = front.Rotation.Freed;
        MatrixView<T> storage = heap.Take(n + 1, freed, Lifetime.Factors).View;
        tau = new(storage.Array, storage.Offset, freed, 1, freed);
        reflectors = new(storage.Array, storage.Offset + freed, n, freed, n);
        front.Rotation.Tau.CopyTo(tau);
        front.Rotation.Reflectors.CopyTo(reflectors);

        // A Cholesky factor just fits the triangle above the reflectors.
        for (int j = 0; j < freed && pivot.IsDefinite; j++)
        {
            Blas.Copy(pivot.Factors.Block(j, 0, 1, j + 1).Adjoint, reflectors.Block(0, j, j + 1, 1));
        }

        Pivot = pivot.IsDefinite
            ? new(reflectors.RowRange(0, freed), Exchanges: null, IsUpper: true)
            : pivot with { Factors = heap.Copy(pivot.Factors, Lifetime.Factors).View };
        multipliers = front.Store(pivot, allowance, heap);
    }

    public Pivot<T> Pivot { get; }

    /// <summary>The number of unknowns that it eliminates.</summary>
    public int Freed => Pivot.Factors.Rows;

    /// <summary>About the multiplications and additions of its part in a solve.</summary>
    public double SolveOperations => (4.0 * touched.Count * Freed) + (8.0 * own.Count * tau.Rows) + (2.0 * Freed * Freed);

    /// <summary>The box's factor of the determinant.</summary>
    public (double LogAbs, T Sign) Determinant(Op mirror)
    {
        // Qᴴ·A·Q has the determinant of A, but Qᵀ·A·Q has (det Q)² times it.
        (double logAbs, T sign) = Pivot.Determinant();
        T phase = mirror == Op.Transpose ? Scalar.Conjugate(Qr.Determinant<T>(reflectors, tau.Span)) : T.One;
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
        bool upward = pass is Pass.Forward or Pass.RootAdjoint;
        MatrixView<T> inside = work.Matrix<T>(vectors.Rows, own.Count), around = work.Matrix<T>(vectors.Rows, touched.Count);
        MatrixView<T> freed = inside.ColumnRange(0, Freed);
        own.Copy(vectors, inside);
        if (upward)
        {
            Rotate(Op.None, inside);
            own.Copy(vectors, inside, back: true);
        }

        touched.Copy(vectors, around);
        switch (pass)
        {
            case Pass.Forward when Pivot.IsDefinite:
                Pivot.Divide(freed, Op.Adjoint);
                multipliers[0].Send(-1, freed, mirror, around);
                break;
            case Pass.Forward:
                multipliers[side].Send(-1, freed, mirror, around);
                Pivot.Divide(freed, side == 0 ? mirror : Op.None);
                break;
            case Pass.Backward:
                multipliers[^(side + 1)].Receive(-1, around, freed);
                if (Pivot.IsDefinite)
                {
                    Pivot.Divide(freed, Op.None);
                }

                break;
            case Pass.Root:
                multipliers[0].Send(1, freed, mirror, around);
                Pivot.Multiply(freed, Op.Adjoint);
                break;
            case Pass.RootAdjoint:
                Pivot.Multiply(freed, Op.None);
                multipliers[0].Receive(1, around, freed);
                break;
        }

        // The skeleton is among the unknowns that are touched, so those go back last.
        own.Copy(vectors, inside, back: true);
        if (pass is Pass.Forward or Pass.Root)
        {
            touched.Copy(vectors, around, back: true);
        }

        if (!upward)
        {
            own.Copy(vectors, inside);
            Rotate(mirror, inside);
            own.Copy(vectors, inside, back: true);
        }
    }

    /// <summary>X := X·op(Q), for a contiguous X.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Rotate(Op op, in MatrixView<T> x)
    {
        // X·Qᵀ is the conjugate of conj(X)·Qᴴ.
        Span<T> conjugated = op == Op.Transpose && Scalar.IsComplex<T>() ? x.Span : [];
        Vectors.Conjugate(conjugated);
        Qr.Apply<T>(Side.Right, op == Op.None ? Op.None : Op.Adjoint, reflectors, tau.Span, x);
        Vectors.Conjugate(conjugated);
    }
}
