using System.IO.Hashing;
using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>The parts of a saved matrix that all formats share. docs/file-format.md is the specification.</summary>
internal static class MatrixFile
{
    private const int ChecksumLength = 4;

    public static void Write<T>(HierarchicalMatrix<T> h, Stream stream, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        cancellation.ThrowIfCancellationRequested();
        BodyWriter<T> counter = new(null, cancellation), writer = new(stream, cancellation);
        SavedFormat format = h switch
        {
            HssMatrix<T> => SavedFormat.Hss,
            HodlrMatrix<T> => SavedFormat.Hodlr,
            H2Matrix<T> => SavedFormat.H2,
            _ => SavedFormat.H,
        };
        WriteBody(h, format, counter);
        new FileHeader(format, Scalar.IsComplex<T>(), h.Record.Structure, counter.Length).Write(stream);
        WriteBody(h, format, writer);
        writer.Finish();
    }

    /// <summary>Reads a file that holds one matrix and nothing else.</summary>
    public static HierarchicalMatrix<T> Read<T>(
        string path, SavedFormat? format, CompressionOptions? options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        using var stream = new FileStream(
            PhysicalPath.Resolve(path), FileMode.Open, FileAccess.Read, FileShare.Read | FileShare.Delete, 1 << 16);
        return Read<T>(stream, format, options, cancellation, path);
    }

    /// <summary>Reads a matrix of the given format, or of any, and stops at its last byte.</summary>
    public static HierarchicalMatrix<T> Read<T>(
        Stream stream, SavedFormat? format, CompressionOptions? options, CancellationToken cancellation, string? path = null)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(stream);
        Scalar.ThrowIfUnsupported<T>();
        string name = path ?? "The stream";
        var header = FileHeader.Read(stream, name);
        if (header.IsComplex != Scalar.IsComplex<T>() || header.Format != (format ?? header.Format))
        {
            string scalar = header.IsComplex ? "Complex" : "double";
            throw new InvalidDataException(
                $"{name} holds an {header.Format}Matrix<{scalar}>. Read it with {header.Format}Matrix.Load<{scalar}>.");
        }

        long end = FileHeader.Length + header.BodyLength + ChecksumLength;
        long present = stream.CanSeek ? FileHeader.Length + stream.Length - stream.Position : end;
        if (present < end || (present > end && path is not null))
        {
            throw present < end
                ? FileHeader.Truncated(name, present, end)
                : FileHeader.Corrupt(name, "it has bytes after its end");
        }

        // The body is read twice, so that no size in it is trusted before its checksum. A stream that cannot go back is copied.
        using FileStream? copy = stream.CanSeek ? null : new FileStream(
            Path.GetTempFileName(), FileMode.Open, FileAccess.ReadWrite, FileShare.None, 1 << 16, FileOptions.DeleteOnClose);
        Stream body = copy ?? stream;
        long start = body.Position;
        Verify(stream, name, header.BodyLength, copy, cancellation);
        long after = body.Position;
        body.Position = start;
        options ??= new();
        var reader = new BodyReader<T>(body, name, header.BodyLength, options.ByteLimit, cancellation);
        HierarchicalMatrix<T> h = ReadBody(reader, header, options);
        body.Position = after;
        return h;
    }

    private static void Verify(Stream stream, string name, long length, Stream? copy, CancellationToken cancellation)
    {
        var checksum = new Crc32();
        var buffer = new byte[1 << 16];
        long done = 0;
        Span<byte> Next(int count)
        {
            cancellation.ThrowIfCancellationRequested();
            int read = stream.ReadAtLeast(buffer.AsSpan(0, count), count, throwOnEndOfStream: false);
            done += read;
            return read == count
                ? buffer.AsSpan(0, count)
                : throw FileHeader.Truncated(name, FileHeader.Length + done, FileHeader.Length + length + ChecksumLength);
        }

        while (done < length)
        {
            Span<byte> bytes = Next((int)Math.Min(buffer.Length, length - done));
            checksum.Append(bytes);
            copy?.Write(bytes);
        }

        if (!Next(ChecksumLength).SequenceEqual(checksum.GetCurrentHash()))
        {
            throw FileHeader.Corrupt(name, "its content does not match its checksum");
        }
    }

    private static void WriteBody<T>(HierarchicalMatrix<T> h, SavedFormat format, BodyWriter<T> writer)
        where T : unmanaged, INumberBase<T>
    {
        (Norms error, Norms norms) = h.Record.Error;
        writer.WriteAll([h.Record.Tolerance, error.Spectral, error.Frobenius, norms.Spectral, norms.Frobenius]);
        writer.Write(h.Record.EntriesRead);
        writer.Write(h.Record.MaxRank ?? -1);
        ClusterTree[] trees = h.RowTree == h.ColumnTree ? [h.RowTree] : [h.RowTree, h.ColumnTree];
        writer.Write(trees.Length);
        foreach (ClusterTree tree in trees)
        {
            TreeSection.Write(tree, FileHeader.VersionOf(format), writer);
        }

        switch (h)
        {
            case HssMatrix<T> hss:
                HssSection.Write(hss, writer);
                break;
            case H2Matrix<T> h2:
                H2Section.Write(h2, writer);
                break;
            default:
                BlockSection.Write(h is HodlrMatrix<T> hodlr ? hodlr.Blocks : ((HMatrix<T>)h).Blocks, writer);
                break;
        }
    }

    private static HierarchicalMatrix<T> ReadBody<T>(BodyReader<T> reader, FileHeader header, CompressionOptions options)
        where T : unmanaged, INumberBase<T>
    {
        double Size() => reader.Read<double>() is double x and >= 0 ? x : throw reader.Corrupt("a norm is negative or NaN");
        double tolerance = reader.Read<double>() is double t and >= 0 and < 1
            ? t
            : throw reader.Corrupt("its tolerance is impossible");
        var error = new ErrorEstimate(new(Size(), Size()), new(Size(), Size()));
        long entriesRead = reader.Read<long>() is long n and >= 0
            ? n
            : throw reader.Corrupt("its count of entries read is negative");
        int cap = reader.ReadCount("the cap on ranks", -1, int.MaxValue);
        var record = new BuildRecord(header.Structure, tolerance, cap < 0 ? null : cap, options.Threads, options.ByteLimit)
        {
            Error = error,
            EntriesRead = entriesRead,
        };

        int trees = reader.ReadCount("the number of trees", 1, header.Format is SavedFormat.H or SavedFormat.H2 ? 2 : 1);
        int version = FileHeader.VersionOf(header.Format);
        ClusterTree rows = TreeSection.Read(reader, version), columns = trees == 1 ? rows : TreeSection.Read(reader, version);
        HierarchicalMatrix<T> h = header.Format switch
        {
            SavedFormat.Hss => HssSection.Read(reader, rows, record),
            SavedFormat.H2 => H2Section.Read(reader, rows, columns, record),
            SavedFormat.Hodlr =>
                new HodlrMatrix<T>(rows, BlockSection.Read(reader, rows, rows, record, siblingsOnly: true), record),
            _ => new HMatrix<T>(rows, columns, BlockSection.Read(reader, rows, columns, record, siblingsOnly: false), record),
        };
        return reader.Remaining == 0 ? h : throw reader.Corrupt("it holds more numbers than its sizes call for");
    }
}
