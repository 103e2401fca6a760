using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The partition, bases and blocks of a saved H² matrix. The partition is saved as the answers that made it, so whatever the
/// file says, its blocks cover each entry once.
/// </summary>
internal static class H2Section
{
    public static void Write<T>(H2Matrix<T> h, BodyWriter<T> writer)
        where T : unmanaged, INumberBase<T>
    {
        _ = new H2Partition(h.RowTree, h.ColumnTree, h.Partition.IsLowerOnly, (row, column) =>
        {
            bool far = h.Partition.IsFar(row, column);
            writer.Write((byte)(far ? 1 : 0));
            return far;
        }, CancellationToken.None);

        foreach (H2Side<T> side in h.Mirror == Op.None ? [h.Columns, h.Rows] : (H2Side<T>[])[h.Columns])
        {
            for (int cluster = side.Tree.ClusterCount - 1; cluster >= ClusterTree.Root; cluster--)
            {
                writer.WriteBasis(side.Bases[cluster]);
            }
        }

        for (int p = 0; p < h.Blocks.Panels.Length; p++)
        {
            // Counting needs only the shape, so blocks that are not stored are read once.
            using var work = Workspace.Open();
            (_, _, int height, int width) = h.Blocks.Panels[p];
            writer.WriteStored(
                h.Blocks.Stored is null && writer.OnlyCounts ? work.Matrix<T>(height, width) : h.Blocks.OpenPanel(p, work));
        }

        writer.Write(h.Shifts.Length);
        writer.WriteAll<T>(h.Shifts);
    }

    public static H2Matrix<T> Read<T>(BodyReader<T> reader, ClusterTree rowTree, ClusterTree columnTree, BuildRecord record)
        where T : unmanaged, INumberBase<T>
    {
        H2Side<T> ReadSide(ClusterTree tree)
        {
            var bases = new Basis<T>[tree.ClusterCount];
            for (int cluster = bases.Length - 1; cluster >= ClusterTree.Root; cluster--)
            {
                (int left, int right) = tree.Children(cluster);
                int size = tree.IsLeaf(cluster) ? tree.Size(cluster) : bases[left].Rank + bases[right].Rank;
                bases[cluster] = reader.ReadBasis(cluster, size);
            }

            return new(tree, bases);
        }

        bool IsFar(int row, int column) => reader.Read<byte>() is byte far and <= 1
            ? far == 1
            : throw reader.Corrupt($"the clusters {row} and {column} are neither near nor far");

        Op mirror = rowTree == columnTree ? record.Mirror<T>() : Op.None;
        var partition = new H2Partition(rowTree, columnTree, mirror != Op.None, IsFar, CancellationToken.None);
        H2Side<T> columns = ReadSide(columnTree), rows = mirror == Op.None ? ReadSide(rowTree) : columns.Mirrored(mirror);
        var blocks = new H2Blocks<T>(partition, rows, columns, mirror, reader: null);
        blocks.Store(p => reader.ReadStored(blocks.Panels[p].Height, blocks.Panels[p].Width), threads: 1, CancellationToken.None);

        int shifts = reader.Read<int>();
        return shifts == 0 || (shifts == rowTree.Count && rowTree == columnTree)
            ? new(blocks, reader.ReadMatrix(shifts, 1).Span.ToArray(), record)
            : throw reader.Corrupt($"it has {shifts} shifts of its diagonal");
    }
}
