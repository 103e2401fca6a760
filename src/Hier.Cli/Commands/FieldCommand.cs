using System.CommandLine;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;
using static Hier.IO.InputException;

namespace Hier.Cli.Commands;

/// <summary>A command that estimates a field from scattered values, and gives it at targets, on a grid or as a map.</summary>
internal abstract class FieldCommand : PointsCommand
{
    /// <summary>The cells along a map that has no --grid, and along the finest grid, which has 25 million in all.</summary>
    private const int MapCells = 300, MostCells = 5000;

    private readonly Option<bool> lonLat;
    private readonly Option<int?> cells;
    private readonly Option<string?> map;

    protected FieldCommand(string name, string description, string values, KernelName lastKernel, KernelName usualKernel)
        : base(name, description, values, lastKernel, usualKernel)
    {
        lonLat = Flag("--lonlat", "The coordinates are longitude and latitude in degrees. Lengths are then in km.");
        cells = Whole(
            "--grid", "Evaluate on a grid of n cells along its longer side. -o FILE.asc writes it for GIS.", 2, MostCells);
        map = Text("--map", "file.png", "Draw the field, as PNG or SVG.");
    }

    /// <summary>Gives the results at some points, column after column.</summary>
    protected delegate double[] Estimate(PointSet targets, PointSet? covariates);

    protected sealed override (string?[] Inputs, string?[] Outputs) Prepare(ParseResult line)
    {
        bool gridded = line.GetValue(cells) is not null, drawn = line.GetValue(map) is not null;
        string? problem =
            (gridded || drawn || line.GetValue(lonLat)) && line.GetValue(Coords)!.Length != 2
                ? "--grid, --map and --lonlat need exactly two columns in --coords."
            : gridded && (line.GetValue(At) is not null || line.GetValue(Keep) is [_, ..])
                ? "--grid makes its own points. Leave out --at and --keep."
            : (gridded || drawn) && Covariates(line).Length > 0
                ? "The covariates are not known on a grid. Give --at with a table that has them, and no --grid or --map."
            : Result.IsEsri(OutputPath(line)) && (!gridded || line.GetValue(Values)!.Length > 1)
                ? "An ESRI grid holds one column of --values, on a --grid. Give those, or name the output FILE.csv."
            : Path.GetExtension(line.GetValue(map))?.ToLowerInvariant() is not (null or "" or ".png" or ".svg")
                ? "--map writes PNG or SVG. End the name in .png or .svg."
            : null;
        return problem is null
            ? ([line.GetValue(At)], [line.GetValue(map), PrepareOwn(line, gridded)])
            : throw new InputException(problem);
    }

    protected sealed override Result Compute(ParseResult line, string path, string[] kept, Job job)
    {
        (Sites sites, double[] values, Sites? targets) = Read(line, path, kept, Covariates(line), job);
        bool onSphere = line.GetValue(lonLat);
        PointSet points = onSphere ? sites.OnSphere() : sites.Points;
        targets ??= sites;
        PointSet places = onSphere ? targets.OnSphere() : targets.Points;
        string[] sources = Array.ConvertAll(line.GetValue(Values)!, sites.Table.ColumnName);
        string? picture = line.GetValue(map);
        Grid? grid = (line.GetValue(cells) ?? (picture is null ? null : MapCells)) is int n ? Grid.Over(sites.Points, n) : null;
        Result result = line.GetValue(cells) is null
            ? targets.Selection.NewResult(kept, Names(sources))
            : new(Selection.Header(sites.Axes, Names(sources), job), [], [.. Enumerable.Range(0, grid!.Count)], grid.Count);

        Estimate estimate = Fit(line, sites, points, values, job);
        job.Summary.Add("targets", result.Rows.Length);
        if (line.GetValue(cells) is null)
        {
            result = result with { Values = job.Step("evaluate", _ => estimate(places, targets.Covariates)) };
        }

        if (grid is null)
        {
            return result;
        }

        // A row of cells may lie up to half a step beyond a pole.
        (double[] x, double[] y) = (Sites.Axis(grid.Centres(), 0), Sites.Axis(grid.Centres(), 1));
        double[] field = job.Step("evaluate", _ => estimate(
            onSphere ? PointSet.FromLongitudeLatitude(x, Array.ConvertAll(y, lat => Math.Clamp(lat, -90, 90))) : grid.Centres(),
            null));
        var drawing = new FieldMap(grid, sites.Points, sites.Axes, onSphere);
        Present(line, grid, [.. field.Chunk(grid.Count)], sources, drawing, job);
        if (picture is not null)
        {
            drawing.Save(job.Files, picture);
        }

        return line.GetValue(cells) is null
            ? result with { IsAside = picture is not null && targets == sites }
            : result with { Values = [.. x, .. y, .. field], Grid = grid, IsAside = picture is not null };
    }

    /// <summary>Checks the command's own options, and names a further file that it will write, if any.</summary>
    protected abstract string? PrepareOwn(ParseResult line, bool gridded);

    protected virtual string[] Covariates(ParseResult line) => [];

    /// <summary>The names of the results for these columns of values, each with one to use if it is taken.</summary>
    protected abstract (string Name, string Otherwise)[] Names(string[] sources);

    /// <summary>Fits the field to values at points, which are the sites in space.</summary>
    protected abstract Estimate Fit(ParseResult line, Sites sites, PointSet points, double[] values, Job job);

    /// <summary>Puts the results on the grid on the map, and writes any further file of them.</summary>
    protected abstract void Present(ParseResult line, Grid grid, double[][] results, string[] sources, FieldMap drawing, Job job);

    /// <summary>Names the first column that adds nothing to a constant and the columns before it.</summary>
    protected static void RequireIndependent(Sites sites, PointSet terms, string[] names, string remedy)
    {
        if (terms.Count <= terms.Dimension)
        {
            throw new InputException(
                $"The trend has {terms.Dimension + 1} terms, but {sites.Name} has only {terms.Count} rows. {remedy}");
        }

        for (int count = 1; count <= terms.Dimension; count++)
        {
            var first = new PointSet([.. Enumerable.Range(0, terms.Count).SelectMany(i => terms[i][..count].ToArray())], count);
            try
            {
                _ = new TrendBasis(Trend.Linear, first);
            }
            catch (ArgumentException)
            {
                string cause = names.Length != terms.Dimension ? "the sites lie on one circle of the globe"
                    : $"column {Quote(names[count - 1])} is constant{(count > 1 ? " or linear in those before it" : "")}";
                throw new InputException($"{sites.Name}: {cause}, so the trend is not determined. {remedy}");
            }
        }
    }
}
