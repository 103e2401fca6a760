using System.Numerics;
using Accuracy;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Solvers.Tests.Iterative.Samples;
using static Hier.Solvers.Tests.Statistics.GaussianProcessTests;

namespace Hier.Solvers.Tests;

public sealed class FromProductsTests
{
    private const int N = 700;

    private static readonly PointSet Line = PointSet.Line(N);
    private static readonly CompressionOptions Usual = new() { Tolerance = 1e-8 };

    private static double Cauchy(int i, int j) => 1 / (i - j + 0.3);

    private static Counted<T> Of<T>(Func<int, int, T> entry, int n = N)
        where T : unmanaged, INumberBase<T> => new(new(MatrixSource.FromEntries(n, n, entry)));

    /// <summary>The promise holds against dense in both norms, and the estimate is honest.</summary>
    private static HssMatrix<T> Promise<T>(Counted<T> a, PointSet points, double tolerance = 1e-8)
        where T : unmanaged, INumberBase<T>
    {
        HssMatrix<T> h = HssMatrix.FromProducts(a, points, new() { Tolerance = tolerance });
        Assert.InRange(points.Count == 0 ? 0 : a.Dense.Error(h), 0, Math.Min(tolerance, (2 * h.EstimatedError) + 1e-14));
        Assert.Equal((Verification.Complete, 0), (h.Summary.Verification, h.Summary.EntriesRead));
        return h;
    }

    [Theory]
    [InlineData(1e-3, 1)]
    [InlineData(1e-8, 1e-250)]
    [InlineData(1e-8, 1e250)]
    [InlineData(1e-13, 1)]
    public void AnyToleranceAtAnyScaleTakesFewVectors(double tolerance, double scale)
    {
        Counted<double> a = Of((i, j) => scale * Cauchy(i, j));
        Assert.InRange(5 * Promise(a, Line, tolerance).MaxRank, a.Counts.Max() - 100, N);
    }

    [Theory]
    [InlineData(MatrixStructure.General)]
    [InlineData(MatrixStructure.Symmetric)]
    [InlineData(MatrixStructure.Hermitian)]
    public void ComplexOperatorsKeepTheirStructure(MatrixStructure structure)
    {
        const int Order = 480;
        Counted<Complex> a = Of((i, j) => (i == j ? 1 : 0) + (1 / new Complex(1, structure switch
        {
            MatrixStructure.General => i - j + 0.3,
            MatrixStructure.Symmetric => Math.Abs(i - j),
            _ => i - j,
        })), Order);
        HssMatrix<Complex> h = Promise(a, PointSet.Line(Order));
        Assert.Equal(structure, h.Record.Structure);
        Assert.Equal(structure == MatrixStructure.General, a.Counts[1] > 20);
        UlvFactorization<Complex> factors = h.Factorize();
        Assert.Equal(structure == MatrixStructure.Hermitian, factors.IsPositiveDefinite);
        Complex[] x = Normal<Complex>(Order, 1);
        Assert.InRange(RelativeError(x, factors.Solve(a.Multiply(x))), 0, 1e-6);
    }

    [Fact]
    public void UnevenPointsPlanesAndOddRowsKeepThePromise()
    {
        PointSet uneven = new([.. Scattered(N, 1, seed: 1).Coordinates.Select(x => Math.Pow(x, 8))], 1);
        PointSet plane = Scattered(N, 2, seed: 2);
        Promise(Of((i, j) => i == j ? 1 : Math.Log(Math.Abs(uneven[i][0] - uneven[j][0]))), uneven);
        Promise(new Counted<double>(new(new KernelMatrix(plane, Kernel.Matern32(0.3), 0.1))), plane, 1e-4);
        Promise(Of((i, j) => Cauchy(i, j) + (i % 300 == 7 ? 1e3 * Math.Sin((double)i * j * j) : 0)), Line);

        // One entry is all that keeps this matrix from being symmetric.
        Promise(Of((i, j) => (1.0 / (1 + Math.Abs(i - j))) + ((i, j) == (5, 600) ? 1e-6 : 0)), Line);
    }

    [Fact]
    public void TinyZeroAndIdentityOperatorsWork()
    {
        Assert.All([0, 1, 2, 33, 130], n => Promise(Of(Cauchy, n), PointSet.Line(n)));
        Promise(Of((i, j) => Math.Sin((double)i * j * j), 200), PointSet.Line(200));
        Assert.Equal(0, Promise(Of((_, _) => 0.0), Line).MaxRank);
        Assert.Equal(0, Promise(Of((i, j) => i == j ? 1.0 : 0), Line, 1e-14).MaxRank);
    }

    [Fact]
    public void LargeLeavesCostNoVectorsAndTheResultIsOrdinary()
    {
        Counted<double> a = new(new(new KernelMatrix(Line, Kernel.Matern32(50), 0.1)));
        HssMatrix<double> h = HssMatrix.FromProducts(a, new ClusterTree(Line, leafSize: 400));
        Assert.InRange(h.MaxRank, 1, 4);
        Assert.InRange(a.Counts.Max(), 0, 100);
        using var file = new MemoryStream();
        h.AddDiagonal(1).Save(file);
        file.Position = 0;
        double[] x = Normal<double>(N, 1), b = [.. a.Multiply(x).Zip(x, (p, q) => p + q)];
        Assert.InRange(RelativeError(x, HssMatrix.Load<double>(file).Factorize().Solve(b)), 0, 1e-9);
    }

