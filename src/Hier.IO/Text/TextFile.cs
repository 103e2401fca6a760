using System.Buffers;
using System.IO.Compression;
using System.IO.Pipelines;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Unicode;
using Hier.Tree;

namespace Hier.IO;

/// <summary>A text file, decoded a line at a time, so that every reader takes the same encodings and line ends.</summary>
internal sealed class TextFile : IDisposable
{
    /// <summary>The most characters in a line, so that a file without line ends cannot fill the memory.</summary>
    public const int MaxLine = 1 << 24;

    private const int Chunk = 1 << 15;

    // UTF-32 comes first, because its little-endian mark starts with UTF-16's.
    private static readonly Encoding[] Unicode =
        [Encoding.UTF32, Encoding.GetEncoding("utf-32BE"), Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.UTF8];

    private readonly Stream stream = Stream.Null;
    private readonly Decoder? decoder;
    private readonly byte[] bytes = [];
    private char[] text = [];
    private bool drained;

    // The characters from start to end are decoded and unread. The first few bytes are read and not yet decoded.
    private int start, end, undecoded;

    /// <summary>Reads text that is already in memory.</summary>
    public TextFile(string name, string content) =>
        (Name, text, end, IsDecoded) = (name, content.ToCharArray(), content.Length, true);

    /// <summary>Reads a stream. The encoding, a name or a code page, is for one with no byte-order mark.</summary>
    public TextFile(string name, Stream stream, string? encoding = null)
    {
        (Name, this.stream, bytes) = (name, Unzip(stream), new byte[Chunk]);
        ReadOnlySpan<byte> first = bytes.AsSpan(0, ReadBytes());
        RefuseOtherFormats(name, first);
        Encoding? named = encoding is null ? null : Find(encoding);
        Encoding? known = Marked(ref first) ?? named ?? Unmarked(first);
        decoder = known is null or UTF8Encoding ? null : known.GetDecoder();
        first.CopyTo(bytes);
        undecoded = first.Length;
        Decode();
        if (new string(text, 0, Math.Min(end, 4096)).Count(c => c < ' ' && !"\t\n\r\0\e\f\x1A".Contains(c)) > 8)
        {
            throw new InputException($"{name} is not a text file. Save the table as CSV.");
        }
    }

    /// <summary>What messages call the file.</summary>
    public string Name { get; }

    /// <summary>What had to be assumed about the encoding so far, if anything.</summary>
    public string? Note { get; private set; }

    /// <summary>The number of the last line read, counted from 1.</summary>
    public int Line { get; private set; }

    /// <summary>Whether the end of the file has been reached, though not every line may have been read.</summary>
    public bool IsDecoded { get; private set; }

