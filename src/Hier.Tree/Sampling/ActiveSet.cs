using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Some rows or columns, by the caller's indices. Each has a weight: the norm of its expanded basis vector, since an error in
/// it is repeated in all that it stands for.
/// </summary>
/// <param name="AllIndices">Holds the indices.</param>
/// <param name="AllWeights">Holds their weights at the same places, or is null if all are 1.</param>
/// <param name="Start">Where they start in both.</param>
/// <param name="Count">Their number.</param>
internal readonly record struct Members(int[] AllIndices, double[]? AllWeights, int Start, int Count)
{
    public ReadOnlySpan<int> Indices => AllIndices.AsSpan(Start, Count);

    /// <summary>The weights, if they are held.</summary>
    public ReadOnlySpan<double> Weights => AllWeights.AsSpan(Start, Count);

    /// <summary>Every index of a cluster, each standing for itself.</summary>
    public static Members All(ClusterTree tree, int cluster) => new(tree.Order, null, tree.Start(cluster), tree.Size(cluster));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Weight(int member) => AllWeights is null ? 1 : AllWeights[Start + member];
}

/// <summary>
/// The rows, or the columns, still in play as a sweep goes up a tree: all of them at first, and then the skeletons of the
/// clusters that are done. A subtree keeps its members within its own positions, so subtrees can advance side by side.
/// </summary>
/// <remarks>A rank of a team has those of its own positions, and apart from them the few clusters that it has borrowed.</remarks>
internal sealed class ActiveSet
{
    private readonly int[] indices;
    private readonly double[] weights;
    private readonly ClusterTable<(int Start, int End)> ranges;
    private readonly Dictionary<int, Members> apart = [];

    public ActiveSet(Ownership own)
    {
        (Own, Tree) = (own, own.Tree);
        (indices, weights) = (LargeArray.Allocate<int>(own.Count), LargeArray.Allocate<double>(own.Count));
        Tree.Order.AsSpan(own.Start, own.Count).CopyTo(indices);
        Array.Fill(weights, 1);
        ranges = new(Tree, own.Team);
        for (int level = 0; level <= Tree.Depth; level++)
        {
            foreach (int cluster in own.AtLevel(level))
            {
                ranges[cluster] = (Tree.Start(cluster) - own.Start, Tree.End(cluster) - own.Start);
            }
        }
    }

    public Ownership Own { get; }

    public ClusterTree Tree { get; }

    /// <summary>Whether this rank knows the members of a cluster.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Has(int cluster) => Own.Holds(cluster) || apart.ContainsKey(cluster);

    /// <summary>The members of a cluster that is at or above the level last advanced, or has not been reached.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Members Of(int cluster)
    {
        (int start, int end) = ranges.Peek(cluster);
        return Own.Holds(cluster) ? new(indices, weights, start, end - start) : apart[cluster];
    }

    /// <summary>Replaces a subtree's own clusters of one level by their skeletons. Without bases it only closes gaps.</summary>
    public void Advance<T>(int top, int level, ClusterTable<Basis<T>>? bases)
        where T : unmanaged, INumberBase<T>
    {
        foreach (int subtree in Own.Holds(top) ? [top] : Own.Subtrees)
        {
            if (Tree.Level(subtree) <= level)
            {
                Move(subtree, Tree.Start(subtree) - Own.Start, level, bases);
            }
        }

        foreach (int cluster in bases is null || Own.Holds(top) ? [] : Own.Shared(level))
        {
            apart[cluster] = Shrink(apart[cluster], bases!.Value[cluster], 0);
        }
    }

    /// <summary>
    /// Fetches the members of some clusters on the level that comes next, which are their children's skeletons. This rank's
    /// shared clusters on that level are always among them. It is collective.
    /// </summary>
    public void Borrow(int level, IEnumerable<int> wanted)
    {
        int[] parents = [.. wanted.Union(Own.Shared(level))];
        new Halo(Own.Team, parents.SelectMany(c => (int[])[Tree.Children(c).Left, Tree.Children(c).Right]), Own.Owner).Fetch(
            (mail, to, child) =>
            {
                mail.Write(to, Of(child).Indices);
                mail.Write(to, Of(child).Weights);
            },
            (mail, from, child) =>
            {
                int[] members = mail.Read<int>(from).ToArray();
                apart[child] = new(members, mail.Read<double>(from).ToArray(), 0, members.Length);
            });
        foreach (int parent in parents)
        {
            (Members left, Members right) = (Of(Tree.Children(parent).Left), Of(Tree.Children(parent).Right));
            apart[parent] =
                new([.. left.Indices, .. right.Indices], [.. left.Weights, .. right.Weights], 0, left.Count + right.Count);
        }
    }

    /// <summary>Moves the skeleton of some members to a place at or before their own, in the same arrays.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Members Shrink<T>(Members old, Basis<T> basis, int start)
        where T : unmanaged, INumberBase<T>
    {
        // A skeleton is in ascending order, so no member is overwritten before it is read.
        (int[] indices, double[] weights, int end) = (old.AllIndices, old.AllWeights!, start);
        basis.AddToSkeletonWeights(weights.AsSpan(old.Start, old.Count));
        foreach (int member in basis.Order.AsSpan(0, basis.Rank))
        {
            (indices[end], weights[end]) = (indices[old.Start + member], weights[old.Start + member]);
            end++;
        }

        return old with { Start = start, Count = basis.Rank };
    }

    /// <summary>Moves what stays of a cluster to a place at or before its own, and returns where it then ends.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Move<T>(int cluster, int start, int level, ClusterTable<Basis<T>>? bases)
        where T : unmanaged, INumberBase<T>
    {
        Members old = Of(cluster);
        int end;
        if (Tree.Level(cluster) < level && !Tree.IsLeaf(cluster))
        {
            (int left, int right) = Tree.Children(cluster);
            end = Move(right, Move(left, start, level, bases), level, bases);
        }
        else if (Tree.Level(cluster) < level || bases is null)
        {
            Array.Copy(indices, old.Start, indices, start, old.Count);
            Array.Copy(weights, old.Start, weights, start, old.Count);
            end = start + old.Count;
        }
        else
        {
            end = start + Shrink(old, bases.Value[cluster], start).Count;
        }

        ranges[cluster] = (start, end);
        return end;
    }
}
