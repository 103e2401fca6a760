using System.Globalization;
using System.Numerics;
using Accuracy;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers.Tests;

/// <summary>The factorization of H² matrices. Leaves are small, so that several levels come before the dense root.</summary>
public class SkeletonizationTests
{
    private const int Leaf = 16;

    [Theory]
    [InlineData("definite", "square", 1e-5)]
    [InlineData("definite", "flower", 1e-12)]
    [InlineData("indefinite", "towns", 1e-7)]
    [InlineData("general", "towns", 1e-7)]
    [InlineData("general", "flower", 1e-12)]
    [InlineData("zero diagonal", "flower", 1e-10)]
    [InlineData("saddle", "flower", 1e-10)]
    [InlineData("shift", "flower", 1e-8)]
    [InlineData("bordered", "towns", 1e-9)]
    public void RealMatricesAgreeWithDenseLu(string kind, string geometry, double tolerance)
    {
        const int N = 1400;
        PointSet points = Points(geometry, N);
        double Decay(int i, int j) => 20.0 / N * Math.Exp(-2 * Catalogue.Distance(points, i, j));
        double Trend(int i, int j) => j >= 3 ? 0.02 * (i == 0 ? 1 : points[j][i - 1]) : 0;
        (MatrixStructure Structure, Func<int, int, double> Entry) a = kind switch
        {
            "definite" => (MatrixStructure.PositiveDefinite, (i, j) => Decay(i, j) + Diagonal(i, j)),
            "indefinite" => (MatrixStructure.Symmetric, (i, j) => Decay(i, j) + Diagonal(i, j, mixed: true)),
            "general" => (MatrixStructure.General, (i, j) => (Decay(i, j) * (1.5 + points[j][1])) + Diagonal(i, j, mixed: true)),
            "zero diagonal" => (MatrixStructure.Symmetric, (i, j) => Catalogue.Distance(points, i, j)),

            // [0 B; Bᵀ 0] with the two kinds of unknown interleaved: a block with more of one kind is singular.
            "saddle" => (MatrixStructure.Symmetric, (i, j) => i % 2 == j % 2 ? 0 : Decay(i, j) + Diagonal(i / 2, j / 2)),

            // A cyclic shift plus a strictly triangular part: a diagonal block is singular unless it holds both ends.
            "shift" => (MatrixStructure.General, (i, j) => j == (i + 1) % N ? 9 : j > i ? Decay(i, j) : 0),
            _ => (MatrixStructure.Symmetric, (i, j) => i < 3 ? Trend(i, j) : j < 3 ? Trend(j, i) : Decay(i, j) + Diagonal(i, j)),
        };
        AgreesWithDense(MatrixSource.FromEntries(N, N, a.Entry, a.Structure), points, tolerance);
    }

    [Theory]
    [InlineData(MatrixStructure.PositiveDefinite, "flower")]
    [InlineData(MatrixStructure.Hermitian, "flower")]
    [InlineData(MatrixStructure.Symmetric, "towns")]
    [InlineData(MatrixStructure.General, "towns")]
    public void ComplexMatricesAgreeWithDenseLu(MatrixStructure structure, string geometry)
    {
        const int N = 900;
        PointSet points = Points(geometry, N);
        Complex Entry(int i, int j)
        {
            double r = Catalogue.Distance(points, i, j), size = 20.0 / N * Math.Exp(-2 * r), along = points[i][0] - points[j][0];
            return Diagonal(i, j, mixed: structure != MatrixStructure.PositiveDefinite) + structure switch
            {
                MatrixStructure.Symmetric => Complex.FromPolarCoordinates(size, 3 * (r + points[i][1] + points[j][1])),
                MatrixStructure.General => Complex.FromPolarCoordinates(size, 3 * along) * new Complex(1, points[j][1]),
                _ => Complex.FromPolarCoordinates(size, 3 * along),
            };
        }

        AgreesWithDense(MatrixSource.FromEntries<Complex>(N, N, Entry, structure), points, 1e-6);
    }

