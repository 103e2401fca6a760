using System.Numerics;
using System.Runtime.CompilerServices;
using MathNet.Numerics;

namespace Hier.Solvers;

/// <summary>H₀ = J₀ + iY₀ and H₁ = J₁ + iY₁ for a vector of positive real arguments.</summary>
/// <remarks>
/// Below 4, the power series. Above, Hᵥ(x) = √(2/πx)·(P + iQ)·exp(i(x − νπ/2 − π/4)), with P and x·Q as Chebyshev series in 1/x².
/// Each lane's result does not depend on the other lanes.
/// </remarks>
internal readonly record struct Hankel(Vector<double> J0, Vector<double> Y0, Vector<double> J1, Vector<double> Y1)
{
    private static readonly Four[] PowerSeries = MakePowerSeries(17);
    private static readonly Fit Middle = new(from: 4, terms: 20), Far = new(from: 24, terms: 7);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Hankel At(Vector<double> x)
    {
        Vector<long> small = Vector.LessThan(x, new Vector<double>(Middle.From));
        if (Vector.AllWhereAllBitsSet(small))
        {
            return Small(x);
        }

        Hankel large = Large(Vector.MaxNative(x, new Vector<double>(Middle.From)));
        if (small == Vector<long>.Zero)
        {
            return large;
        }

        Hankel series = Small(x);
        return new(
            Vector.ConditionalSelect(small, series.J0, large.J0),
            Vector.ConditionalSelect(small, series.Y0, large.Y0),
            Vector.ConditionalSelect(small, series.J1, large.J1),
            Vector.ConditionalSelect(small, series.Y1, large.Y1));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Hankel Small(Vector<double> x)
    {
        Vector<double> half = x * 0.5, q = half * half, j0 = default, y0 = default, j1 = default, y1 = default;
        foreach (Four term in PowerSeries)
        {
            j0 = Vector.MultiplyAddEstimate(j0, q, new(term.A));
            y0 = Vector.MultiplyAddEstimate(y0, q, new(term.B));
            j1 = Vector.MultiplyAddEstimate(j1, q, new(term.C));
            y1 = Vector.MultiplyAddEstimate(y1, q, new(term.D));
        }

        Vector<double> log = Vector.Log(half) + new Vector<double>(Constants.EulerMascheroni);
        (y0, y1) = ((log * j0) - y0, (half * ((log * j1) - y1)) - (Vector<double>.One / x));
        return new(j0, y0 * (2 / Math.PI), half * j1, y1 * (2 / Math.PI));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Hankel Large(Vector<double> x)
    {
        Vector<double> inverse = Vector<double>.One / x;
        Vector<long> near = Vector.LessThan(x, new Vector<double>(Far.From));
        var (p0, q0, p1, q1) = (Vector.AllWhereAllBitsSet(near) ? Middle : Far).At(inverse);
        if (near != Vector<long>.Zero && !Vector.AllWhereAllBitsSet(near))
        {
            var (a, b, c, d) = Middle.At(inverse);
            (p0, q0) = (Vector.ConditionalSelect(near, a, p0), Vector.ConditionalSelect(near, b, q0));
            (p1, q1) = (Vector.ConditionalSelect(near, c, p1), Vector.ConditionalSelect(near, d, q1));
        }

        // The shift by π/4 comes after the sine and cosine, where it costs no digits.
        (Vector<double> sin, Vector<double> cos) = Vector.SinCos(x);
        Vector<double> amplitude = Vector.SquareRoot(inverse * (1 / Math.PI));
        Vector<double> u = amplitude * (cos + sin), v = amplitude * (sin - cos);
        (q0, q1) = (q0 * inverse, q1 * inverse);
        return new((p0 * u) - (q0 * v), (p0 * v) + (q0 * u), (p1 * v) + (q1 * u), (q1 * v) - (p1 * u));
    }

    /// <summary>The coefficients of (x/2)^2m in J₀, J₁ and the regular parts of Y₀ and Y₁, highest first.</summary>
    private static Four[] MakePowerSeries(int terms)
    {
        var series = new Four[terms];
        double term = 1, harmonic = 0;
        for (int m = 0; m < terms; m++)
        {
            double next = harmonic + (1.0 / (m + 1));
            series[terms - 1 - m] = new(term, term * harmonic, term / (m + 1), term / (m + 1) * (harmonic + next) / 2);
            (term, harmonic) = (-term / ((m + 1) * (m + 1)), next);
        }

        return series;
    }

    /// <summary>One coefficient of each of four series that are summed together.</summary>
    private readonly record struct Four(double A, double B, double C, double D);

    /// <summary>Chebyshev series for P₀, x·Q₀, P₁ and x·Q₁ from one x upwards.</summary>
    private sealed class Fit
    {
        private readonly Four[] coefficients;

        public Fit(double from, int terms)
        {
            From = from;
            double[] angles = [.. Enumerable.Range(0, terms).Select(j => (j + 0.5) / terms)];
            Four[] values = Array.ConvertAll(angles, angle => Integrate(from / double.CosPi(angle / 2)));
            double Coefficient(int m, Func<Four, double> part)
            {
                // Taking the mean out first keeps its rounding errors out of the small coefficients.
                double mean = values.Average(part);
                return m == 0
                    ? mean
                    : 2 * angles.Select((angle, j) => (part(values[j]) - mean) * double.CosPi(m * angle)).Average();
            }

            coefficients = [.. Enumerable.Range(0, terms).Select(m => new Four(
                Coefficient(m, f => f.A), Coefficient(m, f => f.B), Coefficient(m, f => f.C), Coefficient(m, f => f.D)))];
        }

        public double From { get; }

        /// <summary>Clenshaw's recurrence in s = 2·(From/x)² − 1.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public (Vector<double>, Vector<double>, Vector<double>, Vector<double>) At(Vector<double> inverse)
        {
            Vector<double> twice = (inverse * inverse * (4 * From * From)) - new Vector<double>(2);
            Vector<double> a = default, b = default, c = default, d = default;
            Vector<double> a2 = default, b2 = default, c2 = default, d2 = default;
            for (int m = coefficients.Length - 1; m >= 0; m--)
            {
                Four term = coefficients[m];
                Vector<double> factor = m == 0 ? twice * 0.5 : twice;
                (a, a2) = (Vector.MultiplyAddEstimate(a, factor, new Vector<double>(term.A) - a2), a);
                (b, b2) = (Vector.MultiplyAddEstimate(b, factor, new Vector<double>(term.B) - b2), b);
                (c, c2) = (Vector.MultiplyAddEstimate(c, factor, new Vector<double>(term.C) - c2), c);
                (d, d2) = (Vector.MultiplyAddEstimate(d, factor, new Vector<double>(term.D) - d2), d);
            }

            return (a, b, c, d);
        }

        /// <summary>P + iQ = ∫ exp(−s²)·s^2ν·(1 + is²/2x)^(ν−½) ds / Γ(ν + ½) over all real s, by the trapezoidal rule.</summary>
        private static Four Integrate(double x)
        {
            const double Step = 0.25;
            Complex zero = 0, one = 0;
            for (double s = 7; s > 0; s -= Step)
            {
                Complex root = Complex.Sqrt(new Complex(1, s * s / (2 * x)));
                double weight = 2 * Step * Math.Exp(-s * s) / Constants.SqrtPi;
                (zero, one) = (zero + (weight / root), one + (2 * s * s * weight * root));
            }

            return new(zero.Real + (Step / Constants.SqrtPi), x * zero.Imaginary, one.Real, x * one.Imaginary);
        }
    }
}
