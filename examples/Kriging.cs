using System.CommandLine;
using System.Numerics.Tensors;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;
using Hier.Tree;
using OxyPlot;

namespace Examples;

/// <summary>
/// A map from scattered measurements: solve (K + nugget·I)·x = b for a Matérn covariance K, then sum the kernels.
/// </summary>
internal static class Kriging
{
    public static readonly Option<double?> Length = new("--length")
    {
        Description = "The covariance's length scale. The default is a thirtieth of the data's width, rounded to one digit.",
    };

    public static readonly Option<double> Nugget = new("--nugget")
    {
        Description = "The variance of the noise over that of the field.",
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
            $"Kriging {survey.Title} at {points.Count:N0} points: Matérn 3/2, length {length}, nugget {nugget}");

        var kernel = Kernel.Matern32(length);
        var a = new KernelMatrix(points, kernel, nugget);
        var h = context.Time("compress", () => HssMatrix.Compress(a, points, new() { Tolerance = 1e-10 }));
        var ulv = context.Time("factorize", () => h.Factorize());
        double[] x = context.Time("solve", () => ulv.Solve(b));
        context.Print("largest rank, memory", $"{h.MaxRank}, {h.Summary.Bytes / 1e6:N1} MB");
        context.Report("log det", ulv.LogAbsDeterminant, "G10");
        context.Report("b·x", TensorPrimitives.Dot<double>(b, x), "G10");
        context.Report("residual on exact rows", ExactRows.Residual(a, x, b));

        // The map is of the departures from the mean, with the mean put back, and only within a length scale of some point.
        double mean = b.Average();
        double[] weights = ulv.Solve([.. b.Select(value => value - mean)]);
        var raster = Raster.Near(points, length, context.Small ? 30 : 300);
        var cross = new KernelMatrix(raster.Points, points, kernel);
        double[] map = context.Time($"predict at {raster.Points.Count:N0} points", () =>
            HMatrix.Compress(cross, raster.Points, points, new() { Tolerance = 1e-6 }).Multiply(weights));
        TensorPrimitives.Add(map, mean, map);
        double[] leftOut = [.. weights.Zip(ulv.InverseDiagonal(), (weight, diagonal) => weight / diagonal)];
        context.Report("leave-one-out error, rms", TensorPrimitives.Norm<double>(leftOut) / Math.Sqrt(b.Length), "G3");
        if (survey.Truth is { } truth)
        {
            context.Report("noise in the data, rms", Survey.Noise, "0.000");
            double meanSquare = map.Select((value, i) => Math.Pow(value - truth(raster.Points[i]), 2)).Average();
            context.Report("error of the map, rms", Math.Sqrt(meanSquare), "0.000");
        }

        context.Save(raster.Plot(survey.Title, map, OxyPalettes.Viridis()), "kriging", 900, 480);
    }
}
