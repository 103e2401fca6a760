using System.Numerics;

namespace Hier.Tree;

/// <summary>
/// A saved tree. Version 1 knows only trees that were halved by count, and gives their depth; version 2 gives every cut.
/// </summary>
internal static class TreeSection
{
    public static void Write<T>(ClusterTree tree, int version, BodyWriter<T> writer)
        where T : unmanaged, INumberBase<T>
    {
        writer.WriteAll<int>(version == 1 ? [tree.Count, tree.Depth] : [tree.Count]);
        writer.WriteAll<int>(tree.Order);
        for (int cluster = ClusterTree.Root; version > 1 && cluster < tree.ClusterCount; cluster++)
        {
            writer.Write(tree.IsLeaf(cluster) ? 0 : tree.Size(tree.Children(cluster).Left));
        }
    }

    public static ClusterTree Read<T>(BodyReader<T> reader, int version)
        where T : unmanaged, INumberBase<T>
    {
        int count = reader.ReadCount("the number of indices", 0, Array.MaxLength);
        Splitter splitter = version == 1
            ? new MedianSplitter(reader.ReadCount("the depth of the tree", 0, Math.Min(29, BitOperations.Log2((uint)count))))
            : new SavedCuts<T>(reader);
        return new ClusterTree(reader.ReadPermutation(count), splitter);
    }

    private sealed class SavedCuts<T>(BodyReader<T> reader) : Splitter
        where T : unmanaged, INumberBase<T>
    {
        public override int? Cut(ClusterTree tree, int cluster, int axis)
        {
            int most = tree.Level(cluster) < BoxSplitter.MostLevels ? Math.Max(0, tree.Size(cluster) - 1) : 0;
            return reader.ReadCount("the size of a first child", 0, most) is int size and > 0 ? tree.Start(cluster) + size : null;
        }
    }
}
