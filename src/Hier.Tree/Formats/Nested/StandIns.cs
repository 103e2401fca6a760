using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Bases without entries, for the clusters of other ranks that border on this one's. They have just the shape that makes room
/// in a work vector for what crosses the border, so that a step on an own cluster need not know where its neighbours are.
/// </summary>
internal static class StandIns
{
    /// <summary>Adds stand-ins for the children and parents of own clusters, and for some more. It is collective.</summary>
    public static void Add<T>(ClusterTable<Basis<T>> bases, Ownership own, IEnumerable<int> more)
        where T : unmanaged, INumberBase<T>
    {
        if (own.Team.IsAlone)
        {
            return;
        }

        ClusterTree tree = own.Tree;
        new Halo(own.Team, own.ForeignChildren.Concat(more), own.Owner).Fetch(
            (mail, to, cluster) => mail.Write(to, bases[cluster].Rank),
            (mail, from, cluster) => bases[cluster] = OfShape<T>(mail.Read<int>(from)[0], 0));
        foreach (int parent in own.Crossings.Where(own.Owns).Select(tree.Parent))
        {
            (int left, int right) = tree.Children(parent);
            bases[parent] = OfShape<T>(bases[parent].Rank, bases[left].Rank + bases[right].Rank);
        }
    }

    private static Basis<T> OfShape<T>(int rank, int size)
        where T : unmanaged, INumberBase<T> => new(new int[size], new MatrixView<T>(rank, 0));
}
