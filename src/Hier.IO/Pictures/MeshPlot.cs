using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;

namespace Hier.IO;

/// <summary>Draws a mesh with y upwards, coloured by a value on each triangle.</summary>
internal static class MeshPlot
{
    private static readonly Point3 Right = new(-0.6, 0, -0.8), Up = new(-0.224, 0.96, 0.168), Towards = Right.Cross(Up);

    public static PlotModel Draw(TriangleMesh mesh, double[] values, string title)
    {
        // The last few per cent, on edges and corners, would take up the whole scale.
        double[] sorted = [.. values.Order()];
        (double low, double high) = (sorted[0], sorted[(int)(0.9 * sorted.Length)]);
        high = Math.Max(high, low + (0.1 * Math.Abs(low)));
        OxyPalette palette = OxyPalettes.Viridis();
        Point3[] corners = [.. mesh.Triangles.SelectMany(t => new[] { t.A, t.B, t.C })];
        LinearAxis Axis(AxisPosition position, Point3 direction) => new()
        {
            Position = position,
            Minimum = corners.Min(direction.Dot),
            Maximum = corners.Max(direction.Dot),
            IsAxisVisible = false,
        };

        var plot = new PlotModel { Title = title, PlotType = PlotType.Cartesian, PlotAreaBorderThickness = new(0) };
        plot.Axes.Add(Axis(AxisPosition.Bottom, Right));
        plot.Axes.Add(Axis(AxisPosition.Left, Up));
        plot.Axes.Add(new LinearColorAxis { Position = AxisPosition.Right, Palette = palette, Minimum = low, Maximum = high });
        foreach ((Triangle t, double value) in mesh.Triangles.Zip(values).OrderBy(pair => pair.First.Centroid.Dot(Towards)))
        {
            OxyColor colour = palette.Colors[(int)(Math.Min(1, (value - low) / (high - low)) * (palette.Colors.Count - 1))];
            var polygon =
                new PolygonAnnotation { Fill = colour, Stroke = colour, StrokeThickness = 0.7, MinimumSegmentLength = 0 };
            polygon.Points.AddRange(new[] { t.A, t.B, t.C }.Select(p => new DataPoint(p.Dot(Right), p.Dot(Up))));
            plot.Annotations.Add(polygon);
        }

        return plot;
    }
}
