using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The rows, or the columns, of an H² matrix: a tree with nested bases. It also lays out the long vector that products work
/// on, which has the tree's positions followed by every cluster's skeleton. Siblings are adjacent there, and so form the
/// active indices of their parent.
/// </summary>
/// <remarks>In a team the long vector has a rank's own parts, and room for those that it borrows.</remarks>
internal sealed class H2Side<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] skeletonStarts, indices;
    private readonly Dictionary<int, int> borrowedLeafStarts = [];

    /// <param name="tree">The tree.</param>
    /// <param name="bases">Indexed by cluster. The root, like every cluster without a far field, has rank 0.</param>
    public H2Side(ClusterTree tree, Basis<T>[] bases)
        : this(new Ownership(tree, Team.Alone), bases, [])
    {
    }

    /// <param name="own">The tree and its owners.</param>
    /// <param name="bases">Those of this rank's clusters. <see cref="StandIns"/> are added.</param>
    /// <param name="used">The parts in this rank's blocks.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public H2Side(Ownership own, Basis<T>[] bases, IEnumerable<H2Part> used)
    {
        (Own, Tree, Bases, skeletonStarts) = (own, own.Tree, bases, new int[bases.Length + 1]);
        Halo = new(own.Team, used.Select(part => part.Number), number => own.Owner(H2Part.Numbered(number).Cluster));
        StandIns.Add<T>(bases, own, Borrowed.Select(part => part.Cluster));
        skeletonStarts[ClusterTree.Root] = own.Count;
        foreach (H2Part leaf in Borrowed.Where(part => part.IsWhole))
        {
            borrowedLeafStarts[leaf.Cluster] = skeletonStarts[ClusterTree.Root];
            skeletonStarts[ClusterTree.Root] += Tree.Size(leaf.Cluster);
        }

        for (int cluster = ClusterTree.Root; cluster < bases.Length; cluster++)
        {
            (int size, int rank) = (bases[cluster].Size, bases[cluster].Rank);
            skeletonStarts[cluster + 1] = checked(skeletonStarts[cluster] + rank);
            Bytes += bases[cluster].Coefficients.Bytes + ((long)(size + rank) * sizeof(int));
        }

        Bytes += 2L * own.Count * sizeof(int);
        indices = new int[skeletonStarts[^1]];
        Tree.Order.AsSpan(own.Start, own.Count).CopyTo(indices);
        var all = new MatrixView<int>(indices, 1, indices.Length);
        new Traversal(own, threads: 1, threadsAbove: 1).Up<int>(
            [], [], (cluster, _, _) => FindSkeleton(cluster), cluster => [Skeleton(all, cluster)]);
        Halo.Fetch(number => At(all, H2Part.Numbered(number)));
    }

    private H2Side(H2Side<T> other, Op mirror)
    {
        (Own, Tree, Halo, Bases) = (other.Own, other.Tree, other.Halo, Array.ConvertAll(other.Bases, b => b.Mirrored(mirror)));
        (skeletonStarts, indices, borrowedLeafStarts) = (other.skeletonStarts, other.indices, other.borrowedLeafStarts);
    }

    public Ownership Own { get; }

    public ClusterTree Tree { get; }

    /// <summary>The parts that are borrowed and lent, by their numbers.</summary>
    public Halo Halo { get; }

    public IEnumerable<H2Part> Borrowed => Halo.Borrowed.Select(H2Part.Numbered);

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
        ? (LeafStart(part.Cluster), Tree.Size(part.Cluster))
        : (skeletonStarts[part.Cluster], skeletonStarts[part.Cluster + 1] - skeletonStarts[part.Cluster]);

    /// <summary>Where the indices on which a cluster's basis acts lie in the long vector.</summary>
    public (int Start, int Count) Active(int cluster) =>
        (Tree.IsLeaf(cluster) ? LeafStart(cluster) : skeletonStarts[Tree.Children(cluster).Left], Bases[cluster].Size);

    /// <summary>The caller's indices in a part.</summary>
    public ReadOnlySpan<int> Indices(H2Part part)
    {
        (int start, int count) = Range(part);
        return indices.AsSpan(start, count);
    }

    /// <summary>A part's columns in a matrix whose rows are long vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public MatrixView<TItem> At<TItem>(in MatrixView<TItem> vectors, H2Part part)
        where TItem : unmanaged, INumberBase<TItem>
    {
        (int start, int count) = Range(part);
        return vectors.ColumnRange(start, count);
    }

    public MatrixView<TItem> Skeleton<TItem>(in MatrixView<TItem> vectors, int cluster)
        where TItem : unmanaged, INumberBase<TItem> => At(vectors, new(cluster, IsWhole: false));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int LeafStart(int leaf) => Own.Holds(leaf) ? Tree.Start(leaf) - Own.Start : borrowedLeafStarts[leaf];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FindSkeleton(int cluster)
    {
        ReadOnlySpan<int> order = Bases[cluster].Order;
        for (int i = 0, start = Active(cluster).Start; i < Bases[cluster].Rank; i++)
        {
            indices[skeletonStarts[cluster] + i] = indices[start + order[i]];
        }
    }
}
