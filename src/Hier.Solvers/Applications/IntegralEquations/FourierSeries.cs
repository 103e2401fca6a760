using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>A trigonometric polynomial Σ cₖ·exp(ikt) of period 2π.</summary>
internal sealed class FourierSeries
{
    private readonly (int K, Complex C)[] terms;

    private FourierSeries((int K, Complex C)[] terms) => this.terms = terms;

    /// <summary>The largest |k| of any term.</summary>
    public int Degree => terms.Length == 0 ? 0 : terms.Max(term => Math.Abs(term.K));

    /// <summary>Interpolates samples at t = 2πj/n, leaving out coefficients no larger than <paramref name="noise"/>.</summary>
    public static FourierSeries Through<T>(ReadOnlySpan<T> samples, double noise = 0)
        where T : unmanaged
    {
        int n = samples.Length;
        var spectrum = new Complex[n];
        for (int j = 0; j < n; j++)
        {
            spectrum[j] = Scalar.ToComplex(samples[j]) / n;
        }

        new Fft(n).Forward(spectrum);
        var terms = new List<(int, Complex)>();
        for (int k = 0; k < n; k++)
        {
            if (Math.Max(Math.Abs(spectrum[k].Real), Math.Abs(spectrum[k].Imaginary)) <= noise)
            {
                continue;
            }

            if (2 * k == n)
            {
                // A cosine, so that real samples give a real function.
                terms.AddRange((k, spectrum[k] / 2), (-k, spectrum[k] / 2));
            }
            else
            {
                terms.Add((2 * k < n ? k : k - n, spectrum[k]));
            }
        }

        return new([.. terms]);
    }

    public Complex At(double t) =>
        terms.Aggregate(Complex.Zero, (sum, term) => sum + (term.C * Complex.FromPolarCoordinates(1, term.K * t)));

    /// <summary>The values at t = 2πj/n, with each coefficient cₖ first multiplied by <paramref name="filter"/>(k).</summary>
    public Complex[] Sample(int n, Func<int, Complex>? filter = null)
    {
        var values = new Complex[n];
        foreach ((int k, Complex c) in terms)
        {
            values[((k % n) + n) % n] += filter is null ? c : c * filter(k);
        }

        new Fft(n).Backward(values);
        return values;
    }
}