    [Fact]
    public void ComposedOperatorsMayBeLooserThanTheTolerance()
    {
        PointSet points = Scattered(N / 2, 2, seed: 1);
        var a = new KernelMatrix(points, Kernel.Matern32(0.5), 0.01);
        Factorization<double> f = H2Matrix.Compress(a, points, Usual with { LeafSize = 16 }).Factorize();
        HierarchicalMatrix<double> h = HssMatrix.Compress(a, points, Usual), h2 = H2Matrix.Compress(a, points);
        HssMatrix<double> g = HssMatrix.FromProducts(f.Inverse * h + h2, points, new() { Tolerance = 1e-9 });
        Matrix<double> exact = f.Matrix!.ToDense().Cholesky().Solve(h.ToDense()) + h2.ToDense();
        Assert.InRange(new DenseReference<double>(MatrixSource.FromMatrix(exact)).Error(g), 0, 1e-9);
    }

    [Fact]
    public void OptionsAreHonoured()
    {
        Counted<double> a = Of(Cauchy);
        HssMatrix<double> Build(CompressionOptions options, CancellationToken token = default) =>
            HssMatrix.FromProducts(a, Line, options, token);
        var steps = new Steps();
        Assert.Equal(
            Build(Usual with { MaxDegreeOfParallelism = 1, Progress = steps }).ToDense(),
            Build(Usual with { MaxDegreeOfParallelism = 5 }).ToDense());
        Assert.Equal([.. steps.SkipLast(1).Order(), 1], steps);

        HssMatrix<double> capped = Build(Usual with { MaxRank = 6 });
        Assert.Equal(6, capped.MaxRank);
        Assert.InRange(a.Dense.Error(capped) / capped.EstimatedError, 0.3, 1.5);
        Assert.Throws<MemoryLimitException>(() => Build(Usual with { MemoryLimit = 500_000 }));
        Assert.Throws<OperationCanceledException>(() => Build(Usual, new(canceled: true)));
        Assert.Throws<ArgumentException>(() => HssMatrix.FromProducts(a, PointSet.Line(N + 1)));
    }

    [Fact]
    public void FaultyOperatorsAreRefusedAtOnceByName()
    {
        static void Refused<TException, T>(Counted<T> a, string cause, int vectors = 20)
            where TException : Exception
            where T : unmanaged, INumberBase<T>
        {
            Assert.Contains(cause, Assert.Throws<TException>(() => HssMatrix.FromProducts(a, Line)).Message);
            Assert.InRange(a.Counts.Max(), 1, vectors);
        }

        DenseReference<double> real = Of(Cauchy).Dense;
        DenseReference<Complex> complex = Of((i, j) => new Complex(Cauchy(i, j), 1)).Dense;
        Refused<ArgumentException, double>(new(real) { Spoil = y => y + 1 }, "not linear");
        Refused<ArgumentException, double>(new(real) { Spoil = Math.Tanh }, "not linear");
        Refused<ArgumentException, Complex>(new(complex) { Spoil = Complex.Conjugate }, "not linear");
        Refused<ArgumentException, double>(new(real) { Adjoint = Op.None }, "wrong adjoint");
        Refused<ArgumentException, Complex>(new(complex) { Adjoint = Op.Transpose }, "wrong adjoint");
        Refused<OverflowException, double>(new(real) { Spoil = Math.Sqrt }, "NaN");
        double[] random = Normal<double>(N * N, 1);
        Refused<ToleranceNotMetException, double>(Of((i, j) => random[i + (N * j)]), "not compressible", vectors: 360);
    }

    [Fact]
    public void ANoisyOperatorIsToldAToleranceThatWorks()
    {
        Counted<double> a = new(Of(Cauchy).Dense) { Spoil = y => (float)y };
        string message = Assert.Throws<ToleranceNotMetException>(() => HssMatrix.FromProducts(a, Line)).Message;
        double tolerance = Messages.Number(message, @"A Tolerance of (\S+) would work");
        Assert.InRange(tolerance, 1e-7, 5e-6);
        Promise(a, Line, tolerance);

        // Noise in the entries is linear, and shows only as ranks that never level off.
        double[] noise = Normal<double>(N * N, 1);
        a = Of((i, j) => (i == j ? 1 : 0) + (1e-8 * noise[i + (N * j)]));
        message = Assert.Throws<ToleranceNotMetException>(() => HssMatrix.FromProducts(a, Line)).Message;
        Assert.InRange(Promise(a, Line, Messages.Number(message, @"A Tolerance of (\S+) would work")).MaxRank, 0, 16);
    }

    private sealed class Steps : List<double>, IProgress<double>
    {
        public void Report(double value) => Add(value);
    }

    /// <summary>A dense matrix that counts its vectors on each side, and may be given a fault.</summary>
    private sealed class Counted<T>(DenseReference<T> dense) : LinearOperator<T>(dense.Entries.Rows, dense.Entries.Rows)
        where T : unmanaged, INumberBase<T>
    {
        public DenseReference<T> Dense => dense;

        public int[] Counts { get; } = new int[2];

        public Func<T, T> Spoil { get; init; } = y => y;

        public Op Adjoint { get; init; } = Op.Adjoint;

        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition)
        {
            bool plain = transposition == Transposition.None;
            Counts[plain ? 0 : 1] += count;
            MatrixView<T> input = new(x.ToArray(), RowCount, count), output = new(RowCount, count);
            Blas.Gemm(T.One, new(dense.Entries, plain ? Op.None : Adjoint), input, T.Zero, output);
            Array.ConvertAll(output.Array, y => Spoil(y)).CopyTo(destination);
        }
    }
}
