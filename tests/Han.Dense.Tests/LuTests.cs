using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Dense.Tests;

public sealed class RealLuTests : LuTests<double>;

public sealed class ComplexLuTests : LuTests<Complex>;

public abstract class LuTests<T> : DenseTestBase<T>
    where T : unmanaged, INumberBase<T>
{
    [Fact]
    public void SmallSolvesAreBackwardStable() => ForSeeds(150, random =>
    {
        int n = Size(random, 40);
        Matrix<T> a = RandomMatrix(random, n, n);
        MatrixView<T> factors = Embed(random, a);
        int[] pivots = new int[n];
        Assert.True(Lu.Factorize(factors, pivots));
        AssertMoatIntact(factors);
        CheckSolve(random, a, factors, pivots, Size(random, 9));
    });

    [Fact]
    public void LargeFactorsIgnoreTheThreadCount()
    {
        var random = new Random(1);
        Matrix<T> a = RandomMatrix(random, 330, 330);
        int[] pivots = new int[330];
        Matrix<T> factors = OnAnyThreadCount(a, (view, threads) => Assert.True(Lu.Factorize(view, pivots, threads)));
        MatrixView<T> view = Embed(random, factors);
        CheckSolve(random, a, view, pivots, 3);
        AssertNoAllocation(() => Lu.Factorize(view, pivots));
    }

    [Fact]
    public void ZeroPivotsAreReported() => ForSeeds(20, random =>
    {
        int column = random.Next(21);
        Assert.False(Lu.Factorize(Embed(random, Keep(RandomMatrix(random, 21, 21), (_, j) => j != column)), new int[21]));
    });

    private static void CheckSolve(Random random, Matrix<T> a, MatrixView<T> factors, int[] pivots, int count)
    {
        foreach (Op op in Ops)
        {
            Matrix<T> b = RandomMatrix(random, a.RowCount, count);
            MatrixView<T> x = Embed(random, b);
            Lu.Solve(factors, pivots, op, x);
            AssertMoatIntact(x);
            AssertClose(b, Times(Read(a, op), Read(x)), 1e-15 * a.RowCount * (1 + Blas.FrobeniusNorm(x)));
        }
    }
}
