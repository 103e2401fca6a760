using System.Numerics;
using Han.Compression;

namespace Hier.Tree;

public static partial class HssMatrix
{
    /// <summary>
    /// Compresses a square operator from its products and those of its adjoint with random vectors, about four times as many as
    /// the largest rank, and checks the result with fresh ones. A symmetric or Hermitian operator is recognised, keeps its
    /// structure, and needs half the products.
    /// </summary>
    /// <param name="source">The operator, which is called from one thread. Its exceptions come out as themselves.</param>
    /// <param name="points">One point for each row and column, placed so that distant points interact smoothly.</param>
    /// <param name="options">The tolerance and other settings. Leaves have at most 32 points, and the check is complete.</param>
    /// <param name="cancellationToken">Stops the build.</param>
    /// <exception cref="ArgumentException">The sizes disagree, or the operator is not linear or has a wrong adjoint.</exception>
    /// <exception cref="OverflowException">A product is NaN or infinite.</exception>
    /// <exception cref="ToleranceNotMetException">
    /// The operator is not compressible, or its products are too inexact. The message names a tolerance if one would do.
    /// </exception>
    /// <exception cref="MemoryLimitException">The products or the matrix would pass the memory limit.</exception>
    public static HssMatrix<T> FromProducts<T>(
        LinearOperator<T> source, PointSet points, CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(source);
        if (source.RowCount != source.ColumnCount)
        {
            throw new ArgumentException(
                $"The operator is {source.RowCount} × {source.ColumnCount}, but must be square.", nameof(source));
        }

        options ??= new();
        options = options with { LeafSize = Math.Min(options.LeafSize ?? int.MaxValue, ProductBuild<T>.LargestLeaf) };
        ClusterTree tree = VerifiedBuild.Cluster(points, source.RowCount, options, cancellationToken);
        return MemoryLimitException.Guard(
            options.ByteLimit, () => new ProductBuild<T>(source.Sharpened(), tree, options, cancellationToken).Run());
    }

    /// <summary>Compresses a square operator from its products, over a given cluster tree.</summary>
    /// <param name="source">The operator, which is called from one thread. Its exceptions come out as themselves.</param>
    /// <param name="tree">The clusters. Leaves of over 32 points are cut further, since each point would cost a product.</param>
    /// <param name="options">The tolerance and other settings. The check is always complete.</param>
    /// <param name="cancellationToken">Stops the build.</param>
    /// <inheritdoc cref="FromProducts{T}(LinearOperator{T}, PointSet, CompressionOptions?, CancellationToken)"
    ///     path="/exception"/>
    public static HssMatrix<T> FromProducts<T>(
        LinearOperator<T> source, ClusterTree tree, CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        // The same points are halved in the same places, so the new tree only continues the given one.
        ArgumentNullException.ThrowIfNull(tree);
        int leafSize = Math.Max(1, tree.Leaves.Max(tree.Size));
        return FromProducts(source, tree.Points, (options ?? new()) with { LeafSize = leafSize }, cancellationToken);
    }
}
