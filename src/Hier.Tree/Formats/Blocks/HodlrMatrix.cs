using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// A hierarchically off-diagonal low-rank matrix: every block off the diagonal has low-rank factors of its own. With ranks r
/// it takes O(N·r·log N) memory and time for a product. Build it with <see cref="HodlrMatrix"/>.
/// </summary>
/// <remarks>A block that does not compress is stored dense, and counts as having full rank.</remarks>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed partial class HodlrMatrix<T> : HierarchicalMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly BlockSet<T> set;
    private readonly BlockProduct<T> product;
    private readonly int[] ranks;

    /// <summary>
    /// Takes, in any order, each leaf's diagonal block and the blocks between siblings; with a symmetry, the lower.
    /// </summary>
    internal HodlrMatrix(ClusterTree tree, Block<T>[] blocks, BuildRecord record)
        : base(tree, tree, record)
    {
        set = new(tree, tree, blocks, record);
        product = new(set, record.Threads);
        ranks = set.RanksByLevel(
            block => block.IsDense && block.Row != block.Column ? Math.Min(block.Left.Rows, block.Left.Columns) : block.Rank);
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
