using Han.Compression;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Solvers.Tests.Iterative.Samples;
using static Hier.Solvers.Tests.Statistics.GaussianProcessTests;

namespace Hier.Solvers.Tests.Statistics;

public sealed class GaussianProcessModelTests
{
    private const int N = 360;

    private static readonly PointSet Points = Scattered(N, 2, seed: 1), Targets = Scattered(20, 2, seed: 2);
    private static readonly double[] Values =
        [.. Normal<double>(N, 3).Select((e, i) => 7 + Math.Sin(5 * Points[i][0]) + (3 * Points[i][1]) + (0.2 * e))];

    private static readonly GaussianProcessModel Model =
        new(Kernel.Matern32(0.7).Scaled(2) + Kernel.Spherical(range: 0.25).Scaled(0.2), noiseVariance: 0.1)
        {
            Trend = Trend.Constant,
            NoiseFactors = [.. Enumerable.Range(0, N).Select(i => 0.1 + (i % 7))],
        };

    /// <summary>Only H² can leave its blocks unstored, a cap on ranks asks for HSS, and a single leaf is dense.</summary>
    internal static CompressionOptions On(FactorizationRoute route) => route switch
    {
        FactorizationRoute.H2 => new() { StoreBlocks = false, LeafSize = 24 },
        FactorizationRoute.Hss => new() { MaxRank = 100_000 },
        _ => new() { LeafSize = 100_000 },
    };

    private static void AssertClose(IEnumerable<double> expected, IEnumerable<double> actual, double relative)
    {
        Assert.Equal(expected.Count(), actual.Count());
        Assert.True(actual.All(double.IsFinite));
        Assert.InRange(expected.Zip(actual, (e, a) => Math.Abs((a - e) / e)).DefaultIfEmpty().Max(), 0, relative);
    }

    [Theory]
    [InlineData("zero", FactorizationRoute.Hss)]
    [InlineData("constant", FactorizationRoute.Dense)]
    [InlineData("linear", FactorizationRoute.H2)]
    [InlineData("covariates", FactorizationRoute.Hss)]
    public void EveryTrendAgreesWithDense(string name, FactorizationRoute route)
    {
        PointSet? covariates = name == "covariates" ? Scattered(Targets.Count, 3, seed: 5) : null;
        Trend trend = new[] { Trend.Zero, Trend.Constant, Trend.Linear, Trend.Covariates(Scattered(N, 3, seed: 4)) }
            .Single(candidate => candidate.ToString() == name);
        GaussianProcessModel model = Model with { Trend = trend, Options = On(route) };
        GaussianProcess process = model.Fit(Points, Values);
        var dense = new DenseKriging(model, Points, Values);
        (double[] mean, Matrix<double> covariance) = dense.Predict(Targets, covariates);
        Assert.Equal(route, process.Route);
        Assert.Equal(dense.LogLikelihood, process.LogMarginalLikelihood, 1e-5);
        AssertClose(dense.Coefficients, process.TrendCoefficients, 1e-5);
        AssertClose(mean, process.PredictMean(Targets, covariates), 1e-6);
        AssertClose(covariance.Diagonal(), process.PredictVariance(Targets, covariates), 1e-6);
        AssertClose(dense.LeaveOneOutVariances, process.LeaveOneOutVariances(), 1e-6);
        Assert.InRange(RelativeError(dense.LeaveOneOutResiduals, process.LeaveOneOutResiduals()), 0, 1e-6);
    }

    [Theory]
    [InlineData(FactorizationRoute.H2, false)]
    [InlineData(FactorizationRoute.Hss, true)]
    public void TheGradientAgreesWithTheDenseTraceFormula(FactorizationRoute route, bool periodic)
    {
        GaussianProcessModel model = Model with { Options = On(route) };
        Kernel season = Kernel.Periodic(1, period: 0.03).OnAxes(0) * Kernel.Matern52(1).Stretched(2, 0.5);
        model = periodic ? model with { Kernel = season, Trend = Trend.Linear } : model;
        var dense = new DenseKriging(model, Points, Values);
        const double Step = 1e-7;
        Matrix<double> Moved(int index, double step) => DenseKriging.Entries(
            model.With([.. model.Parameters.Select((p, i) => i == index ? p.Value * Math.Exp(step) : p.Value)]).Kernel,
            Points, Points);
        double[] expected =
        [
            .. Enumerable.Range(0, model.Parameters.Count - 1)
                .Select(i => dense.Slope((Moved(i, Step) - Moved(i, -Step)) / 2 / Step)),
            dense.Slope(CreateMatrix.DenseDiagonal(N, N, i => model.NoiseVariance * model.NoiseFactors![i])),
        ];
        AssertClose(expected, model.Fit(Points, Values).LogLikelihoodGradient(), 1e-4);
    }

