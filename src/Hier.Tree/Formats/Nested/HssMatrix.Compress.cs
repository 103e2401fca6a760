using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;

namespace Hier.Tree;

/// <summary>Builds HSS matrices.</summary>
public static partial class HssMatrix
{
    /// <summary>Compresses a square matrix, and checks the result against exact rows and columns.</summary>
    /// <param name="source">The entries, which are read from several threads. Its exceptions come out as themselves.</param>
    /// <param name="points">One point for each row and column, placed so that distant points interact smoothly.</param>
    /// <param name="options">The tolerance and other settings.</param>
    /// <param name="cancellationToken">Stops the build.</param>
    /// <exception cref="ArgumentException">The sizes disagree.</exception>
    /// <exception cref="NonFiniteEntryException">An entry is NaN or infinite.</exception>
    /// <exception cref="ToleranceNotMetException">The check failed however densely the matrix was sampled.</exception>
    /// <exception cref="MemoryLimitException">The matrix compresses too little to fit.</exception>
    public static HssMatrix<T> Compress<T>(
        IMatrixSource<T> source, PointSet points, CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        Compress(source, VerifiedBuild.Cluster(source, points, options, cancellationToken), options,
            cancellationToken);

    /// <summary>
    /// Compresses a matrix without points. Its indices serve, on a <see cref="PointSet.Ring"/>, which suits a line too.
    /// </summary>
    /// <inheritdoc cref="Compress{T}(IMatrixSource{T}, PointSet, CompressionOptions?, CancellationToken)"/>
    [OverloadResolutionPriority(1)]
    public static HssMatrix<T> Compress<T>(
        IMatrixSource<T> source, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        Compress(source, PointSet.Ring(VerifiedBuild.Order(source)), options, cancellationToken);

    /// <summary>Compresses a matrix over a given cluster tree.</summary>
    /// <param name="source">The entries, which are read from several threads. Its exceptions come out as themselves.</param>
    /// <param name="tree">The clusters of both rows and columns.</param>
    /// <param name="options">The tolerance and other settings.</param>
    /// <param name="cancellationToken">Stops the build.</param>
    /// <inheritdoc cref="Compress{T}(IMatrixSource{T}, PointSet, CompressionOptions?, CancellationToken)" path="/exception"/>
    public static HssMatrix<T> Compress<T>(
        IMatrixSource<T> source, ClusterTree tree, CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        VerifiedBuild.Order(source);
        return VerifiedBuild.Run<T, HssMatrix<T>>(source, tree, tree, options, (context, previous) =>
        {
            SizeForecast.Require(context, Layout.Hss);
            return new HssBuilder<T>(context, previous).Build();
        }, cancellationToken);
    }
}
