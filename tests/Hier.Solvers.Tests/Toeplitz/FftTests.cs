using System.Numerics;
using Han.Dense;
using static Hier.Solvers.Tests.Iterative.Samples;

namespace Hier.Solvers.Tests.Toeplitz;

public sealed class FftTests
{
    [Fact]
    public void EveryShortLengthAgreesWithTheDefiningSum()
    {
        foreach (int n in Enumerable.Range(1, 130).Concat([180, 200, 256, 300, 500]))
        {
            Complex[] x = Normal<Complex>(n, n), y = [.. x];
            Complex[] roots = [.. Enumerable.Range(0, n).Select(k => Complex.FromPolarCoordinates(1, -Math.Tau * k / n))];
            Complex[] expected =
                [.. Enumerable.Range(0, n).Select(k => x.Select((v, j) => v * roots[j * k % n]).Aggregate(Complex.Add))];
            var fft = new Fft(n);
            fft.Forward(y);
            Assert.InRange(RelativeError(expected, y), 0, 3e-15);
            fft.Backward(y);
            Assert.InRange(RelativeError(x, [.. y.Select(v => v / n)]), 0, 3e-15);
        }
    }

    [Theory]
    [InlineData(65_536)]
    [InlineData(65_537)]
    [InlineData(100_000)]
    public void ALongWaveBecomesOneSpike(int n)
    {
        const long k = 12_345;
        Complex[] x = [.. Enumerable.Range(0, n).Select(j => Complex.FromPolarCoordinates(1, Math.Tau * (j * k % n) / n))];
        var spike = new Complex[n];
        spike[k] = n;
        new Fft(n).Forward(x);
        Assert.InRange(RelativeError(spike, x), 0, 2e-15);
    }
}
