using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Solvers.Tests.Iterative.Samples;

namespace Hier.Solvers.Tests.Toeplitz;

public sealed class RealToeplitzLeastSquaresTests : ToeplitzLeastSquaresTests<double>
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void NeitherThreadsNorForgettingChangeABit(bool adjoint)
    {
        var reference = Reference<Complex>.Random(600, 1);
        var c = new TallCauchyMatrix(reference.Column, reference.Row[..523]);
        Complex[] b = Normal<Complex>(adjoint ? 523 : 600, 2);
        UrvSweep Sweep(int threads) => new(c, 1e-3, adjoint, new() { MaxDegreeOfParallelism = threads }, default);
        Assert.Equal(Sweep(1).Solve(b), Sweep(3).Solve(b, keptHeight: 0));
    }

    [Theory]
    [InlineData(2003, 1031)]
    [InlineData(9001, 3)]
    [InlineData(5, 9001)]
    public void ADeepOrThinTreeRecoversAKnownSolution(int m, int n)
    {
        // A solution in the range of Aᴴ is the shortest.
        ToeplitzMatrix<double> a = Fast(Family("random", m, n));
        double[] x = a.Multiply(Normal<double>(m, 1), Transposition.Adjoint);
        Assert.InRange(RelativeError(x, a.SolveLeastSquares(a.Multiply(x), 0, Direct)), 0, 1e-13);
    }

    [Fact]
    public void LimitsAreHonoured()
    {
        ToeplitzMatrix<double> a = Fast(Family("Gaussian", 400, 300));
        double[] b = Normal<double>(400, 1);
        using var source = new CancellationTokenSource();
        ToeplitzOptions cancelling = Direct with { Progress = new Watcher(_ => source.Cancel()), MaxDegreeOfParallelism = 1 };
        Assert.Throws<OperationCanceledException>(() => a.SolveLeastSquares(b, 0, cancelling, source.Token));
        Assert.Throws<MemoryLimitException>(() => a.SolveLeastSquares(b, 0, Direct with { MemoryLimit = 100_000 }));
    }
}

public sealed class ComplexToeplitzLeastSquaresTests : ToeplitzLeastSquaresTests<Complex>;

