using Han.Compression;
using Hier.IO;
using static Hier.IO.InputException;

namespace Hier.Cli.Commands;

/// <summary>The points in the complete rows of a table.</summary>
internal sealed class Sites
{
    private readonly string[] coords, covariates;

    private Sites(Table table, string[] coords, string[] covariates, Pile<double>[] axes, Pile<double>[] values, Job job)
    {
        Pile<double>[] further = Array.ConvertAll(covariates, column => table.Coordinates(column, job.SkipMissing));
        (Table, this.coords, this.covariates) = (table, coords, covariates);
        Selection = new Selection(table, [.. axes, .. further, .. values], job);
        Points = new PointSet(Selection.Gather(axes, byRows: true), axes.Length);
        Covariates = further.Length == 0 ? null : new PointSet(Selection.Gather(further, byRows: true), further.Length);
    }

    public Table Table { get; }

    public string Name => Table.Name;

    /// <summary>The names of the coordinates.</summary>
    public string[] Axes => Array.ConvertAll(coords, Table.ColumnName);

    public Selection Selection { get; }

    public PointSet Points { get; }

    public PointSet? Covariates { get; }

    public static Sites OfData(Table table, string[] coords, string[] covariates, Pile<double>[] values, Job job) =>
        new(table, coords, covariates, [.. coords.Select(column => table.Coordinates(column, job.SkipMissing))], values, job);

    /// <summary>One coordinate of every point.</summary>
    public static double[] Axis(PointSet points, int axis) => [.. Enumerable.Range(0, points.Count).Select(i => points[i][axis])];

    /// <summary>Reads targets, from the columns that are named, or else from those that match these sites'.</summary>
    public Sites ReadTargets(string path, string[] named, string[] kept, Job job)
    {
        string[] further = Array.ConvertAll(covariates, Table.ColumnName);
        Table table = job.Read(
            path, header => [.. named = named.Length > 0 ? named : Match(header, Table, coords, job), .. further], kept,
            job.TableOptions with { Delimiter = null, HeaderLine = null });
        Pile<double> Read(string own, string column) => !Table.HasDates(column) ? table.Numbers(own, job.SkipMissing)
            : table.HasDates(own) ? table.Coordinates(own, job.SkipMissing)
            : throw new InputException(
                $"{table.Name}, column {Quote(table.ColumnName(own))} must hold dates, as it does in {Name}. " +
                "Write them like 2024-01-31.");

        return new(table, named, further, [.. named.Zip(coords, Read)], [], job);
    }

    /// <summary>The points as longitudes and latitudes, placed on the globe in km.</summary>
    public PointSet OnSphere()
    {
        for (int i = 0; i < 2 * Points.Count; i++)
        {
            (int row, int axis, int limit) = (i / 2, i % 2, i % 2 == 0 ? 360 : 90);
            if (Math.Abs(Points[row][axis]) > limit)
            {
                throw new InputException(FormattableString.Invariant(
                    $"{Table.Place(Selection.Rows[row], coords[axis])}: {Points[row][axis]} is beyond {limit} degrees. ") +
                    "--lonlat needs the longitude first and the latitude second, both in degrees.");
            }
        }

        return PointSet.FromLongitudeLatitude(Axis(Points, 0), Axis(Points, 1));
    }

    /// <summary>
    /// The line in the other table, and the line in this, of a point that both have. In one table, the lines differ.
    /// </summary>
    public (int OtherLine, int Line)? FindShared(Sites other, PointSet? ours = null, PointSet? theirs = null)
    {
        (ours, theirs) = (ours ?? Points, theirs ?? other.Points);

        // An index from 0 up stands for a point of the other table, and one below 0 for a point of this.
        ReadOnlySpan<double> Point(int index) => index >= 0 ? theirs[index] : ours[~index];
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

    /// <summary>The targets' columns that have the data's names, or else its places, where those leave no choice.</summary>
    private static string[] Match(Table targets, Table data, string[] coords, Job job)
    {
        string[] names = Array.ConvertAll(coords, data.ColumnName);
        if (data.HasHeader && names.All(targets.HasName))
        {
            return names;
        }

        int[] places = Array.ConvertAll(coords, data.Find), inOrder = [.. Enumerable.Range(0, coords.Length)];
        bool numbered = !coords.Any(data.HasName), leading = places.Order().SequenceEqual(inOrder);
        bool alone = targets.ColumnCount == coords.Length, bothNamed = targets.HasHeader && data.HasHeader;
        bool sameLayout = leading || targets.ColumnCount == data.ColumnCount
            || (!targets.HasHeader && targets.ColumnCount == places.Max() + 1);
        int[]? found =
            bothNamed ? (numbered && alone && places.SequenceEqual(inOrder) && !Conflicts() ? places : null)
            : numbered && sameLayout && targets.ColumnCount > places.Max() ? places
            : alone && (!numbered || places.SequenceEqual(places.Order())) ? inOrder
            : null;
        bool Conflicts() =>
            inOrder.Any(c => targets.ColumnName($"{c + 1}") is var name && data.HasName(name) && data.Find(name) != c);
        if (found is null)
        {
            throw new InputException(
                $"It is not clear which columns of {targets.Name} ({targets.ColumnList()}) match " +
                $"{string.Join(", ", names.Select(Quote))} of {data.Name}. Name them alike, or give --at-coords.");
        }

        string[] columns = Array.ConvertAll(found, c => $"{c + 1}");
        if (bothNamed || !alone || (coords.Length > 1 && !places.SequenceEqual(found)))
        {
            string pairs =
                string.Join(", ", columns.Zip(names, (own, name) => $"{Quote(targets.ColumnName(own))} for {Quote(name)}"));
            job.Note($"{targets.Name}: columns were taken by position, {pairs}. If that is wrong, give --at-coords.");
        }

        return columns;
    }
}
