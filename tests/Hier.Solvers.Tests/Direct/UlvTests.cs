using System.Globalization;
using System.Numerics;
using Accuracy;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers.Tests;

public class UlvTests
{
    private static readonly string[] Kinds =
        ["definite", "indefinite", "general", "singular blocks", "complex definite", "complex hermitian", "complex symmetric",
            "complex general"];

    private interface ICheck
    {
        void Run<T>(IMatrixSource<T> a, PointSet points)
            where T : unmanaged, INumberBase<T>;
    }

    public static TheoryData<string> AllKinds => [.. Kinds];

    [Theory]
    [MemberData(nameof(AllKinds))]
    public void EveryToleranceIsKeptAndTheSolveIsBackwardStable(string kind)
    {
        With(kind, kind is "definite" or "complex general" ? 2048 : 700, new Stability(1e-13));
        With(kind, 501, new Stability(1e-8));
        With(kind, 400, new Stability(1e-4));
    }

    [Theory]
    [MemberData(nameof(AllKinds))]
    public void DeterminantInverseDiagonalAndConditionAgreeWithDense(string kind)
    {
        With(kind, 150, new Extras());
        With(kind, 101, new Extras());
    }

    [Fact]
    public void TheExtrasAgreeWithDenseAtOrder2000()
    {
        const int N = 2000;
        PointSet points = Catalogue.Points("square", N, 1);
        var a = new KernelMatrix(points, Kernel.Matern32(0.2), 0.01);
        double[] noise = [.. Enumerable.Range(0, N).Select(i => 0.1 + (0.01 * (i % 7)))];
        HssMatrix<double> h = HssMatrix.Compress(a, points, new() { Tolerance = 1e-12 }).AddDiagonal(noise);
        MatrixView<double> dense = new DenseReference<double>(a).Entries, inverse = new(N, N);
        inverse.SetIdentity();
        for (int i = 0; i < N; i++)
        {
            dense[i, i] += noise[i];
        }

        var x = CreateVector.Random<double>(N, 1);
        var product = CreateMatrix.Dense(N, N, dense.Array) * x;
        LinearOperator<double> root = h.Factorize().SquareRoot;
        Assert.InRange(
            (root.Multiply(root.Multiply(x, Transposition.Transpose)) - product).L2Norm(), 0, 1e-10 * product.L2Norm());

        // With A = L·Lᵀ, the diagonal of A⁻¹ holds the squared norms of the columns of L⁻¹.
        Assert.True(Cholesky.Factorize(dense, N, 2));
        Triangular.Solve<double>(Side.Left, Triangle.Lower, dense, inverse, threads: 2);
        foreach (FactorizationMethod method in new[] { FactorizationMethod.PositiveDefinite, FactorizationMethod.General })
        {
            UlvFactorization<double> ulv = h.Factorize(new() { Method = method });
            Assert.Equal(Enumerable.Range(0, N).Sum(i => 2 * Math.Log(dense[i, i])), ulv.LogAbsDeterminant, 1e-7);
            Assert.All(ulv.InverseDiagonal().Index(), entry =>
                Assert.Equal(Vectors.SumOfSquares<double>(inverse.Column(entry.Index)), entry.Item, 1e-7));
        }
    }

    [Fact]
    public void AComplexSquareRootAndItsTransposesAreConsistent()
    {
        PointSet points = Catalogue.Points("square", 120, 1);
        HssMatrix<Complex> h =
            HssMatrix.Compress(Catalogue.Complex("hermitian", points), points, new() { Tolerance = 1e-4, LeafSize = 16 });
        LinearOperator<Complex> root = h.Factorize().SquareRoot;
        Matrix<Complex> identity = CreateMatrix.DenseIdentity<Complex>(120), w = root.Multiply(identity);
        Assert.InRange((w.ConjugateTransposeAndMultiply(w) - h.ToDense()).FrobeniusNorm(), 0, 1e-12);
        Assert.InRange((root.Multiply(identity, Transposition.Transpose) - w.Transpose()).FrobeniusNorm(), 0, 1e-12);
        Assert.InRange((root.Multiply(identity, Transposition.Adjoint) - w.ConjugateTranspose()).FrobeniusNorm(), 0, 1e-12);
        Assert.Throws<InvalidOperationException>(() => h.Factorize(new() { Method = FactorizationMethod.General }).SquareRoot);
    }

