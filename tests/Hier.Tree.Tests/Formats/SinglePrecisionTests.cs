using System.Numerics;
using Accuracy;
using Han.Compression;
using Han.Dense;
using static Hier.Tree.Tests.DenseComparison;

namespace Hier.Tree.Tests;

public class SinglePrecisionTests
{
    private const int N = 1100;

    private static readonly PointSet Points = new([.. MathNet.Numerics.Random.SystemRandomSource.Doubles(2 * N, seed: 1)], 2);

    public static TheoryData<string> Rounded => ["hss", "hodlr", "h"];

    [Fact]
    public void RoundedMatricesMultiplyAsTheirEntriesDo()
    {
        var random = new Random(2);
        for (int trial = 0; trial < 200; trial++)
        {
            Compare<double>(random);
            Compare<Complex>(random);
        }
    }

    [Theory]
    [MemberData(nameof(Rounded))]
    public void ALooseToleranceSavesTwoFifthsOfTheMemory(string format)
    {
        // A power of two changes no decision of the build, but this one puts every entry beyond the range of singles.
        HierarchicalMatrix<double> Compress(double scale) => Formats.Compress(format,
            new KernelMatrix(Points, Kernel.Matern12(0.2).Scaled(scale), 0.1 * scale), Points, new() { Tolerance = 1e-6 });
        HierarchicalMatrix<double> h = Compress(1), huge = Compress(Math.ScaleB(1, 200));
        Assert.InRange(h.Summary.Bytes, 0, 0.6 * StoredInDoubles(h));
        Assert.InRange(huge.Summary.Bytes, 1.2 * h.Summary.Bytes, long.MaxValue);
        Assert.InRange(Error(Dense(new KernelMatrix(Points, Kernel.Matern12(0.2), 0.1)), h.ToDense()), 0, 1e-6);
        Assert.InRange(Error(h.ToDense(), huge.ToDense() * Math.ScaleB(1, -200)), 0, 2e-6);
    }

    [Theory]
    [MemberData(nameof(Rounded))]
    public void RoundedComplexMatricesKeepTheirBitsAndTheirSizeInAFile(string format)
    {
        var source = MatrixSource.FromEntries(N, N, (i, j) =>
            Complex.FromPolarCoordinates(1 / (1 + (Math.Abs(i - j) / 9.0)), 0.01 * (i - j)), MatrixStructure.Hermitian);
        HierarchicalMatrix<Complex> h = Formats.Compress(format, source, PointSet.Line(N), new() { Tolerance = 1e-5 });
        AssertMatches(source, h, 1e-5);
        using var file = new MemoryStream();
        h.Save(file);
        file.Position = 0;
        HierarchicalMatrix<Complex> loaded = HierarchicalMatrix.Load<Complex>(file);
        Complex[] x = [.. Enumerable.Range(0, N).Select(i => new Complex(Math.Sin(i), 1))];
        Assert.Equal(h.Multiply(x), loaded.Multiply(x));
        Assert.Equal(h.Summary.Bytes, loaded.Summary.Bytes);
        Assert.InRange(h.Summary.Bytes, 0, 0.65 * file.Length);
    }

    [Theory]
    [MemberData(nameof(Rounded))]
    public void AtATightToleranceOnlyWeakBlocksAreRounded(string format)
    {
        // The entries of the second half of the points are a millionth of the first's.
        static double Weight(int i) => i < N / 2 ? 1 : 1e-3;
        static double Entry(int i, int j) => Weight(i) * Weight(j) / (1 + (Math.Abs(i - j + 0.4) / 9));
        var source = MatrixSource.FromEntries(N, N, Entry);
        HierarchicalMatrix<double> h = Formats.Compress(format, source, PointSet.Line(N), new() { Tolerance = 1e-11 });
        Assert.InRange(Error(Dense(source), h.ToDense()), 0, 1e-11);
        Assert.Equal((float)Entry(N - 1, N - 1), h[N - 1, N - 1]);
        Assert.Equal(Entry(0, 0), h[0, 0]);
    }

    [Theory]
    [InlineData("hss")]
    [InlineData("hodlr")]
    public void AKernelOfExactLowRankIsRoundedOnlyBesideTheDiagonal(string format)
    {
        HierarchicalMatrix<double> h = Formats.Compress(
            format, new KernelMatrix(PointSet.Line(N), Kernel.Matern12(N / 3.0)), PointSet.Line(N), new() { Tolerance = 1e-6 });
        Assert.Equal(Math.Exp(-3.0 * 700 / N), h[50, 750], 1e-13);
        Assert.Equal((float)Math.Exp(-3.0 / N), h[0, 1]);
    }

    /// <summary>A file holds every entry in double precision, and next to nothing else.</summary>
    private static long StoredInDoubles(HierarchicalMatrix<double> h)
    {
        using var file = new MemoryStream();
        h.Save(file);
        return file.Length;
    }

    private static void Compare<T>(Random random)
        where T : unmanaged, INumberBase<T>
    {
        MatrixView<T> Draw(int rows, int columns) => new(
            [.. Enumerable.Range(0, rows * columns)
                .Select(_ => Scalar.FromComplex<T>(new(random.NextDouble(), random.NextDouble())))],
            rows, columns);
        int most = random.Next(10) == 0 ? 300 : 45, vectors = random.Next(2) == 0 ? 1 : random.Next(2, 9);
        MatrixView<T> entries = Draw(random.Next(1, most), random.Next(1, most));
        var op = (Op)random.Next(4);
        StoredMatrix<T> whole = StoredMatrix<T>.Round(entries, new(long.MaxValue)).Apply(op);
        (int row, int column) = (random.Next(whole.Rows), random.Next(whole.Columns));
        StoredMatrix<T> a = whole.Block(row, column, random.Next(whole.Rows - row + 1), whole.Columns - column);
        MatrixView<T> x = Draw(vectors, a.Rows), y = Draw(vectors, a.Columns), before = new([.. y.Span], y.Rows, y.Columns);
        T beta = random.Next(2) == 0 ? T.Zero : T.One;
        a.Multiply(T.One, x, beta, y);
        Assert.True(a.IsSingle);
        for (int k = 0; k < vectors * a.Columns; k++)
        {
            (int v, int j) = (k % vectors, k / vectors);
            Complex sum = Scalar.ToComplex(beta * before[v, j]);
            for (int i = 0; i < a.Rows; i++)
            {
                Complex entry = Scalar.ToComplex(new Operand<T>(entries, op)[row + i, column + j]);
                sum += Scalar.ToComplex(x[v, i]) * new Complex((float)entry.Real, (float)entry.Imaginary);
            }

            Assert.InRange(Complex.Abs(sum - Scalar.ToComplex(y[v, j])), 0, 1e-12);
        }
    }
}
