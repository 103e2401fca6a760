using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers.Tests;

/// <summary>The factors of a HODLR matrix are those of that matrix, however far its own error is above rounding.</summary>
public class HodlrUlvTests
{
    private const int N = 400;

    [Theory]
    [InlineData(1e4, 1e4, 1e-13)]
    [InlineData(1, 1e8, 1e-14)]
    [InlineData(1e8, 1, 1e-14)]
    [InlineData(1e-3, 1e-3, 1e-12)]
    [InlineData(1, 1, 1e-5)]
    public void AFewRowsAndColumnsOfAnotherScaleDoNoHarm(double rowScale, double columnScale, double tolerance)
    {
        PointSet points = Square(N, 0);
        var source = MatrixSource.FromEntries(
            N, N, (i, j) => (i < 5 ? rowScale : 1) * (j < 5 ? columnScale : 1) * Covariance(points, i, j),
            rowScale == columnScale ? MatrixStructure.Symmetric : MatrixStructure.General);
        Check(HodlrMatrix.Compress(source, points, new() { Tolerance = tolerance }));
    }

    [Fact]
    public void AMatrixFarBetterThanItsToleranceKeepsItsDeterminant()
    {
        // Five heavy points make the norm 1e8, so the tolerance allows errors far above the least eigenvalue of 0.01.
        const int Order = 3000;
        PointSet points = Square(Order, 2);
        var source = MatrixSource.FromEntries(
            Order, Order, (i, j) => (i < 5 ? 1e4 : 1) * (j < 5 ? 1e4 : 1) * Covariance(points, i, j), MatrixStructure.Symmetric);
        HodlrMatrix<double> h = HodlrMatrix.Compress(source, points, new() { Tolerance = 1e-12 });
        h.Record = h.Record with { Tolerance = 1e-8 };

        var dense = new MatrixView<double>(Order, Order);
        int[] all = [.. Enumerable.Range(0, Order)];
        source.Fill(all, all, dense.Span);
        Assert.True(Cholesky.Factorize(dense, Order));
        foreach (UlvFactorization<double> factors in new[] { h.Factorize(), h.ToHss().Factorize() })
        {
            Assert.True(factors.IsPositiveDefinite);
            Assert.Equal(all.Sum(i => 2 * Math.Log(dense[i, i])), factors.LogAbsDeterminant, 1e-2);
        }
    }

    [Theory]
    [InlineData(MatrixStructure.General)]
    [InlineData(MatrixStructure.Symmetric)]
    [InlineData(MatrixStructure.Hermitian)]
    public void ComplexMatricesWithGradedScalesKeepTheirPhase(MatrixStructure structure)
    {
        PointSet points = Square(N, 2);
        Complex Scale(int i) => Complex.FromPolarCoordinates(Math.Pow(10, i % 3), i);
        var source = MatrixSource.FromEntries(N, N, (i, j) => Scale(i) * Covariance(points, i, j) * structure switch
        {
            MatrixStructure.Symmetric => Scale(j),
            MatrixStructure.Hermitian => Complex.Conjugate(Scale(j)),
            _ => Scale(j + 1),
        }, structure);
        Check(HodlrMatrix.Compress(source, points, new() { Tolerance = 1e-8 }));
    }

    [Theory]
    [InlineData(1e-200)]
    [InlineData(1e200)]
    public void ScaleAndZeroRightHandSidesDoNotMatter(double scale)
    {
        PointSet points = Square(N, 3);
        var source = MatrixSource.FromEntries(N, N, (i, j) => scale * Covariance(points, i, j));
        HodlrMatrix<double> h = HodlrMatrix.Compress(source, points, new() { Tolerance = 1e-7 });
        double[] exact = [.. Enumerable.Range(0, 2 * N).Select(i => i < N ? 0 : Math.Sin(i))], x = new double[2 * N];
        h.Multiply(exact, x, 2);
        h.Factorize().Solve(x, x, 2);
        Assert.All(exact.Zip(x), pair => Assert.Equal(pair.First, pair.Second, 1e-10));
    }

    [Fact]
    public void ACappedRankIsFactorizedAsItStands()
    {
        PointSet points = Square(N, 4);
        Check(HodlrMatrix.Compress(new KernelMatrix(points, Kernel.Matern32(0.2), 0.01), points, new() { MaxRank = 8 }));
    }

    private static void Check<T>(HodlrMatrix<T> h)
        where T : unmanaged, INumberBase<T>
    {
        UlvFactorization<T> factors = h.Factorize();
        Matrix<T> dense = h.ToDense();
        var lu = dense.LU();
        Complex[] pivots = [.. lu.U.Diagonal().Select(Scalar.ToComplex)];
        Complex parity = lu.P.ToInversions().Where((to, at) => to != at).Count() % 2 == 0 ? 1 : -1;
        Complex sign = pivots.Aggregate(parity, (product, pivot) => product * pivot / pivot.Magnitude);
        Assert.Equal(pivots.Sum(pivot => Math.Log(pivot.Magnitude)), factors.LogAbsDeterminant, 1e-2);
        Assert.InRange((Scalar.ToComplex(factors.DeterminantSign) - sign).Magnitude, 0, 1e-2);
        foreach (Transposition transposition in Enum.GetValues<Transposition>())
        {
            Assert.InRange(Verify.BackwardError(dense, h.Record.Error.Matrix.Spectral, factors, transposition, 2), 0, 1e-14);
        }
    }

    private static PointSet Square(int count, int seed)
    {
        var random = new Random(seed);
        return new([.. Enumerable.Range(0, 2 * count).Select(_ => random.NextDouble())], 2);
    }

    private static double Covariance(PointSet points, int i, int j)
    {
        double s = Math.Sqrt(3) * double.Hypot(points[i][0] - points[j][0], points[i][1] - points[j][1]) / 0.2;
        return ((1 + s) * Math.Exp(-s)) + (i == j ? 0.01 : 0);
    }
}
