using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Changes the diagonal of an HSS matrix, which only its leaves hold.</summary>
internal static class HssShift
{
    public static HssMatrix<T> Apply<T>(HssMatrix<T> h, BuildRecord record, T[] shifts)
        where T : unmanaged, INumberBase<T>
    {
        ClusterTable<HssNode<T>> nodes = h.Nodes.Copy();
        var arena = new Arena<T>(record.MemoryLimit);
        foreach (int leaf in h.OwnRows.Leaves)
        {
            using var work = Workspace.Open();
            ReadOnlySpan<int> indices = h.OwnRows.Places(leaf);
            MatrixView<T> block = work.Matrix<T>(indices.Length, indices.Length);
            h.ReadLeaf(leaf, block);
            for (int i = 0; i < indices.Length; i++)
            {
                block[i, i] += shifts[indices[i]];
            }

            nodes[leaf].SetDiagonal(block, packed: record.Structure != MatrixStructure.General, h.Tree, arena, allowance: 0);
        }

        return new(h.Tree, nodes, record);
    }
}