    [Theory]
    [InlineData("hss")]
    [InlineData("hodlr")]
    public void SingularMatricesAreRefused(string format)
    {
        static double Smooth(int i, int j) => (i == j ? 1 : 0) + (1 / (2.0 + Math.Abs(i - j) + (0.1 * i)));
        double[] sums = [.. Enumerable.Range(0, 700).Select(i => Enumerable.Range(0, 700).Sum(j => Smooth(i, j)))];
        Func<int, int, double>[] singular =
        [
            (i, j) => 0,
            (i, j) => 1,
            (i, j) => i == 333 ? 0 : Smooth(i, j),
            (i, j) => Smooth(i == 334 ? 333 : i, j),
            (i, j) => Smooth(i, j) - (i == j ? sums[i] : 0),
        ];
        foreach (Func<int, int, double> entry in singular)
        {
            HierarchicalMatrix<double> h = Formats.Compress(format, MatrixSource.FromEntries(700, 700, entry), null);
            Assert.Contains("nugget", Assert.Throws<SingularMatrixException>(() => Verify.Factorize(h)).Message);
        }
    }

    [Fact]
    public void CholeskyIsRefusedWhereItDoesNotApply()
    {
        var cholesky = new FactorizationOptions { Method = FactorizationMethod.PositiveDefinite };
        PointSet points = PointSet.Line(100);
        var indefinite = HssMatrix.Compress(new KernelMatrix(points, Kernel.Multiquadric(1)), points);
        var general = HssMatrix.Compress(MatrixSource.FromEntries(100, 100, (i, j) => i == j ? 1.0 : 0));
        Assert.Throws<NotPositiveDefiniteException>(() => indefinite.Factorize(cholesky));
        Assert.Throws<NotPositiveDefiniteException>(() => general.Factorize(cholesky));
        Assert.False(indefinite.Factorize().IsPositiveDefinite);
    }

    [Fact]
    public void BadRightHandSidesAreRefusedAndSolvingInPlaceWorks()
    {
        UlvFactorization<double> ulv = HssMatrix.Compress(MatrixSource.FromEntries(3, 3, (i, j) => i == j ? 2.0 : 0)).Factorize();
        Assert.Contains("needs 3", Assert.Throws<ArgumentException>("b", () => ulv.Solve(new double[4])).Message);
        Assert.Contains("b[1]", Assert.Throws<ArgumentException>("b", () => ulv.Solve([1, double.NaN, 1])).Message);
        double[] b = [2, 4, 6];
        ulv.Solve(b, b);
        Assert.Equal([1, 2, 3], b);
    }

