using System.CommandLine;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;

namespace Examples;

/// <summary>A map from scattered measurements, by ordinary kriging with a Matérn covariance.</summary>
internal static class Kriging
{
    public static readonly Option<double?> Length = new("--length")
    {
        Description = "The covariance's length scale. The default is a thirtieth of the data's width, rounded to one digit.",
    };

    public static readonly Option<double> Nugget = new("--nugget")
    {
        Description = "The variance of the noise, beside a variance of 1 for the field.",
        DefaultValueFactory = _ => 0.1,
    };

    public static void Run(ExampleContext context)
    {
        Survey survey = context.Arguments is [string path]
            ? Survey.Read(path, context)
            : Survey.Invent(context.Size(normal: 8000, small: 1000));
        (PointSet points, double[] b) = (survey.Points, survey.Values);
        double length = context.Get(Length) ?? survey.DefaultLength, nugget = context.Get(Nugget);
        context.Output.WriteLine(
            $"Kriging {survey.Names[2]} at {points.Count:N0} points: Matérn 3/2, length {length}, nugget {nugget}");

        // Optimize in place of Fit would estimate the length, the field's variance and the nugget from the values.
        var model = new GaussianProcessModel(Kernel.Matern32(length), nugget) { Trend = Trend.Constant };
        GaussianProcess process = context.Time("fit", () => model.Fit(points, b));
        context.Report("mean of the field", process.TrendCoefficients[0], "G10");
        double[] misses = context.Time("leave each point out", () => process.LeaveOneOutResiduals());
        context.Report("leave-one-out error, rms", Math.Sqrt(misses.Average(miss => miss * miss)), "G3");

        var grid = Grid.Over(points, context.Small ? 30 : 200);
        PointSet cells = grid.Centres();
        double[] means = context.Time($"means at {cells.Count:N0} points", () => process.PredictMean(cells));
        double[] variances = context.Time("their variances", () => process.PredictVariance(cells));
        if (survey.Truth is { } truth)
        {
            context.Report("noise in the data, rms", Survey.Noise, "0.000");
            double meanSquare = means.Select((value, i) => Math.Pow(value - truth(cells[i]), 2)).Average();
            context.Report("error of the map, rms", Math.Sqrt(meanSquare), "0.000");
        }

        var map = new FieldMap(grid, points, survey.Names[..2]);
        map.Add(survey.Names[2], means);
        map.AddUncertainty(variances);
        context.Save("kriging.png", map.Save);
    }
}
