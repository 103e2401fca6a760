using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Hashing;
using OxyPlot;

namespace Hier.IO;

/// <summary>A white picture to paint pixels and text on. OxyPlot's PNG exporters need the system's fonts.</summary>
internal sealed class Canvas(int width, int height)
{
    public const int TextHeight = 22;

    /// <summary>The letters that glyphs.py has drawn.</summary>
    private static readonly Dictionary<char, (int Advance, byte[] Ink)> Glyphs = ReadGlyphs();

    /// <summary>Red, green and blue, row after row from the top.</summary>
    private readonly byte[] pixels = [.. Enumerable.Repeat(byte.MaxValue, 3 * width * height)];

    public static int Measure(string text) => text.Sum(c => Glyph(c).Advance);

    /// <summary>Paints a pixel, as opaquely as the colour says.</summary>
    public void Paint(int x, int y, OxyColor colour)
    {
        if ((uint)x < width && (uint)y < height)
        {
            Span<byte> pixel = pixels.AsSpan(3 * (x + (y * width)), 3);
            byte Mix(byte old, byte ink) => (byte)(old + ((ink - old) * colour.A / byte.MaxValue));
            (pixel[0], pixel[1], pixel[2]) = (Mix(pixel[0], colour.R), Mix(pixel[1], colour.G), Mix(pixel[2], colour.B));
        }
    }

    /// <summary>Paints a rectangle, with a colour for each place in it.</summary>
    public void Fill(int left, int top, int columns, int rows, Func<int, int, OxyColor> colour)
    {
        for (int i = 0; i < columns * rows; i++)
        {
            Paint(left + (i % columns), top + (i / columns), colour(i % columns, i / columns));
        }
    }

    /// <summary>Writes a line of text, of which the given fraction lies to the left of x.</summary>
    public void Write(string text, int x, int top, double anchor = 0)
    {
        x -= (int)(anchor * Measure(text));
        foreach ((int advance, byte[] ink) in text.Select(Glyph))
        {
            Fill(x - 1, top, advance + 2, TextHeight, (i, j) => OxyColor.FromArgb(ink[i + (j * (advance + 2))], 0, 0, 0));
            x += advance;
        }
    }

    public byte[] ToPng()
    {
        using MemoryStream packed = new(), png = new();
        using (var zip = new ZLibStream(packed, CompressionLevel.Optimal, leaveOpen: true))
        {
            for (int row = 0; row < height; row++)
            {
                zip.WriteByte(0); // The row is not filtered.
                zip.Write(pixels, 3 * width * row, 3 * width);
            }
        }

        static byte[] BigEndian(long value)
        {
            var bytes = new byte[4];
            BinaryPrimitives.WriteUInt32BigEndian(bytes, (uint)value);
            return bytes;
        }

        void Chunk(byte[] typeAndData) =>
            png.Write([.. BigEndian(typeAndData.Length - 4), .. typeAndData, .. BigEndian(Crc32.HashToUInt32(typeAndData))]);

        // The header asks for 8 bits each of red, green and blue.
        png.Write([0x89, .. "PNG\r\n\x1A\n"u8]);
        Chunk([.. "IHDR"u8, .. BigEndian(width), .. BigEndian(height), 8, 2, 0, 0, 0]);
        Chunk([.. "IDAT"u8, .. packed.ToArray()]);
        Chunk([.. "IEND"u8]);
        return png.ToArray();
    }

    public string ToSvg() =>
        $"""<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}">""" +
        $"""<image width="{width}" height="{height}" href="data:image/png;base64,{Convert.ToBase64String(ToPng())}"/></svg>""";

    private static (int Advance, byte[] Ink) Glyph(char c) => Glyphs.GetValueOrDefault(c, Glyphs['?']);

    private static Dictionary<char, (int, byte[])> ReadGlyphs()
    {
        using var reader = new BinaryReader(
            new GZipStream(typeof(Canvas).Assembly.GetManifestResourceStream("glyphs")!, CompressionMode.Decompress));
        Dictionary<char, (int, byte[])> glyphs = [];
        while (reader.ReadBytes(3) is [byte low, byte high, byte advance])
        {
            glyphs[(char)(low + (high << 8))] = (advance, reader.ReadBytes((advance + 2) * TextHeight));
        }

        return glyphs;
    }
}
