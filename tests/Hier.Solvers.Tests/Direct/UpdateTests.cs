using System.Numerics;
using Accuracy;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Solvers.Tests.Iterative.Samples;
using static Hier.Solvers.Tests.Statistics.GaussianProcessTests;

namespace Hier.Solvers.Tests;

public sealed class UpdateTests
{
    private const int N = 70;

    private static Matrix<T> Random<T>(int rows, int columns, int seed)
        where T : unmanaged, INumberBase<T> =>
        NormalMatrix<T>(rows, columns, seed) * Scalar.FromReal<T>(1 / Math.Sqrt(Math.Max(rows, columns)));

    private static Factorization<T> Dense<T>(Matrix<T> a)
        where T : unmanaged, INumberBase<T> =>
        Factorization.Create(MatrixSource.FromMatrix(a), PointSet.Line(a.RowCount), new() { LeafSize = a.RowCount });

    /// <summary>Solves of every kind and the determinant agree with Math.NET's LU.</summary>
    private static void AssertFactorizes<T>(Matrix<T> a, Factorization<T> factors, double bound, double determinantBound)
        where T : unmanaged, INumberBase<T>
    {
        foreach ((Transposition how, Matrix<T> turned, int count) in new[]
        {
            (Transposition.None, a, factors.Route == FactorizationRoute.Dense ? 34 : 3),
            (Transposition.Transpose, a.Transpose(), 1), (Transposition.Adjoint, a.ConjugateTranspose(), 2),
        })
        {
            Matrix<T> x = Random<T>(a.RowCount, count, 9);
            Assert.InRange((factors.Solve(turned * x, how) - x).FrobeniusNorm() / x.FrobeniusNorm(), 0, bound);
        }

        var lu = a.LU();
        Complex[] pivots = [.. lu.U.Diagonal().Select(Scalar.ToComplex)];
        Complex parity = 1 - (2 * (lu.P.ToInversions().Where((row, i) => row != i).Count() % 2));
        Complex sign = pivots.Aggregate(parity, (product, pivot) => product * pivot / pivot.Magnitude);
        Assert.Equal(pivots.Sum(pivot => Math.Log(pivot.Magnitude)), factors.LogAbsDeterminant, determinantBound);
        Assert.InRange((sign - Scalar.ToComplex(factors.DeterminantSign)).Magnitude, 0, determinantBound);
    }

    /// <summary>A term, a border and another term, each of which is checked.</summary>
    private static void AssertUpdates<T>(
        Matrix<T> a, Factorization<T> factors, double bound = 1e-11, double determinantBound = 1e-9)
        where T : unmanaged, INumberBase<T>
    {
        int n = a.RowCount;
        (Matrix<T> u, Matrix<T> v, Matrix<T> d) = (Random<T>(n, 4, 1), Random<T>(4, n, 2), Random<T>(4, 4, 3));
        AssertFactorizes(a + (u * v), factors.AddLowRank(u, v), bound, determinantBound);
        (a, factors) = (a.Append(u).Stack(v.Append(d)), factors.AddBorder(u, v, d));
        AssertFactorizes(a, factors, bound, determinantBound);
        (u, v) = (Random<T>(n + 4, 1, 4), Random<T>(1, n + 4, 5));
        AssertFactorizes(a - (u * v), factors.AddLowRank(-u, v), bound, determinantBound);
    }

    [Fact]
    public void EveryKindOfFactorizationTakesUpdates()
    {
        Complex[] column = [.. Enumerable.Range(0, N).Select(i => 1 / new Complex(0.3 + i, i % 3))];
        var toeplitz = new ToeplitzMatrix<Complex>(column, [.. column.Select((c, i) => i == 0 ? c : -c)]);
        var circulant = new CirculantMatrix<double>([.. column.Select(c => c.Real)]);
        Matrix<Complex> a = Verify.Dense(new DenseReference<Complex>(toeplitz));
        AssertUpdates(a, toeplitz.Factorize());
        AssertUpdates(a, Dense(a));
        AssertUpdates(Verify.Dense(new DenseReference<double>(circulant)), circulant.Factorize());

        PointSet points = Scattered(2 * N, 2, seed: 1);
        var kernel = new KernelMatrix(points, Kernel.Matern32(0.3), 1);
        foreach (Route route in (Route[])[Route.Hss, Route.H2, Route.Iterative])
        {
            Factorization<double> factors =
                Factorization.Create(kernel, points, new() { Tolerance = 1e-9, LeafSize = 8 }, route, default);
            Assert.Equal(route.ToString(), factors.Route.ToString());
            AssertUpdates(factors.Matrix!.ToDense(), factors, 1e-7, 1e-5);
        }
    }

