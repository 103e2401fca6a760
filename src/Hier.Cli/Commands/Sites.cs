using Han.Compression;
using Hier.IO;
using static Hier.IO.InputException;

namespace Hier.Cli.Commands;

/// <summary>The points in the complete rows of a table.</summary>
internal sealed class Sites
{
    private Sites(Table table, double[][] axes, double[][] values, Job job)
    {
        (Name, Selection) = (table.Name, new Selection(table, [.. axes, .. values], job));
        Points = new PointSet([.. Selection.Rows.SelectMany(row => axes.Select(axis => axis[row]))], axes.Length);
    }

    public string Name { get; }

    public Selection Selection { get; }

    public PointSet Points { get; }

    public static Sites OfData(Table table, string[] coords, double[][] values, Job job) =>
        new(table, [.. coords.Select(column => table.Coordinates(column, job.SkipMissing))], values, job);

    /// <summary>
    /// Reads targets, whose columns are found by the data's names, or in order if they are all that a bare table has.
    /// </summary>
    public static Sites OfTargets(string path, Table data, string[] coords, Job job)
    {
        Table table = job.Read(path, job.TableOptions with { Delimiter = null, HeaderLine = null });
        double[] Axis(string column, int axis)
        {
            string own = table.HasHeader && data.HasHeader && !table.HasColumn(data.ColumnName(column)) ? column
                : table.HasHeader && data.HasHeader ? data.ColumnName(column)
                : table.ColumnCount == coords.Length ? $"{axis + 1}"
                : column;
            return !data.HasDates(column) ? table.Numbers(own, job.SkipMissing)
                : table.HasDates(own) ? table.Coordinates(own, job.SkipMissing)
                : throw new InputException(
                    $"{table.Name}, column {Quote(table.ColumnName(own))} must hold dates, as it does in {data.Name}. " +
                    "Write them like 2024-01-31.");
        }

        return new(table, [.. coords.Select(Axis)], [], job);
    }

    /// <summary>
    /// The line in the other table, and the line in this, of a point that both have. In one table, the lines differ.
    /// </summary>
    public (int OtherLine, int Line)? FindShared(Sites other)
    {
        // An index from 0 up stands for a point of the other table, and one below 0 for a point of this.
        ReadOnlySpan<double> Point(int index) => index >= 0 ? other.Points[index] : Points[~index];
        int Hash(int index)
        {
            var hash = default(HashCode);
            foreach (double x in Point(index))
            {
                hash.Add(x);
            }

            return hash.ToHashCode();
        }

        var seen = new HashSet<int>(
            Enumerable.Range(0, other.Points.Count),
            EqualityComparer<int>.Create((i, j) => Point(i).SequenceEqual(Point(j)), Hash));
        for (int i = 0; i < Points.Count; i++)
        {
            if (seen.TryGetValue(~i, out int j) && (other != this || i != j))
            {
                return (other.Selection.Line(j), Selection.Line(i));
            }
        }

        return null;
    }
}
