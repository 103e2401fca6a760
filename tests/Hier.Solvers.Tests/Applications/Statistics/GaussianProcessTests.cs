using Han.Compression;
using Han.Dense;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Solvers.Tests.Iterative.Samples;

namespace Hier.Solvers.Tests.Statistics;

public sealed class GaussianProcessTests
{
    private const int N = 2000;
    private const double Length = 0.3, Variance = 2, Noise = 0.05;

    private static readonly PointSet Points = Scattered(N, 2, seed: 1), Targets = Scattered(150, 2, seed: 2);
    private static readonly double[] Values = [.. Normal<double>(N, 3).Select((e, i) => Math.Sin(5 * Points[i][0]) + (0.2 * e))];
    private static readonly Kernel Covariance = Kernel.Matern32(Length).Scaled(Variance);
    private static readonly GaussianProcess Process =
        GaussianProcess.Fit(Points, Values, Covariance, Noise, new() { Tolerance = 1e-12 });
    private static readonly DenseProcess Dense = new(Noise);

    [Fact]
    public void TheLikelihoodAgreesWithDense()
    {
        Assert.Equal(Dense.LogLikelihood, Process.LogMarginalLikelihood, 1e-6);
        Assert.InRange(Process.EstimatedError, 0, 1e-12);
    }

    [Fact]
    public void PredictionsAgreeWithDense()
    {
        MatrixView<double> k = Dense.Whiten(Block(Targets));
        double[] mean = [.. Enumerable.Range(0, k.Columns).Select(j => Vectors.Dot<double>(k.Column(j), Dense.White.Span))];
        double[] variance = [.. Enumerable.Range(0, k.Columns).Select(j => Variance - Vectors.SumOfSquares<double>(k.Column(j)))];
        Assert.InRange(RelativeError(mean, Process.PredictMean(Targets)), 0, 1e-8);
        Assert.InRange(RelativeError(variance, Process.PredictVariance(Targets)), 0, 1e-8);
    }

    [Fact]
    public void LeaveOneOutAgreesWithDense()
    {
        var inverse = new MatrixView<double>(N, N);
        inverse.SetIdentity();
        Dense.Whiten(inverse);
        double[] variances = [.. Enumerable.Range(0, N).Select(j => 1 / Vectors.SumOfSquares<double>(inverse.Column(j)))];
        double[] residuals = [.. variances.Select((v, j) => v * Vectors.Dot<double>(inverse.Column(j), Dense.White.Span))];
        Assert.InRange(RelativeError(residuals, Process.LeaveOneOutResiduals()), 0, 1e-8);
        Assert.InRange(RelativeError(variances, Process.LeaveOneOutVariances()), 0, 1e-8);
    }

    [Theory]
    [InlineData(FactorizationRoute.Dense)]
    [InlineData(FactorizationRoute.Hss)]
    [InlineData(FactorizationRoute.H2)]
    public void EveryMemberAgreesWithDenseOnEveryRoute(FactorizationRoute route)
    {
        // Only H² can leave its blocks unstored, only the dense route has a single leaf, and a cap on ranks rules that out.
        CompressionOptions options = route switch
        {
            FactorizationRoute.H2 => new() { StoreBlocks = false },
            FactorizationRoute.Dense => new() { LeafSize = N },
            _ => new() { MaxRank = N },
        };
        GaussianProcess process = GaussianProcess.Fit(Points, Values, Covariance, 1, options).WithNoise(Noise);
        Assert.Equal(route, process.Route);
        Assert.Equal(Dense.LogLikelihood, process.LogMarginalLikelihood, 1e-4);
        Assert.InRange(RelativeError(Process.PredictMean(Targets), process.PredictMean(Targets)), 0, 1e-6);
        Assert.InRange(RelativeError(Process.PredictVariance(Targets), process.PredictVariance(Targets)), 0, 1e-6);
        Assert.InRange(RelativeError(Process.LeaveOneOutResiduals(), process.LeaveOneOutResiduals()), 0, 1e-6);
        var white = new double[N];
        MathNet.Numerics.Distributions.Normal.Samples(new Random(1), white, 0, 1);
        Assert.Equal(Norm(white), Norm(Dense.Whiten(new(process.SamplePrior(new Random(1)), N, 1)).Array), 1e-5);
    }