    [Theory]
    [InlineData(1e-8, 1)]
    [InlineData(1e-14, 1)]
    [InlineData(1e-14, 3)]
    public void ANearlySingularMatrixCostsItsMendedOneNoDigits(double smallest, int count)
    {
        Matrix<Complex> a = Random<Complex>(N, N, 6).QR().Q
            * CreateMatrix.DenseDiagonal<Complex>(N, N, i => i < count ? smallest : 1) * Random<Complex>(N, N, 7).QR().Q;
        AssertUpdates(a, Dense(a));
    }

    [Theory]
    [InlineData(1e-150, 1)]
    [InlineData(1e150, 1)]
    [InlineData(1, 1e-30)]
    public void UnitsDoNotMatter(double scale, double borderScale)
    {
        Matrix<double> a = Random<double>(N, N, 1) + (3 * CreateMatrix.DenseIdentity<double>(N)), f = Random<double>(N, 2, 2);
        Matrix<double> zero = CreateMatrix.Dense<double>(2, 2), whole = a.Append(f).Stack(f.Transpose().Append(zero));
        Factorization<double> factors = Dense(scale * a).AddBorder(borderScale * f, borderScale * f.Transpose(), zero);
        double[] b = [.. Normal<double>(N, 3), 0, 0];
        double[] x = [.. factors.Solve(b).Select((value, i) => value * (i < N ? scale : borderScale))];
        Assert.InRange(RelativeError(whole.Solve(CreateVector.Dense(b)), x), 0, 1e-13);
        double expected = Math.Log(Math.Abs(whole.Determinant())) + ((N - 2) * Math.Log(scale)) + (4 * Math.Log(borderScale));
        Assert.Equal(expected, factors.LogAbsDeterminant, 1e-9);
    }

    [Fact]
    public void AMatrixGrowsFromOneEntryARowAtATime()
    {
        Matrix<double> a = Random<double>(N, N, 1);
        Factorization<double> factors = Dense(a.SubMatrix(0, 1, 0, 1));
        for (int n = 1; n < N; n++)
        {
            factors = factors.AddBorder(a.SubMatrix(0, n, n, 1), a.SubMatrix(n, 1, 0, n), a.SubMatrix(n, 1, n, 1));
        }

        AssertFactorizes(a, factors, 1e-11, 1e-9);
        AssertFactorizes(a, factors.AddLowRank(CreateMatrix.Dense<double>(N, 0), CreateMatrix.Dense<double>(0, N)), 1e-11, 1e-9);
    }

    [Fact]
    public void APreconditionerStaysOne()
    {
        var kernel = new KernelMatrix(PointSet.Line(N), Kernel.Gaussian(20), 1e-3);
        HssMatrix<double> h = HssMatrix.Compress(kernel, new() { Tolerance = 1e-2, LeafSize = 8 });
        AssertUpdates(h.ToDense(), h.Factorize(new() { AsPreconditioner = true }), 1e-8, 1e-8);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void SingularResultsAndBadArgumentsAreRefused(bool h2)
    {
        PointSet points = Scattered(2 * N, 2, seed: 1);
        var kernel = new KernelMatrix(points, Kernel.Matern32(0.3), 1e-3);
        Factorization<double> factors =
            Factorization.Create(kernel, points, new() { LeafSize = 8 }, h2 ? Route.H2 : Route.Dense, default);
        Matrix<double> a = Verify.Dense(new DenseReference<double>(kernel)), u = a.SubMatrix(0, 2 * N, 5, 1), v = u.Transpose();
        Assert.Contains("singular", Assert.Throws<SingularMatrixException>(() => factors.AddLowRank(u / -a[5, 5], v)).Message);
        Assert.Throws<SingularMatrixException>(() => factors.AddBorder(u, v, a.SubMatrix(5, 1, 5, 1)));
        Assert.Throws<SingularMatrixException>(() => factors.AddBorder(0 * u, v, CreateMatrix.Dense<double>(1, 1)));
        Assert.Contains("must be 1 × 140", Assert.Throws<ArgumentException>(() => factors.AddLowRank(u, u)).Message);
        Assert.Throws<ArgumentException>(() => factors.AddLowRank(double.NaN * u, v));
        Assert.Throws<OperationCanceledException>(() => factors.AddLowRank(u, v, new(canceled: true)));
    }
}