    [DataTheory]
    [InlineData("USprecip.csv", 2, 0.1, -23712.4632769, 13016.4708793, -8.451208253)]
    [InlineData("co2-ppm-daily.csv", 365, 0.01, -81931.5354079, 4507528.98518, 18.16835352)]
    public void RealDataMatchDenseCholeskyToSevenDigits(
        string file, double length, double nugget, double logDeterminant, double energy, double first)
    {
        static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);
        string[][] rows = RealData.Rows(file)[1..];
        bool planar = rows[0].Length > 2;
        PointSet points = planar
            ? new([.. rows.SelectMany(row => row[..2].Select(Number))], 2)
            : new([.. rows.Select(row => (double)DateOnly.Parse(row[0], CultureInfo.InvariantCulture).DayNumber)], 1);
        double[] b = [.. rows.Select(row => Number(row[planar ? 3 : 1]))];
        var a = new KernelMatrix(points, Kernel.Matern32(length), nugget);
        UlvFactorization<double> ulv = HssMatrix.Compress(a, points, new() { Tolerance = 1e-12 }).Factorize();
        double[] x = ulv.Solve(b);
        Assert.Equal(1, ulv.LogAbsDeterminant / logDeterminant, 1e-8);
        Assert.Equal(1, b.Zip(x, (p, q) => p * q).Sum() / energy, 1e-8);
        Assert.Equal(1, x[0] / first, 1e-5);
    }

    private static void With(string kind, int n, ICheck check)
    {
        PointSet points = Catalogue.Points("flower", n, 1);
        double Decay(int i, int j) => 20.0 / n * Math.Exp(-2 * Catalogue.Distance(points, i, j));
        Complex Phase(int i, int j) => Complex.FromPolarCoordinates(1, 3 * (points[i][0] - points[j][0]));
        void Real(MatrixStructure structure, Func<int, int, double> entry) =>
            check.Run(MatrixSource.FromEntries(n, n, entry, structure), points);
        void Imaginary(MatrixStructure structure, Func<int, int, Complex> entry) =>
            check.Run(MatrixSource.FromEntries(n, n, entry, structure), points);
        double Diagonal(int i, int j, bool alternating = false) => i != j ? 0 : alternating && i % 3 == 0 ? -9 : 1;
        Action run = kind switch
        {
            "definite" => () => Real(MatrixStructure.PositiveDefinite, (i, j) => Decay(i, j) + Diagonal(i, j)),
            "indefinite" => () => Real(MatrixStructure.Symmetric, (i, j) => Decay(i, j) + Diagonal(i, j, true)),
            "general" => () =>
                Real(MatrixStructure.General, (i, j) => (Decay(i, j) * (1.5 + points[j][1])) + Diagonal(i, j, true)),

            // A cyclic shift plus a strictly triangular part: a diagonal block is singular unless it holds both ends.
            "singular blocks" => () => Real(MatrixStructure.General, (i, j) => j == (i + 1) % n ? 9 : j > i ? Decay(i, j) : 0),
            "complex definite" => () =>
                Imaginary(MatrixStructure.PositiveDefinite, (i, j) => (Phase(i, j) * Decay(i, j)) + Diagonal(i, j)),
            "complex hermitian" => () =>
                Imaginary(MatrixStructure.Hermitian, (i, j) => (Phase(i, j) * Decay(i, j)) + Diagonal(i, j, true)),
            "complex symmetric" => () =>
                Imaginary(MatrixStructure.Symmetric, (i, j) => (Phase(i, 0) * Phase(j, 0) * Decay(i, j) / 9) + Diagonal(i, j)),
            _ => () => Imaginary(
                MatrixStructure.General, (i, j) => (Phase(i, j) * Decay(i, j) * new Complex(1, points[j][1])) + Diagonal(i, j)),
        };
        run();
    }

    private sealed class Stability(double tolerance) : ICheck
    {
        public void Run<T>(IMatrixSource<T> a, PointSet points)
            where T : unmanaged, INumberBase<T>
        {
            Verify.Promise(a, points, tolerance);

            // Against the compressed matrix itself, the backward error is that of rounding, whatever the tolerance.
            HssMatrix<T> h = HssMatrix.Compress(a, points, new() { Tolerance = tolerance });
            (Matrix<T> dense, UlvFactorization<T> ulv) = (h.ToDense(), h.Factorize());
            Assert.Equal(a.Structure == MatrixStructure.PositiveDefinite, ulv.IsPositiveDefinite);
            foreach (Transposition transposition in Enum.GetValues<Transposition>())
            {
                Assert.InRange(Verify.BackwardError(dense, h.Record.Error.Matrix.Spectral, ulv, transposition, 1), 0, 1e-14);
            }
        }
    }

    private sealed class Extras : ICheck
    {
        public void Run<T>(IMatrixSource<T> a, PointSet points)
            where T : unmanaged, INumberBase<T>
        {
            HssMatrix<T> h = HssMatrix.Compress(a, points, new() { Tolerance = 1e-6, LeafSize = 12 });
            (Matrix<T> dense, UlvFactorization<T> ulv) = (h.ToDense(), h.Factorize());
            Complex determinant = Scalar.ToComplex(dense.Determinant());
            Assert.Equal(Math.Log(determinant.Magnitude), ulv.LogAbsDeterminant, 1e-10);
            Assert.InRange(Complex.Abs(Scalar.ToComplex(ulv.DeterminantSign) - (determinant / determinant.Magnitude)), 0, 1e-11);
            Assert.InRange((CreateVector.Dense(ulv.InverseDiagonal()) - dense.Inverse().Diagonal()).L2Norm(), 0, 1e-11);
            double[] singular = [.. dense.Svd(false).S.Select(Scalar.Abs)];
            Assert.InRange(ulv.EstimateCondition() * singular[^1] / singular[0], 0.5, 1.0001);
            foreach (Transposition transposition in Enum.GetValues<Transposition>())
            {
                Assert.InRange(Verify.BackwardError(dense, singular[0], ulv, transposition, 35), 0, 1e-14);
            }
        }
    }
}
