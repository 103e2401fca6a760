using System.CommandLine;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;
using Hier.Tree;

namespace Hier.Cli.Commands;

/// <summary>hier solve and hier multiply, with A = K + nugget·I over the rows of a table.</summary>
internal sealed class KernelCommand : TableCommand
{
    private const string Verify = "--verify";

    private readonly bool solve;
    private readonly Option<string[]> coords, values, atCoords;
    private readonly Option<KernelName?> kernelName;
    private readonly Option<double?> length, nugget, tolerance;
    private readonly Option<Format?> format;
    private readonly Option<Verification?> verify;
    private readonly Option<string?> at, plot, save, load;

    public KernelCommand(bool solve)
        : base(solve ? "solve" : "multiply", solve ? "Solve (K + nugget I) x = values." : "Compute y = (K + nugget I) values.")
    {
        this.solve = solve;
        coords = Columns("--coords", "The coordinates, by name or by number from 1. Dates count in days.", required: true);
        values = Columns("--values", solve ? "The right-hand sides." : "The vectors to multiply.", required: true);
        kernelName = Choice<KernelName>(
            "--kernel", $"One of {string.Join(", ", Enum.GetValues<KernelName>().Select(k => Word(k)))}.");
        (kernelName.Required, kernelName.HelpName) = (true, "name");
        length = Number(
            "--length", "The kernel's length scale.", "a positive number, such as 2.5", x => x is >= 1e-150 and <= 1e150);
        nugget = Number("--nugget", "Added to the diagonal. [default: 0]", "a number, such as 0.1", double.IsFinite);
        tolerance = Number(
            "--tol", "The matrix's relative error. [default: 1e-10, or less for a small nugget]",
            "from 0 to below 1, such as 1e-8", x => x is >= 0 and < 1);
        format = Choice(
            "--format", "The compressed format. [default: auto, or hss with --save]",
            [.. Enum.GetValues<Format>().Where(choice => !solve || choice != Format.H)]);
        verify = Choice<Verification>(Verify, "How the matrix is checked. Alone it means complete. [default: automatic]");
        at = Text("--at", "TARGETS.csv", $"Evaluate the {(solve ? "fit" : "sum")} at this table's points instead.");
        atCoords = Columns("--at-coords", "The targets' coordinates, where their names or places differ from the data's.");
        plot = Text("--plot", "file.svg", "Draw the matrix's blocks and ranks.");
        save = Text("--save", "file", "Save the compressed matrix.");
        load = Text("--load", "file", "Use a matrix saved for the same points, kernel and nugget.");
        ListOwnOptionsFirst();
    }

    private enum KernelName
    {
        Gaussian,
        Matern12,
        Matern32,
        Matern52,
        Multiquadric,
        InverseMultiquadric,
        Log,
        InverseDistance,
    }

    private enum Format
    {
        Auto,
        Hss,
        Hodlr,
        H,
        H2,
    }

    public override string CostRemedy => "Loosen --tol, or raise --memory-limit.";

    /// <summary>Spells out a bare --verify, since the parser would take a file's name after it for its value.</summary>
    public static string[] SpellOut(string[] args) =>
    [
        .. args.SelectMany<string, string>((word, i) =>
            word == Verify
            && !Enum.GetNames<Verification>().Contains(args.ElementAtOrDefault(i + 1), StringComparer.OrdinalIgnoreCase)
                ? [word, Word(Verification.Complete)]
                : [word]),
    ];

    protected override (string?[] Inputs, string?[] Outputs) Prepare(ParseResult line)
    {
        OutputFiles.RequireFormat("--plot", line.GetValue(plot), "svg");
        if (line.GetValue(atCoords) is [_, ..] named
            && (line.GetValue(at) is null || named.Length != line.GetValue(coords)!.Length))
        {
            throw new InputException("--at-coords lists columns of the table of --at, one for each in --coords.");
        }

        KernelName name = line.GetValue(kernelName)!.Value;
        bool scaled = name is not (KernelName.Log or KernelName.InverseDistance);
        return scaled == line.GetValue(length).HasValue
            ? ([line.GetValue(at), line.GetValue(load)], [line.GetValue(plot), line.GetValue(save)])
            : throw new InputException(scaled
                ? $"The {Word(name)} kernel needs a length scale, in the units of the coordinates. Give --length."
                : $"The {Word(name)} kernel has no length scale. Leave out --length.");
    }

