using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Dense.Tests;

public sealed class RealCholeskyTests : CholeskyTests<double>;

public sealed class ComplexCholeskyTests : CholeskyTests<Complex>;

public abstract class CholeskyTests<T> : DenseTestBase<T>
    where T : unmanaged, INumberBase<T>
{
    [Fact]
    public void SmallEliminationsRecoverTheFactor() => ForSeeds(200, random =>
    {
        int n = Size(random, 40);
        Check(random, n, random.Next(2) == 0 ? n : random.Next(n + 1));
    });

    [Theory]
    [InlineData(97, 97)]
    [InlineData(130, 0)]
    [InlineData(330, 201)]
    public void LargeEliminationsRecoverTheFactor(int n, int count) => Check(new Random(1), n, count);

    [Theory]
    [InlineData(0)]
    [InlineData(-1)]
    [InlineData(double.NaN)]
    [InlineData(double.PositiveInfinity)]
    public void BadPivotsAreReported(double pivot)
    {
        foreach (int index in new[] { 0, 6, 109 })
        {
            MatrixView<T> a = new(110, 110);
            a.SetIdentity();
            a[index, index] = Number(pivot);
            Assert.True(Cholesky.Factorize(a, index));
            Assert.False(Cholesky.Factorize(a, index + 1));
        }
    }

    private static void Check(Random random, int n, int count)
    {
        Matrix<T> entries = RandomMatrix(random, n, n);
        Matrix<T> l =
            Matrix<T>.Build.Dense(n, count, (i, j) => i == j ? Number(5 + random.NextDouble()) : i > j ? entries[i, j] : T.Zero);
        Matrix<T> schur = Matrix<T>.Build.Dense(n, n, (i, j) => j < count ? T.Zero : entries[i, j]);
        Matrix<T> gram = Times(l, Read(l, Op.Adjoint));
        Matrix<T> a = Matrix<T>.Build.Dense(n, n, (i, j) => i < j ? Poison : gram[i, j] + schur[i, j]);
        Matrix<T> result = OnAnyThreadCount(a, (view, threads) => Assert.True(Cholesky.Factorize(view, count, threads)));
        Matrix<T> expected = Matrix<T>.Build.Dense(n, n, (i, j) => i < j ? T.Zero : j < count ? l[i, j] : schur[i, j]);
        AssertClose(expected, Keep(result, (i, j) => i >= j));
        AssertSameBits(Keep(a, (i, j) => i < j).ToColumnMajorArray(), Keep(result, (i, j) => i < j).ToColumnMajorArray());
        MatrixView<T> strided = Embed(random, Keep(a, (i, j) => i >= j));
        Assert.True(Cholesky.Factorize(strided, count));
        AssertClose(expected, strided);
    }
}
