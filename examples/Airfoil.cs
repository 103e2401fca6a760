using System.CommandLine;
using System.Numerics;
using Han.Compression;
using Hier.IO;
using Hier.Solvers;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace Examples;

/// <summary>
/// Inviscid flow past an airfoil, from a sheet of vortex panels that makes the contour a streamline. Points are x + iy.
/// </summary>
internal static class Airfoil
{
    public static readonly Option<double> Angle = new("--angle")
    {
        Description = "The angle of attack in degrees, from the x axis.",
        DefaultValueFactory = _ => 4,
    };

    public static void Run(ExampleContext context)
    {
        double degrees = context.Get(Angle), alpha = double.DegreesToRadians(degrees);
        int n = context.Size(normal: 2000, small: 300);
        if (n < 16 || !(Math.Abs(degrees) <= 90))
        {
            throw new ArgumentException("Give a --size of at least 16 and an --angle from -90 to 90.");
        }

        Contour contour =
            Contour.Find(context.Arguments is [string name] ? name : "naca2412", note => context.Print("note", note));
        context.Output.WriteLine($"{contour.Name} at {degrees}°, with {n:N0} panels");
        Complex[] corners = contour.Panels(n);
        (double lift, double[] pressure) = context.Time("solve", () => Flow(corners, alpha));
        context.Report("lift coefficient", lift, "0.00000");
        context.Report("change with half the panels", Math.Abs(Flow(contour.Panels(n / 2), alpha).Lift - lift));
        context.Report("least pressure coefficient", pressure.Min(), "0.0000");

        // ζ + 1/ζ maps a circle through ζ = 1 to Joukowski's airfoil, and so gives its lift exactly.
        Complex centre = new(-0.1, 0.08), radius = 1 - centre;
        Complex[] joukowski = [.. Enumerable.Range(0, n + 1)
            .Select(j => centre + (radius * Complex.FromPolarCoordinates(1, Math.Tau * j / n)))
            .Select(zeta => (zeta + (1 / zeta)) / 4)];
        double exact = Math.Tau * radius.Magnitude * Math.Sin(alpha - radius.Phase);
        context.Report("error in Joukowski's lift", Math.Abs((Flow(joukowski, alpha).Lift / exact) - 1));

        var plot = new PlotModel { Title = $"{contour.Name} at {degrees}°" };
        plot.Axes.Add(new LinearAxis { Position = AxisPosition.Bottom, Title = "x / chord", Minimum = -0.02, Maximum = 1.02 });
        plot.Axes.Add(new LinearAxis
        {
            Title = "pressure coefficient",
            AxisTitleDistance = 14,
            StartPosition = 1,
            EndPosition = 0.3,
            Minimum = pressure.Min() - (0.05 * (1 - pressure.Min())),
            Maximum = 1.1,
        });
        plot.Axes.Add(new LinearAxis { Key = "y", EndPosition = 0.3, Minimum = -0.1, Maximum = 0.13, IsAxisVisible = false });
        var curve = pressure.Select((p, j) => new DataPoint((corners[j] + corners[j + 1]).Real / 2, p));
        var outline = corners.Select(z => new DataPoint(z.Real, z.Imaginary));
        plot.Series.Add(new LineSeries { ItemsSource = curve, MinimumSegmentLength = 0 });
        plot.Series.Add(new LineSeries { ItemsSource = outline, YAxisKey = "y", Color = OxyColors.Black });
        context.Save(plot, "airfoil", 700, 600);
    }

    /// <summary>
    /// The lift over ½ρU², and each panel's pressure coefficient. The corners start and end at the trailing edge.
    /// </summary>
    private static (double Lift, double[] Pressure) Flow(Complex[] corners, double alpha)
    {
        int n = corners.Length - 1;
        Complex[] middles = [.. corners.Zip(corners[1..], (a, b) => (a + b) / 2)];
        Complex[] halves = [.. corners.Zip(corners[1..], (a, b) => (b - a) / 2)];
        var stream = MatrixSource.FromEntries(n, n, (i, j) => MeanLog(middles[i] - middles[j], halves[j]) / Math.Tau);
        var points = new PointSet([.. middles.SelectMany(z => new[] { z.Real, z.Imaginary })], dimension: 2);
        var factors = Factorization.Create(stream, points, new() { Tolerance = 1e-12 });

        // One solve cancels the free stream and one adds circulation, until the flow leaves both sides of the edge at one speed.
        double[] free = factors.Solve([.. middles.Select(z => (z * Complex.FromPolarCoordinates(1, -alpha)).Imaginary)]);
        double[] circling = factors.Solve([.. middles.Select(_ => 1.0)]);
        double Speed(double[] vortices, int j) => vortices[j] / (2 * halves[j].Magnitude);
        double kutta = -(Speed(free, 0) + Speed(free, n - 1)) / (Speed(circling, 0) + Speed(circling, n - 1));
        double[] sheet = [.. free.Zip(circling, (f, c) => f + (kutta * c))];
        return (-2 * sheet.Sum(), [.. sheet.Select((_, j) => 1 - Math.Pow(Speed(sheet, j), 2))]);
    }

    /// <summary>
    /// The mean of log|z − s| for s from −half to half. Far away the closed form cancels, so its series takes over.
    /// </summary>
    private static double MeanLog(Complex z, Complex half)
    {
        Complex u = z / half;
        if (u.Magnitude < 50)
        {
            return Math.Log(half.Magnitude) - 1 + ((((u + 1) * Complex.Log(u + 1)) - ((u - 1) * Complex.Log(u - 1))).Real / 2);
        }

        Complex q = 1 / (u * u);
        return Math.Log(z.Magnitude) - (q * ((1.0 / 6) + (q * ((1.0 / 20) + (q / 42))))).Real;
    }
}