    [Fact]
    public void LeaveOneOutIsWhatRefittingWithoutThePointPredicts()
    {
        double[] x = [.. Enumerable.Range(0, 200).Select(i => i % 150 / 100.0)], y = Values[..200];
        GaussianProcess all = GaussianProcess.Fit(new(x, 1), y, Covariance, Noise);
        GaussianProcess rest = GaussianProcess.Fit(new(x.AsSpan(1), 1), y.AsSpan(1), Covariance, Noise);
        var first = new PointSet([x[0]], 1);
        Assert.Equal(y[0] - rest.PredictMean(first)[0], all.LeaveOneOutResiduals()[0], 1e-8);
        Assert.Equal(Noise + rest.PredictVariance(first)[0], all.LeaveOneOutVariances()[0], 1e-8);
    }

    [Fact]
    public void PriorSamplesHaveTheDenseCovariance()
    {
        // If samples are W·z with W·Wᵀ = L·Lᵀ, then L⁻¹·W is orthogonal and keeps the inner products of the white noise z.
        MatrixView<double> samples =
            Dense.Whiten(new([.. Enumerable.Range(0, 4).SelectMany(j => Process.SamplePrior(new Random(j)))], N, 4));
        double[][] noise = [.. Enumerable.Range(0, 4).Select(_ => new double[N])];
        for (int j = 0; j < 4; j++)
        {
            MathNet.Numerics.Distributions.Normal.Samples(new Random(j), noise[j], 0, 1);
            for (int i = 0; i <= j; i++)
            {
                Assert.Equal(
                    Vectors.Dot<double>(noise[i], noise[j]), Vectors.Dot<double>(samples.Column(i), samples.Column(j)), 1e-6);
            }
        }
    }

    [Fact]
    public void ANewNoiseLevelAgreesWithDenseAndLeavesTheOldAlone()
    {
        Assert.Equal(new DenseProcess(0.01).LogLikelihood, Process.WithNoise(0.01).LogMarginalLikelihood, 1e-5);
        Assert.Equal(Process.LogMarginalLikelihood, Process.WithNoise(1e12).WithNoise(Noise).LogMarginalLikelihood);
    }

    [Fact]
    public void ANewNoiseLevelEvaluatesNoKernel()
    {
        int calls = 0;
        Kernel counting = Kernel.FromFunction(r => Interlocked.Increment(ref calls) > 0 ? Math.Exp(-r) : 0);
        GaussianProcess process = GaussianProcess.Fit(Scattered(300, 1, seed: 4), Values.AsSpan(0, 300), counting, Noise);
        int before = calls;
        Assert.NotEqual(process.LogMarginalLikelihood, process.WithNoise(1).LogMarginalLikelihood);
        Assert.Equal(before, calls);
    }

    [Fact]
    public void WithoutNoiseItInterpolatesAndFarAwayItReturnsToThePrior()
    {
        PointSet points = PointSet.Line(100), far = new([1e6], 1);
        GaussianProcess process = GaussianProcess.Fit(points, Values.AsSpan(0, 100), Kernel.Matern32(2), noiseVariance: 0);
        Assert.InRange(RelativeError(Values[..100], process.PredictMean(points)), 0, 1e-8);
        Assert.All(process.PredictVariance(points), variance => Assert.InRange(variance, 0, 1e-9));
        Assert.Equal((0.0, 1.0), (process.PredictMean(far)[0], process.PredictVariance(far)[0]));
        Assert.Empty(process.PredictMean(PointSet.Line(0)));
    }

