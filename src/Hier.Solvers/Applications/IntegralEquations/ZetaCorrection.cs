namespace Hier.Solvers;

/// <summary>The zeta-corrected trapezoidal rule of Wu and Martinsson for a logarithmic singularity at a node.</summary>
/// <remarks>
/// ∫ −log|t|·φ(t) dt = h·Σ (cⱼ − log|jh|)·φ(jh) + O(h^(2K+3)), where log h stands for the logarithm at j = 0, and cⱼ = c₋ⱼ
/// vanishes beyond K. Only K neighbours on each side change, so the matrix compresses as the plain rule's does.
/// </remarks>
internal static class ZetaCorrection
{
    /// <summary>K. The weights stay below 2 at any order, so a high one costs no stability.</summary>
    public const int Width = 20;

    private static readonly double[][] Tables = [.. Enumerable.Range(0, Width + 1).Select(Compute)];

    /// <summary>c₀ … c_K for the widest rule that fits on a closed curve of so many nodes.</summary>
    public static ReadOnlySpan<double> Weights(int nodeCount) => Tables[Math.Min(Width, (nodeCount - 1) / 2)];

    /// <summary>
    /// The moment equations say Σ cⱼ·cos jθ = log 2π − Σ ζ(2k+1)·(θ/2π)^2k up to order 2K. As a Vandermonde system they need
    /// extended precision; expanded in powers of s = 4·sin²(θ/2), the symbol of a second difference, no terms cancel.
    /// </summary>
    private static double[] Compute(int width)
    {
        // (θ/2π)² = Σ sᵐ / (2π²·m²·C(2m, m)).
        var square = new double[width + 1];
        for (int m = 1; m <= width; m++)
        {
            square[m] = 1 / (2 * Math.PI * Math.PI * m * m * Binomial(2 * m, m));
        }

        var weights = new double[width + 1];
        weights[0] = Math.Log(Math.Tau);
        double[] power = square;
        for (int k = 1; k <= width; k++)
        {
            double zeta = Zeta((2 * k) + 1);
            var next = new double[width + 1];
            for (int m = k; m <= width; m++)
            {
                // sᵐ is the stencil (−1)ʲ·C(2m, m + j).
                for (int j = 0; j <= m; j++)
                {
                    weights[j] -= (j % 2 == 0 ? 1 : -1) * zeta * power[m] * Binomial(2 * m, m + j);
                }

                for (int j = 1; m + j <= width; j++)
                {
                    next[m + j] += power[m] * square[j];
                }
            }

            power = next;
        }

        return weights;
    }

    /// <summary>Exact, which Math.NET's is not at these sizes: it goes through logarithms.</summary>
    private static double Binomial(int n, int k)
    {
        long value = 1;
        for (int j = 1; j <= k; j++)
        {
            value = value * (n - k + j) / j;
        }

        return value;
    }

    /// <summary>Riemann's ζ(s) for s ≥ 3, by the Euler–Maclaurin formula.</summary>
    private static double Zeta(int s)
    {
        const double N = 100;
        double sum = Math.Pow(N, -s) * ((N / (s - 1)) + 0.5 + (s / (12 * N)) - (s * (s + 1) * (s + 2) / (720 * N * N * N)));
        for (double j = N - 1; j >= 1; j--)
        {
            sum += Math.Pow(j, -s);
        }

        return sum;
    }
}