    [Theory]
    [InlineData("repeated", "matern32")]
    [InlineData("graded", "log")]
    [InlineData("clusters", "narrow-gaussian")]
    [InlineData("grid", "narrow-wendland")]
    [InlineData("line", "volterra")]
    public void AwkwardGeometriesAndKernelsAgreeWithDenseLu(string geometry, string kernel)
    {
        PointSet points = Catalogue.Points(geometry, 900, 1);
        AgreesWithDense(Catalogue.Real(kernel, points, 1), points, 1e-10);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(17)]
    [InlineData(333)]
    public void MultiplesOfTheIdentityOfAnySize(int n)
    {
        var a = MatrixSource.FromEntries(n, n, (i, j) => i != j ? 0 : i == 1 ? -4.0 : 4);
        H2Factorization<double> f = H2Matrix.Compress(a, PointSet.Line(n), new() { LeafSize = Leaf }).Factorize();
        Assert.Equal(n * Math.Log(4), f.LogAbsDeterminant, 1e-10);
        Assert.Equal(n > 1 ? -1 : 1, f.DeterminantSign);
        Assert.All(f.Solve([.. Enumerable.Repeat(4.0, n)]).Index(), x => Assert.Equal(x.Index == 1 ? -1 : 1, x.Item, 1e-14));
    }

    [Theory]
    [InlineData(1e-150, MatrixStructure.PositiveDefinite)]
    [InlineData(1e150, MatrixStructure.PositiveDefinite)]
    [InlineData(1e-150, MatrixStructure.General)]
    [InlineData(1e150, MatrixStructure.General)]
    public void TheScaleOfTheMatrixDoesNotMatter(double scale, MatrixStructure structure) => AgreesWithDense(
        MatrixSource.FromEntries(500, 500, (i, j) => scale / (1 + Math.Abs(i - j)), structure), PointSet.Line(500), 1e-8);

    [Theory]
    [InlineData(1e-9, 1e-14)]
    [InlineData(1e-5, 1e-8)]
    public void AnIllConditionedCovarianceKeepsItsCholeskyFactors(double nugget, double tolerance)
    {
        PointSet points = Points("square", 2000);
        AgreesWithDense(new KernelMatrix(points, Kernel.Gaussian(0.15), nugget), points, tolerance);
    }

    [Theory]
    [InlineData("flower", "scaled-columns", 359, 16, 1e-14)]
    [InlineData("square", "scaled-rows", 662, 13, 1e-12)]
    public void LargeMultipliersDoNotMagnifyRoundingBeyondATightTolerance(
        string geometry, string kernel, int n, int seed, double tolerance)
    {
        PointSet points = Catalogue.Points(geometry, n, seed);
        H2Matrix<double> h = Compress(Catalogue.Real(kernel, points, seed), points, tolerance);
        Matrix<double> dense = h.ToDense(), b = dense * CreateMatrix.Random<double>(n, 4, 1);
        Matrix<double> x = h.Factorize().Unrefined.Solve(b);
        Assert.InRange(((dense * x) - b).L2Norm() / x.L2Norm(), 0, tolerance * dense.FrobeniusNorm() / Math.Sqrt(n));
    }

    [Fact]
    public void OnePassSolvesAWellConditionedSurface()
    {
        const int N = 4096;
        PointSet points = new([.. Enumerable.Range(0, N).SelectMany(i =>
        {
            (double z, double turn) = (1 - ((2.0 * i) + 1) / N, i * Math.PI * (3 - Math.Sqrt(5)));
            return (double[])[Math.Sqrt(1 - (z * z)) * Math.Cos(turn), Math.Sqrt(1 - (z * z)) * Math.Sin(turn), z];
        })], 3);
        H2Matrix<double> h = Compress(new KernelMatrix(points, Kernel.InverseDistance(), Math.Sqrt(N)), points, 1e-6);
        MathNet.Numerics.LinearAlgebra.Vector<double> b = CreateVector.Random<double>(N, 1);
        Assert.InRange((h.Multiply(h.Factorize().Unrefined.Solve(b)) - b).L2Norm(), 0, 1e-6 * b.L2Norm());
    }