    [Fact]
    public void WithoutDataItIsThePrior()
    {
        GaussianProcess process = GaussianProcess.Fit(PointSet.Line(0), [], Covariance, Noise);
        Assert.Equal((0.0, Variance), (process.PredictMean(PointSet.Line(1))[0], process.PredictVariance(PointSet.Line(1))[0]));
    }

    [Fact]
    public void BadInputIsRefused()
    {
        PointSet two = PointSet.Line(2), twice = new([1, 1], 1);
        Assert.Throws<ArgumentException>("values", () => GaussianProcess.Fit(two, [1], Covariance, Noise));
        Assert.Throws<ArgumentException>("values", () => GaussianProcess.Fit(two, [1, double.NaN], Covariance, Noise));
        Assert.Throws<ArgumentException>("kernel", () => GaussianProcess.Fit(two, [1, 2], Kernel.Log(), Noise));
        Assert.Throws<ArgumentOutOfRangeException>("noiseVariance", () => GaussianProcess.Fit(two, [1, 2], Covariance, -1));
        Assert.Throws<ArgumentOutOfRangeException>("noiseVariance", () => Process.WithNoise(double.NaN));
        Assert.Throws<ArgumentException>("targets", () => Process.PredictMean(two));
        Assert.Throws<NotPositiveDefiniteException>(() => GaussianProcess.Fit(twice, [1, 2], Covariance, 0));
        Assert.Throws<NotPositiveDefiniteException>(() => GaussianProcess.Fit(two, [1, 2], Kernel.Multiquadric(1), Noise));
        Assert.Throws<OperationCanceledException>(() => Process.PredictVariance(Targets, new CancellationToken(canceled: true)));
    }

    [Fact]
    public void LittleNoiseUnderASmoothKernelGivesTheExactMeansAndVariances()
    {
        // The oracle: m values at one place count as their mean, with m times less noise. That small problem is solved densely.
        const int Places = 200, Repeats = 40;
        const double Tiny = 9e-6;
        Kernel kernel = Kernel.Gaussian(5).Scaled(100);
        PointSet places = Scattered(Places, 2, seed: 5), targets = Scattered(1500, 2, seed: 6);
        PointSet points = new([.. Enumerable.Range(0, Repeats).SelectMany(_ => places.Coordinates)], 2);
        double[] y = [.. Normal<double>(points.Count, 7).Select((e, i) => (3 * points[i][0]) - points[i][1] + (0.003 * e))];
        double Between(PointSet p, int i, int j) =>
            100 * Math.Exp(-(Math.Pow(p[i][0] - places[j][0], 2) + Math.Pow(p[i][1] - places[j][1], 2)) / 50);
        var exact = CreateMatrix.Dense(Places, Places, (i, j) => Between(places, i, j) + (i == j ? Tiny / Repeats : 0));
        var k = CreateMatrix.Dense(Places, 30, (j, i) => Between(targets, i, j));
        var weights = exact.Cholesky().Solve(k);
        var means = CreateVector.Dense(Places, j => y.Where((_, i) => i % Places == j).Average()) * weights;

        GaussianProcess[] processes =
        [
            GaussianProcess.Fit(points, y, kernel, Tiny),
            GaussianProcess.Fit(points, y, kernel, Tiny, new() { Seed = 1 }),
            GaussianProcess.Fit(points, y, kernel, noiseVariance: 1).WithNoise(Tiny),
        ];
        Assert.All(processes, process =>
        {
            double[] mean = process.PredictMean(targets);
            double[] variance = process.PredictVariance(new(targets.Coordinates.AsSpan(0, 2 * k.ColumnCount), 2));
            double[] many = process.PredictVariance(targets);
            for (int i = 0; i < variance.Length; i++)
            {
                double expected = 100 - k.Column(i).DotProduct(weights.Column(i));
                Assert.Equal(1, variance[i] / expected, 0.01);
                Assert.Equal(1, many[i] / expected, 0.01);
                Assert.Equal(means[i], mean[i], 0.01 * Math.Sqrt(expected));
            }
        });
    }

