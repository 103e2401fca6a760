using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Builds an HSS matrix from entries. Each cluster is compressed against everything outside it, which a <see cref="Pool"/>
/// stands for. With ranks r it reads O(N·(r + log N)) entries and costs O(N·r²) beside them.
/// </summary>
/// <param name="context">The build.</param>
/// <param name="previous">A matrix to repair, whose bases are kept wherever they are not stale.</param>
internal sealed class HssBuilder<T>(BuildContext<T> context, HssMatrix<T>? previous)
    : HssAssembly<T>(context.RowTree, context.Record, context.Budget, context.Arena, context.Cancellation)
    where T : unmanaged, INumberBase<T>
{
    private readonly BlockRowCompression<T> compression = new(context);
    private long finishedPositions;

    protected override NearField Near => context.Near;

    protected override Rounding Rounding { get; } = Rounding.Of(context);

    protected override void Read(
        int rowCluster, ReadOnlySpan<int> rows, int columnCluster, ReadOnlySpan<int> columns, MatrixView<T> block)
    {
        // Of a leaf's block only the lower triangle is kept under a symmetry, so each strip starts at the diagonal.
        const int StripWidth = 8;
        int width = rowCluster == columnCluster && context.Reader.Mirror != Op.None ? StripWidth : int.MaxValue;
        for (int j = 0; j < columns.Length; j += width)
        {
            width = Math.Min(width, columns.Length - j);
            context.Reader.Read(rows[j..], columns.Slice(j, width), block.Block(j, j, rows.Length - j, width));
        }
    }

    protected override Basis<T> Compress(BlockRow block)
    {
        if (previous is not null && !context.IsStale(block))
        {
            ref readonly HssNode<T> node = ref previous.Nodes[block.Cluster];
            return (block.OfRows ? node.Rows : node.Columns).CopyTo(Arena);
        }

        using Pool pool = Pool.Gather(context, block, exact: [block.Cluster]);
        return compression.Compress(block, pool.Strata);
    }

    protected override void Finish(Stage stage)
    {
        base.Finish(stage);
        ClusterTree tree = context.RowTree;
        int positions = Math.Min(tree.Size(stage.Top), Own.Count);
        context.Report(Interlocked.Add(ref finishedPositions, positions) / Math.Max(1, (double)Own.Count * tree.Depth));
    }
}
