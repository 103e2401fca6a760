using System.Numerics;
using Han.Compression;
using Han.Dense;
using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Solvers.Tests.Iterative.Samples;

namespace Hier.Solvers.Tests.Iterative;

public sealed class RealKrylovTests : KrylovTests<double>;

public sealed class ComplexKrylovTests : KrylovTests<Complex>;

public abstract class KrylovTests<T>
    where T : unmanaged, INumberBase<T>
{
    private const int N = 60;

    private static readonly T[] B = Normal<T>(N, 1);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(7)]
    [InlineData(N)]
    public void BothMethodsAgreeWithDenseSolves(int n)
    {
        for (int seed = 0; seed < 5; seed++)
        {
            T[] b = Normal<T>(n, 100 + seed);
            Matrix<T> definite = Definite(n, seed), general = NormalMatrix<T>(n, n, seed);
            AssertSolves(definite, b, Krylov.ConjugateGradient(LinearOperator.FromMatrix(definite), b));
            AssertSolves(general, b, Krylov.Gmres(LinearOperator.FromMatrix(general), b));
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    public void GmresConvergesAcrossRestarts(int restart)
    {
        Matrix<T> a = NormalMatrix<T>(N, N, 2) + Matrix<T>.Build.DenseDiagonal(N, Real(30));
        IterativeResult<T> result = Krylov.Gmres(LinearOperator.FromMatrix(a), B, null, new() { Restart = restart });
        AssertSolves(a, B, result);
        Assert.True(result.Iterations > restart);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void TakesOneIterationForEachDistinctEigenvalue(bool gmres)
    {
        IterativeResult<T> result = Solve(gmres, Diagonal(i => 1 + (i % 4)), B);
        Assert.Equal((true, 4), (result.Converged, result.Iterations));
    }

    [Fact]
    public void ANearbyFactorizationCutsTheIterations()
    {
        Matrix<T> a = Definite(N, 3);
        var near = new DenseInverse<T>(a + Matrix<T>.Build.DenseDiagonal(N, Real(1e-3)));
        LinearOperator<T> product = LinearOperator.FromMatrix(a);
        foreach (var result in new[] { Krylov.ConjugateGradient(product, B, near), Krylov.Gmres(product, B, near) })
        {
            AssertSolves(a, B, result);
            Assert.InRange(result.Iterations, 2, 4);
        }
    }

    [Fact]
    public void AGoodGuessSavesIterations()
    {
        LinearOperator<T> a = LinearOperator.FromMatrix(Definite(N, 4));
        T[] x = Krylov.ConjugateGradient(a, B).Solution;
        Assert.Equal(0, Krylov.ConjugateGradient(a, B, x).Iterations);
        Assert.Equal(x, Krylov.Gmres(a, B, x).Solution);
        Assert.True(Krylov.Gmres(a, B, Normal<T>(N, 5)).Converged);
    }

    [Theory]
    [InlineData(true, 1e-290)]
    [InlineData(true, 1e290)]
    [InlineData(false, 1e-290)]
    [InlineData(false, 1e290)]
    public void TheScaleOfTheRightHandSideDoesNotMatter(bool gmres, double scale)
    {
        T[] x = Solve(gmres, Diagonal(i => 1 + i), [.. B.Select(b => Scalar.Scale(b, scale))]).Solution;
        Assert.InRange(RelativeError(B, [.. x.Select((value, i) => Scalar.Scale(value, (1 + i) / scale))]), 0, 1e-10);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AZeroRightHandSideGivesZero(bool gmres)
    {
        Assert.Equal(new T[N], Solve(gmres, Diagonal(i => 1 + i), new T[N]).Solution);
        Assert.Empty(Solve(gmres, LinearOperator.Identity<T>(0), []).Solution);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void RunningOutOfIterationsIsAFailureWithItsTrueResidual(bool gmres)
    {
        Matrix<T> a = Definite(N, 6);
        IterativeResult<T> result = Solve(gmres, LinearOperator.FromMatrix(a), B, new() { MaxIterations = 7, Restart = 3 });
        Assert.Equal((IterativeStatus.IterationLimit, 7), (result.Status, result.Iterations));
        Assert.Equal(RelativeError(B, Times(a, result.LastIterate)), result.RelativeResidual, 1e-13);
        Assert.Contains("MaxIterations", Assert.Throws<NonConvergenceException>(() => result.Solution).Message);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AToleranceBelowRoundingStagnates(bool gmres)
    {
        IterativeResult<T> result =
            Solve(gmres, LinearOperator.FromMatrix(Definite(N, 7)), B, new() { Tolerance = 1e-300, MaxIterations = 100_000 });
        Assert.Equal(IterativeStatus.Stagnated, result.Status);
        Assert.InRange(result.RelativeResidual, 1e-17, 1e-13);
    }

    [Fact]
    public void RestartedGmresStagnatesOnACyclicShift()
    {
        var shift = LinearOperator.FromMatrix(Matrix<T>.Build.Dense(N, N, (i, j) => i == (j + 1) % N ? T.One : T.Zero));
        T[] b = [T.One, .. new T[N - 1]];
        IterativeResult<T> result = Krylov.Gmres(shift, b, options: new() { Restart = 10 });
        Assert.Equal((IterativeStatus.Stagnated, 10, 1.0), (result.Status, result.Iterations, result.RelativeResidual));
        Assert.Equal(T.One, Krylov.Gmres(shift, b).Solution[^1]);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AnInconsistentSystemNeverConverges(bool gmres)
    {
        IterativeResult<T> result = Solve(gmres, Diagonal(i => i % 3), B);
        Assert.False(result.Converged);
        Assert.InRange(result.RelativeResidual, 0.3, 1);
        Assert.Equal(
            gmres ? IterativeStatus.Breakdown : IterativeStatus.IndefiniteMatrix, Solve(gmres, Diagonal(_ => 0), B).Status);
    }

    [Fact]
    public void ConjugateGradientNamesWhatIsIndefinite()
    {
        LinearOperator<T> good = Diagonal(i => 1 + i), bad = Diagonal(i => i - 20.5);
        Assert.Equal(IterativeStatus.IndefiniteMatrix, Krylov.ConjugateGradient(bad, B).Status);
        Assert.Equal(IterativeStatus.IndefinitePreconditioner, Krylov.ConjugateGradient(good, B, bad).Status);
    }

    [Fact]
    public void ConjugateGradientDoesNotClaimANonsymmetricSystem()
    {
        Matrix<T> g = NormalMatrix<T>(N, N, 8), a = g - g.ConjugateTranspose() + Matrix<T>.Build.DenseIdentity(N);
        Assert.False(Krylov.ConjugateGradient(LinearOperator.FromMatrix(a), B).Converged);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void ReportsProgressAndStopsWhenCancelled(bool gmres)
    {
        using var source = new CancellationTokenSource();
        var progress = new CancelAtThird(source);
        Assert.Throws<OperationCanceledException>(
            () => Solve(gmres, Diagonal(i => 1 + i), B, new() { Progress = progress }, source.Token));
        Assert.Equal(3, progress.Reports);
    }

    [Fact]
    public void BadInputIsRefused()
    {
        LinearOperator<T> a = Diagonal(_ => 1);
        Assert.Throws<ArgumentNullException>("a", () => Krylov.Gmres<T>(null!, B));
        Assert.Throws<ArgumentException>("a", () => Krylov.Gmres(LinearOperator.FromMatrix(NormalMatrix<T>(N, 2, 0)), B));
        Assert.Throws<ArgumentException>("b", () => Krylov.Gmres(a, B.AsSpan(1)));
        Assert.Throws<ArgumentException>("b", () => Krylov.ConjugateGradient(a, [Real(double.NaN), .. B[1..]]));
        Assert.Throws<ArgumentException>("initialGuess", () => Krylov.Gmres(a, B, B.AsSpan(1)));
        Assert.Throws<ArgumentException>("preconditioner", () => Krylov.Gmres(a, B, LinearOperator.Identity<T>(2)));
        Assert.Throws<ArgumentOutOfRangeException>(() => new IterativeOptions { Tolerance = double.NaN });
        Assert.Throws<ArgumentOutOfRangeException>(() => new IterativeOptions { MaxIterations = 0 });
        Assert.Throws<ArgumentOutOfRangeException>(() => new IterativeOptions { Restart = 0 });
    }

    private static T Real(double x) => Scalar.FromReal<T>(x);

    private static LinearOperator<T> Diagonal(Func<int, double> entry) =>
        LinearOperator.Diagonal<T>([.. Enumerable.Range(0, N).Select(i => Real(entry(i)))]);

    private static Matrix<T> Definite(int n, int seed)
    {
        Matrix<T> g = NormalMatrix<T>(n, n, seed);
        return (g * g.ConjugateTranspose()) + Matrix<T>.Build.DenseIdentity(n);
    }

    private static IterativeResult<T> Solve(
        bool gmres, LinearOperator<T> a, T[] b, IterativeOptions? options = null, CancellationToken token = default) =>
        gmres ? Krylov.Gmres(a, b, null, options, token) : Krylov.ConjugateGradient(a, b, null, options, token);

    private static void AssertSolves(Matrix<T> a, T[] b, IterativeResult<T> result)
    {
        double residual = RelativeError(b, Times(a, result.Solution));
        Assert.InRange(residual, 0, 1e-10);
        Assert.Equal(residual, result.RelativeResidual, 1e-14);
        Assert.InRange(RelativeError(a.Solve(CreateVector.Dense(b)), result.Solution), 0, 1e-7);
    }

    private sealed class CancelAtThird(CancellationTokenSource source) : IProgress<double>
    {
        public int Reports { get; private set; }

        public void Report(double value)
        {
            Assert.InRange(value, 1e-3, 1);
            if (++Reports == 3)
            {
                source.Cancel();
            }
        }
    }
}
