using System.Runtime.CompilerServices;
using Han.Compression;
using QuikGraph;

namespace Hier.Tree;

/// <summary>
/// A balanced binary tree over the indices of a matrix, whose clusters are halved across their longest side. Compression
/// builds one from its points; build it yourself to share it between matrices, or to start from a graph.
/// </summary>
public sealed class ClusterTree
{
    // Clusters are numbered level by level, from left to right, so siblings are adjacent. A cluster is a run of positions, and
    // Order maps a position to the caller's index. The number 0 stands for no cluster.
    internal const int Root = 1;

    /// <summary>Smaller trees are built faster than a thread wakes.</summary>
    private const int ParallelCount = 4096;

    private readonly List<ClusterRange> levels = [];
    private Node[] nodes = [];
    private double[] boxes = [];
    private int[]? positions;

    /// <summary>Clusters points.</summary>
    /// <param name="points">One point for each index.</param>
    /// <param name="leafSize">The most points in a leaf, at least 2. The default is 32 in one dimension and 64 in more.</param>
    public ClusterTree(PointSet points, int? leafSize = null)
        : this(points, MedianSplitter.ForLeaves(points, leafSize), Environment.ProcessorCount, CancellationToken.None)
    {
    }

    internal ClusterTree(PointSet points, Splitter splitter, int threads, CancellationToken cancellation, Team? team = null)
    {
        (Points, Order) = (points, [.. Enumerable.Range(0, points.Count)]);

        // A line is sorted only at the root, which leaves nothing that is worth sharing.
        team = team is null || points.Dimension == 1 || Count < ParallelCount ? Team.Alone : team;
        Leaves = Grow(cluster => splitter.Cut(this, cluster, BoundAndSort(cluster)), threads, team, cancellation);
    }

    /// <summary>A tree without geometry, which is all that a finished matrix needs. It is cut in the order of numbers.</summary>
    internal ClusterTree(int[] order, Splitter splitter)
    {
        (Points, Order) = (new PointSet([], 1), order);
        Leaves = Grow(cluster => splitter.Cut(this, cluster, axis: 0), threads: 1, Team.Alone, CancellationToken.None);
    }

    /// <summary>The number of indices.</summary>
    public int Count => Order.Length;

    /// <summary>The number of levels below the root.</summary>
    public int Depth => levels.Count - 1;

    internal PointSet Points { get; }

    /// <summary>The caller's index at each position.</summary>
    internal int[] Order { get; }

    /// <summary>The position of each of the caller's indices.</summary>
    internal int[] Positions => LazyInitializer.EnsureInitialized(ref positions, () =>
    {
        var inverse = new int[Count];
        for (int position = 0; position < inverse.Length; position++)
        {
            inverse[Order[position]] = position;
        }

        return inverse;
    });

    /// <summary>The length of an array indexed by cluster; its entry 0 is unused.</summary>
    internal int ClusterCount => levels[^1].End;

    /// <summary>The leaves, in the order of their positions. They may lie on different levels.</summary>
    internal int[] Leaves { get; }

    /// <summary>Clusters the vertices of a graph, for a matrix that has connectivity but no coordinates.</summary>
    /// <remarks>Distances from a few landmark vertices serve as coordinates. The graph need not be connected.</remarks>
    /// <param name="graph">A graph whose vertices are the indices 0 … n − 1. The direction of its edges is ignored.</param>
    /// <param name="leafSize">The most vertices in a leaf.</param>
    public static ClusterTree FromGraph<TEdge>(IEdgeListGraph<int, TEdge> graph, int? leafSize = null)
        where TEdge : IEdge<int> => new(GraphEmbedding.Embed(graph, graph), leafSize);

    /// <inheritdoc cref="FromGraph{TEdge}(IEdgeListGraph{int, TEdge}, int?)"/>
    public static ClusterTree FromGraph<TEdge>(IUndirectedGraph<int, TEdge> graph, int? leafSize = null)
        where TEdge : IEdge<int> => new(GraphEmbedding.Embed(graph, graph), leafSize);

    /// <summary>The root is at level 0.</summary>
    internal int Level(int cluster) => nodes[cluster].Level;

