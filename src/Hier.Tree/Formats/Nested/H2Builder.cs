using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Builds an H² matrix from entries. It differs from HSS in one thing: a cluster's neighbours stay exact, and its basis is
/// fitted only to what lies beyond them. So ranks do not grow with the clusters, and the build reads O(N·(r + log N)) entries.
/// </summary>
/// <remarks>Clusters between which the matrix is rough count as neighbours, and end in dense blocks.</remarks>
internal static class H2Builder
{
    /// <summary>The share of the progress that the bases take. Reading the blocks takes the rest.</summary>
    private const double BasesShare = 0.7;

    /// <summary>
    /// The first ring of clusters beyond the neighbours lies within this many diameters, and sets the rank. A basis that fits
    /// all of its front fits the rest at once, from a quarter of the entries that sampling and then widening would read.
    /// </summary>
    private const double Ring = 1.05;

    /// <param name="context">The build.</param>
    /// <param name="previous">
    /// A matrix to repair. The blocks in which it failed are now rough, and become exact. Its bases then cover more than they
    /// must, and are all kept: fresh samples would only miss other lone entries.
    /// </param>
    /// <param name="source">The source, which the matrix keeps unless it stores its blocks.</param>
    /// <param name="storeBlocks">Whether to store them, or null to store them if they fit.</param>
    public static H2Matrix<T> Build<T>(BuildContext<T> context, H2Matrix<T>? previous, IMatrixSource<T> source, bool? storeBlocks)
        where T : unmanaged, INumberBase<T>
    {
        (ClusterTree rowTree, ClusterTree columnTree) = (context.RowTree, context.ColumnTree);
        Op mirror = rowTree == columnTree ? context.Record.Mirror<T>() : Op.None;
        var partition = new H2Partition(rowTree, columnTree, mirror != Op.None, context.Near.IsFar, context.Cancellation);
        (H2Side<T> rows, H2Side<T> columns) =
            previous is null ? FindBases(context, partition, mirror) : (previous.Rows, previous.Columns);

        // The build's own reader would stop the matrix's products once its token was cancelled.
        var blocks = new H2Blocks<T>(partition, rows, columns, mirror, new EntryReader<T>(source, CancellationToken.None));

        // A denser attempt takes no chances with rounding. Each column of singles may end in half a double of padding.
        bool singles = context.Record.Tolerance >= StoredMatrix<T>.LeastToleranceForSingles && context.Density == 1;
        long entries = singles ? (blocks.EntryCount + blocks.Columns.Length) / 2 : blocks.EntryCount;
        if (storeBlocks ?? rows.Bytes + columns.Bytes + (entries * Unsafe.SizeOf<T>()) <= context.Record.MemoryLimit)
        {
            context.Arena.Require(entries);
            blocks.Store(panel => ReadPanel(context, blocks, panel, singles), context.Threads, context.Cancellation);
        }

        return new(blocks, shifts: [], context.Record);
    }

    private static (H2Side<T> Rows, H2Side<T> Columns) FindBases<T>(BuildContext<T> context, H2Partition partition, Op mirror)
        where T : unmanaged, INumberBase<T>
    {
        var sweep = new NestedSweep<T>(context.RowTree, context.ColumnTree, context.Record, context.Budget, context.Arena);
        var compression = new BlockRowCompression<T>(context);
        long finished = 0, all = context.ColumnTree.ClusterCount;
        Basis<T> Compress(BlockRow block)
        {
            using Pool pool = Pool.Gather(context, block, exact: partition.Near(block.Cluster, block.OfRows), Ring);
            return compression.Compress(block, pool.Strata);
        }

        void Report(Stage stage) => context.Report(BasesShare * (finished += stage.Clusters(context.ColumnTree).Count) / all);

        // Separate subtrees would not see the skeletons of each other's rings, and would read a third more entries.
        sweep.Run(Compress, Report, context.Cancellation, bySubtree: false);
        var columns = new H2Side<T>(context.ColumnTree, sweep.ColumnBases);
        return (mirror == Op.None ? new(context.RowTree, sweep.RowBases) : columns.Mirrored(mirror), columns);
    }

    private static StoredMatrix<T> ReadPanel<T>(BuildContext<T> context, H2Blocks<T> blocks, int panel, bool singles)
        where T : unmanaged, INumberBase<T>
    {
        (int first, int end, int height, int width) = blocks.Panels[panel];
        using var work = Workspace.Open();
        MatrixView<T> entries = singles ? work.Matrix<T>(height, width) : context.Arena.Matrix(height, width);
        blocks.Read(first, end, entries, context.Reader);
        context.Report(BasesShare + ((1 - BasesShare) * panel / blocks.Panels.Length));
        return singles ? StoredMatrix<T>.Round(entries, context.Arena) : new(entries);
    }
}
