using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>A smooth closed curve in the plane, with nodes equally spaced in its parameter. It is immutable.</summary>
public sealed class ClosedCurve
{
    private const int FewestNodes = 16;
    private const int MostSamples = 1 << 17;

    /// <summary>Samples a curve. Its derivatives come from its Fourier series, and it may run either way round.</summary>
    /// <param name="position">The point at t, for t from 0 to 2π. It must be smooth and periodic, and never stop.</param>
    /// <param name="nodeCount">The number of unknowns on this curve, at least 16.</param>
    /// <exception cref="ArgumentException">
    /// The curve is not finite, not closed, not smooth or has a cusp or a loop, or the nodes are too few to follow it.
    /// </exception>
    public ClosedCurve(Func<double, (double X, double Y)> position, int nodeCount)
    {
        ArgumentNullException.ThrowIfNull(position);
        ArgumentOutOfRangeException.ThrowIfLessThan(nodeCount, FewestNodes);
        (NodeCount, Series) = (nodeCount, Resolve(position));

        int n = Math.Max(nodeCount, 4 * (int)BitOperations.RoundUpToPowerOf2((uint)Series.Degree));
        (Complex[] first, Complex[] second) = Derivatives(n);
        if (!(SharpestBend(first, second).Rate * Math.Tau <= nodeCount))
        {
            // Near a point where the speed vanishes, the rate is as large as any grid can show.
            (first, second) = Derivatives(MostSamples);
            (double rate, double t) = SharpestBend(first, second);
            throw rate * Math.Tau <= MostSamples / 2
                ? new ArgumentException(
                    FormattableString.Invariant($"{nodeCount} nodes cannot follow the bend at t = {t:0.###}. ") +
                    $"Use well over {(int)Math.Ceiling(rate * Math.Tau)}.", nameof(nodeCount))
                : new ArgumentException(
                    FormattableString.Invariant($"The curve stops or has a cusp at t = {t:0.###}. ") +
                    "Give a parametrization whose speed stays above zero.", nameof(position));
        }

        // The tangent of a simple curve turns round exactly once.
        double turns = first.Select((velocity, j) => (first[(j + 1) % n] / velocity).Phase).Sum() / Math.Tau;
        if (Math.Abs(Math.Round(turns)) != 1)
        {
            throw new ArgumentException(
                $"The curve crosses or retraces itself: its tangent turns round {Math.Abs(Math.Round(turns))} times. " +
                "It must go round once as t runs from 0 to 2π.", nameof(position));
        }

        Orientation = Math.Sign(turns);
    }

    /// <summary>The number of unknowns on this curve.</summary>
    public int NodeCount { get; }

    /// <summary>The curve as x + iy.</summary>
    internal FourierSeries Series { get; }

    /// <summary>1 if the curve runs anticlockwise, otherwise −1.</summary>
    internal int Orientation { get; }

    /// <summary>The circle about (x, y), anticlockwise from its rightmost point.</summary>
    public static ClosedCurve Circle(double x, double y, double radius, int nodeCount) => radius > 0
        ? new(t => (x + (radius * Math.Cos(t)), y + (radius * Math.Sin(t))), nodeCount)
        : throw new ArgumentOutOfRangeException(nameof(radius), radius, "The radius must be positive.");

    /// <summary>The velocity and acceleration at t = 2πj/n.</summary>
    internal (Complex[] First, Complex[] Second) Derivatives(int n) =>
        (Series.Sample(n, k => new Complex(0, k)), Series.Sample(n, k => -(double)k * k));

    /// <summary>The largest relative rate of change of the velocity, and where it is.</summary>
    private static (double Rate, double T) SharpestBend(Complex[] first, Complex[] second) => first
        .Zip(second, (velocity, acceleration) => velocity == 0 ? double.PositiveInfinity : (acceleration / velocity).Magnitude)
        .Select((rate, j) => (Rate: rate, T: Math.Tau * j / first.Length))
        .MaxBy(bend => bend.Rate);

    /// <summary>Samples ever more finely until the Fourier series has decayed to rounding level.</summary>
    private static FourierSeries Resolve(Func<double, (double X, double Y)> position)
    {
        Complex At(double t)
        {
            (double x, double y) = position(t);
            return double.IsFinite(x) && double.IsFinite(y)
                ? new(x, y)
                : throw new ArgumentException(
                    FormattableString.Invariant($"The curve is at ({x}, {y}) for t = {t:0.###}. It must be finite."),
                    nameof(position));
        }

        // The series has resolved the curve once the upper half of its frequencies, from n / 4 to n / 2, is only noise.
        const int FewestSamples = 256, PointsOffTheGrid = 6;
        const double RelativeSlack = 1e-10;
        for (int n = FewestSamples; n <= MostSamples; n *= 2)
        {
            Complex[] samples = [.. Enumerable.Range(0, n).Select(j => At(Math.Tau * j / n))];
            double size = samples.Max(Complex.Abs), slack = RelativeSlack * size;
            if ((At(Math.Tau) - samples[0]).Magnitude > slack)
            {
                throw new ArgumentException(
                    "The curve does not end where it starts. It must go round once as t runs from 0 to 2π.", nameof(position));
            }

            // Points off the grid expose a wiggle that falls exactly between the samples.
            var series = FourierSeries.Through<Complex>(samples, noise: 2 * Scalar.Epsilon * size);
            if (series.Degree <= n / 4
                && Enumerable.Range(1, PointsOffTheGrid).All(t => (series.At(t) - At(t)).Magnitude <= slack))
            {
                return series;
            }
        }

        throw new ArgumentException(
            $"The curve is not smooth: {MostSamples} samples do not resolve it. " +
            "Round off its corners, and compute it in double precision.", nameof(position));
    }
}
