using System.Numerics;

namespace Hier.Tree;

public static partial class HssMatrix
{
    /// <inheritdoc cref="HierarchicalMatrix.Load{T}(string, CompressionOptions?, CancellationToken)"/>
    public static HssMatrix<T> Load<T>(
        string path, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        (HssMatrix<T>)MatrixFile.Read<T>(path, SavedFormat.Hss, options, cancellationToken);

    /// <inheritdoc cref="HierarchicalMatrix.Load{T}(Stream, CompressionOptions?, CancellationToken)"/>
    public static HssMatrix<T> Load<T>(
        Stream stream, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        (HssMatrix<T>)MatrixFile.Read<T>(stream, SavedFormat.Hss, options, cancellationToken);
}

public static partial class HodlrMatrix
{
    /// <inheritdoc cref="HierarchicalMatrix.Load{T}(string, CompressionOptions?, CancellationToken)"/>
    public static HodlrMatrix<T> Load<T>(
        string path, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        (HodlrMatrix<T>)MatrixFile.Read<T>(path, SavedFormat.Hodlr, options, cancellationToken);

    /// <inheritdoc cref="HierarchicalMatrix.Load{T}(Stream, CompressionOptions?, CancellationToken)"/>
    public static HodlrMatrix<T> Load<T>(
        Stream stream, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        (HodlrMatrix<T>)MatrixFile.Read<T>(stream, SavedFormat.Hodlr, options, cancellationToken);
}

public static partial class HMatrix
{
    /// <inheritdoc cref="HierarchicalMatrix.Load{T}(string, CompressionOptions?, CancellationToken)"/>
    public static HMatrix<T> Load<T>(
        string path, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        (HMatrix<T>)MatrixFile.Read<T>(path, SavedFormat.H, options, cancellationToken);

    /// <inheritdoc cref="HierarchicalMatrix.Load{T}(Stream, CompressionOptions?, CancellationToken)"/>
    public static HMatrix<T> Load<T>(
        Stream stream, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        (HMatrix<T>)MatrixFile.Read<T>(stream, SavedFormat.H, options, cancellationToken);
}

public static partial class H2Matrix
{
    /// <inheritdoc cref="HierarchicalMatrix.Load{T}(string, CompressionOptions?, CancellationToken)"/>
    public static H2Matrix<T> Load<T>(
        string path, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        (H2Matrix<T>)MatrixFile.Read<T>(path, SavedFormat.H2, options, cancellationToken);

    /// <inheritdoc cref="HierarchicalMatrix.Load{T}(Stream, CompressionOptions?, CancellationToken)"/>
    public static H2Matrix<T> Load<T>(
        Stream stream, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        (H2Matrix<T>)MatrixFile.Read<T>(stream, SavedFormat.H2, options, cancellationToken);
}
