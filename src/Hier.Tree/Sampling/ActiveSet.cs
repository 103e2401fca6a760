using System.Numerics;
using System.Runtime.CompilerServices;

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

    /// <summary>Every index of a cluster, each standing for itself.</summary>
    public static Members All(ClusterTree tree, int cluster) => new(tree.Order, null, tree.Start(cluster), tree.Size(cluster));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Weight(int member) => AllWeights is null ? 1 : AllWeights[Start + member];
}

/// <summary>
/// The rows, or the columns, still in play as a sweep goes up a tree: all of them at first, and then the skeletons of the
/// clusters that are done. A subtree keeps its members within its own positions, so subtrees can advance side by side.
/// </summary>
internal sealed class ActiveSet
{
    private readonly int[] indices;
    private readonly double[] weights;
    private readonly (int Start, int End)[] ranges;

    public ActiveSet(ClusterTree tree)
    {
        (Tree, indices, weights, ranges) = (tree, [.. tree.Order], new double[tree.Count], new (int, int)[tree.ClusterCount]);
        Array.Fill(weights, 1);
        for (int cluster = ClusterTree.Root; cluster < ranges.Length; cluster++)
        {
            ranges[cluster] = (tree.Start(cluster), tree.End(cluster));
        }
    }

    public ClusterTree Tree { get; }

    /// <summary>The members of a cluster that is at or above the level last advanced, or has not been reached.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Members Of(int cluster) => new(indices, weights, ranges[cluster].Start, ranges[cluster].End - ranges[cluster].Start);

    /// <summary>Replaces a subtree's clusters of one level by their skeletons. Without bases it only closes the gaps.</summary>
    public void Advance<T>(int top, int level, Basis<T>[]? bases)
        where T : unmanaged, INumberBase<T> => Move(top, Tree.Start(top), level, bases);

    /// <summary>Moves what stays of a cluster to a place at or before its own, and returns where it then ends.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Move<T>(int cluster, int start, int level, Basis<T>[]? bases)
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
            // A skeleton is in ascending order, so no member is overwritten before it is read.
            Basis<T> basis = bases[cluster];
            basis.AddToSkeletonWeights(weights.AsSpan(old.Start, old.Count));
            end = start;
            foreach (int member in basis.Order.AsSpan(0, basis.Rank))
            {
                (indices[end], weights[end]) = (indices[old.Start + member], weights[old.Start + member]);
                end++;
            }
        }

        ranges[cluster] = (start, end);
        return end;
    }
}
