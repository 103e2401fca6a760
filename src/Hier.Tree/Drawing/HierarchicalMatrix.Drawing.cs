using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

public static partial class HierarchicalMatrix
{
    /// <summary>
    /// Draws the matrix's blocks, shaded and labelled by rank, with rows and columns in the order of their clusters.
    /// </summary>
    /// <remarks>Blocks too small to see are merged, so the picture stays small however large the matrix is.</remarks>
    /// <param name="matrix">The matrix.</param>
    /// <param name="title">Plain text to show above it.</param>
    /// <returns>An SVG document.</returns>
    public static string ToSvg<T>(this HierarchicalMatrix<T> matrix, string? title = null)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(matrix);
        (string format, IEnumerable<Tile> tiles) = matrix switch
        {
            HodlrMatrix<T> hodlr => ("HODLR", Tiles(hodlr.Blocks, hodlr.Mirror)),
            HMatrix<T> h => ("H", Tiles(h.Blocks, h.Mirror)),
            H2Matrix<T> h2 => ("H²", Tiles(h2)),
            _ => ("HSS", Tiles((HssMatrix<T>)matrix)),
        };
        string figures = FormattableString.Invariant($"{format} matrix, {matrix.RowCount:N0} × {matrix.ColumnCount:N0}, ") +
            FormattableString.Invariant($"{matrix.Bytes / 1e6:0.0##} MB, estimated error {matrix.EstimatedError:0.0e0}");
        int maxRank = tiles.Max(tile => tile.Rank) ?? 0;
        return new BlockPicture(matrix.RowTree, matrix.ColumnTree, maxRank).Draw(tiles, title, figures);
    }

    private static IEnumerable<Tile> Tiles<T>(HssMatrix<T> h)
        where T : unmanaged, INumberBase<T>
    {
        for (int cluster = ClusterTree.Root; cluster < h.Nodes.Length; cluster++)
        {
            if (cluster != ClusterTree.Root)
            {
                int sibling = h.Tree.Sibling(cluster);
                yield return new(cluster, sibling, Math.Min(h.Nodes[cluster].Rows.Rank, h.Nodes[sibling].Columns.Rank));
            }

            if (h.Tree.IsLeaf(cluster))
            {
                yield return new(cluster, cluster, null);
            }
        }
    }

    private static IEnumerable<Tile> Tiles<T>(H2Matrix<T> h)
        where T : unmanaged, INumberBase<T> => BothHalves(h.Mirror, h.Partition.Pairs.Select(pair => new Tile(
            pair.Row.Cluster, pair.Column.Cluster,
            pair.IsFar ? Math.Min(h.Rows.Range(pair.Row).Count, h.Columns.Range(pair.Column).Count) : null)));

    private static IEnumerable<Tile> Tiles<T>(Block<T>[] blocks, Op mirror)
        where T : unmanaged, INumberBase<T> =>
        BothHalves(mirror, blocks.Select(block => new Tile(block.Row, block.Column, block.IsDense ? null : block.Rank)));

    private static IEnumerable<Tile> BothHalves(Op mirror, IEnumerable<Tile> tiles) => tiles.SelectMany(tile =>
        mirror == Op.None || tile.Rows == tile.Columns ? [tile] : (Tile[])[tile, new(tile.Columns, tile.Rows, tile.Rank)]);
}
