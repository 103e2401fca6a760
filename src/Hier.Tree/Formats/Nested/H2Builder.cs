using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Builds an H² matrix from entries. It differs from HSS in one thing: a cluster's neighbours stay exact, and its basis is
/// fitted only to what lies beyond them. So ranks do not grow with the clusters, and the build reads O(N·(r + log N)) entries.
/// </summary>
/// <remarks>Clusters between which the matrix is rough count as neighbours, and end in dense blocks.</remarks>
/// <param name="context">The build.</param>
/// <param name="storeBlocks">Whether to store the blocks, or null to store them if they fit.</param>
/// <param name="willFactorize">Whether to refuse a matrix whose factors are sure not to fit.</param>
internal sealed class H2Builder<T>(BuildContext<T> context, bool? storeBlocks, bool willFactorize = false)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The share of the progress that the bases take. Reading the blocks takes the rest.</summary>
    private const double BasesShare = 0.7;

    /// <summary>
    /// The first ring of clusters beyond the neighbours lies within this many diameters, and sets the rank. A basis that fits
    /// all of its front fits the rest at once, from a quarter of the entries that sampling and then widening would read.
    /// </summary>
    private const double Ring = 1.05;

    /// <summary>
    /// Unasked, blocks are read on demand only up to this many entries an index, several times a volume's. A matrix with more
    /// does not compress, and each product would take the time of a dense one.
    /// </summary>
    private const double MostEntriesOnDemand = 1 << 15;

    /// <summary>About the memory that a pair of clusters takes while it is listed.</summary>
    private const int BytesPerPair = 64;

    private readonly ClusterTree rowTree = context.RowTree, columnTree = context.ColumnTree;
    private readonly Team team = context.Record.Team;
    private readonly Op mirror = context.RowTree == context.ColumnTree ? context.Record.Mirror<T>() : Op.None;

    private readonly bool singles = Rounding.Of(context, leastEntries: 0).RoundsAll;

    /// <summary>Builds a matrix. If it does not store its blocks, it reads them through the build's own reader.</summary>
    /// <param name="previous">
    /// A matrix to repair. The blocks in which it failed are now rough, and become exact. Its bases then cover more than they
    /// must, and are all kept: fresh samples would only miss other lone entries.
    /// </param>
    public H2Matrix<T> Build(H2Matrix<T>? previous)
    {
        SizeForecast least = SizeForecast.Require(context, Layout.H2, willFactorize);
        _ = WillStore((long)least.BlockEntries, (long)least.Bytes);
        H2Partition partition = Partition();
        (Basis<T>[] rowBases, Basis<T>[] columnBases) =
            previous is null ? FindBases(partition) : (previous.Rows.Bases, previous.Columns.Bases);
        IEnumerable<H2Part> rowParts = partition.Pairs.Select(pair => pair.Row);
        IEnumerable<H2Part> columnParts = partition.Pairs.Select(pair => pair.Column).Concat(mirror == Op.None ? [] : rowParts);
        var columns = new H2Side<T>(new(columnTree, team), columnBases, columnParts);
        H2Side<T> rows = mirror == Op.None ? new(new(rowTree, team), rowBases, rowParts) : columns.Mirrored(mirror);
        var blocks = new H2Blocks<T>(partition, rows, columns, mirror, context.Reader);

        // Each column of singles may end in one more as padding.
        if (!team.Any(!WillStore(blocks.EntryCount + (singles ? columns.Length : 0), rows.Bytes + columns.Bytes)))
        {
            blocks.Store(panel => ReadPanel(blocks, panel), context.Threads, context.Cancellation);
        }

        return new(blocks, shifts: [], context.Record);
    }

    /// <summary>Divides the matrix, and refuses as soon as the neighbours are too many, as they are in high dimensions.</summary>
    private H2Partition Partition()
    {
        long pairs = 0, denseEntries = 0;
        bool IsFar(int row, int column)
        {
            // With one tree a block and its mirror image are cut alike, so roughness in either keeps both exact.
            bool far = context.Near.IsFar(row, column) && !(rowTree == columnTree && context.Near.IsRough(column, row));
            bool leaves = rowTree.IsLeaf(row) && columnTree.IsLeaf(column);
            denseEntries += leaves && !far ? (long)rowTree.Size(row) * columnTree.Size(column) : 0;
            _ = WillStore(denseEntries, otherBytes: ++pairs * BytesPerPair);
            return far;
        }

        return new(rowTree, columnTree, lowerOnly: mirror != Op.None, IsFar, context.Cancellation, team);
    }

    /// <summary>Whether to store blocks of so many entries. It throws if they can be neither stored nor read again.</summary>
    private bool WillStore(long entries, long otherBytes)
    {
        long limit = context.Record.MemoryLimit;
        double bytes = otherBytes + (storeBlocks == false ? 0 : (singles ? 0.5 : 1) * entries * Unsafe.SizeOf<T>());
        if (bytes <= limit)
        {
            return storeBlocks ?? true;
        }

        bool onDemand = storeBlocks is null && otherBytes <= limit
            && entries * team.Size <= MostEntriesOnDemand * Math.Max(rowTree.Count, columnTree.Count);
        return onDemand ? false : throw new MemoryLimitException("The matrix compresses too little: it takes", bytes, limit);
    }

    private (Basis<T>[] Rows, Basis<T>[] Columns) FindBases(H2Partition partition)
    {
        var sweep =
            new NestedSweep<T>(rowTree, columnTree, context.Record, context.Budget, context.Arena) { Near = context.Near };
        var compression = new BlockRowCompression<T>(context);
        Basis<T> Compress(BlockRow block)
        {
            using Pool pool = Pool.Gather(context, block, exact: partition.Near(block.Cluster, block.OfRows), Ring);
            return compression.Compress(block, pool.Strata);
        }

        long finished = 0, own = Math.Max(1, sweep.Columns.Own.Clusters.Count());
        void Report(Stage stage) =>
            context.Report(BasesShare * (finished += stage.Clusters(sweep.Columns.Own).Count) / own);

        // Separate subtrees would not see the skeletons of each other's rings, and would read a third more entries.
        sweep.Run(Compress, Report, context.Cancellation, bySubtree: false);
        return (sweep.RowBases.ToArray(), sweep.ColumnBases.ToArray());
    }

    private StoredMatrix<T> ReadPanel(H2Blocks<T> blocks, int panel)
    {
        (int first, int end, int height, int width) = blocks.Panels[panel];
        using var work = Workspace.Open();
        MatrixView<T> entries = singles ? work.Matrix<T>(height, width) : context.Arena.Matrix(height, width);
        blocks.Read(first, end, entries);
        context.Report(BasesShare + ((1 - BasesShare) * panel / blocks.Panels.Length));
        return singles ? StoredMatrix<T>.Round(entries, context.Arena) : new(entries);
    }
}