public abstract class ToeplitzLeastSquaresTests<T>
    where T : unmanaged, INumberBase<T>
{
    private protected static readonly ToeplitzOptions Direct = new() { AlwaysCompress = true };

    [Theory]
    [InlineData(1, 1)]
    [InlineData(1, 41)]
    [InlineData(41, 1)]
    [InlineData(2, 3)]
    [InlineData(31, 7)]
    [InlineData(40, 40)]
    [InlineData(64, 32)]
    [InlineData(53, 97)]
    [InlineData(151, 131)]
    [InlineData(130, 157)]
    public void ProductsAndBothMethodsAgreeWithDense(int m, int n)
    {
        Reference<T> reference = Family("random", m, n);
        (ToeplitzMatrix<T> a, Matrix<T> dense) = (Fast(reference), reference.Dense());
        Assert.Equal((dense[m - 1, 0], dense[0, n - 1]), (a[m - 1, 0], a[0, n - 1]));
        foreach (Transposition t in Enum.GetValues<Transposition>())
        {
            int length = t == Transposition.None ? n : m;
            T[] v = Normal<T>(2 * length, 1), y = new T[2 * (m + n - length)];
            a.Multiply(v, y, 2, t);
            Assert.InRange(RelativeError([.. v.Chunk(length).SelectMany(part => Times(dense, part, t))], y), 0, 1e-14);
        }

        T[] b = Normal<T>(m, 2);
        foreach (double ridge in (double[])[0, 2])
        {
            T[] x = ByQr(dense, b, ridge);
            Assert.InRange(RelativeError(x, a.SolveLeastSquares(b, ridge)), 0, 1e-12);
            Assert.InRange(RelativeError(x, a.SolveLeastSquares(b, ridge, Direct)), 0, 1e-12);
        }
    }

    [Theory]
    [InlineData("Gaussian", 173, 131)]
    [InlineData("Gaussian", 131, 173)]
    [InlineData("prolate", 173, 131)]
    [InlineData("prolate", 131, 173)]
    [InlineData("nearly periodic", 173, 131)]
    [InlineData("periodic", 131, 173)]
    [InlineData("shift", 140, 140)]
    public void AnIllConditionedMatrixReachesTheDenseResidual(string family, int m, int n)
    {
        Reference<T> reference = Family(family, m, n);
        (ToeplitzMatrix<T> a, Matrix<T> dense) = (Fast(reference), reference.Dense());
        double Residual(T[] b, T[] x) => RelativeError(b, Times(dense, x));
        T[] fitted = Times(dense, Normal<T>(n, 1)), noise = Normal<T>(m, 2);

        // Dense QR with the least ridge at which its own solution still has digits.
        double norm = NormEstimate.Spectral(a, 10), least = Residual(noise, ByQr(dense, noise, Math.Pow(1e-14 * norm, 2)));
        foreach (ToeplitzOptions? options in new[] { null, Direct })
        {
            Assert.InRange(Residual(fitted, a.SolveLeastSquares(fitted, 0, options)), 0, 1e-14);
            Assert.InRange(Residual(noise, a.SolveLeastSquares(noise, 0, options)), 0, 1.01 * least);
        }

        // A change of ε·‖A‖ in A moves the solution by up to ε·‖A‖·‖b‖ / ridge.
        const double ridge = 1e-8;
        T[] expected = ByQr(dense, noise, ridge);
        Assert.InRange(
            RelativeError(expected, a.SolveLeastSquares(noise, ridge)) * Norm(expected), 0, 1e-14 * norm * Norm(noise) / ridge);
    }

    [Theory]
    [InlineData("periodic", 60, 45)]
    [InlineData("periodic", 45, 60)]
    [InlineData("ones", 5, 3)]
    [InlineData("ones", 37, 50)]
    [InlineData("shift", 40, 40)]
    public void AClearlyDeficientRankGivesTheShortestSolution(string family, int m, int n)
    {
        Reference<T> reference = Family(family, m, n);
        T[] b = Normal<T>(m, 1), x = Fast(reference).SolveLeastSquares(b);
        Assert.InRange(RelativeError(Times(reference.Dense().PseudoInverse(), b), x), 0, 1e-12);
    }

    [Theory]
    [InlineData(1000, 1015, 0)]
    [InlineData(-1000, -1000, 0)]
    [InlineData(-1000, 0, 0)]
    [InlineData(500, 0, 1)]
    [InlineData(-500, -1000, 1)]
    public void ScalingByPowersOfTwoIsExact(int matrixExponent, int vectorExponent, double ridge)
    {
        Reference<T> reference = Family("random", 50, 20);
        var scaled = Fast(new(Scaled(reference.Column, matrixExponent), Scaled(reference.Row, matrixExponent)));
        T[] b = Normal<T>(50, 1);
        Assert.All([null, Direct], (ToeplitzOptions? options) => Assert.Equal(
            Scaled(Fast(reference).SolveLeastSquares(b, ridge, options), vectorExponent - matrixExponent),
            scaled.SolveLeastSquares(Scaled(b, vectorExponent), Math.ScaleB(ridge, 2 * matrixExponent), options)));
    }

    [Fact]
    public void ZerosAndOverwhelmingRidgesAreSolved()
    {
        Reference<T> reference = Family("random", 50, 20);
        T[] b = Normal<T>(50, 1);
        Assert.Equal(new T[20], Fast(reference).SolveLeastSquares(new T[50]));
        Assert.Equal(new T[20], ToeplitzMatrix.Rectangular<T>(new T[50], new T[20]).SolveLeastSquares(b));

        // The solution tends to Aᴴ·b / ridge.
        var tiny = ToeplitzMatrix.Rectangular<T>(Scaled(reference.Column, -900), Scaled(reference.Row, -900));
        T[] x = tiny.SolveLeastSquares(Scaled(b, 1000), Math.ScaleB(1, 100));
        Assert.InRange(RelativeError(Times(reference.Dense(), b, Transposition.Adjoint), x), 0, 1e-14);
        Assert.Throws<OverflowException>(() => tiny.SolveLeastSquares(Scaled(b, 1000)));
    }

    [Fact]
    public void BadInputIsRefused()
    {
        T one = T.One, nan = Scalar.FromReal<T>(double.NaN);
        ToeplitzMatrix<T> a = ToeplitzMatrix.Rectangular<T>([one, one, one], [one, one]);
        Assert.Equal(MatrixStructure.General, a.Structure);
        Assert.Contains("SolveLeastSquares", Assert.Throws<InvalidOperationException>(() => a.Factorize()).Message);
        Assert.Throws<ArgumentOutOfRangeException>(() => a[0, 2]);
        Assert.Throws<ArgumentException>("b", () => a.SolveLeastSquares([one, one]));
        Assert.Throws<ArgumentException>("b", () => a.SolveLeastSquares([one, nan, one]));
        Assert.All([-1, double.NaN, double.PositiveInfinity], (double ridge) =>
            Assert.Throws<ArgumentOutOfRangeException>(nameof(ridge), () => a.SolveLeastSquares([one, one, one], ridge)));
        Assert.Throws<ArgumentException>("firstRow", () => ToeplitzMatrix.Rectangular<T>([one], []));
        Assert.Throws<ArgumentException>("firstRow", () => ToeplitzMatrix.Rectangular<T>([one], [T.Zero, one]));
        Assert.Throws<ArgumentException>("firstColumn", () => ToeplitzMatrix.Rectangular<T>([one, nan], [one]));
    }

    private protected static ToeplitzMatrix<T> Fast(Reference<T> a) => ToeplitzMatrix.Rectangular<T>(a.Column, a.Row);

    private protected static Reference<T> Family(string name, int m, int n)
    {
        double[] normal = Normal<double>(m + n, m);
        return Reference<T>.Of(m, n, k => name switch
        {
            "random" => normal[n + k],
            "Gaussian" => Math.Exp(-(k - 9) * (k - 9) / 50.0),
            "prolate" => k == 0 ? 0.5 : double.SinPi(0.5 * k) / (Math.PI * k),
            "periodic" => normal[(n + k) % 11],
            "nearly periodic" => normal[(n + k) % 11] + (1e-9 * normal[n + k]),
            "ones" => 1,
            "shift" => k == 3 ? 1 : 0,
            _ => throw new ArgumentException(name),
        });
    }

    private static T[] Scaled(T[] v, int exponent) => [.. v.Select(entry => Scalar.Scale(entry, Math.ScaleB(1, exponent)))];
}
