using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Dense.Tests;

public sealed class RealQrTests : QrTests<double>;

public sealed class ComplexQrTests : QrTests<Complex>;

public abstract class QrTests<T> : DenseTestBase<T>
    where T : unmanaged, INumberBase<T>
{
    [Fact]
    public void SmallFactorsAreUnitaryAndReproduceTheMatrix() => ForSeeds(150, random =>
    {
        int m = Size(random, 48);
        Check(random, m, random.Next(m + 1), Size(random, 35), new[] { 1, 1e-150, 1e150, 1e-290, 1e290 }[random.Next(5)]);
    });

    [Theory]
    [InlineData(1)]
    [InlineData(1e-150)]
    [InlineData(1e150)]
    public void BlockedFactorsAreUnitaryAndReproduceTheMatrix(double scale) => Check(new Random(1), 131, 101, 50, scale);

    [Fact]
    public void LargeFactorsIgnoreTheThreadCount()
    {
        var random = new Random(2);
        Matrix<T> a = RandomMatrix(random, 300, 260);
        T[] tau = new T[260];
        MatrixView<T> factors = Embed(random, OnAnyThreadCount(a, (view, threads) => Qr.Factorize(view, tau, threads)));
        Matrix<T> r = Keep(Read(factors), (i, j) => i <= j);
        AssertClose(a, OnAnyThreadCount(r, (view, threads) => Qr.Apply(Side.Left, Op.None, factors, tau, view, threads)));
        AssertNoAllocation(() => Qr.Factorize(factors, tau));
    }

    private static void Check(Random random, int m, int n, int count, double scale)
    {
        int zero = random.Next(2 * n);
        Matrix<T> a = Keep(RandomMatrix(random, m, n), (_, j) => j != zero);
        MatrixView<T> factors = Embed(random, a.Map(x => Scalar.Scale(x, scale))), basis = Embed(random, Identity(m));
        T[] tau = new T[n];
        Qr.Factorize(factors, tau);
        AssertMoatIntact(factors);
        T[] before = [.. factors.Array];
        Qr.Apply(Side.Left, Op.None, factors, tau, basis);
        Matrix<T> q = Read(basis), r = Keep(Read(factors), (i, j) => i <= j).Map(x => Scalar.Scale(x, 1 / scale));
        AssertClose(Identity(m), Times(Read(q, Op.Adjoint), q));
        AssertClose(a, Times(q, r));
        Assert.Equal(0, Scalar.Abs((m == 0 ? T.One : q.Determinant()) - Qr.Determinant<T>(factors, tau)), 1e-12);
        foreach (Op op in new[] { Op.None, Op.Adjoint })
        {
            Matrix<T> columns = RandomMatrix(random, m, count), rows = RandomMatrix(random, count, m);
            MatrixView<T> left = Embed(random, columns), right = Embed(random, rows);
            Qr.Apply(Side.Left, op, factors, tau, left);
            Qr.Apply(Side.Right, op, factors, tau, right);
            AssertClose(Times(Read(q, op), columns), left);
            AssertClose(Times(rows, Read(q, op)), right);
        }

        AssertSameBits(before, factors.Array);
    }
}
