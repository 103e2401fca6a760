using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Hashing;
using System.Numerics;
using Han.Compression;
using Han.Dense;
using static Hier.Tree.Tests.SavedSamples;

namespace Hier.Tree.Tests;

public class MatrixFileTests
{
    private static readonly CompressionOptions Small = new() { LeafSize = 4, Tolerance = 1e-3 };

    public static TheoryData<string, MatrixStructure> Kinds()
    {
        var kinds = new TheoryData<string, MatrixStructure>
        {
            { "wide", MatrixStructure.General },
            { "wide2", MatrixStructure.General },
        };
        foreach (string format in new[] { "hss", "hodlr", "h", "h2" })
        {
            Array.ForEach(Enum.GetValues<MatrixStructure>(), structure => kinds.Add(format, structure));
        }

        return kinds;
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ALoadedMatrixGivesTheSameBits(string format, MatrixStructure structure)
    {
        foreach (int count in new[] { 0, 1, 5, 301 })
        {
            AssertRoundTrip(Compress<double>(format, structure, count, new() { LeafSize = count < 10 ? 1 : 24 }));
            AssertRoundTrip(Compress<Complex>(format, structure, count, new() { LeafSize = 24, MaxRank = count < 10 ? 0 : 5 }));
        }
    }

    [Fact]
    public void MatricesFollowEachOtherInAnyStream()
    {
        HierarchicalMatrix<double> first = Sample("hss"), second = Sample("hodlr");
        using var packed = new MemoryStream();
        using (var zip = new GZipStream(packed, CompressionLevel.Fastest, leaveOpen: true))
        {
            first.Save(zip);
            second.Save(zip);
        }

        packed.Position = 0;
        using var unpacked = new GZipStream(packed, CompressionMode.Decompress);
        foreach (Stream stream in new Stream[] { unpacked, new MemoryStream([.. Bytes(first), .. Bytes(second)]) })
        {
            Assert.Equal(first.ToDense(), HssMatrix.Load<double>(stream).ToDense());
            Assert.Equal(second.ToDense(), HodlrMatrix.Load<double>(stream).ToDense());
            Assert.Contains("truncated", Assert.Throws<InvalidDataException>(() => HMatrix.Load<double>(stream)).Message);
        }
    }

    [Fact]
    public void TheWrongTypeIsNamed()
    {
        byte[] bytes = Bytes(Sample("hodlr"));
        Assert.Contains("HodlrMatrix.Load<double>",
            Assert.Throws<InvalidDataException>(() => HssMatrix.Load<double>(new MemoryStream(bytes))).Message);
        Assert.Contains("HodlrMatrix.Load<double>",
            Assert.Throws<InvalidDataException>(() => HodlrMatrix.Load<Complex>(new MemoryStream(bytes))).Message);
        Assert.Contains("not a saved matrix", Refusal([.. "x,y\n1,2\n"u8]));
    }

    [Fact]
    public void ANewerVersionIsNamed()
    {
        byte[] bytes = Bytes(Sample("hss"));
        bytes[8] = 3;
        Assert.Contains("version 3, which is newer", Refusal(Resealed(bytes)));
    }

    [Theory]
    [InlineData("hss", 1)]
    [InlineData("hodlr", 1)]
    [InlineData("h", 1)]
    [InlineData("h2", 2)]
    public void AFileStatesTheVersionThatBroughtItsFormat(string format, int version)
    {
        byte[] bytes = Bytes(Sample(format));
        Assert.Equal(version, bytes[8]);
        bytes[8] ^= 3;
        Assert.Contains("impossible value", Refusal(Resealed(bytes)));
    }

    [Theory]
    [InlineData("h2", MatrixStructure.General)]
    [InlineData("h2", MatrixStructure.Symmetric)]
    [InlineData("wide2", MatrixStructure.General)]
    public void AnyChangedByteOfAnH2FileIsRefusedOrLeavesAConsistentMatrix(string format, MatrixStructure structure)
    {
        byte[] bytes = Bytes(Compress<double>(format, structure, 17, Small));
        int refused = 0;
        for (int at = 28 + 52; at < bytes.Length - 4; at++)
        {
            // Small bytes are counts, indices and the partition's answers, or parts of entries.
            foreach (int value in bytes[at] < 30 ? new[] { bytes[at] ^ 1, bytes[at] + 2 } : [])
            {
                byte[] changed = [.. bytes];
                changed[at] = (byte)value;
                HierarchicalMatrix<double>? h = null;
                Exception? failure = Record.Exception(() => h = Load(Resealed(changed)));
                Assert.True(failure is null or InvalidDataException, $"Byte {at}: {value}. {failure}");
                refused += failure is null ? 0 : 1;
                if (h is not null)
                {
                    double[] ones = [.. Enumerable.Repeat(1.0, h.ColumnCount)];
                    Assert.Equal(h.ToDense().RowSums(), h.Multiply(ones), (a, b) => Math.Abs(a - b) <= 1e-9 * (1 + Math.Abs(a)));
                }
            }
        }

        Assert.InRange(refused, 2 * 4 * 17, int.MaxValue);
    }

    [Fact]
    public void EveryCutAndEveryFlippedBitIsRefused()
    {
        byte[] bytes = Bytes(Sample("hss"));
        for (int i = 0; i < bytes.Length; i += i < 100 ? 1 : 7)
        {
            Assert.Contains("truncated", Refusal(bytes[..i]));
            byte[] flipped = [.. bytes];
            flipped[i] ^= (byte)(1 << (i % 8));
            Assert.Contains(i < 8 ? "not a saved matrix" : "checksum", Refusal(flipped));
        }
    }

    [Theory]
    [InlineData("hss", MatrixStructure.General)]
    [InlineData("hss", MatrixStructure.Symmetric)]
    [InlineData("hodlr", MatrixStructure.General)]
    [InlineData("h", MatrixStructure.Symmetric)]
    [InlineData("wide", MatrixStructure.General)]
    public void AWrongSizeOrIndexIsRefusedDespiteItsChecksum(string format, MatrixStructure structure)
    {
        byte[] bytes = Bytes(Compress<double>(format, structure, 13, Small));
        var dense = Load(bytes).ToDense();
        const int FirstCount = 28 + 52;
        int refused = 0;
        for (int at = FirstCount; at < bytes.Length - 4; at += 4)
        {
            // Small words are counts and indices, or half of a round entry.
            int old = BinaryPrimitives.ReadInt32LittleEndian(bytes.AsSpan(at));
            foreach (int value in old is >= -1 and < 100 ? new[] { old - 1, old + 1, 1 << 30 } : [])
            {
                byte[] changed = [.. bytes];
                BinaryPrimitives.WriteInt32LittleEndian(changed.AsSpan(at), value);
                long before = GC.GetAllocatedBytesForCurrentThread();
                double change = 0;
                Exception? failure = Record.Exception(() => change = (Load(Resealed(changed)).ToDense() - dense).FrobeniusNorm());

                // An accepted change must leave the matrix as it was, unless it turned the entry 0.0 into 2.0.
                bool valid = failure is null && (change < 1e-5 || (old, value) == (0, 1 << 30));
                Assert.True(valid || failure is InvalidDataException, $"Byte {at}: {value}. {failure}");
                Assert.True(failure is null || GC.GetAllocatedBytesForCurrentThread() - before < 1 << 20);
                refused += failure is null ? 0 : 1;
            }
        }

        Assert.InRange(refused, 3 * 13, int.MaxValue);
    }

    [Theory]
    [InlineData("hodlr", 12)]
    [InlineData("h2", 16)]
    public void AnEntryThatIsNotFiniteIsRefused(string format, int fromEnd)
    {
        // The upper half of this double is not a finite single either.
        byte[] bytes = Bytes(Sample(format));
        BinaryPrimitives.WriteDoubleLittleEndian(bytes.AsSpan(^fromEnd), double.NaN);
        Assert.Contains("not finite", Refusal(Resealed(bytes)));
    }

    [Fact]
    public void TheMachinesLimitsComeFromTheOptions()
    {
        byte[] bytes = Bytes(Sample("hss"));
        Assert.Throws<MemoryLimitException>(() => HssMatrix.Load<double>(new MemoryStream(bytes), new() { MemoryLimit = 100 }));
        Assert.Equal(7, HssMatrix.Load<double>(new MemoryStream(bytes), new() { MaxDegreeOfParallelism = 7 }).Record.Threads);
    }

    [Fact]
    public void AFileIsReplacedWholeOrNotAtAll()
    {
        using var folder = new TemporaryFolder();
        HierarchicalMatrix<double> h = Sample("h");
        File.WriteAllText(folder["a.hier"], "old");
        Assert.Throws<OperationCanceledException>(() => h.Save(folder["a.hier"], new CancellationToken(canceled: true)));
        Assert.Equal("old", File.ReadAllText(folder["a.hier"]));
        h.Save(folder["a.hier"]);
        Assert.Equal(h.ToDense(), HMatrix.Load<double>(folder["a.hier"]).ToDense());
        Assert.Equal(["a.hier"], folder.Names);

        File.AppendAllText(folder["a.hier"], "more");
        Assert.Contains(
            "after its end", Assert.Throws<InvalidDataException>(() => HMatrix.Load<double>(folder["a.hier"])).Message);
    }

    [Fact]
    public void SavingKeepsALinkAndThePermissions()
    {
        using var folder = new TemporaryFolder();
        HierarchicalMatrix<double> h = Sample("hss");
        File.WriteAllText(folder["a.hier"], "old");
        if (OperatingSystem.IsWindows())
        {
            // Making a link needs a privilege there.
            return;
        }

        File.SetUnixFileMode(folder["a.hier"], UnixFileMode.UserRead | UnixFileMode.UserWrite);
        File.CreateSymbolicLink(folder["link.hier"], "a.hier");
        h.Save(folder["link.hier"]);
        Assert.Equal(Bytes(h), File.ReadAllBytes(folder["a.hier"]));
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(folder["a.hier"]));
    }

