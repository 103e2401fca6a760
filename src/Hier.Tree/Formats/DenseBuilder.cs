using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Keeps a matrix whole, as an HSS matrix of one leaf, which multiplies, saves and draws like any other. Every entry is read, so
/// there is no error to check.
/// </summary>
internal static class DenseBuilder
{
    private const int StripWidth = 32;

    public static HssMatrix<T> Build<T>(
        IMatrixSource<T> source, PointSet points, CompressionOptions options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        int n = source.RowCount, strips = Blocks.Count(n, StripWidth), done = 0;
        ClusterTree tree = VerifiedBuild.Cluster(points, n, options with { LeafSize = Math.Max(n, 2) }, cancellation);
        var reader = new EntryReader<T>(source, cancellation);
        var record = BuildRecord.For(source.Structure, options);
        bool packed = reader.Mirror != Op.None;
        var arena = new Arena<T>(record.MemoryLimit);
        MatrixView<T> entries = packed ? arena.Matrix(PackedLower.Length(n), 1) : arena.Matrix(n, n);
        var progress = new RisingProgress(options.Progress);
        var norms = new double[strips];
        Threads.For(strips, record.Threads, strip =>
        {
            int first = strip * StripWidth, width = Math.Min(StripWidth, n - first), top = packed ? first : 0;
            using var work = Workspace.Open();
            MatrixView<T> block = packed ? work.Matrix<T>(n - top, width) : entries.ColumnRange(first, width);
            reader.Read(tree.Order.AsSpan(top), tree.Order.AsSpan(first, width), block);
            double below = packed ? Blas.FrobeniusNorm(block.RowRange(width, block.Rows - width)) : 0;
            norms[strip] = double.Hypot(Blas.FrobeniusNorm(block), below);
            for (int j = 0; packed && j < width; j++)
            {
                block.Column(j)[j..].CopyTo(entries.Span[^PackedLower.Length(n - first - j)..]);
            }

            progress.Report(Interlocked.Increment(ref done) / (strips + 1.0));
        }, cancellation);

        var nodes = new HssNode<T>[tree.ClusterCount];
        var none = new Basis<T>(Enumerable.Range(0, n).ToArray(), new MatrixView<T>(0, n));
        nodes[ClusterTree.Root] = new() { Rows = none, Columns = none, Diagonal = entries };
        var h = new HssMatrix<T>(tree, nodes, record);
        var size = new Norms(NormEstimate.Spectral(h, steps: 1), Vectors.Norm<double>(norms));
        SourceProbe.RequireDeclaredSymmetry(reader, tree, size, record.Tolerance, options.Seed);
        h.Record = record with { Error = new(default, size), EntriesRead = reader.Count, Verification = Verification.Complete };
        progress.Report(1);
        return h;
    }
}
