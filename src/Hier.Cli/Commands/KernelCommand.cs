using System.CommandLine;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;
using Hier.Tree;

namespace Hier.Cli.Commands;

/// <summary>hier solve and hier multiply, with A = K + nugget·I over the rows of a table.</summary>
internal sealed class KernelCommand : PointsCommand
{
    private readonly bool solve;
    private readonly Option<double?> nugget;
    private readonly Option<Format?> format;
    private readonly Option<string?> plot, save, load;
    private readonly Option<bool> mpi;

    public KernelCommand(bool solve)
        : base(
            solve ? "solve" : "multiply", solve ? "Solve (K + nugget I) x = values." : "Compute y = (K + nugget I) values.",
            solve ? "The right-hand sides." : "The vectors to multiply.", KernelName.InverseDistance, usualKernel: null)
    {
        this.solve = solve;
        nugget = Number("--nugget", "Added to the diagonal. [default: 0]", "a number, such as 0.1", double.IsFinite);
        format = Choice(
            "--format", "The compressed format. [default: auto, or hss with --save]",
            [.. Enum.GetValues<Format>().Where(choice => !solve || choice != Format.H)]);
        plot = Text("--plot", "file.svg", "Draw the matrix's blocks and ranks.");
        save = Text("--save", "file", "Save the compressed matrix.");
        load = Text("--load", "file", "Use a matrix saved for the same points, kernel and nugget.");
        mpi = Flag(Ranks.Flag, "Share the work among the processes that mpiexec started.");
        ListOwnOptionsFirst();
    }

    private enum Format
    {
        Auto,
        Hss,
        Hodlr,
        H,
        H2,
    }

    protected override (string?[] Inputs, string?[] Outputs) Prepare(ParseResult line)
    {
        OutputFiles.RequireFormat("--plot", line.GetValue(plot), "svg");
        CheckOptions(line, fitsLength: false);
        return ([line.GetValue(At), line.GetValue(load)], [line.GetValue(plot), line.GetValue(save)]);
    }

    protected override Result Compute(ParseResult line, string path, string[] kept, Job job)
    {
        RequireFitForRanks(line, path);
        (Sites sites, double[] vectors, Sites? targets) = Read(line, path, kept, [], job);
        string[] names = Array.ConvertAll(line.GetValue(Values)!, sites.Table.ColumnName);
        Result result =
            (targets ?? sites).Selection.NewResult(kept, Selection.Names(!solve ? "y" : targets is null ? "x" : "fit", names));

        Kernel kernel = MakeKernel(line);
        double shift = line.GetValue(nugget) ?? 0;
        RequireDistinct(sites, kernel, shift);
        var a = new KernelMatrix(sites.Points, kernel, shift);

        // The nugget is the floor of a covariance matrix's eigenvalues, so the error must stay well below it.
        bool byNugget = solve && shift > 0 && kernel.IsPositiveDefiniteIn(sites.Points.Dimension)
            && line.GetValue(Tolerance) is null && line.GetValue(load) is null;
        CompressionOptions options = Compression(line, job);
        bool needsSquare =
            solve || targets is null || new[] { plot, save, load }.Any(option => line.GetValue(option) is not null);
        if (needsSquare)
        {
            KernelSolver solver = Solver(
                line, new(a, sites, shift, job), byNugget ? NuggetRule.Apply(options, a, shift, job.Cancellation) : options);
            HierarchicalMatrix<double> h = solver.Matrix;
            Describe(line, a, h, options, job);
            vectors = solve ? solver.Solve(vectors, refuseDoubt: byNugget) : targets is null ? solver.Multiply(vectors) : vectors;
            job.Files.Write(line.GetValue(save), stream => h.Save(stream, job.Cancellation));
            job.Files.WriteText(line.GetValue(plot), writer => writer.Write(h.ToSvg(Path.GetFileName(sites.Name))));
        }

        vectors = targets is null ? vectors : Evaluate(targets, sites, kernel, vectors, options, needsSquare, job);
        return result with { Values = vectors };
    }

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

    /// <summary>Refuses, under --mpi, what needs the whole matrix in one process or can be read by only one.</summary>
    private void RequireFitForRanks(ParseResult line, string path)
    {
        string? refusal = !line.GetValue(mpi) ? null
            : Array.Find([plot, save, load, At], option => line.GetValue(option) is not null) is { } option
                ? $"{option.Name} needs the whole matrix in one process. Leave out {option.Name} or {mpi.Name}."
            : line.GetValue(format) is Format.Hodlr or Format.H
                ? $"{mpi.Name} can share only the formats hss and h2. Give one of them, or leave out {format.Name}."
            : path == "-" || AtomicFile.IsDirect(PhysicalPath.Resolve(path))
                ? $"With {mpi.Name} every process reads the table, so it cannot come from standard input or a pipe. Name a file."
            : null;
        if (refusal is not null)
        {
            throw new InputException(refusal);
        }
    }

    /// <summary>Compresses the matrix, or loads it.</summary>
    private KernelSolver Solver(ParseResult line, KernelProblem problem, CompressionOptions options)
    {
        (KernelMatrix a, PointSet points, Job job) = (problem.A, problem.Sites.Points, problem.Job);

        // Shared among ranks, only HSS has a direct solver and a determinant.
        bool isH2 = line.GetValue(format) is null or Format.Auto
            ? !solve && points.Dimension > 1
            : line.GetValue(format) is Format.H2;
        return line.GetValue(load) is string path
            ? new(problem, job.Step("load", _ => Load(line, path, a, points, job)))
            : job.Step("compress", progress => job.Ranks is null
                ? new(problem, Compress(line, a, points, options with { Progress = progress }, job.Cancellation))
                : RankSolver.Compress(problem, isH2, options with { Progress = progress }));
    }

    /// <summary>Adds the matrix to the summary, and measures the error of a loaded one if asked to.</summary>
    private void Describe(ParseResult line, KernelMatrix a, HierarchicalMatrix<double> h, CompressionOptions options, Job job)
    {
        job.Summary.Add("format", Word(FormatOf(h)));
        job.Summary.Add("route", KernelSolver.IsDense(h) ? "dense" : Word(FormatOf(h)));
        job.Summary.Add("maxRank", h.MaxRank);
        job.Summary.Add("ranksByLevel", h.Summary.RanksByLevel);
        job.Summary.Add("bytes", h.Summary.Bytes, $"({h.Summary.CompressionRatio:0.0} times less than dense)");
        job.Summary.AddError("tolerance", h.Record.Tolerance);
        bool again = line.GetValue(load) is not null && options.Verification == Verification.Complete;
        double error = again ? job.Step("verify", _ => h.Verify(a, job.Cancellation)) : h.EstimatedError;

        // The measure is a random estimate, so it may lie somewhat above a tolerance that was met.
        double promised = Math.Max(line.GetValue(Tolerance) ?? h.Record.Tolerance, CompressionOptions.MinimumTolerance);
        if (again && !(error <= 2 * promised))
        {
            throw new InputException(FormattableString.Invariant(
                $"{line.GetValue(load)} differs from the matrix of this command by {error:0.0e0}, not {promised:0.0e0}. ") +
                "Save it again, with --verify.");
        }

        job.Summary.AddError("estimatedError", error);
        job.Summary.Add("verification", Word(again ? Verification.Complete : h.Summary.Verification));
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

        if (line.GetValue(Tolerance) is double asked && h.EstimatedError > Math.Max(asked, CompressionOptions.MinimumTolerance))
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
