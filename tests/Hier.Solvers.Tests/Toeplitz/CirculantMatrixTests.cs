using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Solvers.Tests.Iterative.Samples;

namespace Hier.Solvers.Tests.Toeplitz;

public sealed class RealCirculantMatrixTests : CirculantMatrixTests<double>;

public sealed class ComplexCirculantMatrixTests : CirculantMatrixTests<Complex>;

public abstract class CirculantMatrixTests<T>
    where T : unmanaged, INumberBase<T>
{
    [Fact]
    public void ProductsSolvesAndDeterminantsAgreeWithDense()
    {
        foreach (int n in Enumerable.Range(1, 42).Concat([48, 60, 64, 97]))
        {
            var reference = Reference<T>.Circulant(Normal<T>(n, n));
            var a = new CirculantMatrix<T>(reference.Column);
            Factorization<T> factors = a.Factorize();
            T[] b = Normal<T>(n, 100 + n);
            foreach (Transposition transposition in Enum.GetValues<Transposition>())
            {
                Assert.InRange(RelativeError(Times(reference.Dense(), b, transposition), a.Multiply(b, transposition)), 0, 2e-15);
                Assert.InRange(reference.Apply(transposition).BackwardError(b, factors.Solve(b, transposition)), 0, 2e-15);
            }

            (double logAbs, Complex sign) = reference.Determinant();
            Assert.Equal(logAbs, factors.LogAbsDeterminant, 1e-11);
            Assert.InRange((sign - Scalar.ToComplex(factors.DeterminantSign)).Magnitude, 0, 1e-11);
        }
    }

    [Theory]
    [InlineData(65_537)]
    [InlineData(100_000)]
    public void LongProductsAndSolvesKeepTheirDigits(int n)
    {
        var reference = Reference<T>.Circulant(Normal<T>(n, 1));
        var a = new CirculantMatrix<T>(reference.Column);
        T[] x = Normal<T>(n, 2), y = a.Multiply(x);
        int[] rows = [.. Enumerable.Range(0, 50).Select(i => i * (n - 1) / 49)];
        Assert.InRange(RelativeError(reference.Times(x, rows), [.. rows.Select(i => y[i])]), 0, 1e-14);
        Assert.InRange(RelativeError(reference.Times(a.Factorize().Solve(y), rows), [.. rows.Select(i => y[i])]), 0, 1e-14);
    }

    [Theory]
    [InlineData(7)]
    [InlineData(40)]
    public void EachEigenvalueBelongsToItsFourierMode(int n)
    {
        var reference = Reference<T>.Circulant(Normal<T>(n, 3));
        Matrix<Complex> dense = reference.Dense().Map(Scalar.ToComplex);
        Assert.All(new CirculantMatrix<T>(reference.Column).Eigenvalues(), (value, k) =>
        {
            var mode = CreateVector.Dense(n, j => Complex.FromPolarCoordinates(1, Math.Tau * (j * k % n) / n));
            Assert.InRange(((dense * mode) - (value * mode)).L2Norm(), 0, 1e-14 * n);
        });
    }

    [Theory]
    [InlineData(3)]
    [InlineData(37)]
    [InlineData(40)]
    public void ASingularMatrixIsRefusedButHasAMinimumNormSolution(int n)
    {
        // The periodic central difference, whose null space has one or two dimensions.
        var column = new T[n];
        (column[1], column[^1]) = (T.One, -T.One);
        var a = new CirculantMatrix<T>(column);
        Assert.Contains("SolveMinimumNorm", Assert.Throws<SingularMatrixException>(a.Factorize).Message);
        T[] b = Normal<T>(n, 4);
        Assert.InRange(
            RelativeError(Times(Reference<T>.Circulant(column).Dense().PseudoInverse(), b), a.SolveMinimumNorm(b)), 0, 1e-13);
        Assert.Throws<SingularMatrixException>(new CirculantMatrix<T>(new T[n]).Factorize);
        Assert.Equal(new T[n], new CirculantMatrix<T>(new T[n]).SolveMinimumNorm(b));
    }

    [Fact]
    public void TheCutoffDropsSmallEigenvalues()
    {
        // The eigenvalues are 4, for (1, 1), and 2.
        var a = new CirculantMatrix<T>([Real(3), Real(1)]);
        Assert.InRange(RelativeError([Real(3), Real(-1)], a.SolveMinimumNorm([Real(8), T.Zero], cutoff: 0.4)), 0, 1e-15);
        Assert.InRange(RelativeError([T.One, T.One], a.SolveMinimumNorm([Real(8), T.Zero], cutoff: 0.6)), 0, 1e-15);
    }

    [Fact]
    public void AnIllConditionedSolveIsBackwardStable()
    {
        const int n = 101;
        var reference = Reference<T>.Circulant(
            [.. Enumerable.Range(0, n).Select(k => Real(Math.Exp(-Math.Pow(Math.Min(k, n - k), 2) / 11)))]);
        T[] b = reference.Times(Normal<T>(n, 5));
        Assert.InRange(reference.BackwardError(b, new CirculantMatrix<T>(reference.Column).Factorize().Solve(b)), 0, 2e-15);
    }

    [Fact]
    public void CombinedWithDiagonalsItIsSolvedByHss()
    {
        const int n = 600;
        var c = new CirculantMatrix<T>([.. Enumerable.Range(0, n).Select(k => Real(1 / (1 + (n * Math.Sin(Math.PI * k / n)))))]);
        T[] d = [.. Enumerable.Range(0, n).Select(i => Real(2 + Math.Sin(i)))], x = Normal<T>(n, 6);
        LinearOperator<T> a = (LinearOperator.Diagonal<T>(d) * c) + LinearOperator.Identity<T>(n);
        HssMatrix<T> h =
            HssMatrix.Compress(MatrixSource.FromEntries(n, n, (i, j) => (d[i] * c[i, j]) + (i == j ? T.One : T.Zero)));
        Assert.InRange(RelativeError(x, h.Factorize().Solve(a.Multiply(x))), 0, 1e-9);
        Assert.InRange(RelativeError(x, Krylov.Gmres(a, a.Multiply(x), c.Factorize()).Solution), 0, 1e-8);
        Assert.InRange(RelativeError(c.Multiply(x), HssMatrix.Compress(c).Multiply(x)), 0, 1e-9);
    }

    [Fact]
    public void BadInputIsRefused()
    {
        var a = new CirculantMatrix<T>([Real(1e308), Real(1e308)]);
        Assert.Throws<ArgumentException>("firstColumn", () => new CirculantMatrix<T>([]));
        Assert.Throws<ArgumentException>("firstColumn", () => new CirculantMatrix<T>([Real(double.PositiveInfinity)]));
        Assert.Throws<ArgumentException>("b", () => a.SolveMinimumNorm([T.One]));
        Assert.Throws<ArgumentOutOfRangeException>("cutoff", () => a.SolveMinimumNorm(new T[2], double.NaN));
        Assert.Throws<OverflowException>(a.Eigenvalues);
    }

    private static T Real(double x) => Scalar.FromReal<T>(x);
}