    [Theory]
    [InlineData(2, "rough", FactorizationRoute.H2)]
    [InlineData(2, "smooth", FactorizationRoute.H2)]
    [InlineData(2, "smooth", FactorizationRoute.Hss)]
    [InlineData(1, "rough", FactorizationRoute.Hss)]
    public void ManyVariancesAgreeWithASolveForEach(int dimension, string kind, FactorizationRoute route)
    {
        // The points crowd into a corner, and the targets lie on them, between them and outside them.
        const int Count = 1600;
        PointSet points = new([.. Scattered(Count, dimension, seed: 6).Coordinates.Select(x => x * x)], dimension);
        PointSet targets = new(
            [.. points.Coordinates[..200], .. Scattered(800, dimension, seed: 7).Coordinates.Select(x => (1.2 * x) - 0.1)],
            dimension);
        GaussianProcessModel model = new(kind == "rough" ? Kernel.Matern12(0.1) : Kernel.Gaussian(0.3), 0.01)
        {
            Trend = Trend.Linear,
            NoiseFactors = [.. Enumerable.Range(0, Count).Select(i => 1.0 + (i % 3))],
        };
        double[] values = Normal<double>(Count, 8);

        // The smooth kernel's norm is 10⁵ times the noise, which multiplies the tolerance in any result.
        CompressionOptions options = kind == "smooth" ? On(route) with { Tolerance = 1e-12 } : On(route);
        GaussianProcess fast = (model with { Options = options }).Fit(points, values);
        GaussianProcess dense = (model with { Options = On(FactorizationRoute.Dense) }).Fit(points, values);
        Assert.Equal(route, fast.Route);
        AssertClose(dense.PredictVariance(targets), fast.PredictVariance(targets), 2e-6);
        AssertClose(dense.LeaveOneOutVariances(), fast.LeaveOneOutVariances(), 2e-6);
    }

    [Fact]
    public void VariancesHaveTheSameBitsOnAnyNumberOfThreads()
    {
        double[] Variances(int threads) =>
            (Model with { Options = On(FactorizationRoute.H2) with { MaxDegreeOfParallelism = threads } })
                .Fit(Points, Values).PredictVariance(Scattered(1000, 2, seed: 9));
        Assert.Equal(Variances(1), Variances(3));
    }

    [Fact]
    public void ManyTargetsAreStreamedInTheirOrder()
    {
        GaussianProcess process = new GaussianProcessModel(Kernel.Matern32(2), 0.1) { Trend = Trend.Linear }
            .Fit(PointSet.Line(3), [1, 5, 2]);
        PointSet many = new([.. Enumerable.Range(0, 600_001).Select(i => i * 1e-5)], 1), few = many.Subset([0, 300_001, 600_000]);
        double[] all = process.PredictVariance(many);
        AssertClose(process.PredictVariance(few), [all[0], all[300_001], all[600_000]], 1e-12);
    }

    [Fact]
    public void CompressedMeansInSeveralBatchesAgreeWithExactSums()
    {
        PointSet points = Scattered(2100, 1, seed: 11), many = Scattered(530_001, 1, seed: 12);
        GaussianProcess process = new GaussianProcessModel(Kernel.Matern32(0.1), 1e-4) { Trend = Trend.Linear }
            .Fit(points, [.. points.Coordinates.Select(x => 2 + Math.Sin(20 * x))]);
        int[] some = [.. Enumerable.Range(0, 101).Select(i => 5300 * i)];
        double[] all = process.PredictMean(many);
        AssertClose(process.PredictMean(many.Subset(some)), some.Select(i => all[i]), 1e-6);
    }

