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
