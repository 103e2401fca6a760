using System.Globalization;
using System.Xml.Linq;
using Han.Compression;

namespace Hier.Tree.Tests;

public class BlockPictureTests
{
    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    [Theory]
    [InlineData("hss", MatrixStructure.General, 200)]
    [InlineData("hss", MatrixStructure.Symmetric, 2000)]
    [InlineData("hodlr", MatrixStructure.Symmetric, 200)]
    [InlineData("h", MatrixStructure.Symmetric, 2000)]
    [InlineData("h2", MatrixStructure.Symmetric, 200)]
    [InlineData("wide2", MatrixStructure.General, 200)]
    [InlineData("wide", MatrixStructure.General, 200)]
    [InlineData("hss", MatrixStructure.General, 1)]
    [InlineData("h", MatrixStructure.General, 0)]
    public void TheBlocksAddUpToTheMatrix(string format, MatrixStructure structure, int count)
    {
        HierarchicalMatrix<double> h = SavedSamples.Compress<double>(
            format, structure, count, new() { LeafSize = 4, Tolerance = 1e-4 });
        XElement[] blocks = Blocks(h.ToSvg());
        Assert.Equal(h.RowCount * h.ColumnCount,
            blocks.Select(block => block.Value.Split(' ', ',')).Sum(words => Whole(words[0]) * Whole(words[2])));
        Assert.InRange(blocks.Length, 0, 1500);
        Assert.Equal(count == 2000, blocks.Any(block => block.Value.EndsWith("smaller blocks", StringComparison.Ordinal)));
    }

    [Fact]
    public void EachBlockStandsInItsPlaceWithItsRank()
    {
        // Rank 1 above the diagonal, and 2 below.
        IMatrixSource<double> source = MatrixSource.FromEntries(32, 32, (i, j) => i < j ? 1.0 : i - j);
        CultureInfo.CurrentCulture = new CultureInfo("") { NumberFormat = { NumberDecimalSeparator = "," } };
        string svg = HssMatrix.Compress(source, PointSet.Line(32), new() { LeafSize = 16 }).ToSvg();
        Assert.Equal(
            ["0 0 16 × 16, dense", "0 320 16 × 16, rank 2", "320 0 16 × 16, rank 1", "320 320 16 × 16, dense"],
            Blocks(svg).Select(block => $"{block.Attribute("x")!.Value} {block.Attribute("y")!.Value} {block.Value}")
                .Order(StringComparer.Ordinal));
        Assert.DoesNotMatch(@"\d,\d", svg);
    }

    [Fact]
    public void ATitleStaysText()
    {
        string svg = SavedSamples.Compress<double>("hss", MatrixStructure.General, 5, new())
            .ToSvg("<script>a & b</script>\u0001\ud800🙂");
        Assert.Equal("<script>a & b</script> \uFFFD🙂", XDocument.Parse(svg).Descendants(Svg + "text").First().Value);
    }

    private static int Whole(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    private static XElement[] Blocks(string svg) =>
        [.. XDocument.Parse(svg).Descendants(Svg + "g").Single(group => (string?)group.Attribute("id") == "blocks").Elements()];
}
