namespace Hier.Tree;

/// <summary>A set of blocks between a leaf of rows and a leaf of columns, which larger blocks can be tested against.</summary>
internal sealed class LeafPairs
{
    private readonly ClusterTree rows, columns;

    /// <summary>For each cluster of rows, where the leaves of columns that it is paired with start, in ascending order.</summary>
    private readonly int[][] partners;

    public LeafPairs(ClusterTree rows, ClusterTree columns, IEnumerable<(int Row, int Column)> pairs)
    {
        (this.rows, this.columns, Pairs) = (rows, columns, [.. pairs.Distinct()]);
        ILookup<int, int> byLeaf = Pairs.ToLookup(pair => pair.Row, pair => columns.Start(pair.Column));
        partners = new int[rows.ClusterCount][];
        for (int cluster = partners.Length - 1; cluster >= ClusterTree.Root; cluster--)
        {
            (int left, int right) = rows.Children(cluster);
            partners[cluster] = [.. (rows.IsLeaf(cluster) ? byLeaf[cluster] : partners[left].Union(partners[right])).Order()];
        }
    }

    public (int Row, int Column)[] Pairs { get; }

    public LeafPairs Transposed => field ??= new(columns, rows, Pairs.Select(pair => (pair.Column, pair.Row)));

    /// <summary>Whether any pair lies in the block of two clusters.</summary>
    public bool Meets(int row, int column)
    {
        int[] starts = partners[row];
        int at = Array.BinarySearch(starts, columns.Start(column));
        return at >= 0 || (~at < starts.Length && starts[~at] < columns.End(column));
    }
}
