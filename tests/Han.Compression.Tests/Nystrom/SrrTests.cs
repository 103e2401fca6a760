using System.Numerics;
using CsCheck;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Compression.Tests;

public class SrrTests
{
    [Fact]
    public void TheSkeletonRebuildsTheMatrixWithBoundedCoefficients() =>
        Gen.Select(Gen.Int[1, 40], Gen.Int[1, 40], Gen.Int[0, 1000]).Sample((m, n, seed) =>
        {
            int size = Math.Min(m, n);
            Matrix<double> decay = CreateMatrix.DenseDiagonal(size, size, i => Math.Pow(0.3, i));
            Matrix<double> a =
                CreateMatrix.Random<double>(m, size, seed) * decay * CreateMatrix.Random<double>(size, n, seed + 1);
            (double error, double largest) = Interpolate(a, 1e-8, int.MaxValue);
            Assert.InRange(error, 0, 3e-8);
            Assert.InRange(largest, 0, Srr.Bound);
        }, seed: "0000000000002", iter: 60, threads: 1);

    [Fact]
    public void LargeMatricesWithRepeatedAndHeavyRowsMeetTheirThreshold() =>
        Gen.Select(Gen.Int[40, 700], Gen.Int[40, 250], Gen.Int[2, 14], Gen.Int[0, 6], Gen.Int).Sample((m, n, digits, gap, seed) =>
        {
            // Tall ones look ahead and wide ones finish on the Gram matrix. Every fourth row repeats the one before it.
            var random = new Random(seed);
            double[] places = [.. Enumerable.Range(0, m).Select(_ => random.NextDouble())];
            double waves = 200 * random.NextDouble();
            MatrixView<Complex> a = new(m, n), x = new(m, n), basis = new(m, m);
            for (int k = 0; k < m * n; k++)
            {
                (int i, double y) = (k % m, (double)(k / m) / n);
                double place = places[i % 4 == 3 ? i - 1 : i], size = i % 97 < 4 ? 1 : Math.Pow(10, -gap);
                a.Span[k] = x.Span[k] = Complex.FromPolarCoordinates(size / (1.01 + y - place), waves * place * y);
            }

            double norm = Blas.FrobeniusNorm(a), threshold = Math.Pow(10, -digits) * norm;
            var skeleton = new int[m];
            int rank = Srr.Factorize(x, threshold, basis, skeleton, out _);
            using var work = Workspace.Open();
            MatrixView<Complex> u = basis.ColumnRange(0, rank);
            Blas.Gemm<Complex>(-1, u, Rows.Select(a, skeleton.AsSpan(0, rank), work), 1, a);
            Assert.Equal(rank, skeleton[..rank].Distinct().Count());
            Assert.InRange(Blas.FrobeniusNorm(a), 0, 3 * threshold);
            Assert.InRange(u.Span.ToArray().Max(Complex.Abs), 1, Srr.Bound);
        }, seed: "0000000000003", iter: 25, threads: 1);

    [Theory]
    [InlineData(1900, 620, 0.97, 1e-7, 9999)]
    [InlineData(1030, 1100, 0.985, 1e-5, 9999)]
    [InlineData(1500, 520, 0.5, 1e-13, 9999)]
    [InlineData(1500, 600, 0.99, 0, 450)]
    public void MatricesPivotedInStagesMeetTheirThreshold(int m, int n, double decay, double threshold, int maxRank)
    {
        // Fourier modes make the singular values known. A third of the rows are zero or tiny, and so are dropped.
        var random = new Random(m);
        int[] places = [.. Enumerable.Range(0, m)];
        random.Shuffle(places);
        int modes = Math.Min(n, 2 * m / 3), live = 2 * m / 3;
        MatrixView<Complex> left = new(m, modes), right = new(modes, n), a = new(m, n), basis = new(m, Math.Min(n, maxRank));
        for (int k = 0; k < modes; k++)
        {
            for (int i = 0; i < Math.Max(live, n); i++)
            {
                left[places[i % live], k] = Mode(i % live, k, live) * Math.Pow(decay, k);
                right[k, i % n] = Mode(i % n, k, n);
            }
        }

        Blas.Gemm<Complex>(1, left, right, 0, a);
        double tiny = 1e-3 * threshold;
        a[places[^1], 3] = tiny;
        (int Rank, int[] Skeleton, double Residual) Run(int threads)
        {
            var skeleton = new int[m];
            int found = Srr.Factorize(new([.. a.Span], m, n), threshold, basis, skeleton, out double rest, threads);
            return (found, skeleton[..found], rest);
        }

        (int rank, int[] rows, double residual) = Run(1);
        Assert.Equal((rank, residual), Run(3) is var again ? (again.Rank, again.Residual) : default);
        using var work = Workspace.Open();
        Blas.Gemm<Complex>(-1, basis.ColumnRange(0, rank), Rows.Select(a, rows, work), 1, a);
        double Best(int k) => Math.Sqrt((tiny * tiny) + Enumerable.Range(k, modes - k).Sum(i => Math.Pow(decay, 2 * i)));
        Assert.InRange(Blas.FrobeniusNorm(a), 0.9 * residual, 1.5 * residual);
        Assert.True(residual <= threshold || rank == maxRank);
        Assert.InRange(residual, Best(rank) - tiny, 10 * Best(rank));

        static Complex Mode(int i, int k, int size) =>
            Complex.FromPolarCoordinates(1 / Math.Sqrt(size), 2 * Math.PI * (i * k % size) / size);
    }

    [Fact]
    public void KahansMatrixWhichDefeatsPivotedQrIsRevealed()
    {
        const int N = 60;
        const double Cosine = 0.285;
        double sine = Math.Sqrt(1 - (Cosine * Cosine));
        Matrix<double> kahan =
            CreateMatrix.Dense(N, N, (i, j) => Math.Pow(sine, i) * (i == j ? 1 : i < j ? -Cosine : 0) * Math.Pow(1 - 1e-9, j));
        (double error, double largest) = Interpolate(kahan, 0, N - 1);
        Assert.InRange(largest, 0, Srr.Bound);
        Assert.InRange(error, 0, 10 * kahan.Svd(false).S[N - 1]);
    }

    private static (double Error, double Largest) Interpolate(Matrix<double> a, double threshold, int maxRank)
    {
        // The columns of a are the rows that are pivoted.
        int n = a.ColumnCount;
        MatrixView<double> x = new(a.ToRowMajorArray(), n, a.RowCount), basis = new(n, Math.Min(n, maxRank));
        var skeleton = new int[n];
        int rank = Srr.Factorize(x, threshold, basis, skeleton, out _);
        Matrix<double> f = CreateMatrix.Dense(rank, n, (k, j) => basis[j, k]);
        Matrix<double> chosen = CreateMatrix.Dense(a.RowCount, rank, (i, k) => a[i, skeleton[k]]);
        return ((a - (chosen * f)).FrobeniusNorm(), f.Enumerate().Select(Math.Abs).DefaultIfEmpty().Max());
    }
}
