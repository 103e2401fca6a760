using Hier.Solvers;
using OxyPlot;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace Examples;

/// <summary>Recovers sharp pulses from a recording that blurred them and added an echo: a nonsymmetric Toeplitz system.</summary>
internal static class Deconvolution
{
    public static void Run(ExampleContext context)
    {
        int n = context.Size(normal: 65_536, small: 2_000);
        double[] signal =
            [.. Enumerable.Range(0, n).Select(i => (i % 97) switch { >= 20 and < 35 => 1.0, 60 or 64 => 2.0, _ => 0.0 })];

        // The response to a pulse, k samples after it: a Gaussian blur and a weaker copy 12 samples late.
        static double Response(int k) => (Math.Exp(-k * (double)k / 6) + (0.6 * Math.Exp(-(k - 12.0) * (k - 12.0) / 6))) / 7;
        var blur = new ToeplitzMatrix<double>(
            firstColumn: [.. Enumerable.Range(0, n).Select(Response)],
            firstRow: [.. Enumerable.Range(0, n).Select(k => Response(-k))]);
        double[] recording = blur.Multiply(signal);

        ToeplitzFactorization<double> factors = context.Time("factorize", () => blur.Factorize());
        double[] recovered = context.Time("solve", () => factors.Solve(recording));

        // Noise in the recording would grow by up to the condition number, as its rounding errors do here.
        context.Print("samples", $"{n}");
        context.Report("condition number", factors.EstimateCondition());
        context.Report("error", signal.Zip(recovered, (exact, found) => Math.Abs(exact - found)).Max() / 2);

        var plot = new PlotModel { Title = "Deconvolution", Legends = { new Legend() } };
        foreach ((string title, double[] values) in new[] { ("recovered", recovered), ("recording", recording) })
        {
            plot.Series.Add(
                new LineSeries { Title = title, ItemsSource = values.Take(200).Select((y, i) => new DataPoint(i, y)) });
        }

        context.Save(plot, "deconvolution");
    }
}
