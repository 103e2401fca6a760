using System.Numerics;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// The factors F of an H² matrix by strong recursive skeletonization (Minden, Ho, Damle and Ying, 2017), with ‖H − F‖ within a
/// tolerance. Each box of a level is reduced to its skeleton by a <see cref="BoxElimination{T}"/>, siblings are merged, and so
/// on up to the root, which is factorized densely.
/// </summary>
internal sealed class StrongFactors<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A level is skipped once no more than this many neighbourhoods of unknowns are left.</summary>
    private const double DenseReach = 1.5;

    private readonly Sides<T> sides;
    private readonly List<(Schedule Schedule, BoxFactors<T>?[] Boxes)> levels = [];

    private StrongFactors(Sides<T> sides) => this.sides = sides;

    /// <summary>Whether these are Cholesky factors.</summary>
    public bool IsDefinite { get; private set; } = true;

    public long Bytes { get; private set; }

    /// <summary>About the multiplications and additions of a solve.</summary>
    public double SolveOperations => levels.Sum(level => level.Boxes.Sum(box => box?.SolveOperations ?? 0));

    /// <summary>log |det F| and det F / |det F|.</summary>
    public (double LogAbs, T Sign) Determinant()
    {
        (double logAbs, T sign) = (-sides.Tree.Count * Math.Log(sides.Scale), T.One);
        foreach (BoxFactors<T> box in levels.SelectMany(level => level.Boxes).OfType<BoxFactors<T>>())
        {
            (double boxLogAbs, T boxSign) = box.Determinant(sides.Mirror);
            (logAbs, sign) = (logAbs + boxLogAbs, sign * boxSign);
        }

        return (logAbs, IsDefinite ? T.One : Scalar.Scale(sign, 1 / Scalar.Abs(sign)));
    }

    /// <summary>Factorizes a matrix. Null means that F is singular, or for Cholesky that it is not positive definite.</summary>
    /// <param name="h">The matrix.</param>
    /// <param name="method">Cholesky, LU, or for a Hermitian matrix whichever serves for each pivot.</param>
    /// <param name="goal">The error and the multipliers that are allowed.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static StrongFactors<T>? Create(
        H2Matrix<T> h, FactorizationMethod method, FactorGoal goal, CancellationToken cancellation)
    {
        StrongFactors<T> factors = new(new(h));
        bool zero = h.Record.Error.Matrix.Spectral == 0;
        return h.RowCount == 0 || (!zero && factors.Factorize(method, goal, cancellation)) ? factors : null;
    }

    /// <summary>x = op(F)⁻¹·b. The two may be the same span.</summary>
    public void Solve(ReadOnlySpan<T> b, Span<T> x, int count, Op op) =>
        Sweep(b, x, count, op, Math.Sqrt(sides.Scale), [Pass.Forward, Pass.Backward]);

    /// <summary>y = op(W)·x for the W that has W·Wᴴ = F.</summary>
    public void MultiplyBySquareRoot(ReadOnlySpan<T> x, Span<T> y, int count, Op op) =>
        Sweep(x, y, count, op, 1 / Math.Sqrt(Math.Sqrt(sides.Scale)), [op == Op.None ? Pass.Root : Pass.RootAdjoint]);

    /// <summary>
    /// Orders boxes as a front that spreads from the first. Boxes that are linked then have their turns close together, on this
    /// level and the next, so that few blocks are held at full size and memory is freed in the order in which it was taken.
    /// </summary>
    private static Box<T>[] BreadthFirst(Box<T>[] boxes)
    {
        HashSet<Box<T>> unseen = [.. boxes];
        List<Box<T>> order = [];
        foreach (Box<T> seed in boxes.Where(unseen.Remove))
        {
            order.Add(seed);
            for (int next = order.Count - 1; next < order.Count; next++)
            {
                order.AddRange(order[next].Neighbours.Where(unseen.Remove));
            }
        }

        return [.. order];
    }

    /// <summary>Makes a link wherever the boxes' steps can fill in, and orders the steps by what they change.</summary>
    private static Schedule Plan(Box<T>[] boxes)
    {
        foreach (Box<T> box in boxes)
        {
            Box<T>[] neighbours = box.Neighbours;
            for (int i = 0; i < neighbours.Length; i++)
            {
                for (int j = 0; j < i; j++)
                {
                    box.Changed.Add(neighbours[i].LinkTo(neighbours[j]));
                }
            }
        }

        foreach (Box<T> box in boxes)
        {
            box.Changed.AddRange(box.Links.Values.Where(link => !link.IsNear));
            box.Changed.ForEach(link => link.StepsLeft++);
        }

        Dictionary<object, int> resources = [];
        int Number(object resource) => resources.TryAdd(resource, resources.Count) ? resources.Count - 1 : resources[resource];
        int[][] needs = Array.ConvertAll(boxes, box => box.Links.Select(l => Number(l.Value.IsNear ? l.Key : l.Value)).ToArray());
        return new(needs, resources.Count);
    }

    private bool Factorize(FactorizationMethod method, FactorGoal goal, CancellationToken cancellation)
    {
        ClusterTree tree = sides.Tree;
        BlockHeap<T> heap = new(sides.H.Record.MemoryLimit);
        FarField<T> farField = new(sides, heap, cancellation);
        ActiveMatrix<T> active = new(sides, heap);
        bool failed = false;
        for (int level = tree.Depth, left = tree.Count; level >= 0 && !failed; level--)
        {
            Box<T>[] boxes = BreadthFirst(active.AtLevel(level));

            // Eliminating an unknown costs a few times the square of its neighbourhood here, and of all that is left at the root.
            double reach = boxes.Average(box => box.Links.Sum(link => link.Value.IsNear ? link.Key.Size : 0));
            bool pays = level == 0 || left > DenseReach * reach;
            Schedule schedule = Plan(boxes);
            int threads = schedule.ThreadsWithin(sides.Threads);
            BoxElimination<T> elimination =
                new(active, farField, method, goal.Threshold(sides, boxes.Length), goal.LargestMultiplier, threads, cancellation);
            var factors = new BoxFactors<T>?[boxes.Length];
            schedule.Run(reverse: false, sides.Threads, i =>
            {
                if (Volatile.Read(ref failed))
                {
                    return;
                }

                active.Nest(boxes[i]);
                if (pays && !elimination.Run(boxes[i], out factors[i]))
                {
                    Volatile.Write(ref failed, true);
                }

                for (int side = 0; side < sides.Count; side++)
                {
                    farField.Release(side, boxes[i].Cluster);
                }
            }, cancellation);
            left -= factors.Sum(box => box?.Freed ?? 0);
            IsDefinite &= factors.All(box => box?.Pivot.IsDefinite ?? true);
            levels.Add((schedule, factors));
            if (level > 0 && !failed)
            {
                active.Ascend(level);
            }
        }

        Bytes = heap.Bytes;
        return !failed;
    }

    /// <summary>Takes vectors through some passes, multiplying them by a factor before and after.</summary>
    private void Sweep(ReadOnlySpan<T> input, Span<T> output, int count, Op op, double factor, ReadOnlySpan<Pass> passes)
    {
        const int MostEntries = 1 << 28;
        int n = sides.Tree.Count, batch = Math.Clamp(MostEntries / Math.Max(n, 1), 1, Batch.Size);
        int side = op == Op.None ? 0 : sides.Other(0);
        bool conjugate = sides.Mirror == Op.Adjoint ? op != Op.Transpose : op == Op.Adjoint;
        for (int first = 0; first < count; first += batch)
        {
            using var work = Workspace.Open();
            MatrixView<T> vectors = work.Matrix<T>(Math.Min(batch, count - first), n);
            int threads = Traversal.ThreadsFor(Bytes * vectors.Rows, sides.Threads);
            Batch.Gather(input.Slice(first * n, vectors.Rows * n), sides.Tree.Order, conjugate, vectors);
            Vectors.ScaleReal(vectors.Span, factor);
            foreach (Pass pass in passes)
            {
                bool reverse = pass is Pass.Backward or Pass.Root;
                foreach ((Schedule schedule, BoxFactors<T>?[] boxes) in reverse ? Enumerable.Reverse(levels) : levels)
                {
                    schedule.Run(reverse, threads, i => boxes[i]?.Apply(pass, side, sides.Mirror, vectors));
                }
            }

            Vectors.ScaleReal(vectors.Span, factor);
            Batch.Scatter(vectors, sides.Tree.Order, conjugate, output.Slice(first * n, vectors.Rows * n));
        }
    }
}
