using System.CommandLine;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;

namespace Hier.Cli.Commands;

/// <summary>hier interpolate: radial basis functions with a polynomial tail.</summary>
internal sealed class InterpolateCommand : FieldCommand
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
        return null;
    }

    protected override (string, string)[] Names(string[] sources) => Selection.Names("fit", sources);

    protected override Estimate Fit(ParseResult line, Sites sites, PointSet points, double[] values, Job job)
    {
        (double shift, int tail) = (line.GetValue(smoothing) ?? 0, line.GetValue(degree) ?? 1);
        if (shift == 0)
        {
            RequireDistinct(sites, points, "give a positive --smoothing");
        }

        if (tail == 1)
        {
            RequireIndependent(sites, points, sites.Axes, "Give fewer --coords, or --degree 0.");
        }

        RadialBasisInterpolator fit;
        try
        {
            fit = job.Step("fit", _ => RadialBasisInterpolator.Fit(
                points, values, values.Length / points.Count, MakeKernel(line), shift, tail, Compression(line, job), job.Cancellation));
        }
        catch (ArithmeticException e) when (Soundness.IsRefusal(e))
        {
            throw new ArithmeticException(
                $"Some sites are too close for this kernel to tell them apart. Raise --smoothing{KernelSolver.Enough(e, shift)}" +
                (NameOfKernel(line).HasLength() ? ", or shorten --length." : "."));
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
}