    [Fact]
    public void LooseFactorsAreTightenedUnlessTheyAreAPreconditioner()
    {
        const double Loose = 1e-3;
        PointSet points = Points("square", 2000);
        H2Matrix<double> h = Compress(new KernelMatrix(points, Kernel.Matern12(0.3), 1e-3), points, 1e-9);
        double[] b = CreateVector.Random<double>(2000, 1).ToArray();
        double Residual(Factorization<double> f) => (CreateVector.Dense(h.Multiply(f.Solve(b))) - CreateVector.Dense(b)).L2Norm();
        H2Factorization<double> tightened = Skeletonization.FactorizeOnce(h, new(), Loose, default),
            preconditioner = Skeletonization.FactorizeOnce(h, new() { AsPreconditioner = true }, Loose, default);
        Assert.InRange(Residual(tightened), 0, 1e-9 * Math.Sqrt(2000));
        Assert.InRange(Residual(preconditioner), 1e-3, double.MaxValue);
        Assert.InRange(preconditioner.Factors.Bytes, 0, tightened.Factors.Bytes / 2);
    }

    [Fact]
    public void SingularAndIndefiniteMatricesAreRefused()
    {
        const int N = 500;
        static double Smooth(int i, int j) => (i == j ? 1 : 0) + (1 / (2.0 + Math.Abs(i - j) + (0.1 * i)));
        double[] sums = [.. Enumerable.Range(0, N).Select(i => Enumerable.Range(0, N).Sum(j => Smooth(i, j)))];
        Func<int, int, double>[] singular =
        [
            (i, j) => 0,
            (i, j) => 1,
            (i, j) => i == 333 ? 0 : Smooth(i, j),
            (i, j) => Smooth(i == 334 ? 333 : i, j),
            (i, j) => Smooth(i, j) - (i == j ? sums[i] : 0),
        ];
        PointSet line = PointSet.Line(N);
        Assert.All(singular.Select(entry => Compress(MatrixSource.FromEntries(N, N, entry), line, 1e-10)), h =>
            Assert.Contains("nugget", Assert.Throws<SingularMatrixException>(() => h.Factorize()).Message));
        H2Matrix<double> semidefinite = Compress(new KernelMatrix(line, Kernel.Gaussian(20)), line, 1e-10),
            indefinite = Compress(new KernelMatrix(line, Kernel.Multiquadric(1)), line, 1e-10);
        Assert.Throws<NotPositiveDefiniteException>(() => semidefinite.Factorize());
        Assert.Throws<NotPositiveDefiniteException>(
            () => indefinite.Factorize(new() { Method = FactorizationMethod.PositiveDefinite }));
        Assert.Throws<InvalidOperationException>(() => indefinite.Factorize().SquareRoot);
    }

    [Fact]
    public void OtherShapesLimitsAndCancellationAreRefused()
    {
        PointSet points = Points("square", 1000), others = Points("flower", 1000);
        var a = new KernelMatrix(points, Kernel.Matern32(0.2), 0.1);
        H2Matrix<double> h = H2Matrix.Compress(a, points, new() { Tolerance = 1e-6 });
        Assert.Throws<OperationCanceledException>(() => h.Factorize(cancellationToken: new(canceled: true)));
        h.Record = h.Record with { MemoryLimit = 1_000_000 };
        Assert.Equal(1_000_000, Assert.Throws<MemoryLimitException>(() => h.Factorize()).Limit);

        var between = MatrixSource.FromEntries(1000, 1000, (i, j) => points[i][0] * others[j][1]);
        H2Matrix<double> twoTrees = H2Matrix.Compress(between, points, others);
        Assert.Contains("same points", Assert.Throws<ArgumentException>(() => twoTrees.Factorize()).Message);
    }

