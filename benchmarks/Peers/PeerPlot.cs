using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace Benchmarks;

/// <summary>Draws our times beside the peer's.</summary>
internal static class PeerPlot
{
    public static void Write(IEnumerable<(string Label, double Peer, double Ours)> seconds, string path)
    {
        const double Least = 0.05;

        // The exporter only guesses the width of a text, and guesses low.
        var plot = new PlotModel { Background = OxyColors.White, PlotMargins = new(130, double.NaN, double.NaN, 45) };
        var labels = new CategoryAxis { Position = AxisPosition.Left, StartPosition = 1, EndPosition = 0, GapWidth = 0.5 };
        plot.Axes.Add(labels);
        plot.Axes.Add(new LogarithmicAxis
        {
            Position = AxisPosition.Bottom,
            Title = "build + factorize, seconds",
            StringFormat = "0.##",
            Minimum = Least,
            MaximumPadding = 0.1,
            MajorGridlineStyle = LineStyle.Dot,
        });
        plot.Legends.Add(new Legend { LegendPosition = LegendPosition.RightTop, LegendLineSpacing = 5, LegendPadding = 24 });
        static BarSeries Bars(string title, OxyColor color) => new()
        {
            Title = title,
            FillColor = color,
            BaseValue = Least,
            LabelFormatString = "{0:G3}",
            LabelMargin = 4,
            FontSize = 10,
        };

        (BarSeries ours, BarSeries peer) = (Bars("Hierarchical", OxyColors.SteelBlue), Bars("hmat-oss", OxyColors.Silver));
        foreach ((string label, double theirs, double own) in seconds)
        {
            labels.Labels.Add(label);
            ours.Items.Add(new(own));
            peer.Items.Add(new(theirs));
        }

        plot.Series.Add(ours);
        plot.Series.Add(peer);
        Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
        var exporter = new SvgExporter { Width = 760, Height = 460, UseVerticalTextAlignmentWorkaround = true };
        File.WriteAllText(path, exporter.ExportToString(plot));
    }
}