    /// <summary>How many halvings bring a cluster down to an average leaf: in a balanced tree, the levels below it.</summary>
    internal int Height(int cluster) => (int)Math.Round(Math.Log2(Math.Max(1, (double)Size(cluster) * Leaves.Length / Count)));

    internal ClusterRange AtLevel(int level) => levels[level];

    internal int Parent(int cluster) => nodes[cluster].Parent;

    internal (int Left, int Right) Children(int cluster) => (nodes[cluster].Left, nodes[cluster].Left + 1);

    internal bool IsLeft(int cluster) => nodes[Parent(cluster)].Left == cluster;

    internal int Sibling(int cluster) => IsLeft(cluster) ? cluster + 1 : cluster - 1;

    internal bool IsLeaf(int cluster) => nodes[cluster].Left == 0;

    /// <summary>Whether one cluster is another, or an ancestor of it.</summary>
    internal bool Contains(int cluster, int inner) => Start(cluster) <= Start(inner) && End(inner) <= End(cluster);

    /// <summary>The level of the smallest cluster that holds both.</summary>
    internal int CommonLevel(int a, int b)
    {
        while (!Contains(a, b))
        {
            a = Parent(a);
        }

        return Level(a);
    }

    /// <summary>The clusters of a level and the leaves above it, which hold each position once, in order.</summary>
    internal int[] Slice(int level, int top = Root) => Cover(top, cluster => Level(cluster) >= level);

    /// <summary>Clusters that hold each position once, and have a little over some size where the tree allows it.</summary>
    internal int[] Pieces(int leastSize) => Cover(Root, cluster =>
        Math.Min(Size(Children(cluster).Left), Size(Children(cluster).Right)) < leastSize && Size(cluster) < 4 * leastSize);

    internal int Start(int cluster) => nodes[cluster].Start;

    internal int End(int cluster) => nodes[cluster].End;

    internal int Size(int cluster) => End(cluster) - Start(cluster);

    /// <summary>The caller's indices in a cluster.</summary>
    internal ReadOnlySpan<int> Indices(int cluster) => Order.AsSpan(Start(cluster)..End(cluster));

    /// <summary>The leaf that holds a position.</summary>
    internal int LeafAt(int position)
    {
        int cluster = Root;
        while (!IsLeaf(cluster))
        {
            (int left, int right) = Children(cluster);
            cluster = position < End(left) ? left : right;
        }

        return cluster;
    }

    /// <summary>The lower corner of a cluster's bounding box, followed by the upper.</summary>
    internal ReadOnlySpan<double> Box(int cluster) => boxes.AsSpan(cluster * 2 * Points.Dimension, 2 * Points.Dimension);

    /// <summary>The diagonal of a cluster's bounding box.</summary>
    internal double Diameter(int cluster) => nodes[cluster].Diameter;

    /// <summary>The gap between the bounding boxes of a cluster of this tree and one of another, or the same, tree.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    internal double Distance(int cluster, ClusterTree tree, int other)
    {
        ReadOnlySpan<double> a = Box(cluster), b = tree.Box(other);
        int dimension = a.Length / 2;
        double sum = 0;
        for (int axis = 0; axis < dimension; axis++)
        {
            double gap = double.MaxNative(0, double.MaxNative(a[axis] - b[dimension + axis], b[axis] - a[dimension + axis]));
            sum += gap * gap;
        }

        return Math.Sqrt(sum);
    }

    /// <summary>Descends to the first clusters that are small enough, or are leaves, and lists them in order.</summary>
    private int[] Cover(int top, Func<int, bool> isSmallEnough)
    {
        List<int> cover = [];
        Collect(top);
        return [.. cover];

        void Collect(int cluster)
        {
            if (IsLeaf(cluster) || isSmallEnough(cluster))
            {
                cover.Add(cluster);
                return;
            }

            Collect(Children(cluster).Left);
            Collect(Children(cluster).Right);
        }
    }