    [Theory]
    [InlineData("matern12")]
    [InlineData("log")]
    public void AnyNumberOfThreadsGivesTheSameBits(string kernel)
    {
        PointSet points = Points("square", 3000);
        H2Matrix<double> h = Compress(Catalogue.Real(kernel, points, 1), points, 1e-7);
        double[] b = CreateVector.Random<double>(3 * 3000, 1).ToArray();
        double[][] results = [.. ((int[])[1, 2, 7]).Select(threads =>
        {
            h.Record = h.Record with { Threads = threads };
            H2Factorization<double> f = h.Factorize();
            var x = new double[b.Length];
            f.Solve(b, x, 3);
            return (double[])[.. x, f.LogAbsDeterminant];
        })];
        Assert.All(results, result => Assert.Equal(results[0], result));
    }

    [Fact]
    public void LoadedMatricesBlocksOnDemandAndNewDiagonalsAreFactorizedAlike()
    {
        PointSet points = Points("towns", 1200);
        KernelMatrix bare = new(points, Kernel.Matern32(0.2)), noisy = new(points, Kernel.Matern32(0.2), 0.5);
        using var file = new MemoryStream();
        Compress(bare, points, 1e-10).Save(file);
        file.Position = 0;
        H2Matrix<double>[] others =
        [
            H2Matrix.Load<double>(file).AddDiagonal(0.5),
            H2Matrix.Compress(noisy, points, new() { Tolerance = 1e-10, LeafSize = Leaf, StoreBlocks = false }),
        ];
        double expected = HssMatrix.Compress(noisy, points, new() { Tolerance = 1e-12 }).Factorize().LogAbsDeterminant;
        Assert.All(others, h => Assert.Equal(expected, h.Factorize().LogAbsDeterminant, 1e-6));
    }

    [Theory]
    [InlineData("square", 1e-8)]
    [InlineData("flower", 1e-6)]
    public void ErrorsThatAllClustersShareStayWithinTheSpectralTolerance(string geometry, double tolerance)
    {
        // The identity makes the Frobenius norm far the larger, and a wide kernel gives every cluster the same far field.
        PointSet points = Points(geometry, 6000);
        H2Matrix<double> h = Compress(new KernelMatrix(points, Kernel.Gaussian(1), nugget: 6000), points, tolerance);
        LinearOperator<double> difference = h - (h * h.Factorize().Unrefined.Inverse * h);
        Assert.InRange(NormEstimate.Spectral(difference, steps: 3) / NormEstimate.Spectral(h, steps: 3), 0, tolerance);
    }

