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
