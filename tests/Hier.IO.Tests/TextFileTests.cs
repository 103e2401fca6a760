using System.IO.Compression;
using System.IO.Pipelines;
using System.Text;

namespace Hier.IO.Tests;

public class TextFileTests
{
    private const string Sample = "town,x\nZürich,1.5\nGenève,2\n";

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    [InlineData("utf-16BE")]
    [InlineData("utf-32")]
    [InlineData("utf-32BE")]
    public void UnicodeIsRecognisedWithAndWithoutAMark(string name)
    {
        var encoding = Encoding.GetEncoding(name);
        Assert.Equal((Sample, null), Decode(encoding.GetBytes(Sample)));
        Assert.Equal((Sample, null), Decode([.. encoding.Preamble, .. encoding.GetBytes(Sample)]));
    }

    [Fact]
    public void ALegacyCodePageIsReadWithANote()
    {
        var file = Decode([.. Encoding.Latin1.GetBytes(Sample), .. "Łódź,3"u8]);
        Assert.Equal(Sample + "Łódź,3\n", file.Text);
        Assert.Contains("--encoding", file.Note);
    }

    [Theory]
    [InlineData("windows-1251")]
    [InlineData("cp1251")]
    [InlineData("1251")]
    public void ANamedCodePageIsUsed(string name) =>
        Assert.Equal(("год\n", null), Decode([0xE3, 0xEE, 0xE4], name));

    [Fact]
    public void EveryLineEndIsTheSame() =>
        Assert.Equal("a\nb\nc\nd\ne\n", Decode([.. "a\r\nb\rc\nd\r\r\ne\x1A"u8]).Text);

    [Fact]
    public void OtherFormatsAreNamed()
    {
        Assert.Contains("workbook", Assert.Throws<InputException>(() => Decode([0x50, 0x4B, 3, 4, 0])).Message);
        byte[] noise = new byte[1000];
        new Random(1).NextBytes(noise);
        Assert.Contains("not a text file", Assert.Throws<InputException>(() => Decode(noise)).Message);
    }

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    public void CharactersAndLineEndsSurviveTheEdgesOfChunks(string name)
    {
        // A line of an odd number of bytes or characters meets the edge at each of its places in turn.
        string text = string.Concat(Enumerable.Repeat("a€😀\r\r\n", 40_000));
        var encoding = Encoding.GetEncoding(name);
        Assert.Equal((text.Replace("\r", ""), null), Decode([.. encoding.Preamble, .. encoding.GetBytes(text)]));
    }

    [Fact]
    public void GzipIsUnpackedFromFilesAndPipes()
    {
        using var packed = new MemoryStream();
        using (var zip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            zip.Write(Encoding.UTF8.GetBytes(Sample));
        }

        // Files that were joined with cat are valid gzip too.
        byte[] bytes = packed.ToArray();
        Assert.Equal((Sample + Sample, null), Decode([.. bytes, .. bytes]));
        Assert.Contains("cut short", Assert.Throws<InputException>(() => Decode(bytes[..^12])).Message);
        foreach (byte[] content in new[] { bytes, Encoding.UTF8.GetBytes(Sample) })
        {
            using var piped = new TextFile("f", PipeReader.Create(new MemoryStream(content)).AsStream());
            Assert.Equal(Sample.Split('\n')[..^1], piped.Lines());
        }
    }

    [Fact]
    public void AFileWithoutLineEndsIsRefused() =>
        Assert.Contains(
            "a line of more than", Assert.Throws<InputException>(() => Decode(new byte[2 * TextFile.MaxLine])).Message);

    private static (string Text, string? Note) Decode(byte[] bytes, string? encoding = null)
    {
        using var file = new TextFile("f", new MemoryStream(bytes), encoding);
        return (string.Concat(file.Lines().Select(line => line + "\n")), file.Note);
    }
}
