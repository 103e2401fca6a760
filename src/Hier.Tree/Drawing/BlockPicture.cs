using System.Xml;
using System.Xml.Linq;
using Han.Dense;
using static System.FormattableString;

namespace Hier.Tree;

/// <summary>A block between a cluster of rows and one of columns, with its rank, or null if it is dense.</summary>
internal readonly record struct Tile(int Rows, int Columns, int? Rank);

/// <summary>Lays out the blocks of a matrix as SVG.</summary>
internal sealed class BlockPicture(ClusterTree rows, ClusterTree columns, int maxRank)
{
    private const int Side = 640, Margin = 16, LineHeight = 22;

    /// <summary>A cluster with less than one in this many indices is under five pixels wide.</summary>
    private const int MostAcross = 128;

    // Orange against blues, which stay apart for colour-blind readers.
    private const string DenseColour = "#d95f02", MergedColour = "#f2b27e";

    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    private readonly double width = Length(columns, rows), height = Length(rows, columns);

    public string Draw(IEnumerable<Tile> tiles, string? title, string figures)
    {
        var blocks = new XElement(Svg + "g", Attributes(("id", "blocks"), ("stroke", "#fff"), ("stroke-width", 0.5)));
        var labels = new XElement(Svg + "g", Attributes(("text-anchor", "middle"), ("pointer-events", "none")));
        var merged = new HashSet<(int, int)>();
        foreach (Tile tile in tiles.Where(tile => rows.Size(tile.Rows) > 0 && columns.Size(tile.Columns) > 0))
        {
            (int row, int column) = (Visible(rows, tile.Rows), Visible(columns, tile.Columns));
            if ((row, column) == (tile.Rows, tile.Columns))
            {
                blocks.Add(tile.Rank is int rank
                    ? Block(row, column, Shade(rank), $"rank {rank}")
                    : Block(row, column, DenseColour, "dense"));
                labels.Add(Label(tile));
            }
            else if (merged.Add((row, column)))
            {
                blocks.Add(Block(row, column, MergedColour, "smaller blocks"));
            }
        }

        string[] heading = string.IsNullOrEmpty(title) ? [figures] : [PlainText(title), figures];
        double top = Margin + (heading.Length * LineHeight), total = Math.Ceiling(top + height + LineHeight + Margin);
        const int Wide = Side + (2 * Margin);
        return new XElement(
            Svg + "svg",
            Attributes(("width", Wide), ("height", total), ("viewBox", Invariant($"0 0 {Wide} {total}"))),
            Attributes(("font-family", "sans-serif"), ("font-size", 13), ("role", "img")),
            new XElement(Svg + "title", string.Join(": ", heading)),
            Rectangle(0, 0, Wide, total, "#fff"),
            heading.Select((line, i) => Text(Margin, Margin + 12 + (i * LineHeight), line)),
            new XElement(Svg + "g", Attributes(("transform", Invariant($"translate({Margin} {top})"))), blocks, labels),
            Legend(top + height + 10, blocks)) + "\n";
    }

    /// <summary>The short side of a long, thin matrix is drawn longer than it is, so that its blocks can be seen.</summary>
    private static double Length(ClusterTree side, ClusterTree other) =>
        Side * Math.Clamp((double)side.Count / Math.Max(1, other.Count), 0.25, 1);

    private static int Visible(ClusterTree tree, int cluster) =>
        cluster != ClusterTree.Root && tree.Size(tree.Parent(cluster)) <= Blocks.Count(tree.Count, MostAcross)
            ? Visible(tree, tree.Parent(cluster))
            : cluster;

    /// <summary>XML escapes markup, but has no way to write control characters or half a surrogate pair.</summary>
    private static string PlainText(string text) =>
        string.Concat(
            text.EnumerateRunes().Select(rune => rune.IsBmp && !XmlConvert.IsXmlChar((char)rune.Value) ? " " : $"{rune}"));

    private static IEnumerable<XAttribute> Attributes(params (string Name, object Value)[] pairs) =>
        pairs.Select(pair => new XAttribute(pair.Name, pair.Value is double x ? Math.Round(x, 2) : pair.Value));

    private static XElement Rectangle(double x, double y, double w, double h, string fill) =>
        new(Svg + "rect", Attributes(("x", x), ("y", y), ("width", w), ("height", h), ("fill", fill)));

    private static XElement Text(double x, double y, string text, params (string, object)[] style) =>
        new(Svg + "text", Attributes([("x", x), ("y", y), .. style]), text);

    private (double X, double Y, double Width, double Height) Bounds(int row, int column) => (
        width * columns.Start(column) / columns.Count,
        height * rows.Start(row) / rows.Count,
        width * columns.Size(column) / columns.Count,
        height * rows.Size(row) / rows.Count);

    private XElement Block(int row, int column, string fill, string kind)
    {
        (double x, double y, double w, double h) = Bounds(row, column);
        XElement block = Rectangle(x, y, w, h, fill);
        block.Add(new XElement(Svg + "title", $"{rows.Size(row)} × {columns.Size(column)}, {kind}"));
        return block;
    }

    /// <summary>The rank, if it fits in its block.</summary>
    private XElement? Label(Tile tile)
    {
        (double x, double y, double w, double h) = Bounds(tile.Rows, tile.Columns);
        string text = $"{tile.Rank}";
        double size = Math.Min(Math.Min(24, 0.5 * h), 1.3 * w / Math.Max(2, text.Length));
        return tile.Rank is int rank && size >= 7
            ? Text(x + (w / 2), y + (h / 2) + (0.35 * size), text, ("font-size", size),
                ("fill", rank > 0.6 * maxRank ? "#fff" : "#000"))
            : null;
    }

    private string Shade(int rank)
    {
        int Mix(int light, int dark) => light + (int)((long)(dark - light) * rank / Math.Max(1, maxRank));
        return $"#{Mix(0xE8, 0x14):x2}{Mix(0xF0, 0x5A):x2}{Mix(0xF8, 0xA0):x2}";
    }

    private IEnumerable<XElement> Legend(double y, XElement blocks)
    {
        (string Colour, string Meaning)[] keys =
            [(Shade(0), "rank 0"), (Shade(maxRank), $"rank {maxRank}"), (DenseColour, "dense"), (MergedColour, "smaller blocks")];
        bool IsUsed(string colour) => blocks.Elements().Any(block => (string?)block.Attribute("fill") == colour);
        return keys.Where((key, i) => i < 2 || IsUsed(key.Colour)).Distinct().SelectMany((key, i) =>
            new[] { Rectangle(Margin + (110 * i), y, 14, 14, key.Colour), Text(Margin + (110 * i) + 20, y + 12, key.Meaning) });
    }
}
