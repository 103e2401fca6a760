using System.CommandLine;
using System.Globalization;
using Han.Compression;
using Hier.IO;
using MathNet.Numerics.Distributions;

namespace Examples;

/// <summary>Measurements at scattered points of the plane, and the field behind them if it is known.</summary>
internal sealed record Survey(
    string[] Names, PointSet Points, double[] Values, Func<ReadOnlySpan<double>, double>? Truth = null)
{
    /// <summary>The standard deviation of the noise in invented data.</summary>
    public const double Noise = 0.3;

    public static readonly Option<string> X = Column("--x", "1"), Y = Column("--y", "2"), Value = Column("--value", "3");

    /// <summary>A thirtieth of the longer side of the points' bounding box, rounded to one digit.</summary>
    public double DefaultLength
    {
        get
        {
            IEnumerable<int> all = Enumerable.Range(0, Points.Count);
            double Extent(int axis) => all.Max(i => Points[i][axis]) - all.Min(i => Points[i][axis]);

            double length = Math.Max(Extent(0), Extent(1)) / 30;
            return double.Parse(length.ToString("0e0", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);
        }
    }

    /// <summary>Reads the three chosen columns of a table, leaving out rows where one is missing.</summary>
    public static Survey Read(string path, ExampleContext context)
    {
        string[] columns = [context.Get(X)!, context.Get(Y)!, context.Get(Value)!];
        string[] Choose(Table header) => header.ColumnCount >= 3
            ? columns
            : throw new InputException($"{header.Name} has too few columns. Kriging needs three: x, y and a value.");

        using var file = TextFile.Open(path);
        List<string> notes = [];
        var table = new Table(file, new(), Choose, [], notes);
        string[] names = Array.ConvertAll(columns, table.ColumnName);
        Pile<double>[] data = Array.ConvertAll(columns, column => table.Numbers(column, allowMissing: true));
        int[] rows = [.. Enumerable.Range(0, table.RowCount).Where(i => data.All(column => !double.IsNaN(column[i])))];
        foreach (string note in notes.Distinct())
        {
            context.Print("note", note);
        }

        if (rows.Length < table.RowCount)
        {
            context.Print("note", $"{table.RowCount - rows.Length} rows with missing values were left out.");
        }

        if (rows.DistinctBy(i => (data[0][i], data[1][i])).Count() < 2)
        {
            throw new InputException(
                $"{table.Name} has values at fewer than two places. Choose other columns with --x, --y and --value.");
        }

        var points = new PointSet([.. rows.SelectMany(i => new[] { data[0][i], data[1][i] })], dimension: 2);
        return new(names, points, Array.ConvertAll(rows, i => data[2][i]));
    }

    /// <summary>Noisy samples of a smooth field at random points.</summary>
    public static Survey Invent(int count)
    {
        static double Field(ReadOnlySpan<double> p) => Math.Sin(p[0] / 6) + Math.Cos((p[1] / 5) + (p[0] / 15));

        var random = new Random(1);
        var points = new PointSet(
            [.. Enumerable.Range(0, 2 * count).Select(i => random.NextDouble() * (i % 2 == 0 ? 60 : 30))], dimension: 2);
        return new(["x", "y", "a known field"], points,
            [.. Enumerable.Range(0, count).Select(i => Normal.Sample(random, Field(points[i]), Noise))], Field);
    }

    private static Option<string> Column(string name, string number) =>
        new(name) { Description = "A column's name, or its number from 1.", DefaultValueFactory = _ => number };
}
