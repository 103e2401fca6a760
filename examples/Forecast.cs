using Han.Compression;
using Hier.IO;
using Hier.Solvers;
using MathNet.Numerics.Distributions;
using OxyPlot;
using OxyPlot.Series;

namespace Examples;

/// <summary>
/// Fits a trend, a yearly season and noise to a series such as the daily CO₂ record of Mauna Loa, and forecasts with a band. The
/// last years are held back, to judge the forecast by.
/// </summary>
internal static class Forecast
{
    private const double HeldBack = 4, Beyond = 4, Shown = 6, DaysInAYear = 365.2425;

    /// <summary>A normal value is within this many standard deviations 95 times in 100.</summary>
    private const double Band = 1.96;

    public static void Run(ExampleContext context)
    {
        (double Year, double Value)[] series =
            context.Arguments is [string path] ? Read(path, context) : Invent(context.Size(normal: 10_000, small: 300));
        double end = series.Select(row => row.Year).DefaultIfEmpty().Max(), cut = end - HeldBack;
        var (past, future) = (series.Where(row => row.Year <= cut).ToArray(), series.Where(row => row.Year > cut).ToArray());
        if (!past.Any(row => row.Year <= cut - HeldBack))
        {
            throw new ArgumentException($"The series must span {2 * HeldBack} years, since the last {HeldBack} are held back.");
        }

        // In years: swings about a parabola, a season whose shape drifts, and weather that lasts a few days.
        PointSet Parabola(PointSet years) =>
            new([.. Enumerable.Range(0, years.Count).Select(i => years[i][0] - cut).SelectMany(t => new[] { t, t * t })], 2);
        Kernel season = Kernel.Periodic(lengthScale: 1, period: 1) * Kernel.Gaussian(100);
        var model = new GaussianProcessModel(Kernel.Matern12(5) + season + Kernel.Matern32(0.01).Scaled(0.2), noiseVariance: 0.1)
        {
            Trend = Trend.Covariates(Parabola(Years(past))),
        };
        context.Output.WriteLine($"A forecast from {past.Length:N0} values up to {cut:0.0}");
        GaussianProcess process = context.Time("estimate the parameters", () => model.Optimize(
            Years(past), [.. past.Select(row => row.Value)], new() { Fixed = ["k2.period"], StartFromData = false }));
        context.Print("search", process.Optimization!.Message);
        foreach ((string name, double value) in process.Model.Parameters)
        {
            context.Print(name, $"{value:G3}");
        }

        (double Mean, double Deviation)[] Predict(PointSet years) => [.. process.PredictMean(years, Parabola(years)).Zip(
            process.PredictVariance(years, Parabola(years)).Select(variance => Math.Sqrt(variance + process.NoiseVariance)))];
        (double Error, double Deviation)[] misses =
            [.. Predict(Years(future)).Zip(future, (guess, row) => (row.Value - guess.Mean, guess.Deviation))];
        context.Report("error of the forecast, rms", Math.Sqrt(misses.Average(miss => miss.Error * miss.Error)), "0.00");
        double within = misses.Average(miss => Math.Abs(miss.Error) < Band * miss.Deviation ? 1 : 0);
        context.Report("share within the band", within, "0.00");

        double[] times = [.. Enumerable.Range(0, 701).Select(i => cut - Shown + ((Shown + HeldBack + Beyond) * i / 700))];
        (double Mean, double Deviation)[] curve = Predict(new(times, dimension: 1));
        List<DataPoint> Line(double deviations) =>
            [.. times.Zip(curve, (t, p) => new DataPoint(t, p.Mean + (deviations * p.Deviation)))];
        ScatterSeries Dots(OxyColor colour, IEnumerable<(double Year, double Value)> rows) => new()
        {
            MarkerType = MarkerType.Circle,
            MarkerSize = 1.3,
            MarkerFill = colour,
            ItemsSource = rows.Select(row => new ScatterPoint(row.Year, row.Value)),
        };
        var band = new AreaSeries { Color = OxyColors.LightSkyBlue, Fill = OxyColors.LightSkyBlue };
        band.Points.AddRange(Line(Band));
        band.Points2.AddRange(Line(-Band));
        var plot = new PlotModel
        {
            Title = "Forecast by year with its 95% band; values held back in red",
            Series =
            {
                band,
                Dots(OxyColors.DimGray, past.Where(row => row.Year >= times[0])),
                Dots(OxyColors.OrangeRed, future),
                new LineSeries { Color = OxyColors.Navy, StrokeThickness = 1, ItemsSource = Line(0) },
            },
        };
        context.Save(plot, "forecast");
    }

    private static PointSet Years((double Year, double Value)[] rows) => new([.. rows.Select(row => row.Year)], dimension: 1);

    /// <summary>Reads dates, or years, from the first column and values from the second, in the complete rows.</summary>
    private static (double Year, double Value)[] Read(string path, ExampleContext context)
    {
        using var file = TextFile.Open(path);
        List<string> notes = [];
        var table = new Table(file, new(), _ => ["1", "2"], [], notes);
        Pile<double> times = table.Coordinates("1", allowMissing: true), values = table.Numbers("2", allowMissing: true);
        bool dates = table.HasDates("1");
        notes.Distinct().ToList().ForEach(note => context.Print("note", note));
        return [.. Enumerable.Range(0, table.RowCount).Where(i => !double.IsNaN(times[i] + values[i]))
            .Select(i => (dates ? 1970 + (times[i] / DaysInAYear) : times[i], values[i]))];
    }

    /// <summary>Forty years of a quickening rise and a season, with noise of standard deviation 0.3.</summary>
    private static (double Year, double Value)[] Invent(int count)
    {
        var random = new Random(1);
        return [.. Enumerable.Range(0, count).Select(_ => 40 * random.NextDouble()).Select(
            t => (1980 + t, 340 + t + (0.02 * t * t) + (3 * Math.Sin(Math.Tau * t)) + Normal.Sample(random, 0, 0.3)))];
    }
}