    [Fact]
    public void PosteriorSamplesHaveTheDenseMeanAndCovariance()
    {
        const int Count = 2000;
        GaussianProcessModel model = Model with { Trend = Trend.Linear };
        PointSet targets = new([0.5, 0.5, 0.52, 0.5, 3, 3, .. Points[0]], 2);
        (double[] mean, Matrix<double> covariance) = new DenseKriging(model, Points, Values).Predict(targets);
        var samples = CreateMatrix.Dense(4, Count, model.Fit(Points, Values).SamplePosterior(targets, new Random(1), Count));
        Matrix<double> white = covariance.Cholesky().Factor.Solve(samples.MapIndexed((i, _, sample) => sample - mean[i]));
        Matrix<double> error = (white.TransposeAndMultiply(white) / Count) - CreateMatrix.DenseIdentity<double>(4);
        Assert.InRange(error.Enumerate().Max(Math.Abs), 0, 4 * Math.Sqrt(2.0 / Count));
        Assert.InRange((white.RowSums() / Count).InfinityNorm(), 0, 4 / Math.Sqrt(Count));
    }

    [Theory]
    [InlineData(1, 4000, 1e-9)]
    [InlineData(2, 500, 1e9)]
    public void OptimizeRecoversKnownParametersInAnyUnit(int dimension, int count, double unit)
    {
        PointSet points = new([.. Scattered(count, dimension, seed: 10).Coordinates.Select(x => x * 1000)], dimension);
        var truth = new GaussianProcessModel(Kernel.Matern32(dimension == 1 ? 5 : 70).Scaled(3 * unit * unit), 0.2 * unit * unit)
        {
            Trend = Trend.Constant,
        };
        double[] values = [.. truth.Fit(points, new double[count]).SamplePrior(new Random(1)).Select(y => y + (50 * unit))];
        List<OptimizationReport> reports = [];
        GaussianProcess best = new GaussianProcessModel(Kernel.Matern32(1), 1) { Trend = Trend.Constant }
            .Optimize(points, values, new() { Progress = new Reporter(reports.Add) });
        Assert.True(best.Optimization!.Converged, best.Optimization.Message);
        Assert.Same(best.Optimization, reports[^1]);
        Assert.Equal(best.LogMarginalLikelihood, best.Model.Fit(points, values).LogMarginalLikelihood, 1e-6);
        AssertClose(
            truth.Parameters.Select(p => p.Value), best.Model.Parameters.Select(p => p.Value), dimension == 1 ? 0.3 : 0.5);

        // Twice the gain over the truth is χ² with three degrees of freedom, which passes 16.3 once in a thousand times.
        Assert.InRange(2 * (best.LogMarginalLikelihood - truth.Fit(points, values).LogMarginalLikelihood), 0, 16.3);
        Assert.InRange(best.Optimization.Evaluations, 1, 25);
    }

    [Fact]
    public void FixedParametersStayAndTheOthersAreAtTheirMaximum()
    {
        var model = new GaussianProcessModel(Kernel.Matern52(0.4), 0) { Trend = Trend.Linear };
        GaussianProcess best = model.Optimize(Points, Values, new() { Fixed = ["length"], StartFromData = false });
        Assert.Equal(0.4, best.Model.Parameters.Single(p => p.Name == "length").Value);
        foreach (string name in (string[])["amplitude", "noise"])
        {
            Assert.All([0.8, 1.25], factor => Assert.True(best.LogMarginalLikelihood > best.Model
                .With([.. best.Model.Parameters.Select(p => p.Name == name ? factor * p.Value : p.Value)])
                .Fit(Points, Values).LogMarginalLikelihood));
        }

        Assert.Equal(Model.Parameters, Model.Optimize(
            Points, Values, new() { Fixed = [.. Model.Parameters.Select(p => p.Name)] }).Model.Parameters);
    }

    [Fact]
    public void EverySetOfFreeParametersConvergesFromFarAway()
    {
        PointSet points = Points.Subset(Enumerable.Range(0, 120));
        var model = new GaussianProcessModel(Kernel.Matern32(0.3).Scaled(1e-3), 30) { Trend = Trend.Constant };
        Assert.All(Enumerable.Range(0, 16), bits =>
        {
            string[] names = [.. model.Parameters.Where((_, i) => ((bits >> i) & 1) == 1).Select(p => p.Name)];
            GaussianProcess best =
                model.Optimize(points, Values.AsSpan(0, 120), new() { Fixed = names, StartFromData = bits < 8 });
            Assert.True(best.Optimization!.Converged, best.Optimization.Message);
            Assert.True(best.LogMarginalLikelihood >= model.Fit(points, Values.AsSpan(0, 120)).LogMarginalLikelihood);
        });
    }

