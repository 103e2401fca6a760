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
        Assert.Equal(new("f", Sample), TextFile.Decode("f", encoding.GetBytes(Sample)));
        Assert.Equal(new("f", Sample), TextFile.Decode("f", [.. encoding.Preamble, .. encoding.GetBytes(Sample)]));
    }

    [Fact]
    public void ALegacyCodePageIsReadWithANote()
    {
        TextFile file = TextFile.Decode("f", [.. Encoding.Latin1.GetBytes(Sample), .. "Łódź,3"u8]);
        Assert.Equal(Sample + "Łódź,3", file.Text);
        Assert.Contains("--encoding", file.Note);
    }

    [Theory]
    [InlineData("windows-1251")]
    [InlineData("cp1251")]
    [InlineData("1251")]
    public void ANamedCodePageIsUsed(string name) =>
        Assert.Equal(new("f", "год"), TextFile.Decode("f", [0xE3, 0xEE, 0xE4], name));

    [Fact]
    public void EveryLineEndIsTheSame() =>
        Assert.Equal(["a", "b", "c", "d", "e"], TextFile.Decode("f", "a\r\nb\rc\nd\r\r\ne\x1A"u8).Lines());

    [Fact]
    public void OtherFormatsAreNamed()
    {
        Assert.Contains("workbook", Assert.Throws<InputException>(() => TextFile.Decode("f", [0x50, 0x4B, 3, 4, 0])).Message);
        byte[] noise = new byte[1000];
        new Random(1).NextBytes(noise);
        Assert.Contains("not a text file", Assert.Throws<InputException>(() => TextFile.Decode("f", noise)).Message);
    }

    [Fact]
    public void AFilePastTheLimitIsRefusedUnread()
    {
        using var folder = new TemporaryFolder();
        using (FileStream stream = File.Create(folder["large.csv"]))
        {
            stream.SetLength(TextFile.MaxBytes + 1L);
        }

        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Contains("256 MB", Assert.Throws<InputException>(() => TextFile.Read(folder["large.csv"])).Message);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1 << 20);
    }
}
