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

    private static IEnumerable<Tile> Tiles<T>(Block<T>[] blocks, Op mirror)
        where T : unmanaged, INumberBase<T>
    {
        foreach (Block<T> block in blocks)
        {
            int? rank = block.IsDense ? null : block.Rank;
            yield return new(block.Row, block.Column, rank);
            if (mirror != Op.None && block.Row != block.Column)
            {
                yield return new(block.Column, block.Row, rank);
            }
        }
    }
}
