using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;
using QuikGraph;

namespace Hier.Tree;

/// <summary>
/// A balanced binary tree over the indices of a matrix, whose clusters are halved across their longest side. Compression
/// builds one from its points; build it yourself to share it between matrices, or to start from a graph.
/// </summary>
public sealed class ClusterTree
{
    // Clusters are numbered as in a heap: the root is 1, and c has the children 2c and 2c + 1. All leaves are at level
    // Depth. A cluster is a run of positions, and Order maps a position to the caller's index.
    internal const int Root = 1;

    private readonly double[] boxes = [], diameters = [];
    private int[]? positions;

    /// <summary>Clusters points.</summary>
    /// <param name="points">One point for each index.</param>
    /// <param name="leafSize">The most points in a leaf, at least 2. The default is 32 in one dimension and 64 in more.</param>
    public ClusterTree(PointSet points, int? leafSize = null)
        : this(points, leafSize, Environment.ProcessorCount, CancellationToken.None)
    {
    }

    internal ClusterTree(PointSet points, int? leafSize, int threads, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(points);
        int leaf = leafSize ?? (points.Dimension == 1 ? 32 : 64);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(leaf, nameof(leafSize));
        while (((long)Math.Max(leaf, 2) << Depth) < points.Count)
        {
            Depth++;
        }

        Points = points;
        Order = [.. Enumerable.Range(0, points.Count)];
        boxes = new double[ClusterCount * 2 * points.Dimension];
        diameters = new double[ClusterCount];
        var sortedAxes = new int[ClusterCount];
        for (int level = 0; level <= Depth; level++)
        {
            int first = 1 << level, tasks = Math.Min(first, 16), run = first / tasks;
            Threads.For(tasks, Count < 4096 ? 1 : threads, task =>
            {
                for (int cluster = first + (task * run); cluster < first + ((task + 1) * run); cluster++)
                {
                    cancellation.ThrowIfCancellationRequested();
                    sortedAxes[cluster] = Split(cluster, cluster == Root ? -1 : sortedAxes[cluster / 2]);
                }
            }, cancellation);
        }
    }

    /// <summary>A tree without geometry, which is all that a finished matrix needs.</summary>
    internal ClusterTree(int[] order, int depth) => (Order, Depth, Points) = (order, depth, new PointSet([], 1));

    /// <summary>The number of indices.</summary>
    public int Count => Order.Length;

    /// <summary>The number of levels below the root.</summary>
    public int Depth { get; }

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
    internal int ClusterCount => 2 << Depth;

    internal int FirstLeaf => 1 << Depth;

    /// <summary>Clusters the vertices of a graph, for a matrix that has connectivity but no coordinates.</summary>
    /// <remarks>Distances from a few landmark vertices serve as coordinates. The graph need not be connected.</remarks>
    /// <param name="graph">A graph whose vertices are the indices 0 … n − 1. The direction of its edges is ignored.</param>
    /// <param name="leafSize">The most vertices in a leaf.</param>
    public static ClusterTree FromGraph<TEdge>(IEdgeListGraph<int, TEdge> graph, int? leafSize = null)
        where TEdge : IEdge<int> => new(GraphEmbedding.Embed(graph, graph), leafSize);

    /// <inheritdoc cref="FromGraph{TEdge}(IEdgeListGraph{int, TEdge}, int?)"/>
    public static ClusterTree FromGraph<TEdge>(IUndirectedGraph<int, TEdge> graph, int? leafSize = null)
        where TEdge : IEdge<int> => new(GraphEmbedding.Embed(graph, graph), leafSize);

    internal static int Level(int cluster) => BitOperations.Log2((uint)cluster);

    /// <summary>The level of the smallest cluster that holds both.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static int CommonLevel(int a, int b)
    {
        int level = Math.Min(Level(a), Level(b));
        uint difference = (uint)((a >> (Level(a) - level)) ^ (b >> (Level(b) - level)));
        return level - (32 - BitOperations.LeadingZeroCount(difference));
    }

    internal bool IsLeaf(int cluster) => cluster >= FirstLeaf;

    internal int Start(int cluster) => Boundary(cluster, 0);

    internal int End(int cluster) => Boundary(cluster, 1);

    internal int Size(int cluster) => End(cluster) - Start(cluster);

    /// <summary>The caller's indices in a cluster.</summary>
    internal ReadOnlySpan<int> Indices(int cluster) => Order.AsSpan(Start(cluster)..End(cluster));

    /// <summary>The leaf that holds a position.</summary>
    internal int LeafAt(int position) => FirstLeaf + (int)((((position + 1L) << Depth) - 1) / Count);

    /// <summary>The lower corner of a cluster's bounding box, followed by the upper.</summary>
    internal ReadOnlySpan<double> Box(int cluster) => boxes.AsSpan(cluster * 2 * Points.Dimension, 2 * Points.Dimension);

    /// <summary>The diagonal of a cluster's bounding box.</summary>
    internal double Diameter(int cluster) => diameters[cluster];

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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Boundary(int cluster, int side)
    {
        int level = Level(cluster);
        return (int)(((long)(cluster - (1 << level) + side) * Count) >> level);
    }

    /// <summary>
    /// Bounds a cluster and sorts it along its longest axis, which is returned, so that its halves are its children.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Split(int cluster, int sortedAxis)
    {
        Span<int> indices = Order.AsSpan(Start(cluster)..End(cluster));
        if (indices.IsEmpty)
        {
            return 0;
        }

        int dimension = Points.Dimension, longest = 0;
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

        diameters[cluster] = Math.Sqrt(sum);
        if (longest != sortedAxis)
        {
            SortAlong(longest, indices);
        }

        return longest;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SortAlong(int axis, Span<int> indices)
    {
        using var work = Workspace.Open();
        Span<double> keys = work.Vector<double>(indices.Length);
        bool sorted = true;
        for (int i = 0; i < keys.Length; i++)
        {
            keys[i] = Points.Coordinates[(indices[i] * Points.Dimension) + axis];
            sorted &= i == 0 || keys[i - 1] <= keys[i];
        }

        if (!sorted)
        {
            keys.Sort(indices);
        }
    }
}
