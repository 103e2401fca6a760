using System.Numerics;

namespace Hier.Tree;

/// <summary>Saves, loads and draws compressed matrices of any format.</summary>
public static partial class HierarchicalMatrix
{
    /// <summary>
    /// Saves the matrix, without any factors. A file of that name is replaced only once the new one is complete.
    /// </summary>
    /// <param name="matrix">The matrix.</param>
    /// <param name="path">The file, by convention with the extension .hier.</param>
    /// <param name="cancellationToken">Stops the writing.</param>
    /// <exception cref="IOException">The file cannot be written.</exception>
    /// <exception cref="UnauthorizedAccessException">The file or its folder is read-only.</exception>
    public static void Save<T>(this HierarchicalMatrix<T> matrix, string path, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(matrix);
        ArgumentException.ThrowIfNullOrEmpty(path);
        using var file = new AtomicFile(path);
        MatrixFile.Write(matrix, file.Stream, cancellationToken);
        file.Complete();
        file.Commit();
    }

    /// <summary>Writes the matrix, without any factors, to a stream.</summary>
    /// <param name="matrix">The matrix.</param>
    /// <param name="stream">Any writable stream. It is left open.</param>
    /// <param name="cancellationToken">Stops the writing.</param>
    public static void Save<T>(this HierarchicalMatrix<T> matrix, Stream stream, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(matrix);
        ArgumentNullException.ThrowIfNull(stream);
        MatrixFile.Write(matrix, stream, cancellationToken);
    }

    /// <summary>Loads a saved matrix, whose products and solves give the same bits as the original's.</summary>
    /// <typeparam name="T">The type of the entries that were saved.</typeparam>
    /// <param name="path">The file.</param>
    /// <param name="options">
    /// Gives the <see cref="CompressionOptions.MaxDegreeOfParallelism"/> and the <see cref="CompressionOptions.MemoryLimit"/>,
    /// which belong to the machine and are not saved. Its other settings do not apply.
    /// </param>
    /// <param name="cancellationToken">Stops the reading.</param>
    /// <exception cref="InvalidDataException">
    /// The data is truncated, corrupt, from a newer release, or of another type.
    /// </exception>
    /// <exception cref="MemoryLimitException">The matrix is larger than the memory limit.</exception>
    public static HierarchicalMatrix<T> Load<T>(
        string path, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> => MatrixFile.Read<T>(path, null, options, cancellationToken);

    /// <summary>Reads a saved matrix from a stream. One that cannot seek passes through a temporary file.</summary>
    /// <param name="stream">Any readable stream. It is left open, just after the matrix.</param>
    /// <param name="options">
    /// Gives the threads and the memory limit, which are not saved. Its other settings do not apply.
    /// </param>
    /// <param name="cancellationToken">Stops the reading.</param>
    /// <inheritdoc cref="Load{T}(string, CompressionOptions?, CancellationToken)" path="/exception"/>
    public static HierarchicalMatrix<T> Load<T>(
        Stream stream, CompressionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> => MatrixFile.Read<T>(stream, null, options, cancellationToken);
}
