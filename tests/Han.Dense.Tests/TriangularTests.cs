using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Dense.Tests;

public sealed class RealTriangularTests : TriangularTests<double>;

public sealed class ComplexTriangularTests : TriangularTests<Complex>;

public abstract class TriangularTests<T> : DenseTestBase<T>
    where T : unmanaged, INumberBase<T>
{
    [Fact]
    public void SmallSolvesUndoProducts() => ForSeeds(600, random => Check(random, Size(random, 34), Size(random, 18)));

    [Theory]
    [InlineData(110, 1)]
    [InlineData(110, 13)]
    [InlineData(9, 300)]
    public void LargeSolvesUndoProducts(int n, int count) => ForSeeds(12, random => Check(random, n, count));

    [Fact]
    public void LargeSolvesIgnoreTheThreadCount()
    {
        var random = new Random(1);
        Matrix<T> a = Keep(RandomMatrix(random, 130, 130), (i, j) => i >= j) + (Identity(130) * Number(5));
        Matrix<T> x = RandomMatrix(random, 130, 300);
        Operand<T> l = Embed(random, a);
        AssertClose(
            x, OnAnyThreadCount(a * x, (b, threads) => Triangular.Solve(Side.Left, Triangle.Lower, l, b, threads: threads)));
        MatrixView<T> rows = new(300, 130);
        AssertNoAllocation(() => Triangular.Solve(Side.Right, Triangle.Lower, l, rows));
    }

    private static void Check(Random random, int n, int count)
    {
        (bool left, bool lower, bool unit, Op op) =
            (random.Next(2) == 0, random.Next(2) == 0, random.Next(2) == 0, Ops[random.Next(4)]);
        Matrix<T> entries = RandomMatrix(random, n, n);
        Matrix<T> x = left ? RandomMatrix(random, n, count) : RandomMatrix(random, count, n);
        Matrix<T> a = Matrix<T>.Build.Dense(n, n, (i, j) =>
            i == j ? (unit ? T.One : Number(2) + entries[i, j]) : i > j == lower ? entries[i, j] * Number(0.3) : T.Zero);
        MatrixView<T> stored = Embed(random, Keep(a, (i, j) => i == j ? !unit : i > j == lower, Poison));
        MatrixView<T> b = Embed(random, left ? Times(Read(a, op), x) : Times(x, Read(a, op)));
        Triangular.Solve(left ? Side.Left : Side.Right, lower ? Triangle.Lower : Triangle.Upper, new(stored, op), b, unit);
        AssertClose(x, b);
    }
}
