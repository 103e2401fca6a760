using System.Globalization;
using Han.Compression;
using OxyPlot;

namespace Hier.IO;

/// <summary>Filled maps of fields on a grid, side by side, each with its colour bar and the sites of the data.</summary>
/// <param name="grid">Where the fields are known.</param>
/// <param name="sites">The points that they were estimated from.</param>
/// <param name="axes">The names of the two coordinates.</param>
/// <param name="lonLat">Whether these are degrees, so that a step in x is shorter than one in y.</param>
internal sealed class FieldMap(Grid grid, PointSet sites, string[] axes, bool lonLat = false)
{
    private const int LongSide = 760, ShortestSide = 200, Gap = 14, BarWidth = 18, Tick = 5, Line = Canvas.TextHeight;

    private readonly List<(string Title, double[] Values, OxyPalette Palette)> panels = [];

    public void Add(string title, double[] values) => panels.Add((title, values, OxyPalettes.Viridis()));

    public void AddUncertainty(double[] variances) =>
        panels.Add(("standard deviation", Array.ConvertAll(variances, Math.Sqrt), OxyPalettes.Magma().Reverse()));

    /// <summary>Writes the picture as SVG if the name says so, and otherwise as PNG.</summary>
    public void Save(OutputFiles files, string path)
    {
        Canvas canvas = Draw();
        bool svg = path.EndsWith(".svg", StringComparison.OrdinalIgnoreCase);
        files.Write(path, stream => stream.Write(svg ? System.Text.Encoding.UTF8.GetBytes(canvas.ToSvg()) : canvas.ToPng()));
    }

    /// <summary>Round values in a range, at most so many, each with its label and its fraction of the way along.</summary>
    private static (string Label, double Share)[] Ticks(double low, double high, int most)
    {
        double least = (high - low) / Math.Max(most - 1, 2), decade = Math.Pow(10, Math.Floor(Math.Log10(least)));
        double step = decade * (least <= decade ? 1 : least <= 2 * decade ? 2 : least <= 5 * decade ? 5 : 10);
        double first = Math.Ceiling(low / step), size = Math.Max(Math.Abs(low), Math.Abs(high));
        int place = (int)Math.Floor(Math.Log10(1.1 * step));
        string format = place < -6 || size >= 1e9
            ? $"0.{new string('#', Math.Max(0, (int)Math.Floor(Math.Log10(size)) - place))}e0"
            : $"F{Math.Max(0, -place)}";
        string Label(double x) => x == 0 ? "0" : x.ToString(format, CultureInfo.InvariantCulture).Replace('-', '−');
        return [.. Enumerable.Range(0, most + 3).Select(k => (first + k) * step).TakeWhile(x => x <= high)
            .Select(x => (Label(x), (x - low) / (high - low)))];
    }

