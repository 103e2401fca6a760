using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// The dense matrices of one step, in scratch memory: the diagonal block X of the unknowns that it frees, their columns C in
/// the rows of the boxes that they touch, and the multipliers K. Making one changes nothing, so a step can be tried again.
/// </summary>
internal sealed class Front<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// In a definite matrix of norm about 1, Cholesky's multipliers are at most about 1. Larger ones show an indefinite matrix,
    /// in which a definite pivot need not be stable.
    /// </summary>
    private const double LargestDefiniteMultiplier = 4;

    private readonly Sides<T> sides;
    private readonly Box<T>[] neighbours;
    private readonly MatrixView<T> x;
    private readonly int threads;

    /// <summary>The freed part of each block of the link with each neighbour. The box's own are its rows of C.</summary>
    private readonly MatrixView<T>[,] freed;

    /// <param name="sides">The matrix's symmetry.</param>
    /// <param name="box">The box, with its links assembled.</param>
    /// <param name="q">The rotation of its unknowns.</param>
    /// <param name="negligible">The norm up to which a box's rows of C are left out.</param>
    /// <param name="threads">The threads to use.</param>
    /// <param name="work">The scope that holds the matrices.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Front(Sides<T> sides, Box<T> box, Rotation<T> q, double negligible, int threads, Workspace work)
    {
        (this.sides, this.threads, neighbours, Rotation) = (sides, threads, box.Neighbours, q);
        (Skeleton, x) = (work.Matrix<T>(q.Rank, q.Rank), work.Matrix<T>(q.Freed, q.Freed));
        int own = Array.IndexOf(neighbours, box), rows = 0;
        int SizeOf(int i) => i == own ? q.Rank : neighbours[i].Size;
        freed = new MatrixView<T>[neighbours.Length, sides.Count];
        for (int i = 0; i < neighbours.Length; i++)
        {
            for (int side = 0; side < sides.Count; side++)
            {
                freed[i, side] = i < own ? work.Matrix<T>(q.Freed, SizeOf(i)) : work.Matrix<T>(SizeOf(i), q.Freed);
            }
        }

        var norms = new double[neighbours.Length];
        Threads.For(neighbours.Length, threads, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (step) =>
        {
            // The diagonal block takes longest, and goes first.
            int i = (own + step) % neighbours.Length;
            BlockHeap<T>.Block?[] blocks = box.Links[neighbours[i]].Blocks;
            if (i == own)
            {
                RotateDiagonal(blocks, freed[i, 0], freed[i, sides.Other(0)]);
            }

            for (int side = 0; side < sides.Count; side++)
            {
                if (i != own)
                {
                    q.Project(blocks[side]!.View, onRows: i < own, freed[i, side]);
                }

                norms[i] += Blas.FrobeniusNorm(freed[i, side]);
            }
        });

        for (int i = 0; i < neighbours.Length; i++)
        {
            if (!(norms[i] <= negligible))
            {
                Touched.Add((neighbours[i], rows, SizeOf(i)));
                rows += SizeOf(i);
            }
        }

        (Columns, Multipliers) = (new MatrixView<T>[sides.Count], new MatrixView<T>[sides.Count]);
        for (int side = 0; side < sides.Count; side++)
        {
            Columns[side] = work.Matrix<T>(rows, q.Freed);
            foreach ((Box<T> other, int top, int count) in Touched)
            {
                bool mirrored = other.Start < box.Start;
                Operand<T> part = new(Freed(other, mirrored ? sides.Other(side) : side), mirrored ? sides.Mirror : Op.None);
                Blas.Copy(part, Columns[side].RowRange(top, count));
            }
        }
    }

    public Rotation<T> Rotation { get; }

    /// <summary>The box and its neighbours, in their order, with their rows of C and K.</summary>
    public List<(Box<T> Box, int Top, int Count)> Touched { get; } = [];

    /// <summary>The diagonal block of the skeleton, before the elimination.</summary>
    public MatrixView<T> Skeleton { get; }

    /// <summary>C on each side, or K once that is Cholesky's. The step subtracts K·mirror(C) from the matrix.</summary>
    public MatrixView<T>[] Columns { get; }

    /// <summary>K on each side: C·X⁻¹, or C·L⁻ᴴ for Cholesky.</summary>
    public MatrixView<T>[] Multipliers { get; }

    /// <summary>The largest entry of K, or 0 where only Cholesky will do, as its size then decides nothing.</summary>
    public double LargestMultiplier { get; private set; }

    /// <summary>What the rotation has projected out of one block of the link with a neighbour.</summary>
    public MatrixView<T> Freed(Box<T> neighbour, int side) => freed[Array.IndexOf(neighbours, neighbour), side];

    /// <summary>Factorizes X and finds K. Null means that this failed.</summary>
    public Pivot<T>? Divide(FactorizationMethod method, Workspace work, CancellationToken cancellation)
    {
        bool onlyCholesky = method == FactorizationMethod.PositiveDefinite;
        MatrixView<T> factors = work.Matrix<T>(x.Rows, x.Columns);
        x.CopyTo(factors);
        Pivot<T>? found = Pivot<T>.Factorize(factors, method, threads, cancellation);
        if (found is null && !onlyCholesky)
        {
            // An X that is exactly singular is moved by a rounding error, so that its multipliers show where it is.
            x.CopyTo(factors);
            T shift = Scalar.FromReal<T>(Scalar.Epsilon * Math.Max(Vectors.MaxAbs<T>(factors.Span), Scalar.Epsilon));
            for (int i = 0; i < x.Rows; i++)
            {
                factors[i, i] += shift;
            }

            found = Pivot<T>.Factorize(factors, FactorizationMethod.General, threads, cancellation);
        }

        if (found is not { } pivot)
        {
            return null;
        }

        LargestMultiplier = 0;
        for (int side = 0; side < sides.Count; side++)
        {
            Multipliers[side] = Columns[side];
            if (!onlyCholesky)
            {
                Columns[side].CopyTo(Multipliers[side] = work.Matrix<T>(Columns[side].Rows, x.Rows));
            }

            pivot.Divide(Multipliers[side], pivot.IsDefinite || side > 0 ? Op.Adjoint : Op.None, threads);
            LargestMultiplier = Math.Max(LargestMultiplier, onlyCholesky ? 0 : Vectors.MaxAbs<T>(Multipliers[side].Span));
        }

        if (pivot.IsDefinite && !(LargestMultiplier <= LargestDefiniteMultiplier))
        {
            return Divide(FactorizationMethod.General, work, cancellation);
        }

        Columns[0] = pivot.IsDefinite ? Multipliers[0] : Columns[0];
        return double.IsFinite(LargestMultiplier) ? pivot : null;
    }

    /// <summary>The positions of the unknowns of K's rows, once the box is down to its skeleton.</summary>
    public Positions Positions() => new([.. Touched.Select(part => part.Box.Positions)]);

    /// <summary>Stores K, rounded so that the error which this makes in the matrix is within an allowance.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Multipliers<T>[] Store(in Pivot<T> pivot, double allowance, BlockHeap<T> heap)
    {
        var stored = new Multipliers<T>[sides.Count];
        for (int side = 0; side < sides.Count && Touched.Count > 0; side++)
        {
            // In the product of the factors, a column of K multiplies a column of the pivot and one of C.
            MatrixView<T> k = Multipliers[side], own = pivot.IsDefinite ? pivot.Factors : x;
            double weight = double.Hypot(Blas.FrobeniusNorm(own), Blas.FrobeniusNorm(Columns[sides.Other(side)]));
            stored[side] = new(k, FixedPointMatrix<T>.QuantumFor(allowance / weight, k.Rows), heap);
        }

        return stored;
    }

    /// <summary>Splits mirror(Q)·D·Q, for the diagonal block D, into X, the skeleton's block and its rows of C.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RotateDiagonal(BlockHeap<T>.Block?[] triangles, in MatrixView<T> first, in MatrixView<T> last)
    {
        using var work = Workspace.Open();
        Rotation<T> q = Rotation;
        int n = q.Z.Rows;
        MatrixView<T> d = work.Matrix<T>(n, n), dz = work.Matrix<T>(n, q.Freed), across = work.Matrix<T>(q.Freed, q.Rank);
        triangles[sides.Other(0)]!.View.CopyTo(d);
        sides.Complete(triangles[0]!.View, d);
        q.Project(d, onRows: false, dz);
        MatrixView<T> ds = q.Reduce(d, onRows: false, dz);
        q.Project(dz, onRows: true, x);
        Blas.Copy<T>(q.Reduce(dz, onRows: true, x), first);
        if (sides.Count == 1)
        {
            Blas.MirrorLower(x, sides.Mirror);
            Blas.Copy(new(first, sides.Mirror), across);
        }
        else
        {
            q.Project(ds, onRows: true, across);
            Blas.Copy(across.Adjoint, last);
        }

        Blas.Copy<T>(q.Reduce(ds, onRows: true, across), Skeleton);
    }
}
