using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// An H² matrix: the blocks of neighbouring leaves are dense, and those of separated clusters have low rank, in bases nested
/// from level to level. Its ranks r stay small in two and three dimensions, for O(N·r) memory and time for a product. It may
/// be rectangular. Build it with <see cref="H2Matrix"/>.
/// </summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class H2Matrix<T> : HierarchicalMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] ranks;
    private readonly H2Product<T> product;

    internal H2Matrix(H2Blocks<T> blocks, T[] shifts, BuildRecord record)
        : base(blocks.Rows.Tree, blocks.Columns.Tree, record)
    {
        (Blocks, Shifts, product) = (blocks, shifts, new(blocks, record.Threads));
        ranks = new int[Math.Max(RowTree.Depth, ColumnTree.Depth)];
        foreach (H2Side<T> side in (H2Side<T>[])[Rows, Columns])
        {
            for (int cluster = ClusterTree.Root + 1; cluster < side.Tree.ClusterCount; cluster++)
            {
                ref int rank = ref ranks[side.Tree.Level(cluster) - 1];
                rank = Math.Max(rank, side.Bases[cluster].Rank);
            }
        }

        Team.Reduce<int>(ranks, Math.Max);
    }

    /// <summary>
    /// Whether the blocks are stored. If not, the matrix keeps its source and reads them again for every product.
    /// </summary>
    /// <seealso cref="CompressionOptions.StoreBlocks"/>
    public bool StoresBlocks => Blocks.Stored is not null;

    /// <summary>The blocks without <see cref="Shifts"/>.</summary>
    internal H2Blocks<T> Blocks { get; }

    /// <summary>What has been added to the diagonal since the build, ordered as vectors are; empty if nothing has.</summary>
    internal T[] Shifts { get; }

    internal H2Partition Partition => Blocks.Partition;

    /// <summary>A far block is the transposed basis of its rows, times its coupling, times the basis of its columns.</summary>
    internal H2Side<T> Rows => Blocks.Rows;

    internal H2Side<T> Columns => Blocks.Columns;

    /// <inheritdoc cref="H2Blocks{T}.Mirror"/>
    internal Op Mirror => Blocks.Mirror;

    internal override long Bytes => Rows.Bytes + Columns.Bytes + Blocks.Bytes + ((long)Shifts.Length * Unsafe.SizeOf<T>());

    /// <summary>Returns H + shift·I, which shares the bases and blocks of this matrix.</summary>
    /// <inheritdoc cref="AddDiagonal(ReadOnlySpan{T})" path="/exception"/>
    public H2Matrix<T> AddDiagonal(T shift) => AddDiagonal(Enumerable.Repeat(shift, RowCount).ToArray());

    /// <summary>Returns H + diag(shifts), which shares the bases and blocks of this matrix.</summary>
    /// <remarks>
    /// The absolute error stays the same, so <see cref="HierarchicalMatrix{T}.EstimatedError"/> changes with the norm. Complex
    /// shifts end the symmetry of a Hermitian matrix, whose stored blocks are then copied to both halves.
    /// </remarks>
    /// <exception cref="InvalidOperationException">The rows and columns have points of their own.</exception>
    public H2Matrix<T> AddDiagonal(ReadOnlySpan<T> shifts) => RowTree != ColumnTree
        ? throw new InvalidOperationException(
            "The rows and columns have points of their own. To add to the diagonal, compress from one set of points.")
        : DiagonalShift.Apply(this, shifts, (record, added) =>
        {
            Vectors.Add<T>(Shifts, added.AsSpan(0, Shifts.Length));
            return new(record.Mirror<T>() == Mirror ? Blocks : Blocks.WithBothHalves(record.MemoryLimit), added, record);
        });

    internal override int[] RanksByLevel() => ranks;

    /// <summary>
    /// The block of one of the partition's pairs. It must not be changed, and may last only as long as the scope.
    /// </summary>
    internal MatrixView<T> Block(int pair, Workspace work)
    {
        MatrixView<T> block = Blocks.OpenBlock(pair, work);
        (H2Part row, H2Part column) = Partition.Pairs[pair];
        if (Shifts.Length == 0 || row != column)
        {
            return block;
        }

        MatrixView<T> shifted = work.Matrix<T>(block.Rows, block.Columns);
        block.CopyTo(shifted);
        ReadOnlySpan<int> indices = OwnRows.Places(row.Cluster);
        for (int i = 0; i < indices.Length; i++)
        {
            shifted[i, i] += Shifts[indices[i]];
        }

        return shifted;
    }

    internal override void ReadRows(ReadOnlySpan<int> positions, int cluster, bool transposed, MatrixView<T> destination) =>
        OpenRows([.. positions], transposed)(cluster, destination);

    internal override RowReader<T> OpenRows(int[] positions, bool transposed) =>
        new H2Rows<T>(this, positions, transposed).Open();

    /// <inheritdoc/>
    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition)
    {
        product.Multiply(x, destination, count, transposition.ToOp());
        for (int start = 0; Shifts.Length > 0 && start < x.Length; start += Shifts.Length)
        {
            for (int i = 0; i < Shifts.Length; i++)
            {
                T shift = transposition == Transposition.Adjoint ? Scalar.Conjugate(Shifts[i]) : Shifts[i];
                destination[start + i] += shift * x[start + i];
            }
        }
    }

    private protected override void ReadDiagonal(int leaf, T[] diagonal)
    {
        if (RowTree != ColumnTree)
        {
            base.ReadDiagonal(leaf, diagonal);
            return;
        }

        using var work = Workspace.Open();
        var part = new H2Part(leaf, IsWhole: true);
        MatrixView<T> block = Block(Partition.Find(new(part, part)), work);
        ReadOnlySpan<int> indices = OwnRows.Places(leaf);
        for (int i = 0; i < indices.Length; i++)
        {
            diagonal[indices[i]] = block[i, i];
        }
    }
}
