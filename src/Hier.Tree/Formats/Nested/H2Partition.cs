using System.Runtime.CompilerServices;

namespace Hier.Tree;

/// <summary>A cluster's share in a block of an H² matrix: all the indices of a leaf, or else the cluster's skeleton.</summary>
internal readonly record struct H2Part(int Cluster, bool IsWhole)
{
    /// <summary>Numbers the parts of a tree, below twice its count of clusters.</summary>
    public int Number => (2 * Cluster) + (IsWhole ? 1 : 0);

    public static H2Part Numbered(int number) => new(number / 2, IsWhole: number % 2 == 1);
}

/// <summary>A block of an H² matrix, which holds the entries of the source at the indices of two parts.</summary>
internal readonly record struct H2Pair(H2Part Row, H2Part Column) : IComparable<H2Pair>
{
    /// <summary>Whether it is a coupling, rather than the dense block of two neighbouring leaves.</summary>
    public bool IsFar => !(Row.IsWhole && Column.IsWhole);

    public H2Pair Transposed => new(Column, Row);

    /// <summary>Orders pairs by column, and within a column by row.</summary>
    public int CompareTo(H2Pair other) =>
        Column == other.Column ? Row.Number - other.Row.Number : Column.Number - other.Column.Number;
}

/// <summary>
/// Divides a matrix into the blocks of an H² matrix, level by level. The members of a level are its clusters and the leaves
/// above it, as in <see cref="ClusterTree.Slice"/>. The children of two neighbours are either neighbours again or a far pair,
/// and neighbouring leaves make a dense block. A leaf above the level of a far pair enters it whole, since its own basis
/// covers only what was far on its own level. The roots are always neighbours.
/// </summary>
/// <remarks>A rank of a team divides only what touches its own clusters, and lists only the blocks that it is to hold.</remarks>
internal sealed class H2Partition
{
    private readonly Groups nearColumns, nearRows, pairsByRow, pairsByColumn;

