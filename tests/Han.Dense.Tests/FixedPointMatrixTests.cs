using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Dense.Tests;

public sealed class RealFixedPointMatrixTests : FixedPointMatrixTests<double>;

public sealed class ComplexFixedPointMatrixTests : FixedPointMatrixTests<Complex>;

public abstract class FixedPointMatrixTests<T> : DenseTestBase<T>
    where T : unmanaged, INumberBase<T>
{
    [Fact]
    public void EntriesAreWithinHalfAQuantumAndProductsAreThoseOfTheRoundedMatrix() => ForSeeds(400, random =>
    {
        // Runs of rows differ in size by up to 20 digits, from far below the quantum to more bits than a double has.
        int m = 1 + Size(random, 70), n = 1 + Size(random, 21), vectors = random.Next(2) == 0 ? 1 : 1 + Size(random, 9);
        double[] sizes = [.. Enumerable.Range(0, m).Select(_ => Math.Pow(10, -20 * random.NextDouble() * random.Next(2)))];
        double quantum = Math.Pow(10, -20 * random.NextDouble());
        Matrix<T> a = RandomMatrix(random, m, n).MapIndexed((i, _, entry) => Scalar.Scale(entry, sizes[i / 8]));
        MatrixView<T> storage = Round(random, a, quantum), rounded = Embed(random, Keep(a, (_, _) => false, Poison));
        FixedPointMatrix<T> stored = new(storage, m, n, quantum);
        stored.CopyTo(rounded);
        AssertMoatIntact(storage);
        AssertClose(a, rounded, (Scalar.IsComplex<T>() ? Math.Sqrt(0.5) : 0.5) * quantum + (2 * Scalar.Epsilon));
        foreach (Op op in Ops)
        {
            Matrix<T> factor = Read(new Operand<T>(rounded, op)), x = RandomMatrix(random, vectors, factor.RowCount);
            Matrix<T> y = RandomMatrix(random, vectors, factor.ColumnCount);
            MatrixView<T> sum = Embed(random, y);
            stored.AddProduct(-2, Embed(random, x), op, sum);
            AssertClose(y - (Times(x, factor) * Number(2)), sum);
        }
    });

    [Theory]
    [InlineData(0.49, 0)]
    [InlineData(0.5, 2)]
    [InlineData(126.5, 8)]
    [InlineData(127.49, 8)]
    [InlineData(127.5, 9)]
    [InlineData(4503599627370495.5, 52)]
    public void ABandTakesTheBitsOfItsLargestEntryOfEitherSign(double largest, int bits)
    {
        var random = new Random(1);
        Matrix<T> a = Matrix<T>.Build.Dense(512, 40, (i, j) => Number(j % 2 == 0 ? largest : -largest));
        MatrixView<T> storage = Round(random, a, quantum: 1), rounded = Embed(random, a);
        new FixedPointMatrix<T>(storage, 512, 40, 1).CopyTo(rounded);
        AssertClose(a, rounded, Math.Max(0.5, 2 * Scalar.Epsilon * largest));
        Assert.Equal(bits, (int)(64.0 * storage.Rows / (512 * 40)));
    }

    private static MatrixView<T> Round(Random random, Matrix<T> a, double quantum)
    {
        using var work = Workspace.Open();
        MatrixView<T> entries = Embed(random, a);
        ReadOnlySpan<byte> widths = FixedPointMatrix<T>.Measure(entries, quantum, work, out int length);
        MatrixView<T> storage = Embed(random, Matrix<T>.Build.Dense(length, 1, Poison));
        FixedPointMatrix<T>.Write(entries, quantum, widths, storage);
        return storage;
    }
}