    private static void AssertRoundTrip<T>(HierarchicalMatrix<T> h)
        where T : unmanaged, INumberBase<T>
    {
        HierarchicalMatrix<T> loaded = HierarchicalMatrix.Load<T>(new MemoryStream(Bytes(h)));
        Assert.Equal(h.ToString(), loaded.ToString());
        Assert.Equal(
            h.Record with { MemoryLimit = 0, Rounds = 0, Verification = Verification.Sampled },
            loaded.Record with { MemoryLimit = 0 });
        Assert.Equal(Bytes(h), Bytes(loaded));
        foreach (Transposition transposition in Enum.GetValues<Transposition>())
        {
            int length = transposition == Transposition.None ? h.ColumnCount : h.RowCount;
            T[] x = [.. Enumerable.Range(0, length).Select(i => Scalar.FromComplex<T>(Complex.FromPolarCoordinates(1, i * i)))];
            Assert.Equal(h.Multiply(x, transposition), loaded.Multiply(x, transposition));
        }
    }

    private static HierarchicalMatrix<double> Sample(string format) =>
        Compress<double>(format, MatrixStructure.General, 20, Small);

    private static HierarchicalMatrix<double> Load(byte[] bytes) => HierarchicalMatrix.Load<double>(new MemoryStream(bytes));

    private static string Refusal(byte[] bytes) => Assert.Throws<InvalidDataException>(() => Load(bytes)).Message;

    private static byte[] Resealed(byte[] bytes)
    {
        Crc32.Hash(bytes.AsSpan(..24), bytes.AsSpan(24));
        Crc32.Hash(bytes.AsSpan(28..^4), bytes.AsSpan(^4));
        return bytes;
    }
}
