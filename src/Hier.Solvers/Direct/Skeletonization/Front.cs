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
    private readonly MatrixView<T> x;
    private readonly int threads;

    /// <param name="sides">The matrix's symmetry.</param>
    /// <param name="box">The box, with its links assembled.</param>
    /// <param name="q">The rotation of its unknowns.</param>
    /// <param name="rank">The number of them that stay.</param>
    /// <param name="negligible">The norm up to which a box's rows of C are left out.</param>
    /// <param name="threads">The threads to use.</param>
    /// <param name="work">The scope that holds the matrices.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Front(Sides<T> sides, Box<T> box, MatrixView<T> q, int rank, double negligible, int threads, Workspace work)
    {
        (this.sides, this.threads) = (sides, threads);
        int freed = q.Rows - rank, rows = 0;
        MatrixView<T> rotated = RotateDiagonal(box, q, work);
        (Skeleton, x) = (rotated.Block(0, 0, rank, rank), rotated.Block(rank, rank, freed, freed));
        foreach (Box<T> other in box.Neighbours())
        {
            Touched.Add((other, rows, other == box ? rank : other.Size));
            rows += Touched[^1].Count;
        }

        (Columns, Multipliers) = (new MatrixView<T>[sides.Count], new MatrixView<T>[sides.Count]);
        foreach (ref MatrixView<T> columns in Columns.AsSpan())
        {
            columns = work.Matrix<T>(rows, freed);
        }

        var norms = new double[Touched.Count];
        Threads.For(Touched.Count, threads, i =>
        {
            (Box<T> other, int top, int count) = Touched[i];
            for (int side = 0; side < sides.Count; side++)
            {
                MatrixView<T> block = Columns[side].RowRange(top, count);
                if (other == box)
                {
                    Blas.Copy(new Operand<T>(rotated, side == 0 ? Op.None : Op.Adjoint).Block(0, rank, rank, freed), block);
                }
                else
                {
                    Blas.Gemm(T.One, sides.ColumnsOf(box, box.Links[other], side), q.ColumnRange(rank, freed), T.Zero, block);
                }

                norms[i] += Blas.FrobeniusNorm(block);
            }
        });
        LeaveOut(norms, negligible);
    }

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
    public int[] Positions()
    {
        var positions = new int[Columns[0].Rows];
        Touched.ForEach(part => part.Box.Positions.CopyTo(positions, part.Top));
        return positions;
    }

    /// <summary>Stores K, in single precision if the error that this makes in the matrix is within an allowance.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Multipliers<T>[] Store(in Pivot<T> pivot, double allowance, BlockHeap<T> heap)
    {
        var stored = new Multipliers<T>[sides.Count];
        for (int side = 0; side < sides.Count; side++)
        {
            // In the product of the factors, a column of K multiplies a column of the pivot and one of C.
            MatrixView<T> k = Multipliers[side], own = pivot.IsDefinite ? pivot.Factors : x, others = Columns[sides.Other(side)];
            double squares = 0;
            for (int j = 0; j < k.Columns; j++)
            {
                squares += Vectors.SumOfSquares<T>(k.Column(j))
                    * (Vectors.SumOfSquares<T>(own.Column(j)) + Vectors.SumOfSquares<T>(others.Column(j)));
            }

            stored[side] = new(k, single: Multipliers<T>.SingleRounding * Math.Sqrt(squares) <= allowance, heap);
        }

        return stored;
    }

    /// <summary>mirror(Q)·D·Q for the box's diagonal block D.</summary>
    private MatrixView<T> RotateDiagonal(Box<T> box, in MatrixView<T> q, Workspace work)
    {
        MatrixView<T> d = work.Matrix<T>(q.Rows, q.Rows), half = work.Matrix<T>(q.Rows, q.Rows);
        BlockHeap<T>.Block?[] triangles = box.Links[box].Blocks;
        triangles[sides.Other(0)]!.View.CopyTo(d);
        sides.Complete(triangles[0]!.View, d);
        Blas.Gemm(T.One, d, q, T.Zero, half, threads);
        if (sides.Count == 1)
        {
            Blas.GemmLower(T.One, new(q, sides.Mirror), half, T.Zero, d, threads);
            Blas.MirrorLower(d, sides.Mirror);
        }
        else
        {
            Blas.Gemm(T.One, q.Adjoint, half, T.Zero, d, threads);
        }

        return d;
    }

    /// <summary>Removes the boxes whose rows of C are negligible, and moves the others up.</summary>
    private void LeaveOut(double[] norms, double negligible)
    {
        int kept = 0, rows = 0;
        for (int i = 0; i < norms.Length; i++)
        {
            (Box<T> box, int top, int count) = Touched[i];
            if (!(norms[i] <= negligible))
            {
                for (int side = 0; side < sides.Count && top > rows; side++)
                {
                    Columns[side].RowRange(top, count).CopyTo(Columns[side].RowRange(rows, count));
                }

                (Touched[kept++], rows) = ((box, rows, count), rows + count);
            }
        }

        Touched.RemoveRange(kept, Touched.Count - kept);
        foreach (ref MatrixView<T> columns in Columns.AsSpan())
        {
            columns = columns.RowRange(0, rows);
        }
    }
}