    [Fact]
    public void ASearchSaysHowItEnded()
    {
        var model = new GaussianProcessModel(Kernel.Matern32(0.001), 100) { Trend = Trend.Constant };
        OptimizationReport cut = model.Optimize(Points, Values, new() { MaxIterations = 2, StartFromData = false }).Optimization!;
        Assert.Equal((false, 2), (cut.Converged, cut.Evaluations));
        Assert.Contains("ran out", cut.Message, StringComparison.Ordinal);
        Assert.Contains(
            "Hardly determined", model.Optimize(PointSet.Line(3), [1, 3, 2]).Optimization!.Message, StringComparison.Ordinal);

        using var stop = new CancellationTokenSource();
        Assert.ThrowsAny<OperationCanceledException>(
            () => model.Optimize(Points, Values, new() { Progress = new Reporter(_ => stop.Cancel()) }, stop.Token));
    }

    [Fact]
    public void ValuesWithoutNoiseAreFittedAlmostExactly()
    {
        double[] values = [.. Enumerable.Range(0, N).Select(i => Math.Sin(5 * Points[i][0]) * Points[i][1])];
        GaussianProcess best =
            new GaussianProcessModel(Kernel.Gaussian(1), 1) { Trend = Trend.Constant }.Optimize(Points, values);
        Assert.InRange(best.LeaveOneOutResiduals().Max(Math.Abs), 0, 1e-3);
        Assert.Contains("lower bound: noise", best.Optimization!.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void ConstantValuesGiveThatConstantAndNoParameters()
    {
        var model = new GaussianProcessModel(Kernel.Matern32(2), 0) { Trend = Trend.Constant };
        PointSet ends = new([0, 10], 1);
        Assert.Equal(1000, model.Fit(ends, [1000, 1000]).PredictMean(new([5], 1))[0], 1e-9);
        double[] same = [.. Enumerable.Repeat(0.1, N)];
        Assert.Contains("all the same", Message<ArgumentException>(() => Model.Optimize(Points, same)), StringComparison.Ordinal);
    }

    [Fact]
    public void BadInputIsNamed()
    {
        var model = new GaussianProcessModel(Kernel.Matern32(2), 0) { Trend = Trend.Linear };
        PointSet line = new([0, 1, 1, 3, 2, 5, 3, 7], 2), repeated = new([0, 1, 2, 1], 1), four = PointSet.Line(4);
        double[] y = [1, 2, 4, 3];
        GaussianProcess With(params double[] covariate) =>
            (model with { Trend = Trend.Covariates(new(covariate, 1)) }).Fit(four, y);
        (string Expected, string Message)[] cases =
        [
            ("Coordinate 1", Message<ArgumentException>(() => model.Fit(line, y))),
            ("Covariate 0", Message<ArgumentException>(() => With(5, 5, 5, 5))),
            ("3 rows of covariates", Message<ArgumentException>(() => With(1, 2, 3))),
            ("1 covariates", Message<ArgumentException>(() => With(1, 2, 3, 5).PredictMean(four))),
            ("point 2", Message<InvalidOperationException>(() => With(0, 0, 1, 0).LeaveOneOutResiduals())),
            ("only 1 points", Message<ArgumentException>(() => model.Fit(PointSet.Line(1), [1]))),
            ("1 and 3", Message<NotPositiveDefiniteException>(() => model.Fit(repeated, y))),
            ("1 and 3", Message<NotPositiveDefiniteException>(() => model.Optimize(repeated, y, new() { Fixed = ["noise"] }))),
            ("length, noise", Message<ArgumentException>(() => model.Optimize(four, y, new() { Fixed = ["nugget"] }))),
            ("factor 1", Message<ArgumentException>(() => model with { NoiseFactors = [1, -1] })),
            ("2 noise factors", Message<ArgumentException>(() => (model with { NoiseFactors = [1, 1] }).Fit(four, y))),
        ];
        Assert.All(cases, each => Assert.Contains(each.Expected, each.Message, StringComparison.Ordinal));
    }

    private static string Message<T>(Func<object> action)
        where T : Exception => Assert.Throws<T>(action).Message;

    private sealed class Reporter(Action<OptimizationReport> report) : IProgress<OptimizationReport>
    {
        public void Report(OptimizationReport value) => report(value);
    }
}
