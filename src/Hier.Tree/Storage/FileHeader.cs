using System.Buffers.Binary;
using System.IO.Hashing;
using Han.Compression;

namespace Hier.Tree;

/// <summary>The formats, numbered as in a saved file.</summary>
internal enum SavedFormat : byte
{
    Hss = 1,
    Hodlr = 2,
    H = 3,
    H2 = 4,
}

/// <summary>The start of a saved matrix, as docs/file-format.md describes it.</summary>
internal readonly record struct FileHeader(SavedFormat Format, bool IsComplex, MatrixStructure Structure, long BodyLength)
{
    public const int CurrentVersion = 2, Length = 28;

    /// <summary>In the order of their codes, which must not depend on the enumeration's.</summary>
    private static readonly MatrixStructure[] Structures =
        [MatrixStructure.General, MatrixStructure.Symmetric, MatrixStructure.Hermitian, MatrixStructure.PositiveDefinite];

    /// <summary>As in PNG, the bytes around the name show up a transfer in text mode.</summary>
    private static ReadOnlySpan<byte> Signature => [0x89, (byte)'H', (byte)'I', (byte)'E', (byte)'R', 0x0D, 0x0A, 0x1A];

    /// <summary>A file states the version that brought its format, so that earlier releases read all they can.</summary>
    public static int VersionOf(SavedFormat format) => format == SavedFormat.H2 ? 2 : 1;

    public static FileHeader Read(Stream stream, string name)
    {
        RequireLittleEndian();
        Span<byte> bytes = stackalloc byte[Length];
        int count = stream.ReadAtLeast(bytes, Length, throwOnEndOfStream: false);
        if (!Signature.StartsWith(bytes[..Math.Min(count, Signature.Length)]))
        {
            throw new InvalidDataException($"{name} is not a saved matrix, or was altered by being copied as text.");
        }

        if (count < Length)
        {
            throw Truncated(name, count, Length);
        }

        if (Crc32.HashToUInt32(bytes[..24]) != BinaryPrimitives.ReadUInt32LittleEndian(bytes[24..]))
        {
            throw Corrupt(name, "its header does not match its checksum");
        }

        uint version = BinaryPrimitives.ReadUInt32LittleEndian(bytes[8..]);
        if (version > CurrentVersion)
        {
            throw new InvalidDataException(
                $"{name} has format version {version}, " +
                $"which is newer than the version {CurrentVersion} that this release reads. " +
                "Update the package.");
        }

        long bodyLength = BinaryPrimitives.ReadInt64LittleEndian(bytes[16..]);
        return bytes[12..16] is [>= 1 and <= 4, 1 or 2, <= 3, 0] && version == VersionOf((SavedFormat)bytes[12])
            && bodyLength is >= 0 and < 1L << 62
            ? new((SavedFormat)bytes[12], bytes[13] == 2, Structures[bytes[14]], bodyLength)
            : throw Corrupt(name, "its header holds an impossible value");
    }

    public static InvalidDataException Corrupt(string name, string sign) =>
        new($"{name} is corrupt: {sign}. Copy it again, or compress and save the matrix anew.");

    public static InvalidDataException Truncated(string name, long actual, long needed) => new(
        $"{name} is truncated: it has {actual} bytes and needs {needed}. " +
        "Copy it again, or compress and save the matrix anew.");

    public void Write(Stream stream)
    {
        RequireLittleEndian();
        Span<byte> bytes = stackalloc byte[Length];
        Signature.CopyTo(bytes);
        BinaryPrimitives.WriteUInt32LittleEndian(bytes[8..], (uint)VersionOf(Format));
        (bytes[12], bytes[13]) = ((byte)Format, (byte)(IsComplex ? 2 : 1));
        (bytes[14], bytes[15]) = ((byte)Array.IndexOf(Structures, Structure), 0);
        BinaryPrimitives.WriteInt64LittleEndian(bytes[16..], BodyLength);
        BinaryPrimitives.WriteUInt32LittleEndian(bytes[24..], Crc32.HashToUInt32(bytes[..24]));
        stream.Write(bytes);
    }

    /// <summary>The body is copied to and from memory as it is.</summary>
    private static void RequireLittleEndian()
    {
        if (!BitConverter.IsLittleEndian)
        {
            throw new PlatformNotSupportedException("Matrices are saved and loaded on little-endian processors only.");
        }
    }
}
