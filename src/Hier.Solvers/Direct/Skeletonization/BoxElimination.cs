using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// One step of strong skeletonization. A rotation Q of a box's unknowns gathers all that acts on them from beyond its
/// neighbours, the far field and the fill-in of earlier steps, into the last few: the skeleton. The others are then free of
/// it, and are eliminated against the skeleton and the neighbours alone.
/// </summary>
/// <remarks>
/// As Q is unitary, the error in the whole matrix is exactly what the step drops. Rows and columns share one Q, so that the
/// pivot inherits the definiteness or diagonal dominance of the matrix.
/// </remarks>
/// <param name="active">The matrix.</param>
/// <param name="farField">The weights of its bases.</param>
/// <param name="method">How to factorize the pivots.</param>
/// <param name="threshold">The Frobenius norm of what a step may drop.</param>
/// <param name="largestMultiplier">The largest multiplier of an LU pivot.</param>
/// <param name="threads">The threads for one step.</param>
/// <param name="cancellation">Stops a long step.</param>
internal sealed class BoxElimination<T>(
    ActiveMatrix<T> active, FarField<T> farField, FactorizationMethod method, double threshold, double largestMultiplier,
    int threads, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A step that would free less than this share of a box costs more than it saves.</summary>
    private const double LeastFreed = 0.1;

    /// <summary>The share of the threshold under which a neighbour's block, or new fill-in, counts as zero.</summary>
    private const double NegligibleShare = 0.15;

    /// <summary>The share of the threshold that rounding the multipliers may add, and again rounding the links.</summary>
    private const double RoundingShare = 0.15;

    /// <summary>What is dropped lies mostly in the first few freed directions. Fill-in is rotated exactly in this many.</summary>
    private const int FeltDirections = 8;

    private readonly Sides<T> sides = active.Sides;

    /// <summary>Eliminates what it can of a box. The factors are null if that is nothing.</summary>
    /// <returns>False if a pivot failed that cannot be put off.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Run(Box<T> box, out BoxFactors<T>? factors)
    {
        factors = null;
        active.Assemble(box, threads);
        if (box.Links.Count == 1 && box.Bases.All(basis => basis is not { View.Columns: > 0 }))
        {
            // A box that has nothing to do with the others, such as the root, is factorized where it lies.
            Positions own = box.Positions;
            Pivot<T>? whole = Pivot<T>.Factorize(active.Remove(box), method, threads, cancellation);
            factors = whole is null ? null : new(own, whole.Value);
            return whole is not null;
        }

        using var work = Workspace.Open();
        int n = box.Size, felt = FeltDirections;
        for (MatrixView<T> z = FindFreed(box, work.Matrix<T>(n, n)); z.Columns > LeastFreed * n;)
        {
            using var attempt = Workspace.Open();
            Front<T> front = new(sides, box, new(z, sides.Mirror, attempt), NegligibleShare * threshold, threads, attempt);
            Pivot<T>? found = front.Divide(method, attempt, cancellation);
            if (found is null && method == FactorizationMethod.PositiveDefinite)
            {
                return false;
            }

            if (found is { IsDefinite: false } && front.LargestMultiplier > largestMultiplier)
            {
                (z, felt) = (Delay(front.Multipliers, z), n);
                continue;
            }

            if (found is { } pivot)
            {
                Positions own = box.Positions;
                active.Shrink(box, front, Math.Min(felt, z.Columns), threads);
                active.Subtract(front, NegligibleShare * threshold, threads, cancellation);
                factors = new(own, front, pivot, RoundingShare * threshold, active.Heap);
            }

            break;
        }

        active.Settle(box, RoundingShare * threshold, threads);
        return true;
    }

    /// <summary>The directions in which nothing but the box's neighbours acts on it, as the first columns of some room.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private MatrixView<T> FindFreed(Box<T> box, in MatrixView<T> room)
    {
        using var work = Workspace.Open();
        int longest = Math.Max(box.Size, Math.Max(sides.Rank(0, box.Cluster), sides.Rank(sides.Other(0), box.Cluster)));
        Sketch<T> sketch = new(work, longest, box.Size, new(-box.Cluster));
        foreach (Link<T> link in box.Links.Values)
        {
            for (int side = 0; side < sides.Count && !link.IsNear && !link.IsZero; side++)
            {
                sketch.Add(sides.ColumnsOf(box, link, side));
            }
        }

        MatrixView<T> combinations = sketch.Finish();
        for (int side = 0; side < sides.Count; side++)
        {
            MatrixView<T> weights = farField.Of(side, box.Cluster, work);
            Blas.Gemm(T.One, box.Bases[side]!.View, weights, T.One, combinations.ColumnRange(0, weights.Columns), threads);
        }

        return Rotation<T>.Complement(combinations, threshold, leastRank: 0, room, threads);
    }

    /// <summary>
    /// Leaves to the skeleton the directions in which the multipliers are large. The pivot is nearly singular there, and the
    /// parent, which has more unknowns to pivot on, tries them again.
    /// </summary>
    /// <returns>The directions that are still freed, in place of the first of the old ones.</returns>
    private MatrixView<T> Delay(MatrixView<T>[] multipliers, in MatrixView<T> z)
    {
        using var work = Workspace.Open();
        int freed = z.Columns, rows = multipliers[0].Rows;
        MatrixView<T> stacked = work.Matrix<T>(freed, sides.Count * rows), old = work.Matrix<T>(z.Rows, freed);
        for (int side = 0; side < sides.Count; side++)
        {
            Blas.Copy(new(multipliers[side], sides.Mirror), stacked.ColumnRange(side * rows, rows));
        }

        // Leaving much less than the limit makes a further attempt rare.
        MatrixView<T> kept = Rotation<T>.Complement(stacked, largestMultiplier / 4, leastRank: 1, work.Matrix<T>(freed, freed));
        z.CopyTo(old);
        Blas.Gemm(T.One, old, kept, T.Zero, z.ColumnRange(0, kept.Columns));
        return z.ColumnRange(0, kept.Columns);
    }
}
