using System.Numerics;
using Han.Compression;
using Hier.Tree;

namespace Accuracy;

/// <summary>The formats by name.</summary>
internal static class Formats
{
    public static readonly string[] All = ["hss", "hodlr", "h", "h2"];

    public static HierarchicalMatrix<T> Compress<T>(
        string format, IMatrixSource<T> source, PointSet? points, CompressionOptions? options = null,
        CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T> => (format, points) switch
        {
            ("hss", null) => HssMatrix.Compress(source, options, cancellation),
            ("hss", _) => HssMatrix.Compress(source, points, options, cancellation),
            ("hodlr", null) => HodlrMatrix.Compress(source, options, cancellation),
            ("hodlr", _) => HodlrMatrix.Compress(source, points, options, cancellation),
            ("h", null) => HMatrix.Compress(source, options, cancellation),
            ("h", _) => HMatrix.Compress(source, points, options, cancellation),
            ("h2", null) => H2Matrix.Compress(source, options, cancellation),
            ("h2", _) => H2Matrix.Compress(source, points, options, cancellation),
            _ => throw new ArgumentException($"There is no format '{format}'. Use hss, hodlr, h or h2."),
        };
}
