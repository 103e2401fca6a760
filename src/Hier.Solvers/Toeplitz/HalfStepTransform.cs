using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>The unitary U[q, k] = exp(iθₖ(q + ½)) / √n, where θₖ = 2πk / n, which makes a Toeplitz matrix Cauchy-like.</summary>
internal sealed class HalfStepTransform
{
    public HalfStepTransform(int n)
    {
        (Fft, HalfSteps) = (new Fft(n), new Complex[n]);
        for (int k = 0; k < n; k++)
        {
            HalfSteps[k] = SmoothFft.Root(k, 2L * n);
        }
    }

    public Fft Fft { get; }

    /// <summary>exp(iθₖ / 2).</summary>
    public Complex[] HalfSteps { get; }

    /// <summary>x := Uᴴ·x.</summary>
    public void ToFrequencies(Span<Complex> x)
    {
        Fft.Forward(x);
        ComplexPairs.Multiply(x, HalfSteps, x, conjugate: true);
        Vectors.ScaleReal(x, 1 / Math.Sqrt(x.Length));
    }

    /// <summary>x := U·x.</summary>
    public void FromFrequencies(Span<Complex> x)
    {
        ComplexPairs.Multiply(x, HalfSteps, x);
        Fft.Backward(x);
        Vectors.ScaleReal(x, 1 / Math.Sqrt(x.Length));
    }
}
