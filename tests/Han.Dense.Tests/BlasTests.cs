using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Dense.Tests;

public sealed class RealBlasTests : BlasTests<double>;

public sealed class ComplexBlasTests : BlasTests<Complex>;

public abstract class BlasTests<T> : DenseTestBase<T>
    where T : unmanaged, INumberBase<T>
{
    [Fact]
    public void SmallProductsMatchMathNet() =>
        ForSeeds(1200, random => CheckProduct(random, Size(random, 60), Size(random, 19), Size(random, 40)));

    [Theory]
    [InlineData(145, 21, 270)]
    [InlineData(290, 11, 30)]
    [InlineData(291, 13, 257)]
    [InlineData(7, 30, 600)]
    [InlineData(3, 50, 600)]
    [InlineData(1, 130, 140)]
    [InlineData(130, 1, 140)]
    [InlineData(101, 103, 105)]
    public void PackedProductsMatchMathNet(int m, int n, int k)
    {
        var random = new Random(1);
        Matrix<T> a = RandomMatrix(random, m, k), b = RandomMatrix(random, k, n), expected = a * b;
        foreach ((Op opA, Op opB) in Ops.SelectMany(x => Ops.Select(y => (x, y))))
        {
            MatrixView<T> c = Embed(random, Keep(expected, (_, _) => false, Poison));
            Blas.Gemm(T.One, Embed(random, a, opA), Embed(random, b, opB), T.Zero, c);
            AssertClose(expected, c);
        }
    }

    [Theory]
    [InlineData(310, 300, 40)]
    [InlineData(25, 700, 130)]
    public void LargeProductsIgnoreTheThreadCount(int m, int n, int k)
    {
        var random = new Random(2);
        Matrix<T> a = RandomMatrix(random, m, k), b = RandomMatrix(random, k, n), c = RandomMatrix(random, m, n);
        Operand<T> left = Embed(random, a, Op.None), right = Embed(random, b, Op.Adjoint);
        AssertClose(c - (a * b), OnAnyThreadCount(c, (view, threads) => Blas.Gemm(-T.One, left, right, T.One, view, threads)));
        MatrixView<T> result = new(m, n);
        AssertNoAllocation(() => Blas.Gemm(T.One, left, right, T.Zero, result));
        Assert.Throws<OperationCanceledException>(
            () => Blas.Gemm(T.One, left, right, T.Zero, result, 2, new CancellationToken(true)));
    }

    [Fact]
    public void LowerProductsLeaveTheUpperTriangle() =>
        ForSeeds(150, random => CheckLower(random, Size(random, 30), Size(random, 20)));

    [Theory]
    [InlineData(197, 120)]
    [InlineData(40, 300)]
    public void LargeLowerProductsMatchMathNet(int n, int k) => CheckLower(new Random(3), n, k);

    [Fact]
    public void CopiesAreExact() => ForSeeds(300, random =>
    {
        Matrix<T> a = RandomMatrix(random, Size(random, 70), Size(random, 70));
        MatrixView<T> copy = Embed(random, Keep(a, (_, _) => false));
        Blas.Copy(Embed(random, a, Ops[random.Next(4)]), copy);
        AssertClose(a, copy, 0);
    });

    [Fact]
    public void MirroringFillsTheUpperTriangle() => ForSeeds(40, random =>
    {
        int n = Size(random, 35);
        Op mirror = random.Next(2) == 0 ? Op.Transpose : Op.Adjoint;
        Matrix<T> a = RandomMatrix(random, n, n), image = Read(a, mirror);
        MatrixView<T> view = Embed(random, Keep(a, (i, j) => i >= j, Poison));
        Blas.MirrorLower(view, mirror);
        AssertClose(Matrix<T>.Build.Dense(n, n, (i, j) => i >= j ? a[i, j] : image[i, j]), view, 0);
    });

    [Theory]
    [InlineData(1e-200)]
    [InlineData(1e200)]
    public void FrobeniusNormHoldsAtAnyScale(double scale) => ForSeeds(10, random =>
    {
        Matrix<T> a = RandomMatrix(random, 7, 5);
        Assert.Equal(a.FrobeniusNorm(), Blas.FrobeniusNorm(Embed(random, a * Number(scale))) / scale, 1e-14);
    });

    [Fact]
    public void DefaultViewsAreEmptyMatrices()
    {
        MatrixView<T> none = default;
        Blas.Gemm(T.One, none, none, T.Zero, none);
        Blas.GemmLower(T.One, none, none, T.Zero, none);
        Blas.Copy(none.Adjoint, none);
        Triangular.Solve<T>(Side.Left, Triangle.Lower, none, none);
        Qr.Factorize(none, []);
        Qr.Apply(Side.Right, Op.None, none, [], none);
        Assert.True(Cholesky.Factorize(none, 0) && Lu.Factorize(none, []));
        Assert.Equal(
            (0, 0.0, 0.0), (PivotedQr.Factorize(none, 0, 9, [], out double residual), residual, Blas.FrobeniusNorm(none)));
    }

    [Fact]
    public void WrongShapesAreRefused()
    {
        MatrixView<T> a = new(3, 4), c = new(3, 4);
        Assert.Contains(
            "expected 4 × 4, got 3 × 4", Assert.Throws<ArgumentException>(() => Blas.Gemm(T.One, a, a, T.Zero, c)).Message);
        Assert.Throws<ArgumentException>(() => Blas.Copy(a.Transposed, c));
    }

    private static void CheckProduct(Random random, int m, int n, int k)
    {
        Matrix<T> a = RandomMatrix(random, m, k), b = RandomMatrix(random, k, n), c = RandomMatrix(random, m, n);
        Matrix<T> ab = Times(a, b);
        T alpha = Number(0.7, -0.4), beta = new[] { T.Zero, T.One, Number(-0.6, 0.2) }[random.Next(3)];
        MatrixView<T> result = Embed(random, Keep(c, (_, _) => beta != T.Zero, Poison));
        Blas.Gemm(alpha, Embed(random, a, Ops[random.Next(4)]), Embed(random, b, Ops[random.Next(4)]), beta, result);
        AssertClose(Matrix<T>.Build.Dense(m, n, (i, j) => (alpha * ab[i, j]) + (beta * c[i, j])), result);
    }

    private static void CheckLower(Random random, int n, int k)
    {
        Matrix<T> a = RandomMatrix(random, n, k), b = RandomMatrix(random, k, n), c = RandomMatrix(random, n, n);
        Matrix<T> ab = Times(a, b);
        T alpha = Number(0.7, -0.4), beta = Number(random.Next(3));
        Operand<T> left = Embed(random, a, Ops[random.Next(4)]), right = Embed(random, b, Ops[random.Next(4)]);
        Matrix<T> expected = Matrix<T>.Build.Dense(n, n, (i, j) => i < j ? c[i, j] : (alpha * ab[i, j]) + (beta * c[i, j]));
        MatrixView<T> result = Embed(random, Keep(c, (i, j) => i < j || beta != T.Zero, Poison));
        Blas.GemmLower(alpha, left, right, beta, result);
        AssertClose(expected, result);
        AssertClose(expected, OnAnyThreadCount(c, (view, threads) => Blas.GemmLower(alpha, left, right, beta, view, threads)));
    }
}
