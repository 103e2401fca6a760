using System.Xml.Linq;
using Accuracy;
using Hier.Tree;

namespace Benchmarks;

/// <summary>The manual's picture of one matrix in every format.</summary>
internal static class FormatsPicture
{
    /// <summary>Options: --plot FILE.</summary>
    public static int Run(string[] args)
    {
        (string Format, string Title)[] panels =
        [
            ("hodlr", "HODLR: all blocks off the diagonal, each with its own factors"),
            ("h", "H: only blocks of separated clusters, each with its own factors"),
            ("hss", "HSS: all blocks off the diagonal, in shared, nested bases"),
            ("h2", "H²: only blocks of separated clusters, in shared, nested bases"),
        ];
        var workload = Workload.Create("exp2d", 4096);
        var options = new CompressionOptions { Tolerance = 1e-6, LeafSize = 160 };
        XElement[] pictures = Array.ConvertAll(panels, panel =>
            XElement.Parse(Formats.Compress(panel.Format, workload.Source, workload.Points, options).ToSvg(panel.Title)));
        (double width, double height) = ((double)pictures[0].Attribute("width")!, (double)pictures[0].Attribute("height")!);
        for (int k = 0; k < pictures.Length; k++)
        {
            pictures[k].Add(new XAttribute("x", k % 2 * width), new XAttribute("y", k / 2 * height));
            pictures[k].Descendants().Attributes("id").Remove();
        }

        string path = new Arguments(args).Text("--plot") ?? Path.Combine("artifacts", "formats.svg");
        Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
        var all = new XElement(pictures[0].Name, new XAttribute("viewBox", $"0 0 {2 * width} {2 * height}"), pictures);
        File.WriteAllText(path, all.ToString(SaveOptions.DisableFormatting) + "\n");
        return 0;
    }
}
