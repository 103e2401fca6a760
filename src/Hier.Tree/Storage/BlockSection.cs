using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The blocks of a saved HODLR or H matrix. They keep their order, which is the order in which a product sums them.
/// </summary>
internal static class BlockSection
{
    private const int Dense = -1;

    public static void Write<T>(Block<T>[] blocks, BodyWriter<T> writer)
        where T : unmanaged, INumberBase<T>
    {
        writer.Write(blocks.Length);
        foreach (Block<T> block in blocks)
        {
            writer.WriteAll([block.Row, block.Column, block.IsDense ? Dense : block.Rank]);
            writer.WriteMatrix(block.Left);
            writer.WriteMatrix(block.Right);
        }
    }

    /// <summary>Reads the blocks, and checks that they make a matrix.</summary>
    /// <param name="reader">The file.</param>
    /// <param name="rows">The tree of the rows.</param>
    /// <param name="columns">The tree of the columns.</param>
    /// <param name="record">Gives the symmetry.</param>
    /// <param name="siblingsOnly">Whether the blocks must be those of a HODLR matrix.</param>
    public static Block<T>[] Read<T>(
        BodyReader<T> reader, ClusterTree rows, ClusterTree columns, BuildRecord record, bool siblingsOnly)
        where T : unmanaged, INumberBase<T>
    {
        bool mirrored = BlockSet<T>.MirrorOf(rows, columns, record) != Op.None;
        int count = reader.ReadCount("the number of blocks", 1, Array.MaxLength);
        reader.Require<int>(3L * count);
        var blocks = new Block<T>[count];
        for (int k = 0; k < count; k++)
        {
            int row = reader.ReadCount("a cluster of rows", ClusterTree.Root, rows.ClusterCount - 1);
            int column = reader.ReadCount("a cluster of columns", ClusterTree.Root, mirrored ? row : columns.ClusterCount - 1);
            int m = rows.Size(row), n = columns.Size(column), rank = reader.ReadCount("a rank", Dense, Math.Min(m, n));
            bool allowed = rows != columns || (row == column ? rows.IsLeaf(row) && rank == Dense
                : siblingsOnly ? rows.Parent(row) == rows.Parent(column)
                : rows.Level(row) == rows.Level(column));
            blocks[k] = !allowed ? throw reader.Corrupt($"its format has no such block between the clusters {row} and {column}")
                : rank == Dense ? new(row, column, IsDense: true, reader.ReadRounded(m, n), default)
                : new(row, column, IsDense: false, reader.ReadRounded(m, rank), reader.ReadRounded(n, rank));
        }

        return CoverOnce(blocks, rows, columns, mirrored) ? blocks : throw reader.Corrupt("its blocks overlap or leave a gap");
    }

    /// <summary>
    /// The number of blocks over an entry is the sum of the signed corners above and to the left of it. So it is 1 throughout
    /// exactly if all corners cancel but the matrix's own.
    /// </summary>
    private static bool CoverOnce<T>(Block<T>[] blocks, ClusterTree rows, ClusterTree columns, bool mirrored)
        where T : unmanaged, INumberBase<T>
    {
        var corners = new Dictionary<(int, int), int>();
        void Corner(int i, int j, int sign) => corners[(i, j)] = corners.GetValueOrDefault((i, j)) + sign;
        void Add(int row, int column, int sign)
        {
            Corner(rows.Start(row), columns.Start(column), sign);
            Corner(rows.Start(row), columns.End(column), -sign);
            Corner(rows.End(row), columns.Start(column), -sign);
            Corner(rows.End(row), columns.End(column), sign);
        }

        Add(ClusterTree.Root, ClusterTree.Root, -1);
        foreach (Block<T> block in blocks)
        {
            Add(block.Row, block.Column, 1);
            if (mirrored && block.Row != block.Column)
            {
                Add(block.Column, block.Row, 1);
            }
        }

        return corners.Values.All(sum => sum == 0);
    }
}
