using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// One step of strong skeletonization. A rotation Q of a box's unknowns gathers all that acts on them from beyond its
/// neighbours, the far field and the fill-in of earlier steps, into the first few: the skeleton. The others are then free of
/// it, and are eliminated against the skeleton and the neighbours alone.
/// </summary>
/// <remarks>
/// As Q is unitary, the error in the whole matrix is exactly what the step drops. Rows and columns share one Q, so that the
/// pivot inherits the definiteness or diagonal dominance of the matrix.
/// </remarks>
/// <param name="sides">The H² matrix.</param>
/// <param name="active">What is left of it.</param>
/// <param name="farField">The weights of its bases.</param>
/// <param name="heap">The storage.</param>
/// <param name="method">How to factorize the pivots.</param>
/// <param name="threshold">The Frobenius norm of what a step may drop.</param>
/// <param name="threads">The threads for one step.</param>
/// <param name="cancellation">Stops a long step.</param>
internal sealed class BoxElimination<T>(
    Sides<T> sides, ActiveMatrix<T> active, FarField<T> farField, BlockHeap<T> heap, FactorizationMethod method, double threshold,
    int threads, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A sketch has a quarter more combinations than the box has unknowns, and this many besides.</summary>
    private const int Oversampling = 8;

    /// <summary>A step that would free less than this share of a box costs more than it saves.</summary>
    private const double LeastFreed = 0.1;

    /// <summary>The share of the threshold under which a neighbour's block counts as zero.</summary>
    private const double NegligibleShare = 0.1;

    /// <summary>The share of the threshold that rounding the multipliers may add.</summary>
    private const double RoundingShare = 0.3;

    /// <summary>The largest multiplier of a stable pivot, as in the threshold pivoting of sparse solvers.</summary>
    private const double LargestMultiplier = 100;

    /// <summary>
    /// In a definite matrix of norm about 1, Cholesky's multipliers are at most about 1. Larger ones show an indefinite matrix,
    /// in which a definite pivot need not be stable.
    /// </summary>
    private const double LargestDefiniteMultiplier = 4;

    /// <summary>Eliminates what it can of a box. The factors are null if that is nothing.</summary>
    /// <returns>False if a pivot failed that cannot be put off.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Run(Box<T> box, out BoxFactors<T>? factors)
    {
        using var work = Workspace.Open();
        int n = box.Size;
        factors = null;
        active.Assemble(box, threads);
        if (box.Links.Count == 1 && box.Bases.All(basis => basis is not { View.Columns: > 0 }))
        {
            return EliminateAlone(box, out factors);
        }

        MatrixView<T> reflectors = work.Matrix<T>(n, n), q = work.Matrix<T>(n, n);
        Span<T> tau = work.Vector<T>(n);
        int rank = FindSkeleton(box, reflectors, tau);
        while (n - rank > LeastFreed * n)
        {
            using var attempt = Workspace.Open();
            q.SetIdentity();
            Qr.Apply<T>(Side.Left, Op.None, reflectors.ColumnRange(0, rank), tau, q, threads);
            MatrixView<T> rotated = RotateDiagonal(box, q, attempt), x = rotated.Block(rank, rank, n - rank, n - rank);
            var (touched, blocks) = FreedColumns(box, q.ColumnRange(rank, n - rank), rotated, attempt);
            var (found, multipliers, largest) = Divide(blocks, x, method, attempt);
            if (method == FactorizationMethod.Automatic && found is { IsDefinite: true } && !(largest <= LargestDefiniteMultiplier))
            {
                (found, multipliers, largest) = Divide(blocks, x, FactorizationMethod.General, attempt);
            }

            if (found is not { } pivot || !double.IsFinite(largest))
            {
                return method != FactorizationMethod.PositiveDefinite;
            }

            if (pivot.IsDefinite || largest <= LargestMultiplier)
            {
                blocks = pivot.IsDefinite ? multipliers : blocks;
                factors = new(
                    box.Positions, Positions(box, rank, touched), new(reflectors.ColumnRange(0, rank), tau, heap),
                    pivot with { Factors = heap.Copy(pivot.Factors, Lifetime.Factors).View },
                    Keep(multipliers, pivot.IsDefinite ? pivot.Factors : x, blocks));
                Shrink(box, q.ColumnRange(0, rank), rotated.Block(0, 0, rank, rank));
                Update(touched, multipliers, blocks);
                break;
            }

            rank = Delay(multipliers, q, rank, reflectors, tau);
        }

        return true;
    }

    /// <summary>Moves a pivot that is exactly singular by a rounding error, so that its multipliers show where it is.</summary>
    private static void Nudge(in MatrixView<T> x)
    {
        T shift = Scalar.FromReal<T>(Scalar.Epsilon * Math.Max(Vectors.MaxAbs<T>(x.Span), Scalar.Epsilon));
        for (int i = 0; i < x.Rows; i++)
        {
            x[i, i] += shift;
        }
    }

    private static int[] Positions(Box<T> box, int rank, List<Box<T>> touched)
    {
        List<int> positions = [];
        touched.ForEach(other => positions.AddRange(other.Positions.AsSpan(0, other == box ? rank : other.Size)));
        return [.. positions];
    }

    /// <summary>A box that has nothing to do with the others, such as the root, is factorized where it lies.</summary>
    private bool EliminateAlone(Box<T> box, out BoxFactors<T>? factors)
    {
        Link<T> link = box.Links[box];
        MatrixView<T> block = link.Blocks[sides.Other(0)]!.View;
        Complete(link.Blocks[0]!.View, block);
        factors = Pivot<T>.Factorize(block, method, threads, cancellation) is { } pivot
            ? new(box.Positions, [], default, pivot, new Multipliers<T>[sides.Count])
            : null;
        link.Blocks[sides.Other(0)] = null;
        heap.Replace(ref link.Blocks[0], null);
        box.Positions = box.Positions[..0];
        for (int side = 0; side < sides.Count; side++)
        {
            link.Blocks[side] = heap.Take(0, 0);
            heap.Replace(ref box.Bases[side], heap.Take(0, 0));
        }

        return factors is not null;
    }

    /// <summary>Finds the reflectors of Q, and returns the size of the skeleton.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int FindSkeleton(Box<T> box, in MatrixView<T> reflectors, Span<T> tau)
    {
        using var work = Workspace.Open();
        int far = Math.Max(farField.Combinations(0, box.Cluster), farField.Combinations(sides.Other(0), box.Cluster));
        Sketch<T> sketch = new(work, Math.Max((5 * box.Size / 4) + Oversampling, far), box.Size, new(-box.Cluster));
        foreach (Link<T> link in box.Links.Values)
        {
            for (int side = 0; side < sides.Count && !link.IsNear && !link.IsZero; side++)
            {
                sketch.Add(ColumnsOf(box, link, side));
            }
        }

        MatrixView<T> combinations = sketch.Flush();
        for (int side = 0; side < sides.Count; side++)
        {
            MatrixView<T> weights = farField.Of(side, box.Cluster, work);
            Blas.Gemm(T.One, weights, box.Bases[side]!.View.Adjoint, T.One, combinations.RowRange(0, weights.Rows));
        }

        return Rotation<T>.Find(combinations.Adjoint, threshold, reflectors, tau);
    }

    /// <summary>The block of a link, on one side, that has the box's unknowns as its columns.</summary>
    private Operand<T> ColumnsOf(Box<T> box, Link<T> link, int side) =>
        link.Column == box ? link.Blocks[side]!.View : new Operand<T>(link.Blocks[sides.Other(side)]!.View, sides.Mirror);

    /// <summary>mirror(Q)·D·Q for the box's diagonal block D.</summary>
    private MatrixView<T> RotateDiagonal(Box<T> box, in MatrixView<T> q, Workspace work)
    {
        MatrixView<T> d = work.Matrix<T>(q.Rows, q.Rows), half = work.Matrix<T>(q.Rows, q.Rows);
        BlockHeap<T>.Block?[] triangles = box.Links[box].Blocks;
        triangles[sides.Other(0)]!.View.CopyTo(d);
        Complete(triangles[0]!.View, d);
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

    /// <summary>Turns the last side's lower triangle of a diagonal block into the whole block, given the first side's.</summary>
    private void Complete(in MatrixView<T> first, in MatrixView<T> last)
    {
        Blas.MirrorLower(last, sides.Mirror);
        for (int j = 0; j < last.Columns && sides.Count > 1; j++)
        {
            first.Column(j)[j..].CopyTo(last.Column(j)[j..]);
        }
    }

    /// <summary>
    /// The columns of the freed unknowns on each side, in the rows of the skeleton and of the neighbours in which they are not
    /// negligible; and those boxes, in order.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (List<Box<T>> Touched, MatrixView<T>[] Blocks) FreedColumns(
        Box<T> box, MatrixView<T> freed, MatrixView<T> rotated, Workspace work)
    {
        int rank = freed.Rows - freed.Columns;
        List<Box<T>> near = box.Neighbours();
        var tops = new int[near.Count + 1];
        for (int i = 0; i < near.Count; i++)
        {
            tops[i + 1] = tops[i] + (near[i] == box ? rank : near[i].Size);
        }

        var blocks = new MatrixView<T>[sides.Count];
        foreach (ref MatrixView<T> block in blocks.AsSpan())
        {
            block = work.Matrix<T>(tops[^1], freed.Columns);
        }

        var norms = new double[near.Count];
        Threads.For(near.Count, threads, i =>
        {
            for (int side = 0; side < sides.Count; side++)
            {
                MatrixView<T> rows = blocks[side].RowRange(tops[i], tops[i + 1] - tops[i]);
                if (near[i] == box)
                {
                    Blas.Copy(new Operand<T>(rotated, side == 0 ? Op.None : Op.Adjoint).Block(0, rank, rank, rows.Columns), rows);
                }
                else
                {
                    Blas.Gemm(T.One, ColumnsOf(box, box.Links[near[i]], side), freed, T.Zero, rows);
                }

                norms[i] += Blas.FrobeniusNorm(rows);
            }
        });

        int[] kept = [.. Enumerable.Range(0, near.Count).Where(i => !(norms[i] <= NegligibleShare * threshold))];
        for (int side = 0; side < sides.Count && kept.Length < near.Count; side++)
        {
            MatrixView<T> all = blocks[side];
            blocks[side] = work.Matrix<T>(kept.Sum(i => tops[i + 1] - tops[i]), freed.Columns);
            int top = 0;
            foreach (int i in kept)
            {
                all.RowRange(tops[i], tops[i + 1] - tops[i]).CopyTo(blocks[side].RowRange(top, tops[i + 1] - tops[i]));
                top += tops[i + 1] - tops[i];
            }
        }

        return ([.. kept.Select(i => near[i])], blocks);
    }

    /// <summary>Factorizes the pivot X, and finds the multipliers of the freed columns C: C·X⁻¹, or C·L⁻ᴴ for Cholesky.</summary>
    private (Pivot<T>? Pivot, MatrixView<T>[] Multipliers, double Largest) Divide(
        MatrixView<T>[] blocks, in MatrixView<T> x, FactorizationMethod by, Workspace work)
    {
        MatrixView<T> factors = work.Matrix<T>(x.Rows, x.Columns);
        x.CopyTo(factors);
        Pivot<T>? found = Pivot<T>.Factorize(factors, by, threads, cancellation);
        if (found is null && by != FactorizationMethod.PositiveDefinite)
        {
            x.CopyTo(factors);
            Nudge(factors);
            found = Pivot<T>.Factorize(factors, FactorizationMethod.General, threads, cancellation);
        }

        MatrixView<T>[] multipliers = [.. blocks];
        double largest = 0;
        for (int side = 0; side < sides.Count && found is { } pivot; side++)
        {
            // Where only Cholesky will do, nothing needs the columns again, and the size of the multipliers decides nothing.
            bool final = by == FactorizationMethod.PositiveDefinite;
            if (!final)
            {
                blocks[side].CopyTo(multipliers[side] = work.Matrix<T>(blocks[side].Rows, blocks[side].Columns));
            }

            pivot.Divide(multipliers[side], pivot.IsDefinite || side > 0 ? Op.Adjoint : Op.None, threads);
            largest += final ? 0 : Vectors.MaxAbs<T>(multipliers[side].Span);
        }

        return (found, multipliers, largest);
    }

    /// <summary>Stores the multipliers, whose rounding errors reach the matrix through the pivot and the freed columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Multipliers<T>[] Keep(MatrixView<T>[] multipliers, in MatrixView<T> pivot, MatrixView<T>[] blocks)
    {
        var kept = new Multipliers<T>[sides.Count];
        for (int side = 0; side < sides.Count; side++)
        {
            double squares = 0;
            for (int j = 0; j < pivot.Columns; j++)
            {
                squares += Vectors.SumOfSquares<T>(multipliers[side].Column(j))
                    * (Vectors.SumOfSquares<T>(pivot.Column(j)) + Vectors.SumOfSquares<T>(blocks[sides.Other(side)].Column(j)));
            }

            bool single = Multipliers<T>.SingleRounding * Math.Sqrt(squares) <= RoundingShare * threshold;
            kept[side] = new(multipliers[side], single, heap);
        }

        return kept;
    }

    /// <summary>
    /// Adds to the skeleton the directions in which the multipliers are large. The pivot is nearly singular there, and the parent,
    /// which has more unknowns to pivot on, tries them again.
    /// </summary>
    /// <returns>The new size of the skeleton.</returns>
    private int Delay(MatrixView<T>[] multipliers, in MatrixView<T> q, int rank, in MatrixView<T> reflectors, Span<T> tau)
    {
        using var work = Workspace.Open();
        int freed = q.Rows - rank, rows = multipliers[0].Rows;
        MatrixView<T> stacked = work.Matrix<T>(freed, sides.Count * rows), directions = work.Matrix<T>(freed, freed);
        for (int side = 0; side < sides.Count; side++)
        {
            Blas.Copy(new(multipliers[side], sides.Mirror), stacked.ColumnRange(side * rows, rows));
        }

        int delayed = Math.Max(1, Rotation<T>.Find(stacked, LargestMultiplier / 4, directions, tau));
        q.CopyTo(reflectors);
        Qr.Apply<T>(Side.Right, Op.None, directions.ColumnRange(0, delayed), tau, reflectors.ColumnRange(rank, freed));
        Qr.Factorize(reflectors.ColumnRange(0, rank + delayed), tau);
        return rank + delayed;
    }

    /// <summary>Leaves the box with its skeleton alone, in its bases and in all its links.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Shrink(Box<T> box, MatrixView<T> skeleton, MatrixView<T> diagonal)
    {
        using var work = Workspace.Open();
        MatrixView<T> mirrored = work.Matrix<T>(skeleton.Columns, skeleton.Rows);
        Blas.Copy(new(skeleton, sides.Mirror), mirrored);
        (box.Positions, box.IsReduced) = (box.Positions[..skeleton.Columns], true);
        Link<T>[] links = [.. box.Links.Values.Where(link => !link.IsZero)];
        for (int side = 0; side < sides.Count; side++)
        {
            heap.Replace(ref box.Bases[side], heap.Product(skeleton.Adjoint, box.Bases[side]!.View, Lifetime.Level));
            Threads.For(links.Length, threads, i =>
            {
                ref BlockHeap<T>.Block? block = ref links[i].Blocks[side];
                heap.Replace(
                    ref block,
                    links[i].Row != box ? heap.Product(block!.View, skeleton, links[i].Lifetime)
                    : links[i].Column != box ? heap.Product(mirrored, block!.View, links[i].Lifetime)
                    : heap.Copy(new(diagonal, side == 0 ? Op.None : Op.Adjoint), Lifetime.Level));
            });
        }
    }

    /// <summary>Subtracts the Schur complement from the links between the touched boxes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Update(List<Box<T>> touched, MatrixView<T>[] multipliers, MatrixView<T>[] blocks)
    {
        var tops = new int[touched.Count + 1];
        for (int i = 0; i < touched.Count; i++)
        {
            tops[i + 1] = tops[i] + touched[i].Size;
        }

        // From the bottom, so that the longest rows go first.
        Threads.For(touched.Count, threads, step =>
        {
            int i = touched.Count - 1 - step;
            for (int side = 0; side < sides.Count; side++)
            {
                using var work = Workspace.Open();
                MatrixView<T> left = work.Matrix<T>((touched[i].Size + 7) & -8, multipliers[side].Columns).RowRange(0, touched[i].Size);
                Blas.Copy<T>(multipliers[side].RowRange(tops[i], left.Rows), left);
                for (int j = 0; j <= i; j++)
                {
                    Link<T> link = touched[i].Links[touched[j]];
                    active.Assemble(link);
                    Operand<T> right = new(blocks[sides.Other(side)].RowRange(tops[j], touched[j].Size), sides.Mirror);
                    T beta = link.Blocks[side] is null ? T.Zero : T.One;
                    MatrixView<T> block = (link.Blocks[side] ??= heap.Take(left.Rows, right.Columns, link.Lifetime)).View;
                    if (i == j)
                    {
                        Blas.GemmLower(-T.One, left, right, beta, block);
                    }
                    else
                    {
                        Blas.Gemm(-T.One, left, right, beta, block);
                    }
                }
            }
        }, cancellation);
    }
}
