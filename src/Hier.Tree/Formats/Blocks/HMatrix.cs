using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// An H matrix: only the blocks of separated clusters have low rank, and those of neighbouring leaves are dense. Its ranks r
/// stay small in two and three dimensions, for O(N·r·log N) memory and time for a product. Build it with <see cref="HMatrix"/>.
/// </summary>
/// <remarks>It may be rectangular. It has no factorization: solve with it iteratively.</remarks>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class HMatrix<T> : HierarchicalMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly BlockSet<T> set;
    private readonly BlockProduct<T> product;
    private readonly int[] ranks;

    /// <summary>Takes, in any order, blocks that cover the matrix; with one tree and a symmetry, its lower half.</summary>
    internal HMatrix(ClusterTree rowTree, ClusterTree columnTree, Block<T>[] blocks, BuildRecord record)
        : base(rowTree, columnTree, record)
    {
        set = new(rowTree, columnTree, blocks, record);
        product = new(set, record.Threads);
        ranks = set.RanksByLevel(block => block.Rank);
    }

    internal Block<T>[] Blocks => set.Blocks;

    /// <inheritdoc cref="BlockSet{T}.Mirror"/>
    internal Op Mirror => set.Mirror;

    internal override long Bytes => set.Bytes;

    internal override int[] RanksByLevel() => ranks;

    internal override void ReadRows(ReadOnlySpan<int> positions, int cluster, bool transposed, MatrixView<T> destination) =>
        set.ReadRows(positions, cluster, transposed, destination);

    /// <inheritdoc/>
    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
        product.Multiply(x, destination, count, transposition.ToOp());
}
