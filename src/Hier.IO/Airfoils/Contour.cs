using System.Numerics;
using System.Text.RegularExpressions;
using MathNet.Numerics.Interpolation;

namespace Hier.IO;

/// <summary>
/// An airfoil of chord 1 with its leading edge at 0: splines through its points, from the trailing edge round and back.
/// </summary>
internal sealed partial class Contour
{
    private static readonly double[] ClosingPowers = [1, 4, 16, 64, 1e9];

    private readonly CubicSpline x, y;
    private readonly double nose, length;

    /// <summary>Checks the points, of which messages say that they come from <paramref name="source"/>.</summary>
    public Contour(string name, IReadOnlyList<Complex> given, string source, Action<string> note)
    {
        Name = name;
        Complex[] points = [.. given.Where((point, i) => i == 0 || point != given[i - 1])];
        if (points.Length < 8)
        {
            throw new InputException(
                $"{source} has {points.Length} points. An airfoil needs at least 8, as x and y, one to a line.");
        }

        Complex tail = (points[0] + points[^1]) / 2;
        int front = Enumerable.Range(0, points.Length).MaxBy(i => (points[i] - tail).Magnitude);
        double chord = (points[front] - tail).Magnitude;
        Complex gap = (points[0] - points[^1]) / chord;
        if (!(Math.Abs(gap.Real) <= 0.01 && Math.Abs(gap.Imaginary) <= 0.05) || points[front].Real >= tail.Real)
        {
            throw new InputException(
                $"{source} does not start and end at a trailing edge on the right. Check that no points are missing, " +
                "and that a file that lists each surface from the leading edge starts with their two point counts.");
        }

        if (gap.Magnitude > 1e-9)
        {
            note($"The trailing edge is open by {gap.Magnitude:0.###%} of the chord. The surfaces were drawn together.");
        }

        // Each surface moves by a power of its distance from the leading edge. Where the airfoil is thinner than the gap,
        // the first power would push the surfaces through each other, and a higher one leaves more of them in place.
        Complex[] Close(double power) => [.. points.Select((point, i) =>
        {
            Complex end = i <= front ? points[0] : points[^1];
            double along = Math.Clamp(((point - points[front]) / (end - points[front])).Real, 0, 1);
            return ((point == end ? tail : point + ((tail - end) * Math.Pow(along, power))) - points[front]) / chord;
        })];
        Complex[] closed = ClosingPowers.Select(Close).FirstOrDefault(z => FindCrossing(z) is null) ?? Close(1);
        if (FindCrossing(closed) is { } crossing)
        {
            throw new InputException(
                $"{source} crosses itself at {crossing.Real:0%} of the chord, or has no thickness. Check the points' order.");
        }

        var arc = new double[closed.Length];
        for (int i = 1; i < arc.Length; i++)
        {
            arc[i] = arc[i - 1] + (closed[i] - closed[i - 1]).Magnitude;
        }

        x = CubicSpline.InterpolateNaturalSorted(arc, Array.ConvertAll(closed, z => z.Real));
        y = CubicSpline.InterpolateNaturalSorted(arc, Array.ConvertAll(closed, z => z.Imaginary));
        (nose, length) = (arc[front], arc[^1]);

        // Between few points a smooth spline can swing through the other surface. One that keeps their order cannot swing.
        if (FindCrossing(Panels(200)) is { Real: < 0.99 })
        {
            y = CubicSpline.InterpolatePchipSorted(arc, Array.ConvertAll(closed, z => z.Imaginary));
        }
    }

    public string Name { get; }

    /// <summary>The airfoil in a file, or else the one with a four-digit NACA number such as naca2412.</summary>
    public static Contour Find(string name, Action<string> note)
    {
        if (File.Exists(name) || NacaName().Match(name) is not { Success: true } match)
        {
            return AirfoilFile.Read(name, note);
        }

        int[] digits = [.. match.Groups[1].Value.Select(digit => digit - '0')];
        return digits is [var camber, var place, var tens, var ones] && tens + ones > 0 && (camber == 0 || place > 0)
            ? new($"NACA {match.Groups[1].Value}", Naca(camber / 100.0, place / 10.0, ((10 * tens) + ones) / 100.0), name, note)
            : throw new InputException(
                $"{name} is no four-digit NACA section, such as naca2412 or naca0012. For others, give a file.");
    }

    /// <summary>The corners of n panels, which shrink towards both edges.</summary>
    public Complex[] Panels(int n)
    {
        static double Cosine(int i, int count) => (1 - Math.Cos(Math.PI * i / count)) / 2;

        return [.. Enumerable.Range(0, n + 1)
            .Select(i => i <= n / 2 ? nose * Cosine(i, n / 2) : nose + ((length - nose) * Cosine(i - (n / 2), n - (n / 2))))
            .Select(s => new Complex(x.Interpolate(s), y.Interpolate(s)))];
    }

    /// <summary>The NACA formula, with the last coefficient that closes the trailing edge.</summary>
    private static Complex[] Naca(double camber, double place, double thickness) => [.. Enumerable.Range(-200, 401).Select(i =>
    {
        double s = (1 - Math.Cos(Math.PI * i / 200)) / 2, span = s < place ? place : 1 - place, along = (s - place) / span;
        double half = 5 * thickness * ((0.2969 * Math.Sqrt(s)) - (s * (0.1260 + (s * (0.3516 - (s * (0.2843 - (s * 0.1036))))))));
        Complex tangent = new(1, -2 * camber * along / span);
        Complex middle = new(s, camber * (1 - (along * along)));
        return middle - (Math.Sign(i) * half * Complex.ImaginaryOne * tangent / tangent.Magnitude);
    })];

    /// <summary>A point where the polygon crosses itself or folds flat, if it does.</summary>
    private static Complex? FindCrossing(Complex[] z)
    {
        static double Side(Complex a, Complex b, Complex p) => (Complex.Conjugate(b - a) * (p - a)).Imaginary;
        bool Straddles(int i, int j) => Side(z[i], z[i + 1], z[j]) * Side(z[i], z[i + 1], z[j + 1]) < 0;

        for (int i = 0; i < z.Length - 1; i++)
        {
            for (int j = i + 2; j < z.Length - 1; j++)
            {
                if (z[i + 1] == z[j] || (Straddles(i, j) && Straddles(j, i)))
                {
                    return z[j];
                }
            }
        }

        return Math.Abs(z.Zip(z[1..], (a, b) => Side(0, a, b)).Sum()) < 1e-6 ? Complex.Zero : null;
    }

    [GeneratedRegex(@"^(?:naca[ _-]?)?([0-9]+)$", RegexOptions.IgnoreCase)]
    private static partial Regex NacaName();
}
