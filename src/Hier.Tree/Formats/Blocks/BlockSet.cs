using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The blocks of a HODLR or H matrix, found by their clusters. They cover the matrix, or with a symmetry its lower half
/// (row cluster ≥ column cluster, the diagonal blocks in full).
/// </summary>
internal sealed class BlockSet<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly ClusterTree rowTree, columnTree;

    // The blocks in the rows of each cluster, for the matrix and for its transpose.
    private readonly Term[][] plain, flipped;

    public BlockSet(ClusterTree rowTree, ClusterTree columnTree, Block<T>[] blocks, BuildRecord record)
    {
        (this.rowTree, this.columnTree, Blocks, Mirror) = (rowTree, columnTree, blocks, MirrorOf(rowTree, columnTree, record));
        IEnumerable<int> all = Enumerable.Range(0, blocks.Length);
        IEnumerable<(int, Term)> mirrored = all.Where(k => Mirror != Op.None && blocks[k].Row != blocks[k].Column)
            .Select(k => (blocks[k].Column, new Term(k, Mirror)));
        plain = Group(all.Select(k => (blocks[k].Row, new Term(k, Op.None))).Concat(mirrored), rowTree);
        flipped = Mirror == Op.None ? Group(all.Select(k => (blocks[k].Column, new Term(k, Op.Transpose))), columnTree) : plain;
        Bytes = blocks.Sum(block => block.Bytes) + ((long)blocks.Length * Unsafe.SizeOf<Block<T>>()) +
            (sizeof(int) * (rowTree.Count + (rowTree == columnTree ? 0L : columnTree.Count)));
    }

    public Block<T>[] Blocks { get; }

    /// <summary>What gives the blocks above the diagonal from those below; none if all are stored.</summary>
    public Op Mirror { get; }

    public long Bytes { get; }

    /// <summary>A symmetry is of use only where rows and columns have the same clusters.</summary>
    public static Op MirrorOf(ClusterTree rowTree, ClusterTree columnTree, BuildRecord record) =>
        rowTree == columnTree ? record.Mirror<T>() : Op.None;

    /// <summary>The trees of the rows and of the columns of op(H).</summary>
    public (ClusterTree Rows, ClusterTree Columns) Trees(Op op) =>
        (op & Op.Transpose) == 0 ? (rowTree, columnTree) : (columnTree, rowTree);

    /// <summary>
    /// The blocks of op(H) in the rows of each cluster. Each is to be read with its own operation and then <c>Extra</c>.
    /// </summary>
    public (Term[][] Terms, Op Extra) Terms(Op op) =>
        (op & Op.Transpose) == 0 ? (plain, op) : (flipped, op ^ (Mirror == Op.None ? Op.Transpose : Mirror));

    /// <summary>The largest of some rank at the levels 1, 2, …</summary>
    public int[] RanksByLevel(Func<Block<T>, int> rank)
    {
        var ranks = new int[Math.Max(rowTree.Depth, columnTree.Depth)];
        foreach (Block<T> block in Blocks.Where(block => rank(block) > 0))
        {
            int level = Math.Max(1, Math.Max(rowTree.Level(block.Row), columnTree.Level(block.Column)));
            Array.Resize(ref ranks, Math.Max(ranks.Length, level));
            ranks[level - 1] = Math.Max(ranks[level - 1], rank(block));
        }

        return ranks;
    }

    /// <inheritdoc cref="HierarchicalMatrix{T}.ReadRows"/>
    public void ReadRows(ReadOnlySpan<int> positions, int cluster, bool transposed, MatrixView<T> destination) =>
        ReadRows(ClusterTree.Root, positions, cluster, transposed ? Op.Transpose : Op.None, destination);

    private static Term[][] Group(IEnumerable<(int Cluster, Term Term)> terms, ClusterTree tree)
    {
        ILookup<int, Term> groups = terms.ToLookup(entry => entry.Cluster, entry => entry.Term);
        return [.. Enumerable.Range(0, tree.ClusterCount).Select(cluster => groups[cluster].ToArray())];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Select(StoredMatrix<T> a, ReadOnlySpan<int> positions, int start, MatrixView<T> selected)
    {
        for (int j = 0; j < selected.Columns; j++)
        {
            for (int i = 0; i < positions.Length; i++)
            {
                selected[i, j] = a[positions[i] - start, j];
            }
        }
    }

    private void ReadRows(int rowCluster, ReadOnlySpan<int> positions, int cluster, Op op, MatrixView<T> destination)
    {
        if (positions.IsEmpty)
        {
            return;
        }

        (ClusterTree rows, ClusterTree columns) = Trees(op);
        (Term[][] terms, Op extra) = Terms(op);
        int first = columns.Start(cluster), last = columns.End(cluster);
        foreach (Term term in terms[rowCluster])
        {
            ref readonly Block<T> block = ref Blocks[term.Block];
            Op read = term.Op ^ extra;
            int origin = columns.Start(block.Input(read)), start = Math.Max(first, origin);
            int width = Math.Min(last, columns.End(block.Input(read))) - start;
            if (width <= 0)
            {
                continue;
            }

            MatrixView<T> part = destination.ColumnRange(start - first, width);
            StoredMatrix<T> outer = block.Outer(read);
            if (block.IsDense)
            {
                Select(outer.Block(0, start - origin, outer.Rows, width), positions, rows.Start(rowCluster), part);
                continue;
            }

            using var work = Workspace.Open();
            MatrixView<T> selected = work.Matrix<T>(positions.Length, block.Rank);
            Select(outer, positions, rows.Start(rowCluster), selected);
            block.Inner(read).Block(0, start - origin, block.Rank, width).Multiply(T.One, selected, T.Zero, part);
        }

        if (!rows.IsLeaf(rowCluster))
        {
            (int left, int right) = rows.Children(rowCluster);
            int found = positions.BinarySearch(rows.End(left)), split = found >= 0 ? found : ~found;
            ReadRows(left, positions[..split], cluster, op, destination.RowRange(0, split));
            ReadRows(right, positions[split..], cluster, op, destination.RowRange(split, positions.Length - split));
        }
    }

    /// <summary>A stored block as it stands at one place in the matrix.</summary>
    internal readonly record struct Term(int Block, Op Op);
}
