using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The rows, or the columns, of an H² matrix: a tree with nested bases. It also lays out the long vector that products work
/// on, which has the tree's positions followed by every cluster's skeleton. Siblings are adjacent there, and so form the
/// active indices of their parent.
/// </summary>
internal sealed class H2Side<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] skeletonStarts, indices;

    /// <param name="tree">The tree.</param>
    /// <param name="bases">Indexed by cluster. The root, like every cluster without a far field, has rank 0.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public H2Side(ClusterTree tree, Basis<T>[] bases)
    {
        (Tree, Bases, skeletonStarts) = (tree, bases, new int[tree.ClusterCount + 1]);
        skeletonStarts[ClusterTree.Root] = tree.Count;
        for (int cluster = ClusterTree.Root; cluster < tree.ClusterCount; cluster++)
        {
            (int size, int rank) = (bases[cluster].Size, bases[cluster].Rank);
            skeletonStarts[cluster + 1] = checked(skeletonStarts[cluster] + rank);
            Bytes += ((long)rank * (size - rank) * Unsafe.SizeOf<T>()) + ((long)(size + rank) * sizeof(int));
        }

        indices = new int[skeletonStarts[^1]];
        tree.Order.CopyTo(indices, 0);
        for (int cluster = tree.ClusterCount - 1; cluster >= ClusterTree.Root; cluster--)
        {
            for (int i = 0, start = Active(cluster).Start; i < bases[cluster].Rank; i++)
            {
                indices[skeletonStarts[cluster] + i] = indices[start + bases[cluster].Order[i]];
            }
        }

        Bytes += 2L * tree.Count * sizeof(int);
    }

    private H2Side(H2Side<T> other, Op mirror) => (Tree, Bases, skeletonStarts, indices) =
        (other.Tree, Array.ConvertAll(other.Bases, basis => basis.Mirrored(mirror)), other.skeletonStarts, other.indices);

    public ClusterTree Tree { get; }

    /// <summary>Indexed by cluster. A basis acts on a leaf's indices, or on the children's skeletons, left then right.</summary>
    public Basis<T>[] Bases { get; }

    /// <summary>The memory that this side does not share with the other.</summary>
    public long Bytes { get; }

    /// <summary>The length of the long vector.</summary>
    public int Length => indices.Length;

    /// <summary>The other side of a matrix with this symmetry.</summary>
    public H2Side<T> Mirrored(Op mirror) => new(this, mirror);

    /// <summary>Where a part lies in the long vector.</summary>
    public (int Start, int Count) Range(H2Part part) => part.IsWhole
        ? (Tree.Start(part.Cluster), Tree.Size(part.Cluster))
        : (skeletonStarts[part.Cluster], skeletonStarts[part.Cluster + 1] - skeletonStarts[part.Cluster]);

    /// <summary>Where the indices on which a cluster's basis acts lie in the long vector.</summary>
    public (int Start, int Count) Active(int cluster) =>
        (Tree.IsLeaf(cluster) ? Tree.Start(cluster) : skeletonStarts[Tree.Children(cluster).Left], Bases[cluster].Size);

    /// <summary>The caller's indices in a part.</summary>
    public ReadOnlySpan<int> Indices(H2Part part)
    {
        (int start, int count) = Range(part);
        return indices.AsSpan(start, count);
    }
}
