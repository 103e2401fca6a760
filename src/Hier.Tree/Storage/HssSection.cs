using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The bases and blocks of a saved HSS matrix, from the last leaf up to the root, so that every size is known in time.
/// </summary>
internal static class HssSection
{
    public static void Write<T>(HssMatrix<T> h, BodyWriter<T> writer)
        where T : unmanaged, INumberBase<T>
    {
        for (int cluster = h.Nodes.Length - 1; cluster >= ClusterTree.Root; cluster--)
        {
            HssNode<T> node = h.Nodes[cluster];
            bool leaf = h.Tree.IsLeaf(cluster);
            writer.WriteMatrix(leaf ? node.Diagonal : node.Upper);
            if (!leaf && h.Mirror == Op.None)
            {
                writer.WriteMatrix(node.Lower);
            }

            writer.WriteBasis(node.Columns);
            if (h.Mirror == Op.None)
            {
                writer.WriteBasis(node.Rows);
            }
        }
    }

    public static HssMatrix<T> Read<T>(BodyReader<T> reader, ClusterTree tree, BuildRecord record)
        where T : unmanaged, INumberBase<T>
    {
        Op mirror = record.Mirror<T>();
        reader.Require<T>(tree.Count);
        var nodes = new HssNode<T>[tree.ClusterCount];
        for (int cluster = nodes.Length - 1; cluster >= ClusterTree.Root; cluster--)
        {
            ref HssNode<T> node = ref nodes[cluster];
            int rows = tree.Size(cluster), columns = rows;
            if (tree.IsLeaf(cluster))
            {
                node.Diagonal = reader.ReadLeaf(rows, packed: mirror != Op.None, mayRound: tree.Depth > 0);
            }
            else
            {
                HssNode<T> left = nodes[tree.Children(cluster).Left], right = nodes[tree.Children(cluster).Right];
                node.Upper = reader.ReadRounded(left.Rows.Rank, right.Columns.Rank);
                node.Lower = mirror == Op.None
                    ? reader.ReadRounded(right.Rows.Rank, left.Columns.Rank)
                    : node.Upper.Apply(mirror);
                (rows, columns) = (left.Rows.Rank + right.Rows.Rank, left.Columns.Rank + right.Columns.Rank);
            }

            node.Columns = reader.ReadBasis(cluster, columns);
            node.Rows = mirror == Op.None ? reader.ReadBasis(cluster, rows) : node.Columns.Mirrored(mirror);
        }

        return new HssMatrix<T>(tree, nodes, record);
    }
}
