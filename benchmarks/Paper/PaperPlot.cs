using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace Benchmarks;

/// <summary>Curves over a logarithmic vertical axis, saved as SVG.</summary>
internal sealed class PaperPlot
{
    private static readonly string[] Colours = ["#D55E00", "#0072B2", "#009E73", "#999999", "#E69F00", "#CC79A7"];
    private static readonly MarkerType[] Markers = [MarkerType.Circle, MarkerType.Square, MarkerType.Triangle];
    private readonly PlotModel model;

    public PaperPlot(string title, string x, string y, bool logarithmicX = false)
    {
        model = new PlotModel { Title = title, TitleFontSize = 13, Background = OxyColors.White };
        model.Culture = System.Globalization.CultureInfo.InvariantCulture;
        model.Legends.Add(new Legend { LegendPlacement = LegendPlacement.Outside, LegendPosition = LegendPosition.RightTop });
        Axis across = logarithmicX ? new LogarithmicAxis { Base = 2 } : new LinearAxis { Minimum = 0 };
        (across.Position, across.Title, across.MaximumPadding) = (AxisPosition.Bottom, x, 0.04);
        model.Axes.Add(across);
        model.Axes.Add(new LogarithmicAxis
        {
            Position = AxisPosition.Left,
            Title = y,
            StringFormat = "0e0",
            MajorGridlineStyle = LineStyle.Dot,
            MinorTickSize = 0,
        });
    }

    /// <summary>Adds a measured curve, or a dashed black one to compare with.</summary>
    public void Add(string name, IEnumerable<(double X, double Y)> points, bool reference = false)
    {
        int index = model.Series.Count;
        var series = new LineSeries
        {
            Title = name,
            Color = reference ? OxyColors.Black : OxyColor.Parse(Colours[index % Colours.Length]),
            LineStyle = reference ? LineStyle.Dash : LineStyle.Solid,
            MarkerType = reference ? MarkerType.None : Markers[index % Markers.Length],
            StrokeThickness = 1.5,
        };
        series.MarkerFill = series.Color;
        series.Points.AddRange(points.Where(point => point.Y > 0).Select(point => new DataPoint(point.X, point.Y)));
        model.Series.Add(series);
    }

    public void Save(string folder, string name)
    {
        Directory.CreateDirectory(folder);
        using FileStream file = File.Create(Path.Combine(folder, $"paper-{name.ToLowerInvariant()}.svg"));
        new SvgExporter { Width = 520, Height = 340 }.Export(model, file);
    }
}
