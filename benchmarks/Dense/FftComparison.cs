using System.Numerics;
using Han.Dense;
using MathNet.Numerics.IntegralTransforms;

namespace Benchmarks;

/// <summary>Our Fourier transform beside FftFlat's, which takes only powers of two, and Math.NET's managed one.</summary>
internal static class FftComparison
{
    /// <summary>Prints a Markdown table for the lengths given, or for a few of each kind.</summary>
    internal static int Run(string[] args)
    {
        Console.WriteLine("| length | ours, ms | FftFlat at the next power of two | Math.NET |\n|--:|--:|--:|--:|");
        foreach (int n in args is [] ? [4096, 65_536, 67_500, 65_537, 1_048_576] : args.Select(arg => int.Parse(arg, null)))
        {
            int padded = (int)BitOperations.RoundUpToPowerOf2((uint)n);
            (var ours, var flat) = (new Fft(n), new FftFlat.FastFourierTransform(padded));
            Console.WriteLine(
                $"| {n:N0} | {Time(n, x => ours.Forward(x)):G3} | {Time(padded, x => flat.Forward(x)):G3} | " +
                $"{Time(n, x => Fourier.Forward(x, FourierOptions.NoScaling)):G3} |");
        }

        return 0;
    }

    private static double Time(int n, Action<Complex[]> transform)
    {
        Complex[] input = DenseCases<Complex>.Random(n, 1).Array, x = new Complex[n];
        return 1000 * Timing.Median(() =>
        {
            input.CopyTo(x, 0);
            transform(x);
        });
    }
}