    /// <summary>Opens a file, or standard input if the path is "-".</summary>
    public static TextFile Open(string path, string? encoding = null)
    {
        string name = path == "-" ? "standard input" : path;
        Stream? stream = null;
        try
        {
            // A spreadsheet may hold the file open for writing.
            string place = path == "-" ? path : PhysicalPath.Resolve(path);
            stream = path == "-" ? Console.OpenStandardInput()
                : Directory.Exists(place) ? throw new InputException($"{name} is a folder. Name a file in it.")
                : new FileStream(place, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
            return new(name, stream, encoding);
        }
        catch (InputException)
        {
            stream?.Dispose();
            throw;
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
        {
            throw new InputException($"There is no file '{name}'. Check its name and folder.");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{name} cannot be read: {e.Message}");
        }
    }

    /// <summary>The whole lines among at least so many of the next characters. They are left to be read again.</summary>
    public string Peek(int count)
    {
        while (end - start < count && !IsDecoded)
        {
            Decode();
        }

        Span<char> ahead = text.AsSpan(start..end);
        return new(IsDecoded ? ahead : ahead[..(ahead.LastIndexOfAny('\r', '\n') + 1)]);
    }

    /// <summary>Reads a line without its end. It is valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool ReadLine(out ReadOnlySpan<char> line)
    {
        // The longest line end is \r\r\n, which comes of translating one twice.
        int length;
        while (((length = text.AsSpan(start..end).IndexOfAny('\r', '\n')) < 0 || start + length + 3 > end) && !IsDecoded)
        {
            Decode();
        }

        // Marks are left inside files that were joined, NULs by fixed-width exports, and a final Ctrl+Z by DOS.
        Span<char> rest = text.AsSpan(start..end);
        line = rest[..(length < 0 ? rest.Length : length)];
        start += length < 0 ? rest.Length : length + rest[length..] switch
        {
            ['\r', '\n', ..] => 2,
            ['\r', '\r', '\n', ..] => 3,
            _ => 1,
        };
        if (line.ContainsAny('\uFEFF', '\0', '\x1A'))
        {
            line = line.ToString().Replace("\uFEFF", "").Replace("\0", "").TrimEnd('\x1A');
        }

        Line += rest.IsEmpty ? 0 : 1;
        return !rest.IsEmpty;
    }

    /// <summary>The remaining lines, without their ends.</summary>
    public IEnumerable<string> Lines()
    {
        while (ReadLine(out ReadOnlySpan<char> line))
        {
            yield return new(line);
        }
    }

    public void Dispose() => stream.Dispose();

    /// <summary>The content of a stream that starts like gzip, and otherwise the stream from where it stands.</summary>
    private static Stream Unzip(Stream stream)
    {
        Span<byte> magic = stackalloc byte[2];
        if (stream.CanSeek)
        {
            stream.Seek(-stream.ReadAtLeast(magic, 2, throwOnEndOfStream: false), SeekOrigin.Current);
        }
        else
        {
            stream = PeekPipe(stream, magic);
        }

        // Without this, a file that was cut short would end in silence.
        AppContext.SetSwitch("System.IO.Compression.UseStrictValidation", true);
        return magic is [0x1F, 0x8B] ? new GZipStream(stream, CompressionMode.Decompress) : stream;
    }

    private static Stream PeekPipe(Stream stream, Span<byte> start)
    {
        var pipe = PipeReader.Create(stream, new(bufferSize: Chunk));
        ReadOnlySequence<byte> ahead = pipe.ReadAtLeastAsync(start.Length).AsTask().GetAwaiter().GetResult().Buffer;
        ahead.Slice(0, Math.Min(start.Length, ahead.Length)).CopyTo(start);
        pipe.AdvanceTo(ahead.Start);
        return pipe.AsStream();
    }

    private int ReadBytes()
    {
        try
        {
            // A terminal gives its end of input only once, so a stream is never read past it.
            int count = drained ? 0 : stream.ReadAtLeast(bytes.AsSpan(undecoded), Chunk - undecoded, throwOnEndOfStream: false);
            drained |= undecoded + count < Chunk;
            return count;
        }
        catch (InvalidDataException)
        {
            throw new InputException($"{Name} is a gzip file that is damaged or cut short. Get it again.");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{Name} cannot be read: {e.Message}");
        }
    }

    /// <summary>Decodes one more chunk of the stream, behind the unread characters.</summary>
    private void Decode()
    {
        if (end - start > MaxLine)
        {
            throw new InputException($"{Name} has a line of more than {MaxLine:N0} characters. Is it the right file?");
        }

        char[] room = text.Length - (end - start) >= 2 * Chunk ? text : new char[(2 * (end - start)) + (3 * Chunk)];
        text.AsSpan(start..end).CopyTo(room);
        (text, start, end) = (room, 0, end - start);

        undecoded += ReadBytes();
        ReadOnlySpan<byte> rest = bytes.AsSpan(0, undecoded);
        IsDecoded = drained;
        if (decoder is not null)
        {
            (end, undecoded) = (end + decoder.GetChars(rest, text.AsSpan(end), flush: IsDecoded), 0);
            return;
        }

        // UTF-8 where it is valid and Windows-1252 elsewhere. Digits and separators are the same in every code page.
        while (true)
        {
            OperationStatus status = Utf8.ToUtf16(rest, text.AsSpan(end), out int read, out int written, false, IsDecoded);
            rest = rest[read..];
            end += written;
            if (status != OperationStatus.InvalidData)
            {
                rest.CopyTo(bytes);
                undecoded = rest.Length;
                return;
            }

            Note ??= $"{Name} is not UTF-8, so it was read as Windows-1252. If its text comes out wrong, give --encoding.";
            end += CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetChars(rest[..1], text.AsSpan(end));
            rest = rest[1..];
        }
    }

    private static void RefuseOtherFormats(string name, ReadOnlySpan<byte> bytes)
    {
        string? problem = bytes switch
        {
            [0x50, 0x4B, 3, 4, ..] => "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
            [0xD0, 0xCF, 0x11, 0xE0, ..] => "an Excel workbook. Save the sheet as CSV",
            [0x1F, 0x8B, ..] or [0xFD, 0x37, 0x7A, 0x58, ..] or [0x28, 0xB5, 0x2F, 0xFD, ..] or [0x42, 0x5A, 0x68, _, 0x31, ..] =>
                "compressed, and not just once with gzip. Unpack it first",
            _ => null,
        };
        if (problem is not null)
        {
            throw new InputException($"{name} is {problem}.");
        }
    }

    private static Encoding Find(string name)
    {
        try
        {
            string number = name.StartsWith("cp", StringComparison.OrdinalIgnoreCase) ? name[2..] : name;
            return int.TryParse(number, out int page)
                ? CodePagesEncodingProvider.Instance.GetEncoding(page) ?? Encoding.GetEncoding(page)
                : CodePagesEncodingProvider.Instance.GetEncoding(name) ?? Encoding.GetEncoding(name);
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException)
        {
            throw new InputException(
                $"'{name}' is no known encoding. Give a name such as utf-8, windows-1251, gbk or shift_jis.");
        }
    }

    /// <summary>Takes a byte-order mark off the bytes and returns its encoding.</summary>
    private static Encoding? Marked(ref ReadOnlySpan<byte> bytes)
    {
        foreach (Encoding encoding in Unicode)
        {
            if (bytes.StartsWith(encoding.Preamble))
            {
                bytes = bytes[encoding.Preamble.Length..];
                return encoding;
            }
        }

        return null;
    }

    /// <summary>
    /// Recognises UTF-16 and UTF-32 with no mark: data is mostly ASCII, and only the right one decodes it as such.
    /// </summary>
    private static Encoding? Unmarked(ReadOnlySpan<byte> bytes)
    {
        byte[] start = bytes[..Math.Min(bytes.Length, 4096)].ToArray();
        return !start.Contains((byte)0)
            ? null
            : Unicode[..^1].FirstOrDefault(encoding =>
                encoding.GetString(start) is var text && 2 * text.Count(c => c is >= '\t' and <= '~') > text.Length);
    }
}
