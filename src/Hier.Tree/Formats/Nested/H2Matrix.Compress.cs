using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;

namespace Hier.Tree;

/// <summary>Builds H² matrices.</summary>
public static partial class H2Matrix
{
    /// <inheritdoc cref="HMatrix.Compress{T}(IMatrixSource{T}, PointSet, CompressionOptions?, CancellationToken)"/>
    public static H2Matrix<T> Compress<T>(
        IMatrixSource<T> source, PointSet points, CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ClusterTree tree = VerifiedBuild.Cluster(source, points, options, cancellationToken, byBoxes: true);
        return Build(source, tree, tree, options, cancellationToken);
    }

    /// <inheritdoc cref="HMatrix.Compress{T}(IMatrixSource{T}, CompressionOptions?, CancellationToken)"/>
    [OverloadResolutionPriority(1)]
    public static H2Matrix<T> Compress<T>(
        IMatrixSource<T> source, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        Compress(source, PointSet.Ring(VerifiedBuild.Order(source)), options, cancellationToken);

    /// <inheritdoc cref="HMatrix.Compress{T}(IMatrixSource{T}, ClusterTree, CompressionOptions?, CancellationToken)"/>
    public static H2Matrix<T> Compress<T>(
        IMatrixSource<T> source, ClusterTree tree, CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        VerifiedBuild.Order(source);
        return Build(source, tree, tree, options, cancellationToken);
    }

    /// <inheritdoc cref="HMatrix.Compress{T}(IMatrixSource{T}, PointSet, PointSet, CompressionOptions?, CancellationToken)"/>
    [OverloadResolutionPriority(-1)]
    public static H2Matrix<T> Compress<T>(
        IMatrixSource<T> source,
        PointSet targets,
        PointSet sources,
        CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        (ClusterTree rows, ClusterTree columns) =
            VerifiedBuild.Cluster(source, targets, sources, options, cancellationToken, byBoxes: true);
        return Build(source, rows, columns, options, cancellationToken);
    }

    private static H2Matrix<T> Build<T>(
        IMatrixSource<T> source, ClusterTree rows, ClusterTree columns, CompressionOptions? options,
        CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        bool willFactorize = options?.WillFactorize ?? false;
        H2Matrix<T> h = VerifiedBuild.Run<T, H2Matrix<T>>(
            source, rows, columns, options,
            (context, previous) => new H2Builder<T>(context, options?.StoreBlocks, willFactorize).Build(previous),
            cancellation);

        // The build's reader would stop later products once its token was cancelled, and may hold the whole matrix.
        h.Blocks.Reader = h.StoresBlocks ? null : new(source, CancellationToken.None);
        return h;
    }
}
