using System.CommandLine;
using System.Numerics.Tensors;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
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
        var factors = context.Time("compress and factorize", () => Factorization.Create(a, points, new() { Tolerance = 1e-10 }));
        double[] x = context.Time("solve", () => factors.Solve(b));
        context.Describe(factors);
        context.Report("log det", factors.LogAbsDeterminant, "G10");
        context.Report("b·x", TensorPrimitives.Dot<double>(b, x), "G10");
        context.Report("residual on exact rows", ExactRows.Residual(a, x, b));

        // The map is of the departures from the mean, with the mean put back, and only within a length scale of some point.
        double mean = b.Average();
        double[] weights = factors.Solve([.. b.Select(value => value - mean)]);
        var raster = Raster.Near(points, length, context.Small ? 30 : 300);
        var cross = new KernelMatrix(raster.Points, points, kernel);
        double[] map = context.Time($"predict at {raster.Points.Count:N0} points", () =>
            HMatrix.Compress(cross, raster.Points, points, new() { Tolerance = 1e-6 }).Multiply(weights));
        TensorPrimitives.Add(map, mean, map);

        // Leaving a point out would miss its value by its weight over its diagonal entry of the inverse.
        int count = Math.Min(b.Length, 200);
        int[] sample = [.. Enumerable.Range(0, count).Select(k => (int)((long)k * b.Length / count))];
        var columns = factors.Solve(CreateMatrix.Dense(b.Length, count, (i, k) => i == sample[k] ? 1.0 : 0));
        double leftOut = Math.Sqrt(sample.Select((i, k) => Math.Pow(weights[i] / columns[i, k], 2)).Average());
        context.Report($"leave-one-out rms, {count} points", leftOut, "G3");
        if (survey.Truth is { } truth)
        {
            context.Report("noise in the data, rms", Survey.Noise, "0.000");
            double meanSquare = map.Select((value, i) => Math.Pow(value - truth(raster.Points[i]), 2)).Average();
            context.Report("error of the map, rms", Math.Sqrt(meanSquare), "0.000");
        }

        context.Save(raster.Plot(survey.Title, map, OxyPalettes.Viridis()), "kriging", 900, 480);
    }
}
