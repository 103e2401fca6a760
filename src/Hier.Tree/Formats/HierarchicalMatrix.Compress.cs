using System.Numerics;
using Han.Compression;

namespace Hier.Tree;

public static partial class HierarchicalMatrix
{
    /// <summary>Compresses a square matrix in the format that suits it, chosen from the ranks of a few small samples.</summary>
    /// <returns>A matrix whose type tells the format. A small or incompressible one is an HSS matrix of one leaf.</returns>
    /// <inheritdoc cref="HssMatrix.Compress{T}(IMatrixSource{T}, PointSet, CompressionOptions?, CancellationToken)"/>
    public static HierarchicalMatrix<T> Compress<T>(
        IMatrixSource<T> source, PointSet points, CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        options ??= new();
        ClusterTree tree = VerifiedBuild.Cluster(source, points, options, cancellationToken);
        Route route = RouteChoice.Choose(source, tree, options, Purpose.Products, cancellationToken);
        return Compress(route, source, tree, options, cancellationToken);
    }

    internal static HierarchicalMatrix<T> Compress<T>(
        Route route, IMatrixSource<T> source, ClusterTree tree, CompressionOptions options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T> => route switch
        {
            Route.Dense => MemoryLimitException.Guard(
                options.ByteLimit, () => DenseBuilder.Build(source, tree.Points, options, cancellation)),
            Route.Hss => HssMatrix.Compress(source, tree, options, cancellation),
            _ => H2Matrix.Compress(source, tree.Points, options, cancellation),
        };
}
