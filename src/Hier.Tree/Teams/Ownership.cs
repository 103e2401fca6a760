using System.Runtime.CompilerServices;

namespace Hier.Tree;

/// <summary>
/// Divides a tree among a team. Each rank owns a run of whole leaves, which may be empty, and the clusters inside it. The few
/// clusters that span several runs are called shared, and each belongs to the rank on which its second child starts.
/// </summary>
/// <remarks>It follows from the tree and the size of the team, so all ranks agree on it without a message.</remarks>
internal sealed class Ownership
{
    /// <summary>A cut may move by this share of a run to reach the edge of a larger cluster, which leaves fewer shared.</summary>
    private const double Slack = 1.0 / 64;

    private readonly int[] starts;
    private readonly ClusterRange[] levels;
    private readonly List<int> crossings = [];

    /// <summary>The numbers from 0 up, one for each own position, unless this rank is alone.</summary>
    private int[]? places;

    public Ownership(ClusterTree tree, Team team)
    {
        (Tree, Team, starts) = (tree, team, new int[team.Size + 1]);
        starts[^1] = tree.Count;
        for (int rank = 1; rank < team.Size; rank++)
        {
            starts[rank] = Math.Max(starts[rank - 1], CutNear((double)rank * tree.Count / team.Size));
        }

        (Start, End) = (starts[team.Rank], starts[team.Rank + 1]);
        levels = new ClusterRange[tree.Depth + 1];
        for (int level = 0; level < levels.Length; level++)
        {
            levels[level] = team.IsAlone ? tree.AtLevel(level) : Between(tree.AtLevel(level), Start, End);
        }

        List<int> subtrees = [];
        Divide(ClusterTree.Root);
        Subtrees = [.. subtrees];

        void Divide(int cluster)
        {
            if (cluster != ClusterTree.Root && Owner(cluster) != Owner(tree.Parent(cluster)))
            {
                crossings.Add(cluster);
            }

            if (!tree.IsLeaf(cluster) && OwnerAt(tree.Start(cluster)) != OwnerAt(tree.End(cluster) - 1))
            {
                SharedLevels = Math.Max(SharedLevels, tree.Level(cluster) + 1);
                Divide(tree.Children(cluster).Left);
                Divide(tree.Children(cluster).Right);
            }
            else if (Owns(cluster))
            {
                subtrees.Add(cluster);
            }
        }
    }

    public ClusterTree Tree { get; }

    public Team Team { get; }

    /// <summary>This rank's first position.</summary>
    public int Start { get; }

    public int End { get; }

    /// <summary>The length of this rank's part of a vector.</summary>
    public int Count => End - Start;

    /// <summary>The first level on which no cluster is shared.</summary>
    public int SharedLevels { get; private set; }

    /// <summary>The largest clusters that lie within this rank's run, in order.</summary>
    public int[] Subtrees { get; }

    /// <summary>The clusters, of all ranks, whose parent has another owner.</summary>
    public IEnumerable<int> Crossings => crossings;

    /// <summary>The children of this rank's clusters that other ranks own.</summary>
    public IEnumerable<int> ForeignChildren => crossings.Where(child => Owns(Tree.Parent(child)));

    /// <summary>This rank's leaves, in order.</summary>
    public int[] Leaves => field ??= Team.IsAlone ? Tree.Leaves : [.. Subtrees.SelectMany(top => Tree.Slice(Tree.Depth, top))];

    /// <summary>This rank's clusters, parents first.</summary>
    public IEnumerable<int> Clusters => levels.SelectMany(level => Enumerable.Range(level.First, level.Count));

    /// <summary>
    /// The caller's index of each entry in a rank's part of a vector. A part is in the order of positions, except that a rank
    /// which is alone keeps the caller's order.
    /// </summary>
    public int[] IndicesOf(int rank) =>
        Team.IsAlone ? [.. Enumerable.Range(0, Count)] : Tree.Order[starts[rank]..starts[rank + 1]];

    /// <summary>Where the entries of a cluster inside this rank's run lie in its part of a vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> Places(int cluster) =>
        Team.IsAlone ? Tree.Indices(cluster) : Ascending().AsSpan(Tree.Start(cluster) - Start, Tree.Size(cluster));

    public int Owner(int cluster) => OwnerAt(Anchor(cluster));

    public bool Owns(int cluster) => Team.IsAlone || (Anchor(cluster) is int anchor && Start <= anchor && anchor < End);

    /// <summary>Whether all of a cluster lies within this rank's run.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Holds(int cluster) => Start <= Tree.Start(cluster) && Tree.End(cluster) <= End;

    /// <summary>Whether any of it does.</summary>
    public bool Meets(int cluster) => Team.IsAlone || Math.Max(Start, Tree.Start(cluster)) < Math.Min(End, Tree.End(cluster));

    /// <summary>This rank's clusters on one level.</summary>
    public ClusterRange AtLevel(int level) => level < levels.Length ? levels[level] : default;

    /// <summary>Those of them that lie in a subtree.</summary>
    public ClusterRange AtLevel(int level, int top) =>
        top == ClusterTree.Root ? AtLevel(level) : Between(AtLevel(level), Tree.Start(top), Tree.End(top));

    /// <summary>The <see cref="Crossings"/> on one level.</summary>
    public List<int> CrossingsAt(int level) => crossings.FindAll(cluster => Tree.Level(cluster) == level);

    /// <summary>This rank's shared clusters on one level. Only the first and the last of its own can be.</summary>
    public int[] Shared(int level) =>
        AtLevel(level) is { Count: > 0 } own ? [.. new[] { own.First, own.End - 1 }.Distinct().Where(c => !Holds(c))] : [];

    /// <summary>Cuts clusters that hold each position once down to this rank's run.</summary>
    public int[] Within(int[] cover) => Team.IsAlone ? cover : [.. cover.Where(Meets).SelectMany(cluster =>
        Holds(cluster) ? [cluster] : Array.FindAll(Subtrees, top => Tree.Contains(cluster, top)))];

    private int[] Ascending() => places ??= [.. Enumerable.Range(0, Count)];

    /// <summary>The position whose owner owns a cluster. The middle spreads the shared clusters over the ranks.</summary>
    private int Anchor(int cluster) => Tree.Start(Tree.IsLeaf(cluster) ? cluster : Tree.Children(cluster).Right);

    private int OwnerAt(int position) => new ClusterRange(0, Team.Size - 1).FirstThat(rank => position < starts[rank + 1]);

    private ClusterRange Between(ClusterRange all, int start, int end)
    {
        int first = all.FirstThat(cluster => Anchor(cluster) >= start);
        return new(first, all.FirstThat(cluster => Anchor(cluster) >= end) - first);
    }

    private int CutNear(double position)
    {
        for (int cluster = ClusterTree.Root; ;)
        {
            (int start, int end) = (Tree.Start(cluster), Tree.End(cluster));
            int nearer = position - start < end - position ? start : end;
            if (Tree.IsLeaf(cluster) || Math.Abs(nearer - position) <= Slack * Tree.Count / Team.Size)
            {
                return nearer;
            }

            (int left, int right) = Tree.Children(cluster);
            cluster = position < Tree.End(left) ? left : right;
        }
    }
}
