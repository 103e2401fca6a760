using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Some columns of a <see cref="Pool"/> that are alike.</summary>
/// <param name="Members">The columns.</param>
/// <param name="Emphasis">The weight of an error in their entries, the matrix's scale included.</param>
/// <param name="IsNear">Whether all must be read, because samples cannot speak for them.</param>
internal readonly record struct Stratum(Members Members, double Emphasis, bool IsNear);

/// <summary>
/// The columns that stand for all that a cluster is compressed against. The tree is descended until a cluster is far, and can
/// be sampled, or is as small as the compressed one, and is taken whole. Odd columns get strata of their own.
/// </summary>
internal readonly ref struct Pool
{
    /// <summary>In high dimensions nearly everything is a neighbour, and only the nearest are taken whole.</summary>
    private const int MostNeighbours = 40, MostNeighboursUnderRankCap = 10;

    /// <summary>Up to this many odd columns of a far cluster are all read. More are common enough to be sampled.</summary>
    private const int MostOddColumns = 32;

    /// <summary>The ring goes around leaves up to this many levels above. Around larger ones it could be very long.</summary>
    private const int RingLevels = 3;

    /// <summary>The share of a ring cluster's depth that is read whole. With less, the samples behind it begin to miss.</summary>
    private const double RingFront = 0.3;

    [ThreadStatic]
    private static Lists? reusable;

    private readonly Lists lists;
    private readonly BlockRow block;
    private readonly ReadOnlySpan<int> exact;
    private readonly NearField near;
    private readonly ErrorBudget budget;
    private readonly double ring;

    private Pool(BlockRow block, ReadOnlySpan<int> exact, NearField near, ErrorBudget budget, double ring)
    {
        (this.block, this.near, this.budget, this.ring) = (block, near, budget, ring);
        this.exact = exact;

        // Taken rather than shared, in case a source's callback builds a matrix of its own.
        (lists, reusable) = (reusable ?? new([], []), null);
        lists.Clear();
    }

    public List<Stratum> Strata => lists.Strata;

    /// <summary>Lists the strata of a block row.</summary>
    /// <param name="context">The build.</param>
    /// <param name="block">The cluster and its side.</param>
    /// <param name="exact">The other side's clusters that its basis need not fit: itself in HSS, its neighbours in H².</param>
    /// <param name="ring">Clusters within this many of its diameters have their front taken whole, even if they look far.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Pool Gather<T>(BuildContext<T> context, BlockRow block, ReadOnlySpan<int> exact, double ring = 0)
        where T : unmanaged, INumberBase<T>
    {
        NearField near = (block.OfRows ? context.Near : context.TransposedNear).AtRank(block.Own.Count);
        var pool = new Pool(block, exact, near, context.Budget, ring);
        pool.Cover(ClusterTree.Root, commonLevel: 0, mayMeetExact: true);
        pool.LimitNeighbours((context.Record.MaxRank is null ? MostNeighbours : MostNeighboursUnderRankCap) * context.Density);
        return pool;
    }

    public void Dispose() => reusable = lists;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Cover(int other, int commonLevel, bool mayMeetExact)
    {
        ClusterTree tree = near.Columns;
        bool holdsExact = false;
        foreach (int cluster in mayMeetExact ? exact : [])
        {
            if (tree.Contains(cluster, other))
            {
                return;
            }

            holdsExact |= tree.Contains(other, cluster);
        }

        // Skeletons are known only in the subtree being swept, and only down to the level being compressed.
        int level = near.Rows.Level(block.Cluster);
        bool active = block.Sees(other) && tree.Level(other) <= level;

        // On the lowest level every weight is 1, and need not be fetched.
        Members members = active && level < tree.Depth ? block.Others.Of(other) : Members.All(tree, other);
        if (members.Count == 0)
        {
            return;
        }

        bool rough = !holdsExact && near.IsRough(block.Cluster, other);
        bool looksFar = !holdsExact && !rough && near.LooksFar(block.Cluster, other), far = looksFar && !InRing(other);
        if (!far && !tree.IsLeaf(other) && (holdsExact || !active || tree.Level(other) < level))
        {
            (int left, int right) = tree.Children(other);
            commonLevel = near.Rows == tree && tree.Contains(other, block.Cluster) ? tree.Level(other) : commonLevel;
            Cover(left, commonLevel, holdsExact);
            Cover(right, commonLevel, holdsExact);
            return;
        }

        double emphasis = budget.Emphasis(commonLevel) * budget.Scale;
        if (!far && !rough)
        {
            lists.Neighbours.Add((lists.Strata.Count, other));
        }

        if (looksFar && !far)
        {
            AddRingCluster(members, emphasis);
        }
        else
        {
            lists.Strata.Add(new(members, emphasis, IsNear: !far));
        }

        if (!rough && near.OddColumnsIn(other) is { Count: > 0 } odd)
        {
            lists.Strata.Add(new(odd, emphasis, IsNear: odd.Count <= MostOddColumns));
        }
    }

    /// <summary>
    /// Whether a cluster is close, or lies right behind a neighbour however wide that is. The ring must have no opening: under
    /// a kernel that decays fast, the few points just beyond one would be all that matters, and samples would miss them.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool InRing(int other)
    {
        ClusterTree tree = near.Columns;
        int coarsest = near.Rows.Level(block.Cluster) - RingLevels;
        foreach (int neighbour in ring > 0 ? exact : [])
        {
            double gap = tree.Distance(neighbour, tree, other);
            if (tree.Level(neighbour) >= coarsest && !NearField.IsNarrow(tree.Diameter(neighbour), gap))
            {
                return true;
            }
        }

        return ring > 0 && near.Rows.Distance(block.Cluster, tree, other) < ring * near.Rows.Diameter(block.Cluster);
    }

    /// <summary>Adds the members that face the compressed cluster as a near stratum, and the rest as a far one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddRingCluster(Members members, double emphasis)
    {
        using var work = Workspace.Open();
        Span<double> gaps = work.Vector<double>(members.Count);
        ReadOnlySpan<double> box = near.Rows.Box(block.Cluster), coordinates = near.Columns.Points.Coordinates;
        ReadOnlySpan<int> indices = members.Indices;
        (double least, double most, int dimension) = (double.PositiveInfinity, 0, box.Length / 2);
        for (int i = 0; i < gaps.Length; i++)
        {
            double squares = 0;
            for (int axis = 0; axis < dimension; axis++)
            {
                double x = coordinates[(indices[i] * dimension) + axis];
                double gap = double.MaxNative(0, double.MaxNative(box[axis] - x, x - box[dimension + axis]));
                squares += gap * gap;
            }

            (gaps[i], least, most) = (squares, double.MinNative(least, squares), double.MaxNative(most, squares));
        }

        double limit = Math.Max(least, Math.Pow(double.Lerp(Math.Sqrt(least), Math.Sqrt(most), RingFront), 2));
        Members sorted = lists.Take(members.Count);
        int front = 0, back = members.Count;
        for (int i = 0; i < gaps.Length; i++)
        {
            int at = sorted.Start + (gaps[i] <= limit ? front++ : --back);
            (sorted.AllIndices[at], sorted.AllWeights![at]) = (indices[i], members.Weight(i));
        }

        lists.Strata.Add(new(sorted with { Count = front }, emphasis, IsNear: true));
        if (front < sorted.Count)
        {
            Members behind = sorted with { Start = sorted.Start + front, Count = sorted.Count - front };
            lists.Strata.Add(new(behind, emphasis, IsNear: false));
        }
    }

    /// <summary>Keeps the neighbours whose boxes are most like the cluster's, and leaves the others to be sampled.</summary>
    private void LimitNeighbours(int allowed)
    {
        Span<(int Stratum, int Cluster)> neighbours = CollectionsMarshal.AsSpan(lists.Neighbours);
        if (neighbours.Length <= allowed)
        {
            return;
        }

        using var work = Workspace.Open();
        Span<double> remoteness = work.Vector<double>(neighbours.Length);
        for (int k = 0; k < neighbours.Length; k++)
        {
            remoteness[k] = near.Remoteness(block.Cluster, neighbours[k].Cluster);
        }

        remoteness.Sort(neighbours);
        foreach ((int stratum, _) in neighbours[allowed..])
        {
            lists.Strata[stratum] = lists.Strata[stratum] with { IsNear = false };
        }
    }

    private sealed record Lists(List<Stratum> Strata, List<(int Stratum, int Cluster)> Neighbours)
    {
        private Members used = new([], [], 0, 0);

        public void Clear()
        {
            Strata.Clear();
            Neighbours.Clear();
            used = used with { Start = 0, Count = 0 };
        }

        /// <summary>Room for members, which lasts until the lists are cleared.</summary>
        public Members Take(int count)
        {
            int start = used.Start + used.Count, length = 2 * (start + count);
            return used = start + count <= used.AllIndices.Length
                ? used with { Start = start, Count = count }
                : new(new int[length], new double[length], 0, count);
        }
    }
}