    protected override Result Compute(ParseResult line, string path, string[] kept, Job job)
    {
        string? targetPath = line.GetValue(at);
        string[] axes = line.GetRequiredValue(coords);
        Table table = job.Read(path, _ => [.. axes, .. line.GetRequiredValue(values)], targetPath is null ? kept : []);
        string[] names = [.. line.GetRequiredValue(values).Select(table.ColumnName)];
        Pile<double>[] columns = [.. line.GetRequiredValue(values).Select(column => table.Numbers(column, job.SkipMissing))];
        var sites = Sites.OfData(table, axes, columns, job);
        Sites? targets = targetPath is null
            ? null
            : Sites.OfTargets(targetPath, line.GetValue(atCoords) ?? [], kept, table, axes, job);
        Result result = (targets ?? sites).Selection.NewResult(kept, !solve ? "y" : targets is null ? "x" : "fit", names);

        Kernel kernel = MakeKernel(line);
        double shift = line.GetValue(nugget) ?? 0;
        RequireDistinct(sites, kernel, shift);
        var a = new KernelMatrix(sites.Points, kernel, shift);

        // The nugget is the floor of a covariance matrix's eigenvalues, so the error must stay well below it.
        bool byNugget = solve && shift > 0 && kernel.IsPositiveDefiniteIn(sites.Points.Dimension)
            && line.GetValue(tolerance) is null && line.GetValue(load) is null;
        CompressionOptions options = job.Compression with { Verification = line.GetValue(verify) ?? Verification.Automatic };
        options = line.GetValue(tolerance) is double asked ? options with { Tolerance = asked } : options;
        job.Summary.Add("size", a.RowCount);
        job.Summary.Add("dimension", axes.Length);
        job.Summary.Add("skippedRows", sites.Selection.Skipped);

        double[] vectors = sites.Selection.Gather(columns);
        bool needsSquare =
            solve || targets is null || new[] { plot, save, load }.Any(option => line.GetValue(option) is not null);
        if (needsSquare)
        {
            HierarchicalMatrix<double> h = Matrix(
                line, a, sites.Points, byNugget ? NuggetRule.Apply(options, a, shift, job.Cancellation) : options, job);
            vectors = solve ? new KernelSolver(a, h, sites, shift, job).Solve(vectors, refuseDoubt: byNugget)
                : targets is null ? Multiply(a, h, vectors, job) : vectors;
            job.Files.Write(line.GetValue(save), stream => h.Save(stream, job.Cancellation));
            job.Files.WriteText(line.GetValue(plot), writer => writer.Write(h.ToSvg(Path.GetFileName(table.Name))));
        }

        vectors = targets is null ? vectors : Evaluate(targets, sites, kernel, vectors, options, needsSquare, job);
        return result with { Values = vectors };
    }

    private Kernel MakeKernel(ParseResult line) => (line.GetValue(kernelName), line.GetValue(length) ?? 1) switch
    {
        (KernelName.Gaussian, double scale) => Kernel.Gaussian(scale),
        (KernelName.Matern12, double scale) => Kernel.Matern12(scale),
        (KernelName.Matern32, double scale) => Kernel.Matern32(scale),
        (KernelName.Matern52, double scale) => Kernel.Matern52(scale),
        (KernelName.Multiquadric, double scale) => Kernel.Multiquadric(scale),
        (KernelName.InverseMultiquadric, double scale) => Kernel.InverseMultiquadric(scale),
        (KernelName.Log, _) => Kernel.Log(),
        _ => Kernel.InverseDistance(),
    };

    /// <summary>Names the lines of a repeated point, where the library could only name the symptom.</summary>
    private void RequireDistinct(Sites sites, Kernel kernel, double shift)
    {
        if ((kernel.IsSingular || (solve && shift == 0)) && sites.FindShared(sites) is (int first, int second))
        {
            string cause = $"{sites.Name}, lines {first} and {second} have the same coordinates";
            throw kernel.IsSingular
                ? new InputException($"{cause}, where this kernel is infinite. Remove one of them.")
                : new ArithmeticException(
                    $"{cause}, which makes the matrix singular. Remove one of them, or give a positive --nugget, such as 1e-6.");
        }
    }

    /// <summary>Compresses the matrix, or loads it.</summary>
    private HierarchicalMatrix<double> Matrix(
        ParseResult line, KernelMatrix a, PointSet points, CompressionOptions options, Job job)
    {
        HierarchicalMatrix<double> h = line.GetValue(load) is string path
            ? job.Step("load", _ => Load(line, path, a, points, job))
            : job.Step("compress", progress => Compress(line, a, points, options with { Progress = progress }, job.Cancellation));
        job.Summary.Add("format", Word(FormatOf(h)));
        job.Summary.Add("route", KernelSolver.IsDense(h) ? "dense" : Word(FormatOf(h)));
        job.Summary.Add("maxRank", h.MaxRank);
        job.Summary.Add("ranksByLevel", h.Summary.RanksByLevel);
        job.Summary.Add("bytes", h.Summary.Bytes, $"({h.Summary.CompressionRatio:0.0} times less than dense)");
        job.Summary.AddError("tolerance", h.Record.Tolerance);
        bool again = line.GetValue(load) is not null && options.Verification == Verification.Complete;
        double error = again ? job.Step("verify", _ => h.Verify(a, job.Cancellation)) : h.EstimatedError;

        // The measure is a random estimate, so it may lie somewhat above a tolerance that was met.
        double promised = Math.Max(line.GetValue(tolerance) ?? h.Record.Tolerance, CompressionOptions.MinimumTolerance);
        if (again && !(error <= 2 * promised))
        {
            throw new InputException(FormattableString.Invariant(
                $"{line.GetValue(load)} differs from the matrix of this command by {error:0.0e0}, not {promised:0.0e0}. ") +
                "Save it again, with --verify.");
        }

        job.Summary.AddError("estimatedError", error);
        job.Summary.Add("verification", Word(again ? Verification.Complete : h.Summary.Verification));
        return h;
    }

