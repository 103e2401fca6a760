namespace Hier.Tree;

/// <summary>Rows, or columns, that are unlike those of the points around them, so that no sample stands for them.</summary>
internal sealed class OddPoints
{
    private readonly ClusterTree tree;
    private readonly int[] indices;

    public OddPoints(ClusterTree tree, IEnumerable<int> positions)
    {
        (this.tree, Positions) = (tree, [.. positions.Distinct().Order()]);
        indices = Array.ConvertAll(Positions, position => tree.Order[position]);
    }

    /// <summary>Their positions in the tree, in ascending order.</summary>
    public int[] Positions { get; }

    public Members In(int cluster)
    {
        int first = CountBefore(tree.Start(cluster));
        return new(indices, null, first, CountBefore(tree.End(cluster)) - first);
    }

    private int CountBefore(int position) => Array.BinarySearch(Positions, position) is var at && at >= 0 ? at : ~at;
}
