using System.Buffers;
using System.Text;
using System.Text.Unicode;

namespace Hier.IO;

/// <summary>A decoded text file. Every reader starts here, so that all of them take the same encodings and line ends.</summary>
/// <param name="Name">What messages call the file.</param>
/// <param name="Text">The content, with every line end as \n and no byte-order mark.</param>
/// <param name="Note">What had to be assumed about the encoding, if anything.</param>
internal sealed record TextFile(string Name, string Text, string? Note = null)
{
    /// <summary>The size of the largest file that is read.</summary>
    public const int MaxBytes = 256 << 20;

    // UTF-32 comes first, because its little-endian mark starts with UTF-16's.
    private static readonly Encoding[] Unicode =
        [Encoding.UTF32, Encoding.GetEncoding("utf-32BE"), Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.UTF8];

    /// <summary>The lines, without their ends. Line n of the file is at index n − 1.</summary>
    public string[] Lines() => Text.Split('\n');

    /// <summary>Reads a file, or standard input if the path is "-".</summary>
    /// <param name="path">The file.</param>
    /// <param name="encoding">The name or code page of the encoding, for a file with no byte-order mark.</param>
    public static TextFile Read(string path, string? encoding = null)
    {
        string name = path == "-" ? "standard input" : path;
        if (Directory.Exists(path))
        {
            throw new InputException($"{name} is a folder. Name a file in it.");
        }

        try
        {
            using Stream stream = path == "-"
                ? Console.OpenStandardInput()
                : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite); // A spreadsheet may hold it open.
            return Decode(name, ReadBytes(stream, name), encoding);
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

    /// <summary>Decodes the bytes of a file.</summary>
    public static TextFile Decode(string name, ReadOnlySpan<byte> bytes, string? encoding = null)
    {
        RefuseOtherFormats(name, bytes);
        Encoding? named = encoding is null ? null : Find(encoding);
        Encoding? known = Marked(ref bytes) ?? named ?? Unmarked(bytes);
        string text;
        string? note = null;
        if (known is not (null or UTF8Encoding) || Utf8.IsValid(bytes))
        {
            text = (known ?? Encoding.UTF8).GetString(bytes);
        }
        else
        {
            text = DecodeLegacy(bytes);
            note = $"{name} is not UTF-8, so it was read as Windows-1252. If its text comes out wrong, give --encoding.";
        }

        if (text.Take(4096).Count(c => c < ' ' && c is not ('\t' or '\n' or '\r' or '\0' or '\e' or '\f' or '\x1A')) > 8)
        {
            throw new InputException($"{name} is not a text file. Save the table as CSV.");
        }

        // Marks are left inside files that were joined, NULs by fixed-width exports, and a final Ctrl+Z by DOS.
        text = text.Replace("\uFEFF", "").Replace("\0", "").TrimEnd('\x1A');
        return new(name, text.Replace("\r\r\n", "\n").Replace("\r\n", "\n").Replace('\r', '\n'), note);
    }

    private static ReadOnlySpan<byte> ReadBytes(Stream stream, string name)
    {
        long length = stream.CanSeek ? stream.Length : 0;
        var bytes = new ArrayBufferWriter<byte>(length > MaxBytes ? 1 : (int)length + 1);
        while (Math.Max(length, bytes.WrittenCount) <= MaxBytes)
        {
            int count = stream.Read(bytes.GetSpan());
            if (count == 0)
            {
                return bytes.WrittenSpan;
            }

            bytes.Advance(count);
        }

        throw new InputException(
            $"{name} is larger than the limit of {MaxBytes >> 20} MB. Remove the columns that are not needed.");
    }

    private static void RefuseOtherFormats(string name, ReadOnlySpan<byte> bytes)
    {
        string? problem = bytes switch
        {
            [0x50, 0x4B, 3, 4, ..] => "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
            [0xD0, 0xCF, 0x11, 0xE0, ..] => "an Excel workbook. Save the sheet as CSV",
            [0x1F, 0x8B, ..] => "compressed with gzip. Unpack it first",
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

    /// <summary>
    /// UTF-8 where it is valid and Windows-1252 elsewhere. Digits and separators are the same in every code page.
    /// </summary>
    private static string DecodeLegacy(ReadOnlySpan<byte> bytes)
    {
        Encoding windows = Find("1252");
        var text = new char[bytes.Length];
        int length = 0;
        while (true)
        {
            Utf8.ToUtf16(bytes, text.AsSpan(length), out int read, out int written, replaceInvalidSequences: false);
            length += written;
            if (read == bytes.Length)
            {
                return new string(text, 0, length);
            }

            length += windows.GetChars(bytes.Slice(read, 1), text.AsSpan(length));
            bytes = bytes[(read + 1)..];
        }
    }
}
