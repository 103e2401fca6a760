namespace Hier.Tree;

/// <summary>A cluster of rows and one of columns, and whether their block is to be compressed.</summary>
internal readonly record struct ClusterPair(int Row, int Column, bool IsAdmissible);

/// <summary>Divides a matrix into admissible blocks, as large as they can be, and pairs of leaves.</summary>
internal static class BlockPartition
{
    /// <summary>Lists the blocks. Clusters of one tree are paired within their level.</summary>
    /// <param name="near">The trees, and what is separated in them.</param>
    /// <param name="weak">
    /// Whether every block off the diagonal is admissible, as in HODLR, or only those of separated clusters.
    /// </param>
    /// <param name="lowerOnly">Whether to leave out the blocks above the diagonal.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static List<ClusterPair> Create(NearField near, bool weak, bool lowerOnly, CancellationToken cancellation)
    {
        (ClusterTree rows, ClusterTree columns) = near;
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

            bool admissible = (rows != columns || row != column) && (weak || near.AreSeparated(row, column));
            if (admissible || (rows.IsLeaf(row) && columns.IsLeaf(column)))
            {
                pairs.Add(new(row, column, admissible));
                return;
            }

            (ClusterRange down, ClusterRange across) = Parts(rows, row, columns, column);
            foreach (int i in down)
            {
                foreach (int j in across)
                {
                    Visit(i, j);
                }
            }
        }
    }

    /// <summary>
    /// The clusters to cut a block into: each side's children, or itself. Of different trees, the much wider is cut alone.
    /// </summary>
    public static (ClusterRange Down, ClusterRange Across) Parts(ClusterTree rows, int row, ClusterTree columns, int column)
    {
        bool down = !rows.IsLeaf(row), across = !columns.IsLeaf(column);
        if (down && across && rows != columns)
        {
            (down, across) =
                (2 * rows.Diameter(row) >= columns.Diameter(column), 2 * columns.Diameter(column) >= rows.Diameter(row));
        }

        return (down ? new(rows.Children(row).Left, 2) : new(row, 1),
            across ? new(columns.Children(column).Left, 2) : new(column, 1));
    }
}
