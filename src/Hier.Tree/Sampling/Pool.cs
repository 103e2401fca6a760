using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The columns that stand for everything outside a cluster. The tree is descended until a cluster is far, at least half its
/// own diameter away, or is a neighbour at the same level. Neighbours are taken whole; far clusters are strata to sample.
/// A cluster in which a kernel of compact support ends is never far, since a kink can hide in any one of its columns.
/// </summary>
internal ref struct Pool
{
    /// <summary>In high dimensions nearly everything is a neighbour, and only the nearest are taken whole.</summary>
    private const int MostNeighbours = 40;

    [ThreadStatic]
    private static List<Stratum>? reusable;

    private readonly ActiveSet active;
    private readonly List<Stratum> strata;
    private readonly SupportEdge? edge;
    private SplitMix random;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Pool(
        ClusterTree tree, BlockRow block, ErrorBudget budget, SupportEdge? edge, int density, bool rankCapped, SplitMix random)
    {
        (active, this.edge, this.random) = (block.Others, edge, random);

        // Taken rather than shared, in case a source's callback builds a matrix of its own.
        (strata, reusable) = (reusable ?? [], null);
        strata.Clear();
        int cluster = block.Cluster, level = tree.Level(cluster);
        for (int ancestor = cluster; ancestor != ClusterTree.Root; ancestor /= 2)
        {
            Cover(tree, cluster, ancestor ^ 1, budget.Emphasis(tree.Level(ancestor) - 1) * budget.Scale);
        }

        int neighbours = 0, allowed = (rankCapped ? MostNeighbours / 4 : MostNeighbours) * density;
        foreach (Stratum stratum in Strata)
        {
            neighbours += stratum.Draw > 0 ? 1 : 0;
        }

        if (neighbours > allowed)
        {
            DemoteNeighbours(tree, cluster, allowed);
        }

        // Enough samples to span the cluster's rank, and more near the root, where clusters are few and errors count most.
        int far = Math.Max(1, strata.Count - Math.Min(neighbours, allowed)), size = block.Own.Range(cluster).Count;
        int draw = Math.Max(2 + (tree.Depth - level), (size + far - 1) / far) * density;
        foreach (ref Stratum stratum in Strata)
        {
            stratum.Draw = stratum.Draw > 0 || 2 * draw >= stratum.Count ? stratum.Count : draw;
        }
    }

    public readonly Span<Stratum> Strata => CollectionsMarshal.AsSpan(strata);

    /// <summary>The number of columns in the next draw.</summary>
    public readonly int DrawSize
    {
        get
        {
            int size = 0;
            foreach (Stratum stratum in Strata)
            {
                size += stratum.Draw;
            }

            return size;
        }
    }

    /// <summary>Draws columns, stratum after stratum, each weighted by the root of the number it stands for.</summary>
    /// <param name="columns">Receives the caller's indices.</param>
    /// <param name="weights">Receives their weights.</param>
    /// <param name="withEnds">Whether to include each stratum's first and last member, which tend to be its extremes.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Draw(Span<int> columns, Span<double> weights, bool withEnds)
    {
        int at = 0;
        foreach (Stratum stratum in Strata)
        {
            (int count, int draw) = (stratum.Count, stratum.Draw);
            double step = (double)count / draw, weight = stratum.Emphasis * Math.Sqrt(step);
            for (int i = 0; i < draw; i++, at++)
            {
                int member = draw == count || (withEnds && i == 0) ? i
                    : withEnds && i == draw - 1 ? count - 1
                    : Math.Min((int)((i + random.NextDouble()) * step), count - 1);
                (columns[at], weights[at]) =
                    (active.Indices[stratum.Start + member], weight * active.Weight(stratum.Start + member));
            }
        }
    }

    public readonly void Dispose() => reusable = strata;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void Cover(ClusterTree tree, int cluster, int other, double emphasis)
    {
        (int start, int count) = active.Range(other);
        if (count == 0)
        {
            return;
        }

        double distance = tree.Distance(cluster, tree, other);
        bool far = distance > 0 && 2 * distance >= tree.Diameter(other) && edge?.Crosses(tree, cluster, tree, other) != true;
        if (far || tree.Level(other) == tree.Level(cluster))
        {
            strata.Add(new Stratum(other, start, count, emphasis) { Draw = far ? 0 : count });
            return;
        }

        Cover(tree, cluster, 2 * other, emphasis);
        Cover(tree, cluster, (2 * other) + 1, emphasis);
    }

    /// <summary>Keeps the neighbours whose boxes are most like the cluster's, and leaves the others to be sampled.</summary>
    private readonly void DemoteNeighbours(ClusterTree tree, int cluster, int allowed)
    {
        using var work = Workspace.Open();
        Span<double> distances = work.Vector<double>(strata.Count);
        for (int i = 0; i < distances.Length; i++)
        {
            ReadOnlySpan<double> own = tree.Box(cluster), other = tree.Box(Strata[i].Cluster);
            distances[i] = Strata[i].Draw > 0 ? 0 : double.PositiveInfinity;
            for (int k = 0; k < own.Length; k++)
            {
                distances[i] += (own[k] - other[k]) * (own[k] - other[k]);
            }
        }

        distances.Sort(Strata);
        foreach (ref Stratum stratum in Strata[allowed..])
        {
            stratum.Draw = 0;
        }
    }
}

/// <summary>The active columns of one cluster in a <see cref="Pool"/>.</summary>
/// <param name="Cluster">The cluster.</param>
/// <param name="Start">Where its members start in the active set.</param>
/// <param name="Count">The number of its members.</param>
/// <param name="Emphasis">The weight of an error in its entries, their scale included.</param>
internal record struct Stratum(int Cluster, int Start, int Count, double Emphasis)
{
    /// <summary>How many to draw next: all of them, some, or none once it has been taken whole.</summary>
    public int Draw { get; set; }
}