    private Canvas Draw()
    {
        (double spanX, double spanY) = (grid.Columns * grid.Step, grid.Rows * grid.Step);
        (double left, double bottom) = (grid.Left - (grid.Step / 2), grid.Bottom - (grid.Step / 2));
        double aspect = spanY / spanX / (lonLat ? Math.Max(0.1, Math.Cos(double.DegreesToRadians(bottom + (spanY / 2)))) : 1);
        int width = (int)Math.Clamp(LongSide / aspect, ShortestSide, LongSide);
        int height = (int)Math.Clamp(LongSide * aspect, ShortestSide, LongSide);

        // The margins are measured from the labels, so that none is cut off or runs into another.
        static int Widest(IEnumerable<(string Label, double)> ticks) =>
            ticks.Select(t => Canvas.Measure(t.Label)).Append(0).Max();
        var yTicks = Ticks(bottom, bottom + spanY, height / (3 * Line));
        var xTicks = Ticks(left, left + spanX, width / (Widest(Ticks(left, left + spanX, 10)) + (3 * Gap)));
        int inset = Gap + Math.Max(Widest(yTicks) + (2 * Tick), Widest(xTicks) / 2), top = Gap + (2 * Line);
        (double Low, double High)[] ranges = [.. panels.Select(panel => Range(panel.Values))];
        var bars = Array.ConvertAll(ranges, range => Ticks(range.Low, range.High, height / (2 * Line)));
        int text = panels.Select(panel => panel.Title).Concat(axes).Max(Canvas.Measure);
        int pitch = inset + Gap + Math.Max(
            text, width + Math.Max(Gap + BarWidth + (2 * Tick) + bars.Max(Widest), Widest(xTicks) / 2));
        var canvas = new Canvas(pitch * panels.Count, top + height + Tick + (2 * Line) + Gap);
        void Black(int x, int y, int columns, int rows) => canvas.Fill(x, y, columns, rows, (_, _) => OxyColors.Black);
        int Height(double share) => top + (int)((1 - share) * (height - 1));

        foreach ((int k, (string title, double[] values, OxyPalette palette)) in panels.Index())
        {
            OxyColor Colour(double share) => palette.Colors[(int)(Math.Clamp(share, 0, 1) * (palette.Colors.Count - 1))];
            int x0 = (k * pitch) + inset, bar = x0 + width + Gap;
            void Centred(string label, int y) => canvas.Write(label, x0 + Math.Max(0, (width - Canvas.Measure(label)) / 2), y);
            Black(x0 - 1, top - 1, width + 2, height + 2);
            canvas.Fill(x0, top, width, height, (x, y) => Colour(
                (values[(x * grid.Columns / width) + (y * grid.Rows / height * grid.Columns)] - ranges[k].Low)
                / (ranges[k].High - ranges[k].Low)));

            // Many sites are drawn small and faint, so that they do not hide the field.
            int dot = sites.Count <= 300 ? 4 : sites.Count <= 3000 ? 2 : 1;
            OxyColor ink = OxyColor.FromAColor((byte)Math.Clamp(4.0 * width * height / sites.Count, 8, 220), OxyColors.Black);
            for (int i = 0; i < sites.Count; i++)
            {
                int x = x0 + (int)((sites[i][0] - left) / spanX * (width - 1)), y = Height((sites[i][1] - bottom) / spanY);
                canvas.Fill(x - (dot / 2), y - (dot / 2), dot, dot, (_, _) => ink);
            }

            Black(bar - 1, top - 1, BarWidth + 2, height + 2);
            canvas.Fill(bar, top, BarWidth, height, (_, y) => Colour(1 - (y / (height - 1.0))));
            foreach ((string label, double share) in bars[k])
            {
                Black(bar + BarWidth, Height(share), Tick, 1);
                canvas.Write(label, bar + BarWidth + (2 * Tick), Height(share) - (Line / 2));
            }

            foreach ((string label, double share) in yTicks)
            {
                Black(x0 - Tick, Height(share), Tick, 1);
                canvas.Write(label, x0 - (2 * Tick), Height(share) - (Line / 2), anchor: 1);
            }

            foreach ((string label, double share) in xTicks)
            {
                Black(x0 + (int)(share * (width - 1)), top + height, 1, Tick);
                canvas.Write(label, x0 + (int)(share * (width - 1)), top + height + Tick, anchor: 0.5);
            }

            Centred(title, Gap / 2);
            Centred(axes[0], top + height + Tick + Line);
            canvas.Write(axes[1], (k * pitch) + Gap, top - Line - (Line / 3));
        }

        return canvas;
    }

    /// <summary>The range of the colours, which is widened around a field that is constant but for rounding.</summary>
    private static (double Low, double High) Range(double[] values)
    {
        (double low, double high) = (values.Min(), values.Max());
        return high - low > 1e-9 * Math.Abs(high) ? (low, high) : (low - 1 - Math.Abs(low / 10), high + 1 + Math.Abs(low / 10));
    }
}
