using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// A hierarchically semiseparable matrix: every block off the diagonal has low rank, in bases nested from level to level.
/// With ranks r it takes O(N·r) memory and time for a product. Build it with <see cref="HssMatrix"/>.
/// </summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class HssMatrix<T> : HierarchicalMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] ranks;
    private readonly int maxRank;
    private readonly HssProduct<T> product;

    internal HssMatrix(ClusterTree tree, ClusterTable<HssNode<T>> nodes, BuildRecord record)
        : base(tree, tree, record)
    {
        (Nodes, Mirror) = (nodes, record.Mirror<T>());
        ranks = new int[tree.Depth];
        long bytes = 0, indices = RowCount;
        for (int cluster = ClusterTree.Root; cluster < nodes.Length; cluster++)
        {
            ref readonly HssNode<T> node = ref nodes.Peek(cluster);
            bytes += node.Diagonal.Bytes + node.Upper.Bytes + node.Columns.Coefficients.Bytes;
            bytes += Mirror == Op.None ? node.Lower.Bytes + node.Rows.Coefficients.Bytes : 0;
            indices += node.Columns.Size + (Mirror == Op.None ? node.Rows.Size : 0);
            if (cluster != ClusterTree.Root)
            {
                ref int rank = ref ranks[tree.Level(cluster) - 1];
                rank = Math.Max(rank, Math.Max(node.Rows.Rank, node.Columns.Rank));
            }
        }

        Bytes = bytes + (indices * sizeof(int));
        Team.Reduce<int>(ranks, Math.Max);
        maxRank = MaxRank;
        product = new HssProduct<T>(this);
    }

    internal ClusterTree Tree => RowTree;

    /// <summary>This rank's clusters, and <see cref="StandIns"/> for those that border on them.</summary>
    internal ClusterTable<HssNode<T>> Nodes { get; }

    /// <summary>The operation that leaves the matrix unchanged, or none.</summary>
    internal Op Mirror { get; }

    internal override long Bytes { get; }

    /// <summary>Returns H + shift·I. It reads no entries, and shares all but the leaves with this matrix.</summary>
    public HssMatrix<T> AddDiagonal(T shift) => AddDiagonal(Enumerable.Repeat(shift, RowCount).ToArray());

    /// <summary>Returns H + diag(shifts). It reads no entries, and shares all but the leaves with this matrix.</summary>
    /// <remarks>
    /// The absolute error stays the same, so <see cref="HierarchicalMatrix{T}.EstimatedError"/> changes with the norm.
    /// </remarks>
    public HssMatrix<T> AddDiagonal(ReadOnlySpan<T> shifts) =>
        DiagonalShift.Apply(this, shifts, (record, copy) => HssShift.Apply(this, record, copy));

    internal override int[] RanksByLevel() => ranks;

    internal override void ReadRows(ReadOnlySpan<int> positions, int cluster, bool transposed, MatrixView<T> destination) =>
        OpenRows([.. positions], transposed)(cluster, destination);

    internal override RowReader<T> OpenRows(int[] positions, bool transposed) =>
        new HssRows<T>(this, positions, transposed).Open();

    /// <summary>
    /// A traversal with the threads that are worth waking for as much work as a product with this many vectors.
    /// </summary>
    internal Traversal Traverse(long vectors) => new(
        OwnRows,
        Traversal.ThreadsFor(Bytes * vectors, Record.Threads),
        Traversal.ThreadsFor(8L * Unsafe.SizeOf<T>() * maxRank * maxRank * vectors, Record.Threads));

    /// <summary>Writes a leaf's whole diagonal block.</summary>
    internal void ReadLeaf(int leaf, MatrixView<T> block)
    {
        using var work = Workspace.Open();
        MatrixView<T> stored = Nodes[leaf].Diagonal.Open(work).View;
        if (Mirror == Op.None)
        {
            stored.CopyTo(block);
            return;
        }

        PackedLower.Unpack<T>(stored.Span, block);
        Blas.MirrorLower(block, Mirror);
    }

    /// <inheritdoc/>
    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
        product.Multiply(x, destination, count, transposition.ToOp());

    private protected override void ReadDiagonal(int leaf, T[] diagonal)
    {
        using var work = Workspace.Open();
        ReadOnlySpan<int> indices = OwnRows.Places(leaf);
        MatrixView<T> block = work.Matrix<T>(indices.Length, indices.Length);
        ReadLeaf(leaf, block);
        for (int i = 0; i < indices.Length; i++)
        {
            diagonal[indices[i]] = block[i, i];
        }
    }
}
