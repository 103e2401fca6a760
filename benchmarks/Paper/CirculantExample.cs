using System.Numerics;
using Han.Compression;
using MathNet.Numerics.IntegralTransforms;
using static System.FormattableString;

namespace Benchmarks;

/// <summary>
/// Example 2: the upper right n × n block of the circulant of order 2n whose eigenvalues are f(t) at t = 0, 1/2n, 2/2n, …
/// The paper does not name its f. Here f(t) = t, for which the entries have a closed form, free of an FFT's rounding.
/// </summary>
internal static class CirculantExample
{
    public static void Run(int seeds, string folder)
    {
        Console.WriteLine($"\nExample 2: HAN-A, medians of {seeds} seeds\n");
        Console.WriteLine("| n | rank r | error | worst | samples | entries/(r·n) | seconds | ns/(r²·n) |");
        Console.WriteLine("|---|---|---|---|---|---|---|---|");
        List<(double, double)> times = [], model = [];
        for (int n = 512; n <= 16384; n *= 2)
        {
            Complex[] column = FirstColumn(2 * n);
            IMatrixSource<Complex> a = MatrixSource.FromEntries(n, n, (i, j) => column[n + i - j]);
            double norm = ExactMatrix<Complex>.SpectralNorm(n, Multiply);
            double Error(NystromApproximation<Complex> low) => ExactMatrix<Complex>.SpectralNorm(
                n, (x, transposition) =>
                    [.. Multiply(x, transposition).Zip(low.Multiply(x, transposition), (p, q) => p - q)]) / norm;

            PaperRun Measure(int seed) => PaperBenchmark.Measure(a, PaperBenchmark.Options with { Seed = seed }, Error);
            PaperRun[] runs = [.. Enumerable.Range(0, seeds).Select(Measure)];
            double rank = runs.Median(run => run.Rank), seconds = runs.Median(run => run.Seconds);
            Console.WriteLine(
                Invariant($"| {n} | {rank:0} | {runs.Median(run => run.Error):0.0e0} | {runs.Max(run => run.Error):0.0e0} | ") +
                Invariant($"{runs.Median(run => run.Samples):0} | {runs.Median(run => run.Entries) / (rank * n):0.0} | ") +
                Invariant($"{seconds:0.000} | {1e9 * seconds / (rank * rank * n):0.0} |"));
            times.Add((n, seconds));
            model.Add((n, rank * rank * n));
        }

        var plot = new PaperPlot("Circulant block", "n", "seconds", logarithmicX: true);
        plot.Add("HAN-A", times);
        plot.Add("r²·n", model.Select(point => (point.Item1, point.Item2 * times[^1].Item2 / model[^1].Item2)), reference: true);
        plot.Save(folder, "circulant-time");
    }

    /// <summary>c[k] = Σ (j/N)·exp(2πijk/N)/N = −(1 + i·cot(πk/N))/2N. The diagonal, c[0], is not in the block.</summary>
    private static Complex[] FirstColumn(int order) => [.. Enumerable.Range(0, order).Select(k =>
    {
        double turn = (double)(2 * k > order ? k - order : k) / order;
        return k == 0 ? Complex.Zero : new Complex(1, double.CosPi(turn) / double.SinPi(turn)) / (-2.0 * order);
    })];

    /// <summary>
    /// The block's product from the eigenvalues, good to about 1e-15. They are real, so the circulant is Hermitian.
    /// </summary>
    private static Complex[] Multiply(Complex[] x, Transposition transposition)
    {
        int n = x.Length, start = transposition == Transposition.None ? n : 0;
        var padded = new Complex[2 * n];
        x.CopyTo(padded, start);
        Fourier.Forward(padded, FourierOptions.Matlab);
        for (int j = 0; j < padded.Length; j++)
        {
            // A shift of the eigenvalues leaves the block alone, and centred ones round less.
            padded[j] *= ((double)j / padded.Length) - 0.5;
        }

        Fourier.Inverse(padded, FourierOptions.Matlab);
        return padded[(n - start)..((2 * n) - start)];
    }
}
