using System.Globalization;
using Han.Compression;

namespace Hier.IO;

/// <summary>Square cells over a rectangle of the plane. Values on it go row after row, from the top.</summary>
/// <param name="Left">The x of the first column's centres.</param>
/// <param name="Bottom">The y of the last row's centres.</param>
/// <param name="Step">The side of a cell.</param>
/// <param name="Columns">The number of columns.</param>
/// <param name="Rows">The number of rows.</param>
internal sealed record Grid(double Left, double Bottom, double Step, int Columns, int Rows)
{
    public int Count => Columns * Rows;

    /// <summary>The grid that covers the points' first two coordinates, with so many cells along its longer side.</summary>
    public static Grid Over(PointSet points, int cells)
    {
        double[] Along(int axis) => [.. Enumerable.Range(0, points.Count).Select(i => points[i][axis])];
        (double[] x, double[] y) = (Along(0), Along(1));
        (double width, double height) = (x.Max() - x.Min(), y.Max() - y.Min());
        double step = Math.Max(width, height) / (cells - 1);
        return step > 0 && double.IsFinite(step)
            ? new(x.Min(), y.Min(), step, 1 + (int)Math.Round(width / step), 1 + (int)Math.Round(height / step))
            : throw new InputException("The sites are all at one place, so no grid fits them. Give the targets with --at.");
    }

    /// <summary>The centres of the cells.</summary>
    public PointSet Centres()
    {
        var xy = new double[2 * Count];
        for (int i = 0; i < Count; i++)
        {
            (xy[2 * i], xy[(2 * i) + 1]) = (Left + (i % Columns * Step), Bottom + ((Rows - 1 - (i / Columns)) * Step));
        }

        return new(xy, dimension: 2);
    }

    /// <summary>Writes values as an ESRI ASCII grid, which GIS programs open.</summary>
    public void WriteEsri(TextWriter writer, IEnumerable<double> values)
    {
        writer.Write(FormattableString.Invariant(
            $"ncols {Columns}\nnrows {Rows}\nxllcorner {Left - (Step / 2)}\nyllcorner {Bottom - (Step / 2)}\ncellsize {Step}\n"));
        foreach (double[] row in values.Chunk(Columns))
        {
            writer.Write($"{string.Join(' ', row.Select(value => value.ToString(CultureInfo.InvariantCulture)))}\n");
        }
    }
}
