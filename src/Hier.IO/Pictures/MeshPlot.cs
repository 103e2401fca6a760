using OxyPlot;
using OxyPlot.Axes;

namespace Hier.IO;

/// <summary>Draws a mesh with y upwards, coloured by a value on each triangle.</summary>
internal static class MeshPlot
{
    private static readonly Point3 Right = new(-0.6, 0, -0.8), Up = new(-0.224, 0.96, 0.168), Towards = Right.Cross(Up);

    public static PlotModel Draw(TriangleMesh mesh, double[] values, string title, int resolution)
    {
        // The last few per cent, on edges and corners, would take up the whole scale.
        double[] sorted = [.. values.Order()];
        (double low, double high) = (sorted[0], sorted[(int)(0.9 * sorted.Length)]);
        high = Math.Max(high, low + (0.1 * Math.Abs(low)));
        ((double left, double right), (double bottom, double top)) = (mesh.Extent(Right), mesh.Extent(Up));
        var raster = new Raster(left, right, bottom, top, resolution, (_, _) => true);

        // Painted from the back to the front, in pixels, so that the picture is no larger for a finer mesh.
        double[] pixels = [.. Enumerable.Repeat(double.NaN, raster.Points.Count)];
        foreach ((Triangle t, double value) in mesh.Triangles.Zip(values).OrderBy(pair => pair.First.Centroid.Dot(Towards)))
        {
            double[] x = Array.ConvertAll(t.Corners, Right.Dot), y = Array.ConvertAll(t.Corners, Up.Dot);
            foreach (int pixel in raster.Within(x.Min(), x.Max(), y.Min(), y.Max()))
            {
                (double px, double py) = (raster.Points[pixel][0], raster.Points[pixel][1]);
                int Side(int a, int b) => Math.Sign(((x[b] - x[a]) * (py - y[a])) - ((y[b] - y[a]) * (px - x[a])));
                pixels[pixel] = Math.Abs(Side(0, 1) + Side(1, 2) + Side(2, 0)) >= 2 ? Math.Min(value, high) : pixels[pixel];
            }
        }

        PlotModel plot = raster.Plot(title, pixels, OxyPalettes.Viridis(), low, high);
        plot.Axes[0].IsAxisVisible = plot.Axes[1].IsAxisVisible = false;
        ((LinearColorAxis)plot.Axes[2]).InvalidNumberColor = OxyColors.White;
        plot.PlotAreaBorderThickness = new(0);
        return plot;
    }
}
