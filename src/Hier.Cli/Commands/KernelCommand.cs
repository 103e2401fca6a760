using System.CommandLine;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;
using Hier.Tree;

namespace Hier.Cli.Commands;

/// <summary>hier solve and hier multiply, with A = K + nugget·I over the rows of a table.</summary>
internal sealed class KernelCommand : TableCommand
{
    private readonly bool solve;
    private readonly Option<string[]> coords, values;
    private readonly Option<KernelName?> kernelName;
    private readonly Option<double?> length, nugget, tolerance;
    private readonly Option<Format?> format;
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
            "--tol", "The matrix's relative error. [default: 1e-10]", "from 0 to below 1, such as 1e-8", x => x is >= 0 and < 1);
        format = Choice(
            "--format", "The compressed format. [default: hss]", solve ? [Format.Hss, Format.Hodlr] : Enum.GetValues<Format>());
        at = Text("--at", "TARGETS.csv", $"Evaluate the {(solve ? "fit" : "sum")} at this table's points instead.");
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
        Hss,
        Hodlr,
        H,
    }

    public override string SingularMessage =>
        "The matrix is singular, or too close to it for the tolerance. Raise --nugget, lower --tol, or shorten --length.";

    public override string CostRemedy => $"Loosen --tol{(solve ? "" : ", try --format h")}, or raise --memory-limit.";

    protected override (string?[] Inputs, string?[] Outputs) Prepare(ParseResult line)
    {
        KernelName name = line.GetValue(kernelName)!.Value;
        bool scaled = name is not (KernelName.Log or KernelName.InverseDistance);
        return scaled == line.GetValue(length).HasValue
            ? ([line.GetValue(at), line.GetValue(load)], [line.GetValue(plot), line.GetValue(save)])
            : throw new InputException(scaled
                ? $"The {Word(name)} kernel needs a length scale, in the units of the coordinates. Give --length."
                : $"The {Word(name)} kernel has no length scale. Leave out --length.");
    }

    protected override Result Compute(ParseResult line, Table table, string[] kept, Job job)
    {
        string[] axes = line.GetRequiredValue(coords), names = [.. line.GetRequiredValue(values).Select(table.ColumnName)];
        double[][] columns = [.. line.GetRequiredValue(values).Select(column => table.Numbers(column, job.SkipMissing))];
        var sites = Sites.OfData(table, axes, columns, job);
        Sites? targets = line.GetValue(at) is string path ? Sites.OfTargets(path, table, axes, job) : null;
        Result result = (targets ?? sites).Selection.NewResult(kept, !solve ? "y" : targets is null ? "x" : "fit", names);

        Kernel kernel = MakeKernel(line);
        RequireDistinct(sites, kernel, line.GetValue(nugget) ?? 0);
        var a = new KernelMatrix(sites.Points, kernel, line.GetValue(nugget) ?? 0);
        CompressionOptions options = job.Compression with { Tolerance = line.GetValue(tolerance) ?? job.Compression.Tolerance };
        job.Summary.Add("size", a.RowCount);
        job.Summary.Add("dimension", axes.Length);
        job.Summary.Add("skippedRows", sites.Selection.Skipped);

        double[] vectors = sites.Selection.Vectors(columns);
        bool needsSquare =
            solve || targets is null || new[] { plot, save, load }.Any(option => line.GetValue(option) is not null);
        if (needsSquare)
        {
            HierarchicalMatrix<double> h = Matrix(line, a, sites.Points, options, job);
            vectors = solve ? Solve(a, h, vectors, job) : targets is null ? Multiply(a, h, vectors, job) : vectors;
            job.Files.Write(line.GetValue(save), stream => h.Save(stream, job.Cancellation));
            job.Files.WriteText(line.GetValue(plot), writer => writer.Write(h.ToSvg(Path.GetFileName(table.Name))));
        }

        return result with { Values = targets is null ? vectors : Evaluate(targets, sites, kernel, vectors, options, job) };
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
                    $"{cause}, which makes the matrix singular. Give a positive --nugget, or remove one of them.");
        }
    }

    /// <summary>Compresses the matrix, or loads it.</summary>
    private HierarchicalMatrix<double> Matrix(
        ParseResult line, KernelMatrix a, PointSet points, CompressionOptions options, Job job)
    {
        HierarchicalMatrix<double> h = line.GetValue(load) is string path
            ? job.Step("load", _ => Load(line, path, a, points, job))
            : job.Step<HierarchicalMatrix<double>>("compress", progress => line.GetValue(format) switch
            {
                Format.H => HMatrix.Compress(a, points, options with { Progress = progress }, job.Cancellation),
                Format.Hodlr => HodlrMatrix.Compress(a, points, options with { Progress = progress }, job.Cancellation),
                _ => HssMatrix.Compress(a, points, options with { Progress = progress }, job.Cancellation),
            });
        job.Summary.Add("format", Word(FormatOf(h)));
        job.Summary.Add("maxRank", h.MaxRank);
        job.Summary.Add("ranksByLevel", h.Summary.RanksByLevel);
        job.Summary.Add("bytes", h.Summary.Bytes, $"({h.Summary.CompressionRatio:0.0} times less than dense)");
        job.Summary.AddError("tolerance", h.Record.Tolerance);
        job.Summary.AddError("estimatedError", h.EstimatedError);
        return h;
    }

    private HierarchicalMatrix<double> Load(ParseResult line, string path, KernelMatrix a, PointSet points, Job job)
    {
        HierarchicalMatrix<double> h = File.Exists(path)
            ? HierarchicalMatrix.Load<double>(path, job.Compression, job.Cancellation)
            : throw new InputException($"There is no file '{path}'. Make it with --save.");
        string? difference = SavedMatrix.Difference(h, a, points, job);
        if ((line.GetValue(format) ?? FormatOf(h)) != FormatOf(h) || (solve && FormatOf(h) == Format.H))
        {
            string wanted = line.GetValue(format) is Format given ? Word(given) : "hss or hodlr";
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

    private static Format FormatOf(HierarchicalMatrix<double> h) =>
        h is HssMatrix<double> ? Format.Hss : h is HodlrMatrix<double> ? Format.Hodlr : Format.H;

    private static double[] Solve(KernelMatrix a, HierarchicalMatrix<double> h, double[] b, Job job)
    {
        UlvFactorization<double> factors = job.Step("factorize", _ => h is HssMatrix<double> hss
            ? hss.Factorize(cancellationToken: job.Cancellation)
            : ((HodlrMatrix<double>)h).Factorize(cancellationToken: job.Cancellation));
        double[] x = job.Step("solve", _ => Apply(factors.Inverse, b));
        job.Summary.AddDeterminant(factors);
        job.Summary.AddError("conditionEstimate", factors.EstimateCondition());
        double residual = Check("residual", a, x, b, job);
        if (residual > 1e-3)
        {
            job.Note($"The residual is {residual:0.0e0}, so x has few correct digits. Lower --tol or raise --nugget.");
        }

        return x;
    }

    private static double[] Multiply(KernelMatrix a, HierarchicalMatrix<double> h, double[] x, Job job)
    {
        double[] y = job.Step("multiply", _ => Apply(h, x));
        Check("productError", a, x, y, job);
        return y;
    }

    /// <summary>Sums the kernel over the sites, with these weights, at each target.</summary>
    private static double[] Evaluate(
        Sites targets, Sites sites, Kernel kernel, double[] weights, CompressionOptions options, Job job)
    {
        if (kernel.IsSingular && targets.FindShared(sites) is (int source, int target))
        {
            throw new InputException(
                $"{targets.Name}, line {target} is the point of {sites.Name}, line {source}, where this kernel is infinite. " +
                "Remove it.");
        }

        var k = new KernelMatrix(targets.Points, sites.Points, kernel);
        double[] sums = job.Step("evaluate", progress => Apply(
            HMatrix.Compress(k, targets.Points, sites.Points, options with { Progress = progress }, job.Cancellation), weights));
        job.Summary.Add("targets", k.RowCount);
        Check("evaluationError", k, weights, sums, job);
        return sums;
    }

    private static double[] Apply(LinearOperator<double> a, double[] x)
    {
        int count = x.Length / a.ColumnCount;
        var y = new double[count * a.RowCount];
        a.Multiply(x, y, count);
        return y;
    }

    /// <summary>Reports ‖y − A·x‖/‖y‖ for the exact matrix, and on how many of its rows that was measured.</summary>
    private static double Check(string name, KernelMatrix a, double[] x, double[] y, Job job)
    {
        int[] rows = ExactRows.Sample(a);
        double error = job.Step("check", _ => ExactRows.RelativeDifference(a, rows, x, y, job));
        string where = rows.Length == a.RowCount ? "all rows" : $"{rows.Length} of {a.RowCount} rows";
        job.Summary.AddError(name, error, $"(against the exact matrix, on {where})");
        job.Summary.AddHidden($"{name}Rows", rows.Length);
        return error;
    }
}
