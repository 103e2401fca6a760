using System.CommandLine;
using Han.Compression;
using Hier.IO;
using Hier.Tree;

namespace Hier.Cli.Commands;

/// <summary>A command that applies a kernel to the points of a table, and may evaluate it at those of another.</summary>
internal abstract class PointsCommand : TableCommand
{
    private const string Verify = "--verify";

    private readonly Option<Verification?> verify;
    private readonly Option<string[]> atCoords;
    private readonly KernelName? usualKernel;

    /// <summary>Adds the options that all such commands have.</summary>
    /// <param name="name">The command's name.</param>
    /// <param name="description">What it does.</param>
    /// <param name="values">What the values are.</param>
    /// <param name="lastKernel">The last of the kernels that it takes.</param>
    /// <param name="usualKernel">The default kernel, if there is one.</param>
    protected PointsCommand(string name, string description, string values, KernelName lastKernel, KernelName? usualKernel)
        : base(name, description)
    {
        this.usualKernel = usualKernel;
        Coords = Columns("--coords", "The coordinates, by name or by number from 1. Dates count in days.", required: true);
        Values = Columns("--values", values, required: true);
        KernelName[] kernels = KernelNames.UpTo(lastKernel);
        string usual = usualKernel is null ? "" : $" [default: {Word(usualKernel)}]";
        KernelChoice = Choice("--kernel", $"One of {string.Join(", ", kernels.Select(k => Word(k)))}.{usual}", kernels);
        (KernelChoice.Required, KernelChoice.HelpName) = (usualKernel is null, "name");
        Length = Number(
            "--length", "The kernel's length scale or range.", "a positive number, such as 2.5",
            x => x is >= 1e-150 and <= 1e150);
        At = Text("--at", "TARGETS.csv", "Evaluate at this table's points instead.");
        atCoords = Columns("--at-coords", "The targets' coordinates, where their names or places differ from the data's.");
        Tolerance = Number(
            "--tol", "The matrix's relative error. [default: 1e-10, or less for a small nugget]",
            "from 0 to below 1, such as 1e-8", x => x is >= 0 and < 1);
        verify = Choice<Verification>(Verify, "How the matrix is checked. Alone it means complete. [default: automatic]");
    }

    public override string CostRemedy => "Loosen --tol, or raise --memory-limit.";

    protected Option<string[]> Coords { get; }

    protected Option<string[]> Values { get; }

    protected Option<double?> Length { get; }

    protected Option<double?> Tolerance { get; }

    protected Option<string?> At { get; }

    private Option<KernelName?> KernelChoice { get; }

    /// <summary>Spells out a bare --verify, since the parser would take a file's name after it for its value.</summary>
    public static string[] SpellOut(string[] args) =>
    [
        .. args.SelectMany<string, string>((word, i) =>
            word == Verify
            && !Enum.GetNames<Verification>().Contains(args.ElementAtOrDefault(i + 1), StringComparer.OrdinalIgnoreCase)
                ? [word, Word(Verification.Complete)]
                : [word]),
    ];

    protected KernelName NameOfKernel(ParseResult line) => (line.GetValue(KernelChoice) ?? usualKernel)!.Value;

    protected Kernel MakeKernel(ParseResult line) => NameOfKernel(line).With(line.GetValue(Length) ?? 1);

    /// <summary>Checks the shared options. A length may be left out if it will be fitted.</summary>
    protected void CheckOptions(ParseResult line, bool fitsLength)
    {
        if (line.GetValue(atCoords) is [_, ..] named
            && (line.GetValue(At) is null || named.Length != line.GetValue(Coords)!.Length))
        {
            throw new InputException("--at-coords lists columns of the table of --at, one for each in --coords.");
        }

        KernelName name = NameOfKernel(line);
        if (!fitsLength && name.HasLength() != line.GetValue(Length).HasValue)
        {
            throw new InputException(name.HasLength()
                ? $"The {Word(name)} kernel needs a length scale, in the units of the coordinates. Give --length."
                : $"The {Word(name)} kernel has no length scale. Leave out --length.");
        }
    }

    protected CompressionOptions Compression(ParseResult line, Job job)
    {
        CompressionOptions options = job.Compression with { Verification = line.GetValue(verify) ?? Verification.Automatic };
        return line.GetValue(Tolerance) is double asked ? options with { Tolerance = asked } : options;
    }

    /// <summary>Reads the sites, their values column after column, and the targets if there are any.</summary>
    /// <param name="line">The command line.</param>
    /// <param name="path">The file of the data.</param>
    /// <param name="kept">The columns to copy, which are the targets' if there are any.</param>
    /// <param name="covariates">Further columns of both tables.</param>
    /// <param name="job">The settings and the summary.</param>
    protected (Sites Sites, double[] Values, Sites? Targets) Read(
        ParseResult line, string path, string[] kept, string[] covariates, Job job)
    {
        (string? targets, string[] axes, string[] values) = (line.GetValue(At), line.GetValue(Coords)!, line.GetValue(Values)!);
        Table table = job.Read(path, _ => [.. axes, .. covariates, .. values], targets is null ? kept : []);
        Pile<double>[] columns = Array.ConvertAll(values, column => table.Numbers(column, job.SkipMissing));
        var sites = Sites.OfData(table, axes, covariates, columns, job);
        job.Summary.Add("size", sites.Points.Count);
        job.Summary.Add("dimension", axes.Length);
        job.Summary.Add("skippedRows", sites.Selection.Skipped);
        return (
            sites, sites.Selection.Gather(columns),
            targets is null ? null : sites.ReadTargets(targets, line.GetValue(atCoords) ?? [], kept, job));
    }
}