    /// <param name="rows">The tree of the rows.</param>
    /// <param name="columns">The tree of the columns, which may be the same.</param>
    /// <param name="lowerOnly">Whether a symmetry stands for the pairs whose row has a lower number than their column.</param>
    /// <param name="isFar">
    /// Decides on a cluster of rows and one of columns. It is asked in a fixed order, and with one tree only for the lower half.
    /// </param>
    /// <param name="cancellation">Stops the work.</param>
    /// <param name="team">The ranks that share the matrix, if there are any.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public H2Partition(
        ClusterTree rows, ClusterTree columns, bool lowerOnly, Func<int, int, bool> isFar, CancellationToken cancellation,
        Team? team = null)
    {
        Ownership ownRows = new(rows, team ?? Team.Alone), ownColumns = new(columns, ownRows.Team);
        (RowTree, ColumnTree, IsLowerOnly) = (rows, columns, lowerOnly);
        bool oneTree = rows == columns;
        List<H2Pair> pairs = [];

        // The list of neighbours is also the queue of those still to be divided.
        List<(int Row, int Column)> near = [(ClusterTree.Root, ClusterTree.Root)];
        for (int next = 0; next < near.Count; next++)
        {
            cancellation.ThrowIfCancellationRequested();
            (int rowParent, int columnParent) = near[next];
            (bool wholeRow, bool wholeColumn) = (rows.IsLeaf(rowParent), columns.IsLeaf(columnParent));
            if (wholeRow && wholeColumn)
            {
                pairs.Add(new(new(rowParent, IsWhole: true), new(columnParent, IsWhole: true)));
                continue;
            }

            foreach (int row in Below(rows, rowParent))
            {
                foreach (int column in Below(columns, columnParent))
                {
                    if (!ownRows.Meets(row) && !ownColumns.Meets(column))
                    {
                        continue;
                    }

                    var pair = new H2Pair(new(row, wholeRow), new(column, wholeColumn));
                    if (oneTree && row < column)
                    {
                        if (rowParent == columnParent)
                        {
                            continue;
                        }

                        pair = pair.Transposed;
                    }

                    if ((!oneTree || row != column) && isFar(pair.Row.Cluster, pair.Column.Cluster))
                    {
                        pairs.Add(pair);
                    }
                    else
                    {
                        near.Add((pair.Row.Cluster, pair.Column.Cluster));
                    }
                }
            }
        }

        // The blocks between two ranks go to each in turn, by column so that panels stay tall.
        pairs.RemoveAll(pair =>
            !(pair.Column.Cluster % 2 == 0 ? ownColumns.Owns(pair.Column.Cluster) : ownRows.Owns(pair.Row.Cluster)));
        (Pairs, pairsByRow, pairsByColumn) = Arrange(oneTree && !lowerOnly ? WithMirrorImages(pairs) : [.. pairs]);
        if (oneTree)
        {
            near.AddRange([.. near.Where(pair => pair.Row != pair.Column).Select(pair => (pair.Column, pair.Row))]);
        }

        // A leaf's neighbours below its own level go to the unused cluster 0.
        int Gap(int k) => rows.Level(near[k].Row) - columns.Level(near[k].Column);
        nearColumns = new(rows.ClusterCount, near.Count, k => (Gap(k) >= 0 ? near[k].Row : 0, near[k].Column));
        nearRows = oneTree
            ? nearColumns
            : new(columns.ClusterCount, near.Count, k => (Gap(k) <= 0 ? near[k].Column : 0, near[k].Row));
    }

    private H2Partition(H2Partition lower)
    {
        (RowTree, ColumnTree, nearColumns, nearRows) = (lower.RowTree, lower.ColumnTree, lower.nearColumns, lower.nearRows);
        (Pairs, pairsByRow, pairsByColumn) = Arrange(WithMirrorImages(lower.Pairs));
    }

    public ClusterTree RowTree { get; }

    public ClusterTree ColumnTree { get; }

    public bool IsLowerOnly { get; }

    /// <summary>The blocks, in their order.</summary>
    public H2Pair[] Pairs { get; }

    /// <summary>
    /// The members of a cluster's own level, in the other side's tree, that its basis does not cover. With one tree they
    /// include the cluster.
    /// </summary>
    public ReadOnlySpan<int> Near(int cluster, bool ofRows = true) => (ofRows ? nearColumns : nearRows)[cluster];

    /// <summary>The places in <see cref="Pairs"/> of the blocks that have a cluster as their row, or as their column.</summary>
    public ReadOnlySpan<int> PairsOf(int cluster, bool ofRows) => (ofRows ? pairsByRow : pairsByColumn)[cluster];

    /// <summary>The place of a block in <see cref="Pairs"/>, or a negative number if there is no such block.</summary>
    public int Find(H2Pair pair) => Array.BinarySearch(Pairs, pair);

    /// <summary>Answers as <c>isFar</c> did when this partition was made.</summary>
    public bool IsFar(int row, int column)
    {
        int gap = RowTree.Level(row) - ColumnTree.Level(column);
        return Find(new(new(row, IsWhole: gap < 0), new(column, IsWhole: gap > 0))) >= 0;
    }

    /// <summary>The same partition with the pairs that its symmetry stood for.</summary>
    public H2Partition WithBothHalves() => new(this);

    private static H2Pair[] WithMirrorImages(IEnumerable<H2Pair> pairs) =>
        [.. pairs, .. pairs.Where(pair => pair.Row != pair.Column).Select(pair => pair.Transposed)];

    private static ClusterRange Below(ClusterTree tree, int cluster) =>
        tree.IsLeaf(cluster) ? new(cluster, 1) : new(tree.Children(cluster).Left, 2);

    private (H2Pair[] Sorted, Groups ByRow, Groups ByColumn) Arrange(H2Pair[] pairs)
    {
        Array.Sort(pairs);
        return (pairs, new(RowTree.ClusterCount, pairs.Length, k => (pairs[k].Row.Cluster, k)),
            new(ColumnTree.ClusterCount, pairs.Length, k => (pairs[k].Column.Cluster, k)));
    }
}