    [Theory]
    [InlineData(1e-6, 1e-5, "Tolerance of")]
    [InlineData(null, 1e-15, "double precision")]
    [InlineData(null, 0, "double precision")]
    [InlineData(1e-8, 0, "tighter Tolerance")]
    public void TooLittleNoiseIsRefusedWithValuesThatWork(double? tolerance, double noise, string cause)
    {
        PointSet points = Scattered(N, 1, seed: 8);
        CompressionOptions? options = tolerance is double given ? new() { Tolerance = given } : null;
        GaussianProcess Fit(double variance, CompressionOptions? how) =>
            GaussianProcess.Fit(points, Values, Kernel.Gaussian(0.3), variance, how);
        string message = Assert.Throws<NotPositiveDefiniteException>(() => Fit(noise, options)).Message;
        Assert.Contains(cause, message);
        Assert.True(double.IsFinite(Fit(Messages.Number(message, @"of (\S+) works"), options).LogMarginalLikelihood));
        if (cause == "Tolerance of")
        {
            var named = new CompressionOptions { Tolerance = Messages.Number(message, @"Tolerance of (\S+)\.") };
            double tightest = Fit(noise, new() { Tolerance = 1e-14 }).LogMarginalLikelihood;
            Assert.Equal(1, Fit(noise, named).LogMarginalLikelihood / tightest, 1e-4);
        }
    }

    [Fact]
    public void CoincidentPointsAndKernelsThatAreNoCovarianceAreNamed()
    {
        PointSet points = new([0, 1, 2, 1], 1);
        double[] y = [1, 2, 3, 4];
        string Refusal(Kernel kernel) =>
            Assert.Throws<NotPositiveDefiniteException>(() => GaussianProcess.Fit(points, y, kernel, 0)).Message;
        Assert.Contains("Points 1 and 3", Refusal(Covariance));
        string message = Refusal(Kernel.Multiquadric(1));
        Assert.Contains("no covariance", message);
        double noise = Messages.Number(message, @"variance of (\S+)\.");
        Assert.Equal(noise, GaussianProcess.Fit(points, y, Kernel.Multiquadric(1), noise).NoiseVariance);
    }

    internal static PointSet Scattered(int count, int dimension, int seed)
    {
        var random = new Random(seed);
        return new([.. Enumerable.Range(0, count * dimension).Select(_ => random.NextDouble())], dimension);
    }

    /// <summary>K(Points, columns), from the kernel's formula.</summary>
    private static MatrixView<double> Block(PointSet columns)
    {
        var k = new MatrixView<double>(N, columns.Count);
        double[] p = Points.Coordinates, q = columns.Coordinates;
        for (int j = 0; j < k.Columns; j++)
        {
            for (int i = 0; i < N; i++)
            {
                double dx = p[2 * i] - q[2 * j], dy = p[(2 * i) + 1] - q[(2 * j) + 1];
                double s = Math.Sqrt(3 * ((dx * dx) + (dy * dy))) / Length;
                k[i, j] = Variance * (1 + s) * Math.Exp(-s);
            }
        }

        return k;
    }

    /// <summary>The textbook computation, from the dense Cholesky factor L.</summary>
    private sealed class DenseProcess
    {
        private readonly MatrixView<double> l = Block(Points);

        public DenseProcess(double noise)
        {
            for (int i = 0; i < N; i++)
            {
                l[i, i] += noise;
            }

            Assert.True(Cholesky.Factorize(l, N));
            White = Whiten(new([.. Values], N, 1));
            LogLikelihood =
                -Enumerable.Range(0, N).Sum(i => Math.Log(l[i, i] * Math.Sqrt(Math.Tau)) + (White[i, 0] * White[i, 0] / 2));
        }

        /// <summary>L⁻¹·y.</summary>
        public MatrixView<double> White { get; }

        public double LogLikelihood { get; }

        public MatrixView<double> Whiten(MatrixView<double> x)
        {
            Triangular.Solve<double>(Side.Left, Triangle.Lower, l, x, unit: false);
            return x;
        }
    }
}