    private HierarchicalMatrix<double> Compress(
        ParseResult line, KernelMatrix a, PointSet points, CompressionOptions options, CancellationToken cancellation)
    {
        // Scripts written before there was a choice load what they saved as HSS.
        HierarchicalMatrix<double> h = (line.GetValue(format) ?? (line.GetValue(save) is null ? Format.Auto : Format.Hss)) switch
        {
            Format.Hss => HssMatrix.Compress(a, points, options, cancellation),
            Format.Hodlr => HodlrMatrix.Compress(a, points, options, cancellation),
            Format.H => HMatrix.Compress(a, points, options, cancellation),
            Format.H2 => H2Matrix.Compress(a, points, options, cancellation),
            _ when solve => Factorization.Compress(a, points, options, Purpose.Determinant, null, cancellation).Matrix,
            _ => HierarchicalMatrix.Compress(a, points, options, cancellation),
        };

        // A picture of one dense block would show nothing.
        return KernelSolver.IsDense(h) && line.GetValue(plot) is not null && line.GetValue(format) is null
            ? HssMatrix.Compress(a, points, options, cancellation)
            : h;
    }

    private HierarchicalMatrix<double> Load(ParseResult line, string path, KernelMatrix a, PointSet points, Job job)
    {
        HierarchicalMatrix<double> h;
        try
        {
            h = HierarchicalMatrix.Load<double>(path, job.Compression, job.Cancellation);
        }
        catch (IOException e) when (e is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new InputException($"There is no file '{path}'. Make it with --save.");
        }

        string? difference = SavedMatrix.Difference(h, a, points, job);
        Format? given = line.GetValue(format) is not Format.Auto and var choice ? choice : null;
        if ((given ?? FormatOf(h)) != FormatOf(h) || (solve && FormatOf(h) == Format.H))
        {
            string wanted = given is null ? "one that can be factorized" : Word(given);
            difference ??= $"its format is {Word(FormatOf(h))}, not {wanted}";
        }

        if (line.GetValue(tolerance) is double asked && h.EstimatedError > Math.Max(asked, CompressionOptions.MinimumTolerance))
        {
            difference ??= FormattableString.Invariant($"its error of {h.EstimatedError:0.0e0} is above --tol");
        }

        return difference is null ? h : throw new InputException(
            $"{path} is not the matrix of this command: {difference}. " +
            "Give the table and options it was saved with, or leave out --load.");
    }

    private static Format FormatOf(HierarchicalMatrix<double> h) => h switch
    {
        HssMatrix<double> => Format.Hss,
        HodlrMatrix<double> => Format.Hodlr,
        H2Matrix<double> => Format.H2,
        _ => Format.H,
    };

    private static double[] Multiply(KernelMatrix a, HierarchicalMatrix<double> h, double[] x, Job job)
    {
        double[] y = job.Step("multiply", _ => KernelSolver.Apply(h, x));
        ExactRows.Check("productError", a, x, y, job);
        return y;
    }

    /// <summary>Sums the kernel over the sites, with these weights, at each target.</summary>
    private static double[] Evaluate(
        Sites targets, Sites sites, Kernel kernel, double[] weights, CompressionOptions options, bool hasSquare, Job job)
    {
        if (kernel.IsSingular && targets.FindShared(sites) is (int source, int target))
        {
            throw new InputException(
                $"{targets.Name}, line {target} is the point of {sites.Name}, line {source}, where this kernel is infinite. " +
                "Remove it.");
        }

        var k = new KernelMatrix(targets.Points, sites.Points, kernel);
        HierarchicalMatrix<double> h = job.Step("evaluate", progress =>
            HMatrix.Compress(k, targets.Points, sites.Points, options with { Progress = progress }, job.Cancellation));
        double[] sums = job.Step("evaluate", _ => KernelSolver.Apply(h, weights));
        job.Summary.Add(hasSquare ? "targetVerification" : "verification", Word(h.Summary.Verification));
        job.Summary.Add("targets", k.RowCount);
        ExactRows.Check("evaluationError", k, weights, sums, job);
        return sums;
    }
}
