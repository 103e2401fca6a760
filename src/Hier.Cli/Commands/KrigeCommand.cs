using System.CommandLine;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;

namespace Hier.Cli.Commands;

/// <summary>hier krige: the mean and the variance of a Gaussian process, whose parameters are given or fitted.</summary>
internal sealed class KrigeCommand : FieldCommand
{
    private readonly Option<double?> sill, nugget;
    private readonly Option<TrendName?> trend;
    private readonly Option<string[]> covariates;
    private readonly Option<string?> varianceGrid;

    public KrigeCommand()
        : base(
            "krige", "Estimate a field and its variance. A length, sill or nugget that is left out is fitted.",
            "The measurements.", KernelName.InverseMultiquadric, KernelName.Matern32)
    {
        sill = Number("--sill", "The variance of the field.", "a positive number, such as 0.6", x => x is > 0 and <= 1e300);
        nugget = Number("--nugget", "The variance of the noise.", "0 or more, such as 0.05", x => x is >= 0 and <= 1e300);
        trend = Choice<TrendName>("--trend", "The form of the field's mean. [default: constant]");
        covariates = Columns("--covariates", "Columns of both tables, such as the altitude, on which the mean depends linearly.");
        varianceGrid = Text("--variance-grid", "file.asc", "Write the variances on the --grid as an ESRI ASCII grid.");
        ListOwnOptionsFirst();
    }

    private enum TrendName
    {
        Zero,
        Constant,
        Linear,
    }

    protected override string? PrepareOwn(ParseResult line, bool gridded)
    {
        CheckOptions(line, fitsLength: true);
        OutputFiles.RequireFormat("--variance-grid", line.GetValue(varianceGrid), "asc");
        string? problem = line.GetValue(Values)!.Length > 1 ? "Each column needs a model of its own. Give one in --values."
            : line.GetValue(varianceGrid) is not null && !gridded ? "--variance-grid needs --grid."
            : Covariates(line).Length > 0 && line.GetValue(trend) is (TrendName.Zero or TrendName.Linear)
                ? "--covariates come with a constant trend. For slopes too, list the coordinates among them."
            : null;
        return problem is null ? line.GetValue(varianceGrid) : throw new InputException(problem);
    }

    protected override string[] Covariates(ParseResult line) => line.GetValue(covariates) ?? [];

    protected override (string, string)[] Names(string[] sources) =>
        [("mean", $"mean_{sources[0]}"), ("variance", $"variance_{sources[0]}")];

    protected override Estimate Fit(ParseResult line, Sites sites, PointSet points, double[] values, Job job)
    {
        Kernel kernel = MakeKernel(line).Scaled(line.GetValue(sill) ?? 1);
        var model = new GaussianProcessModel(kernel, line.GetValue(nugget) ?? 1)
        {
            Trend = ChooseTrend(line, sites, points),
            Options = Compression(line, job),
        };
        (string Label, string Name, bool IsGiven)[] parameters =
        [
            ("length", Find(kernel, ParameterKind.Length).Name, line.GetValue(Length) is not null),
            ("sill", Find(kernel, ParameterKind.Amplitude).Name, line.GetValue(sill) is not null),
            ("nugget", "noise", line.GetValue(nugget) is not null),
        ];
        bool fits = parameters.Any(parameter => !parameter.IsGiven);
        if (!kernel.IsPositiveDefiniteIn(points.Dimension))
        {
            throw new InputException(
                $"The {Word(NameOfKernel(line))} kernel is no covariance in {points.Dimension} dimensions. Choose matern32.");
        }

        if (fits && values.All(value => value == values[0]))
        {
            throw new InputException(
                $"{sites.Name}: column {InputException.Quote(sites.Table.ColumnName(line.GetValue(Values)![0]))} has one value " +
                "throughout, so nothing can be fitted to it. Choose another, or give --length, --sill and --nugget.");
        }

        if (line.GetValue(nugget) == 0 && sites.FindShared(sites, points, points) is (int first, int second))
        {
            throw new InputException(
                $"{sites.Name}, lines {first} and {second} are at the same place, which needs noise. " +
                "Merge them, or leave out --nugget to have it fitted.");
        }

        GaussianProcess process;
        try
        {
            process = job.Step("fit", _ => !fits ? model.Fit(points, values, job.Cancellation) : model.Optimize(
                points, values, new() { Fixed = [.. parameters.Where(p => p.IsGiven).Select(p => p.Name)] }, job.Cancellation));
        }
        catch (ArithmeticException e) when (Soundness.IsRefusal(e))
        {
            throw new ArithmeticException(
                "The nugget is too small beside the sill for these sites and this kernel. Raise --nugget" +
                $"{KernelSolver.Enough(e, line.GetValue(nugget) ?? 0)}, or leave it out to have it fitted.");
        }

        Kernel fitted = process.Model.Kernel;
        double[] found = [Find(fitted, ParameterKind.Length).Value, fitted.AtZero, process.NoiseVariance];
        job.Summary.Add("kernel", Word(NameOfKernel(line)));
        job.Summary.Add("trend", $"{model.Trend}");
        foreach (((string label, _, bool isGiven), double value) in parameters.Zip(found))
        {
            bool inKm = label == "length" && points != sites.Points;
            job.Summary.AddNumber(label, value, $"{(inKm ? "km " : "")}({(isGiven ? "given" : "fitted")})");
        }

        Report(process, job);
        return (targets, known) =>
        [
            .. process.PredictMean(targets, known, job.Cancellation),
            .. process.PredictVariance(targets, known, job.Cancellation),
        ];
    }

    protected override void Present(ParseResult line, Grid grid, double[][] results, string[] sources, FieldMap drawing, Job job)
    {
        drawing.Add(sources[0], results[0]);
        drawing.AddUncertainty(results[1]);
        job.Files.WriteText(line.GetValue(varianceGrid), writer => grid.WriteEsri(writer, results[1]));
    }

    private static KernelParameter Find(Kernel kernel, ParameterKind kind) => kernel.Parameters.First(p => p.Kind == kind);

    private static void Report(GaussianProcess process, Job job)
    {
        if (process.Optimization is { } search)
        {
            job.Summary.Add("converged", search.Converged);
            if (!search.Converged)
            {
                job.Note($"The fit did not converge, and the best parameters found were used. {search.Message}");
            }
        }

        job.Summary.Add("trendCoefficients", process.TrendCoefficients);
        job.Summary.AddNumber("logLikelihood", process.LogMarginalLikelihood);
        job.Summary.AddError("estimatedError", process.EstimatedError);
        try
        {
            double[] misses = job.Step("check", _ => process.LeaveOneOutResiduals(job.Cancellation));
            job.Summary.AddNumber("leaveOneOutError", Math.Sqrt(misses.Average(miss => miss * miss)), "(root mean square)");
        }
        catch (InvalidOperationException)
        {
            job.Note($"There is no leave-one-out error, since the trend cannot be estimated without one of the rows.");
        }
    }

    private Trend ChooseTrend(ParseResult line, Sites sites, PointSet points)
    {
        if (sites.Covariates is PointSet known)
        {
            RequireIndependent(
                sites, known, Array.ConvertAll(Covariates(line), sites.Table.ColumnName), "Give fewer --covariates.");
            return Trend.Covariates(known);
        }

        if (line.GetValue(trend) == TrendName.Linear)
        {
            RequireIndependent(sites, points, sites.Axes, "Give --trend constant.");
            return Trend.Linear;
        }

        return line.GetValue(trend) == TrendName.Zero ? Trend.Zero : Trend.Constant;
    }
}
