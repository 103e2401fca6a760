using System.Numerics;

namespace Han.Dense;

/// <summary>
/// The unscaled discrete Fourier transform of any length n. Lengths that are not smooth use Bluestein's identity
/// 2jk = j² + k² − (k − j)², which makes the transform a Toeplitz product between two scalings by a chirp.
/// </summary>
internal sealed class Fft
{
    private readonly SmoothFft? smooth;
    private readonly ToeplitzProduct<Complex>? product;
    private readonly Complex[] chirp = [];

    public Fft(int n)
    {
        if (SmoothFft.NextLength(n) == n)
        {
            smooth = new SmoothFft(n);
            return;
        }

        chirp = new Complex[n];
        for (long k = 0; k < n; k++)
        {
            // Unreduced, the angle πk²/n would lose log₁₀ n digits.
            chirp[k] = SmoothFft.Root(k * k % (2L * n), 2L * n);
        }

        product = new ToeplitzProduct<Complex>(chirp, chirp);
    }

    /// <summary>Replaces x[k] by Σⱼ x[j]·exp(−2πi·jk / n).</summary>
    public void Forward(Span<Complex> x)
    {
        using var work = Workspace.Open();
        Span<Complex> copy = work.Vector<Complex>(x.Length);
        if (smooth is not null)
        {
            x.CopyTo(copy);
            smooth.Transform(copy, x, inverse: false);
            return;
        }

        ComplexPairs.Multiply(x, chirp, copy, conjugate: true);
        product!.Multiply(copy, x);
        ComplexPairs.Multiply(x, chirp, x, conjugate: true);
    }

    /// <summary>Replaces x[k] by Σⱼ x[j]·exp(+2πi·jk / n), which is n times the inverse of <see cref="Forward"/>.</summary>
    public void Backward(Span<Complex> x)
    {
        Forward(x);
        x[1..].Reverse();
    }
}