    [DataFact]
    public void WeatherStationsMatchDenseCholeskyToSevenDigits()
    {
        static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);
        string[][] rows = RealData.Rows("USprecip.csv")[1..];
        PointSet points = new([.. rows.SelectMany(row => row[..2].Select(Number))], 2);
        double[] b = [.. rows.Select(row => Number(row[3]))];
        H2Factorization<double> f =
            H2Matrix.Compress(new KernelMatrix(points, Kernel.Matern32(2), 0.1), points, new() { Tolerance = 1e-10 }).Factorize();
        double[] x = f.Solve(b);
        Assert.Equal(1, f.LogAbsDeterminant / -23712.4632769, 1e-8);
        Assert.Equal(1, b.Zip(x, (p, q) => p * q).Sum() / 13016.4708793, 1e-8);
        Assert.Equal(1, x[0] / -8.451208253, 1e-5);
    }

    private static H2Matrix<T> Compress<T>(IMatrixSource<T> a, PointSet points, double tolerance)
        where T : unmanaged, INumberBase<T> => H2Matrix.Compress(a, points, new() { Tolerance = tolerance, LeafSize = Leaf });

    private static double Diagonal(int i, int j, bool mixed = false) => i != j ? 0 : mixed && i % 3 == 0 ? -9 : 1;

    /// <summary>The catalogue's points, or towns of very different sizes along a road.</summary>
    private static PointSet Points(string geometry, int n)
    {
        var random = new Random(n);
        double Offset(int town) => Math.Pow(0.4, 1 + (town % 4)) * random.NextDouble();
        double[] Town(int town) => [(0.3 * town) + Offset(town), Offset(town)];
        return geometry == "towns"
            ? new([.. Enumerable.Range(0, n).SelectMany(_ => Town((int)(9 * Math.Pow(random.NextDouble(), 1.5))))], 2)
            : Catalogue.Points(geometry, n, 1);
    }

    /// <summary>Compares the factors, their solutions and their determinant with the dense H.</summary>
    private static void AgreesWithDense<T>(IMatrixSource<T> a, PointSet points, double tolerance)
        where T : unmanaged, INumberBase<T>
    {
        const int Count = 9;
        int n = points.Count;
        H2Matrix<T> h = Compress(a, points, tolerance);
        H2Factorization<T> f = h.Factorize();
        Assert.True(a.Structure != MatrixStructure.PositiveDefinite || f.IsPositiveDefinite);
        MatrixView<T> dense = new(h.ToDense().AsColumnMajorArray(), n, n), x = new(n, Count), y = new(n, Count);
        MatrixView<T> b = new(CreateMatrix.Random<T>(n, Count, 1).AsColumnMajorArray(), n, Count);
        double Mismatch(Op op, MatrixView<T> factor, MatrixView<T> product)
        {
            var residual = new MatrixView<T>([.. product.Span], n, Count);
            Blas.Gemm(-T.One, new(dense, op), factor, T.One, residual);
            return Blas.FrobeniusNorm(residual);
        }

        double norm = Blas.FrobeniusNorm(dense), condition = f.EstimateCondition(), error = Math.Max(tolerance, 1e-14);
        foreach (Transposition transposition in Enum.GetValues<Transposition>().Distinct())
        {
            Op op = transposition.ToOp();
            f.Solve(b.Span, x.Span, Count, transposition);
            Assert.InRange(Mismatch(op, x, b) / Blas.FrobeniusNorm(b), 0, Math.Max(tolerance, 1e-15 * condition));

            // Unrefined, the solution for H times random vectors has F − H times nearly those vectors as its residual.
            Blas.Gemm(T.One, new(dense, op), b, T.Zero, y);
            f.Unrefined.Solve(y.Span[..n], x.Span[..n], transposition);
            f.Unrefined.Solve(y.Span[n..], x.Span[n..], Count - 1, transposition);
            Assert.InRange(Mismatch(op, x, y) / Blas.FrobeniusNorm(b), 0, error * norm / Math.Sqrt(n));
        }

        if (f.IsPositiveDefinite)
        {
            f.SquareRoot.Multiply(b.Span, x.Span, Count, Transposition.Adjoint);
            f.SquareRoot.Multiply(x.Span, y.Span, Count);
            Assert.InRange(Mismatch(Op.None, b, y) / Blas.FrobeniusNorm(b), 0, error * norm / Math.Sqrt(n));
        }

        var exchanges = new int[n];
        Assert.True(Lu.Factorize(dense, exchanges, threads: 2));
        Complex logarithm = Enumerable.Range(0, n).Aggregate(
            Complex.Zero, (sum, i) => sum + Complex.Log(Scalar.ToComplex(dense[i, i]) * (exchanges[i] == i ? 1 : -1)));
        double slack = 1e-8 + Math.Min(0.1, error * condition * Math.Sqrt(n));
        Assert.Equal(logarithm.Real, f.LogAbsDeterminant, slack);
        Complex sign = Complex.FromPolarCoordinates(1, logarithm.Imaginary);
        Assert.InRange(Complex.Abs(Scalar.ToComplex(f.DeterminantSign) - sign), 0, slack);
    }
}
