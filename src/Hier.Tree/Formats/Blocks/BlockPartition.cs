namespace Hier.Tree;

/// <summary>A cluster of rows and one of columns, and whether their block is to be compressed.</summary>
internal readonly record struct ClusterPair(int Row, int Column, bool IsAdmissible);

/// <summary>Divides a matrix into admissible blocks, as large as they can be, and pairs of leaves.</summary>
internal static class BlockPartition
{
    /// <summary>A block is strongly admissible if the smaller cluster is at most this many times as wide as the gap.</summary>
    private const double Eta = 3;

    /// <summary>Lists the blocks. Clusters of one tree are paired within their level.</summary>
    /// <param name="rows">The tree of the rows.</param>
    /// <param name="columns">The tree of the columns, which may be the same.</param>
    /// <param name="weak">
    /// Whether every block off the diagonal is admissible, as in HODLR, or only those of separated clusters.
    /// </param>
    /// <param name="lowerOnly">Whether to leave out the blocks above the diagonal.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static List<ClusterPair> Create(
        ClusterTree rows, ClusterTree columns, bool weak, bool lowerOnly, CancellationToken cancellation)
    {
        var pairs = new List<ClusterPair>();
        Visit(ClusterTree.Root, ClusterTree.Root);
        return pairs;

        void Visit(int row, int column)
        {
            cancellation.ThrowIfCancellationRequested();
            if (lowerOnly && column > row)
            {
                return;
            }

            bool admissible = (rows != columns || row != column) && (weak || AreSeparated(rows, row, columns, column));
            if (admissible || (rows.IsLeaf(row) && columns.IsLeaf(column)))
            {
                pairs.Add(new(row, column, admissible));
                return;
            }

            (int down, int across) = Splits(rows, row, columns, column);
            for (int k = 0; k < down * across; k++)
            {
                Visit((down * row) + (k / across), (across * column) + (k % across));
            }
        }
    }

    /// <summary>Strong admissibility. A cluster of coincident points has it even when it touches the other.</summary>
    public static bool AreSeparated(ClusterTree rows, int row, ClusterTree columns, int column) =>
        Math.Min(rows.Diameter(row), columns.Diameter(column)) <= Eta * rows.Distance(row, columns, column);

    /// <summary>
    /// Into how many parts, 1 or 2, to cut the rows and the columns. Of different trees, the much wider is cut alone.
    /// </summary>
    public static (int Down, int Across) Splits(ClusterTree rows, int row, ClusterTree columns, int column)
    {
        bool down = !rows.IsLeaf(row), across = !columns.IsLeaf(column);
        if (down && across && rows != columns)
        {
            (down, across) =
                (2 * rows.Diameter(row) >= columns.Diameter(column), 2 * columns.Diameter(column) >= rows.Diameter(row));
        }

        return (down ? 2 : 1, across ? 2 : 1);
    }
}
