using System.Numerics;
using Han.Compression;
using Han.Dense;
using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Solvers.Tests.Iterative.Samples;

namespace Hier.Solvers.Tests.Iterative;

public sealed class RealLsqrTests : LsqrTests<double>;

public sealed class ComplexLsqrTests : LsqrTests<Complex>;

public abstract class LsqrTests<T>
    where T : unmanaged, INumberBase<T>
{
    private static readonly IterativeOptions Tight = new() { Tolerance = 1e-14 };

    [Theory]
    [InlineData(1, 1, 0)]
    [InlineData(1, 13, 0)]
    [InlineData(13, 1, 0)]
    [InlineData(61, 23, 0)]
    [InlineData(23, 61, 0)]
    [InlineData(61, 23, 3)]
    [InlineData(23, 61, 3)]
    public void EveryShapeAgreesWithDense(int m, int n, double ridge)
    {
        Matrix<T> a = NormalMatrix<T>(m, n, 1);
        T[] b = Normal<T>(m, 2);
        IterativeResult<T> result = Krylov.Lsqr(LinearOperator.FromMatrix(a), b, ridge, null, Tight);
        Assert.InRange(RelativeError(ByQr(a, b, ridge), result.Solution), 0, 1e-12);
        Assert.Equal(RelativeError(b, Times(a, result.Solution)), result.RelativeResidual, 1e-14);
    }

    [Theory]
    [InlineData(1e-6)]
    [InlineData(1e-14)]
    [InlineData(1e-30)]
    public void ADeficientRankGivesTheShortestSolutionAtAnyTolerance(double tolerance)
    {
        Matrix<T> a = NormalMatrix<T>(40, 6, 1) * NormalMatrix<T>(6, 30, 2);
        T[] b = Normal<T>(40, 3);
        IterativeResult<T> result = Krylov.Lsqr(LinearOperator.FromMatrix(a), b, 0, null, new() { Tolerance = tolerance });
        Assert.Equal(tolerance < 1e-16 ? IterativeStatus.Stagnated : IterativeStatus.Converged, result.Status);
        Assert.InRange(RelativeError(Times(a.PseudoInverse(), b), result.LastIterate), 0, Math.Max(100 * tolerance, 1e-12));
    }

    [Fact]
    public void ANearlyExactFitConverges()
    {
        // The residual's rounding errors are 1e-8 of it, far above the tolerance.
        Matrix<T> a = NormalMatrix<T>(60, 20, 1);
        T[] b = [.. Times(a, Normal<T>(20, 2)).Zip(Normal<T>(60, 3), (exact, noise) => exact + Scalar.Scale(noise, 1e-8))];
        T[] x = Krylov.Lsqr(LinearOperator.FromMatrix(a), b, 0, null, Tight).Solution;
        Assert.InRange(RelativeError(ByQr(a, b, 0), x), 0, 1e-13);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1e-6)]
    public void APreconditionerChangesOnlyTheNumberOfIterations(double ridge)
    {
        T[] scales = [.. Enumerable.Range(0, 40).Select(k => Scalar.FromReal<T>(Math.Pow(10, -k / 8.0)))], b = Normal<T>(90, 2);
        Matrix<T> a = NormalMatrix<T>(90, 40, 1) * Matrix<T>.Build.DenseOfDiagonalArray(scales);
        var m = LinearOperator.Diagonal<T>([.. scales.Select(s => T.One / ((s * s) + Scalar.FromReal<T>(ridge / 90)))]);
        IterativeOptions few = Tight with { MaxIterations = 80 };
        IterativeResult<T> plain = Krylov.Lsqr(LinearOperator.FromMatrix(a), b, ridge, null, few);
        Assert.Equal((IterativeStatus.IterationLimit, 80), (plain.Status, plain.Iterations));
        Assert.Throws<NonConvergenceException>(() => plain.Solution);
        T[] x = Krylov.Lsqr(LinearOperator.FromMatrix(a), b, ridge, m, few).Solution;
        Assert.InRange(RelativeError(ByQr(a, b, ridge), x), 0, 1e-10);
        Assert.Equal(
            IterativeStatus.IndefinitePreconditioner, Krylov.Lsqr(LinearOperator.FromMatrix(a), b, ridge, -T.One * m).Status);
    }

    [Theory]
    [InlineData(1e250, 1e300)]
    [InlineData(1e-250, 1e-300)]
    [InlineData(1e-250, 1)]
    public void AnyScaleWorks(double matrixScale, double vectorScale)
    {
        Matrix<T> a = NormalMatrix<T>(30, 10, 1);
        T[] b = Normal<T>(30, 2), scaled = [.. b.Select(entry => Scalar.Scale(entry, vectorScale))];
        T[] x = Krylov.Lsqr(Scalar.FromReal<T>(matrixScale) * LinearOperator.FromMatrix(a), scaled).Solution;
        x = [.. x.Select(entry => Scalar.Scale(entry, matrixScale / vectorScale))];
        Assert.InRange(RelativeError(ByQr(a, b, 0), x), 0, 1e-9);
    }

    [Fact]
    public void ZerosAreSolvedAndBadInputIsRefused()
    {
        var a = LinearOperator.FromMatrix(NormalMatrix<T>(5, 3, 1));
        T[] b = Normal<T>(5, 2);
        Assert.Equal(new T[3], Krylov.Lsqr(a, new T[5]).Solution);
        Assert.Equal(new T[3], Krylov.Lsqr(T.Zero * a, b).Solution);
        Assert.Throws<ArgumentException>("b", () => Krylov.Lsqr(a, new T[3]));
        Assert.Throws<ArgumentException>("b", () => Krylov.Lsqr<T>(a, [.. b[1..], Scalar.FromReal<T>(double.NaN)]));
        Assert.Throws<ArgumentException>("preconditioner", () => Krylov.Lsqr(a, b, 0, LinearOperator.Identity<T>(5)));
        Assert.Throws<ArgumentOutOfRangeException>("ridge", () => Krylov.Lsqr(a, b, -1));
        Assert.Throws<OperationCanceledException>(() => Krylov.Lsqr(a, b, 0, null, null, new CancellationToken(canceled: true)));
    }
}
