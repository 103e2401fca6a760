using System.CommandLine;
using System.Globalization;
using System.Text.RegularExpressions;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;

namespace Hier.Cli.Commands;

/// <summary>hier interpolate: radial basis functions with a polynomial tail.</summary>
internal sealed partial class InterpolateCommand : FieldCommand
{
    private readonly Option<double?> smoothing;
    private readonly Option<int?> degree;

    public InterpolateCommand()
        : base(
            "interpolate", "Interpolate or smooth scattered values with radial basis functions.",
            "The columns to interpolate.", KernelName.Cubic, KernelName.ThinPlate)
    {
        smoothing = Number(
            "--smoothing", "Added to the diagonal, so that the fit may miss the values. [default: 0]", "0 or more, such as 0.1",
            x => x is >= 0 and <= 1e300);
        degree = Whole("--degree", "The degree of the polynomial tail, or -1 for none. [default: 1]", least: -1, most: 1);
        ListOwnOptionsFirst();
    }

    protected override string? PrepareOwn(ParseResult line, bool gridded)
    {
        CheckOptions(line, fitsLength: false);
        int least = !NameOfKernel(line).HasLength() ? 1 : NameOfKernel(line) == KernelName.Multiquadric ? 0 : -1;
        return line.GetValue(smoothing) > 0 && line.GetValue(degree) < least
            ? throw new InputException($"--smoothing with this kernel needs a --degree of at least {least}.")
            : null;
    }

    protected override (string, string)[] Names(string[] sources) => Selection.Names("fit", sources);

    protected override Estimate Fit(ParseResult line, Sites sites, PointSet points, double[] values, Job job)
    {
        (double shift, int tail) = (line.GetValue(smoothing) ?? 0, line.GetValue(degree) ?? 1);

        // As in SciPy, the multiquadric has the sign under which smoothing smooths. An interpolant does not depend on it.
        Kernel kernel = NameOfKernel(line) == KernelName.Multiquadric ? MakeKernel(line).Scaled(-1) : MakeKernel(line);
        if (tail == 1)
        {
            RequireIndependent(sites, points, sites.Axes, "Give fewer --coords, or --degree 0.");
        }

        RadialBasisInterpolator fit;
        try
        {
            fit = job.Step("fit", _ => RadialBasisInterpolator.Fit(
                points, values, values.Length / points.Count, kernel, shift, tail, Compression(line, job), job.Cancellation));
        }
        catch (ArgumentException e) when (Lines(e, sites) is string lines)
        {
            throw new InputException($"{lines} give different values at the same place. Merge them, or give --smoothing.");
        }
        catch (ArithmeticException e) when (Soundness.IsRefusal(e))
        {
            throw new ArithmeticException(
                $"Some sites are too close for this kernel{(Lines(e, sites) is string lines ? $", as in {lines}" : "")}. " +
                $"Merge them, {(NameOfKernel(line).HasLength() ? "shorten --length, " : "")}or raise --smoothing" +
                $"{KernelSolver.Enough(e, shift)}.");
        }

        job.Summary.Add("kernel", Word(NameOfKernel(line)));
        job.Summary.AddError("residual", fit.Residual);
        return (targets, _) => fit.Evaluate(targets, job.Cancellation);
    }

    protected override void Present(ParseResult line, Grid grid, double[][] results, string[] sources, FieldMap drawing, Job job)
    {
        foreach ((string source, double[] field) in sources.Zip(results))
        {
            drawing.Add(source, field);
        }
    }

    /// <summary>The file's lines for the two rows that a message of the library names, if it does.</summary>
    private static string? Lines(Exception refusal, Sites sites)
    {
        Match match = TwoRows().Match(refusal.Message);
        int Line(int group) => sites.Selection.Line(int.Parse(match.Groups[group].ValueSpan, CultureInfo.InvariantCulture));
        return match.Success ? $"{sites.Name}, lines {Line(1)} and {Line(2)}" : null;
    }

    [GeneratedRegex("([0-9]+) and ([0-9]+), counted from 0")]
    private static partial Regex TwoRows();
}
