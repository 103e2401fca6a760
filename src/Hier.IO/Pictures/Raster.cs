using Han.Compression;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace Hier.IO;

/// <summary>The pixels of a rectangle at which a field is drawn.</summary>
internal sealed class Raster
{
    private readonly double left, bottom, step;
    private readonly int width, height;
    private readonly (int Column, int Row)[] pixels;

    /// <summary>Takes the square pixels, so many along the longer side, whose centres pass a test.</summary>
    public Raster(double left, double right, double bottom, double top, int resolution, Func<double, double, bool> keep)
    {
        (this.left, this.bottom, step) = (left, bottom, Math.Max(right - left, top - bottom) / resolution);
        width = Math.Max(2, 1 + (int)Math.Round((right - left) / step));
        height = Math.Max(2, 1 + (int)Math.Round((top - bottom) / step));
        pixels = [.. from column in Enumerable.Range(0, width)
                     from row in Enumerable.Range(0, height)
                     where keep(X(column), Y(row))
                     select (column, row)];
        Points = new([.. pixels.SelectMany(pixel => new[] { X(pixel.Column), Y(pixel.Row) })], dimension: 2);
    }

    public PointSet Points { get; }

    /// <summary>The indices among <see cref="Points"/> of the pixels in a rectangle, if the raster has kept them all.</summary>
    public IEnumerable<int> Within(double x0, double x1, double y0, double y1)
    {
        IEnumerable<int> Between(double from, double to, int count) =>
            Enumerable.Range((int)(from / step), (int)(to / step) - (int)(from / step) + 1).Where(i => i < count);
        return Between(x0 - left, x1 - left, width)
            .SelectMany(column => Between(y0 - bottom, y1 - bottom, height).Select(row => (column * height) + row));
    }

    /// <summary>Draws a value for each of <see cref="Points"/>, with the colours spread over a range if one is given.</summary>
    public PlotModel Plot(string title, double[] values, OxyPalette palette, double low = double.NaN, double high = double.NaN)
    {
        var data = new double[width, height];
        for (int i = 0; i < data.Length; i++)
        {
            data[i / height, i % height] = double.NaN;
        }

        foreach (((int column, int row), double value) in pixels.Zip(values))
        {
            data[column, row] = value;
        }

        var plot = new PlotModel { Title = title, PlotType = PlotType.Cartesian };
        plot.Axes.Add(new LinearAxis { Position = AxisPosition.Bottom, MinimumPadding = 0, MaximumPadding = 0 });
        plot.Axes.Add(new LinearAxis { Position = AxisPosition.Left, MinimumPadding = 0, MaximumPadding = 0 });
        plot.Axes.Add(new LinearColorAxis
        {
            Position = AxisPosition.Right,
            Palette = palette,
            Minimum = low,
            Maximum = high,
            InvalidNumberColor = OxyColors.LightGray,
        });
        plot.Series.Add(new HeatMapSeries { X0 = left, X1 = X(width - 1), Y0 = bottom, Y1 = Y(height - 1), Data = data });
        return plot;
    }

    private double X(int column) => left + (column * step);

    private double Y(int row) => bottom + (row * step);
}