    /// <summary>Adds levels until no cluster is cut, and returns the leaves.</summary>
    /// <remarks>Each rank of a team cuts the clusters that meet its equal run of positions. All end with the same tree.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] Grow(Func<int, int?> cut, int threads, Team team, CancellationToken cancellation)
    {
        int start = (int)((long)Count * team.Rank / team.Size), end = (int)((long)Count * (team.Rank + 1) / team.Size);
        nodes = [new() { SortedAxis = -1 }, new() { End = Count }];
        for (var level = new ClusterRange(Root, 1); level.Count > 0; level = new(level.End, nodes.Length - level.End))
        {
            levels.Add(level);
            Array.Resize(ref boxes, level.End * 2 * Points.Dimension);
            var cuts = new int?[level.Count];
            ClusterRange own = team.IsAlone ? level : Meeting(level, start, end);
            Traversal.Across(own, Count < ParallelCount ? 1 : threads, c => cuts[c - level.First] = cut(c), cancellation);
            cuts = team.IsAlone ? cuts : Combine(team, level, own, start, cuts);
            Array.Resize(ref nodes, level.End + (2 * cuts.Count(position => position is not null)));
            for (int cluster = level.First, next = level.End; cluster < level.End; cluster++)
            {
                if (cuts[cluster - level.First] is int middle)
                {
                    nodes[cluster].Left = next;
                    nodes[next++] = new() { Parent = cluster, Level = levels.Count, Start = Start(cluster), End = middle };
                    nodes[next++] = new() { Parent = cluster, Level = levels.Count, Start = middle, End = End(cluster) };
                }
            }
        }

        if (!team.IsAlone)
        {
            team.Gather<int>(Order.AsSpan(start..end)).CopyTo(Order, 0);
        }

        return Slice(Depth);
    }

    /// <summary>Finds a cluster's box and sorts its points along the longest axis, which is returned.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int BoundAndSort(int cluster)
    {
        Span<int> indices = Order.AsSpan(Start(cluster)..End(cluster));
        if (indices.IsEmpty)
        {
            return 0;
        }

        int dimension = Points.Dimension, sortedAxis = nodes[Parent(cluster)].SortedAxis, longest = 0;
        double[] coordinates = Points.Coordinates;
        Span<double> box = boxes.AsSpan(cluster * 2 * dimension, 2 * dimension);
        double sum = 0;
        for (int axis = 0; axis < dimension; axis++)
        {
            double low = coordinates[(indices[0] * dimension) + axis], high = coordinates[(indices[^1] * dimension) + axis];
            foreach (int index in axis == sortedAxis ? [] : indices)
            {
                double x = coordinates[(index * dimension) + axis];
                (low, high) = (double.MinNative(low, x), double.MaxNative(high, x));
            }

            (box[axis], box[dimension + axis]) = (low, high);
            sum += (high - low) * (high - low);

            // Near-ties go to the first axis, so that rounding does not decide.
            longest = high - low > 1.001 * (box[dimension + longest] - box[longest]) ? axis : longest;
        }

        (nodes[cluster].Diameter, nodes[cluster].SortedAxis) = (Math.Sqrt(sum), longest);
        if (longest != sortedAxis)
        {
            AxisSort.Sort(Points, longest, box[longest], box[dimension + longest], indices);
        }

        return longest;
    }

    /// <summary>The clusters of a level that meet a run of positions.</summary>
    private ClusterRange Meeting(ClusterRange level, int start, int end)
    {
        int first = level.FirstThat(cluster => End(cluster) > start);
        return new(first, level.FirstThat(cluster => Start(cluster) >= end) - first);
    }

    /// <summary>Takes the cuts and boxes of a level from the ranks in whose runs its clusters start.</summary>
    private int?[] Combine(Team team, ClusterRange level, ClusterRange done, int start, int?[] cuts)
    {
        int first = done.FirstThat(cluster => Start(cluster) >= start), size = 2 * Points.Dimension;
        team.Gather<Node>(nodes.AsSpan(first..done.End)).CopyTo(nodes, level.First);
        team.Gather<double>(boxes.AsSpan((first * size)..(done.End * size))).CopyTo(boxes, level.First * size);
        int[] own = Array.ConvertAll(cuts[(first - level.First)..(done.End - level.First)], cut => cut ?? -1);
        return Array.ConvertAll(team.Gather<int>(own), cut => cut < 0 ? null : (int?)cut);
    }

    private struct Node
    {
        public int Parent, Left, Level, Start, End, SortedAxis;
        public double Diameter;
    }
}
