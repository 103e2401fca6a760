using Han.Compression;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Solvers.Tests.Iterative.Samples;
using static Hier.Solvers.Tests.Statistics.GaussianProcessTests;

namespace Hier.Solvers.Tests.Statistics;

public sealed class NewObservationTests
{
    private static IEnumerable<int> Run(int start, int end) => Enumerable.Range(start, end - start);

    /// <summary>Scattered points, of which the later ones also repeat old sites and lie outside them.</summary>
    private static (PointSet Points, double[] Values) Survey(int first, int all, int dimension)
    {
        double[] x = Scattered(all, dimension, seed: 1).Coordinates;
        double[] moved = [.. x.Select((t, i) => i < first * dimension ? t : (i / dimension % 3) switch
        {
            0 => t,
            1 => x[i % (3 * dimension)],
            _ => (1.6 * t) - 0.3,
        })];
        double[] values = [.. Normal<double>(all, 2).Select((e, i) => 7 + Math.Sin(5 * moved[i * dimension]) + (0.2 * e))];
        return (new(moved, dimension), values);
    }

    [Theory]
    [InlineData(FactorizationRoute.Hss, 1)]
    [InlineData(FactorizationRoute.H2, 2)]
    [InlineData(FactorizationRoute.Dense, 2)]
    public void RepeatedAdditionsAgreeWithDense(FactorizationRoute route, int dimension)
    {
        const int First = 160, All = 210;
        (PointSet points, double[] values) = Survey(First, All, dimension);
        PointSet covariates = Scattered(All, 2, seed: 3), targets = points.Subset(Run(140, 200)), theirs = Scattered(60, 2, 4);
        double[] factors = [.. Run(0, All).Select(i => 0.5 + (i % 3))];
        GaussianProcessModel Model(int count) => new(Kernel.Matern32(0.3) + Kernel.Spherical(0.25).Scaled(0.2), 0.05)
        {
            Trend = Trend.Covariates(covariates.Subset(Run(0, count))),
            NoiseFactors = factors[..count],
            Options = GaussianProcessModelTests.On(route),
        };
        GaussianProcess process = Model(First).Fit(points.Subset(Run(0, First)), values.AsSpan(..First)), old = process;
        for (int start = First, end = First + 35; start < All; (start, end) = (end, end + 1))
        {
            process = process.WithObservations(
                points.Subset(Run(start, end)), values.AsSpan(start..end), covariates.Subset(Run(start, end)),
                factors[start..end]);
        }

        Assert.Equal(route, process.Route);
        Assert.Same(old.Matrix, process.Matrix);
        var dense = new DenseKriging(Model(All), points, values);
        (double[] mean, Matrix<double> covariance) = dense.Predict(targets, theirs);
        Assert.Equal(dense.LogLikelihood, process.LogMarginalLikelihood, 1e-6);
        Assert.InRange(RelativeError(dense.Coefficients, [.. process.TrendCoefficients]), 0, 1e-8);
        Assert.InRange(RelativeError(mean, process.PredictMean(targets, theirs)), 0, 1e-8);
        Assert.InRange(RelativeError(covariance.Diagonal(), process.PredictVariance(targets, theirs)), 0, 1e-7);
        Assert.InRange(RelativeError(dense.LeaveOneOutResiduals, process.LeaveOneOutResiduals()), 0, 1e-6);
        double[] gradient = Model(All).Fit(points, values).LogLikelihoodGradient();
        Assert.InRange(RelativeError(gradient, process.LogLikelihoodGradient()), 0, 1e-4);
        Assert.Equal(
            new DenseKriging(Model(All) with { NoiseVariance = 1 }, points, values).LogLikelihood,
            process.WithNoise(1).LogMarginalLikelihood, 1e-6);
        Assert.Equal(All, process.SamplePrior(new(1)).Length);
    }

    [Theory]
    [InlineData(1e-2)]
    [InlineData(1e-6)]
    public void OnALongLineTheResultIsThatOfANewFitOnAnyThreads(double noise)
    {
        const int First = 3000, Second = First + 20, All = Second + 20;
        (PointSet points, double[] values) = Survey(First, All, dimension: 1);
        values = [.. values.Select((_, i) => Math.Sin(5 * points[i][0]) + (Math.Sqrt(noise) * Math.Sin((double)i * i)))];
        var model = new GaussianProcessModel(Kernel.RationalQuadratic(0.05, 1), noise) { Trend = Trend.Linear };
        GaussianProcess Grow(int threads) => (model with { Options = new() { MaxDegreeOfParallelism = threads } })
            .Fit(points.Subset(Run(0, First)), values.AsSpan(..First))
            .WithObservations(points.Subset(Run(First, Second)), values.AsSpan(First..Second))
            .WithObservations(points.Subset(Run(Second, All)), values.AsSpan(Second..));
        (GaussianProcess grown, GaussianProcess anew) = (Grow(1), model.Fit(points, values));
        PointSet targets = points.Subset(Run(All - 300, All));
        Assert.Equal(grown.Alpha, Grow(3).Alpha);
        Assert.Equal(anew.LogMarginalLikelihood, grown.LogMarginalLikelihood, 1e-3);
        Assert.InRange(RelativeError(anew.PredictMean(targets), grown.PredictMean(targets)), 0, 1e-6);
        Assert.InRange(RelativeError(anew.PredictVariance(targets), grown.PredictVariance(targets)), 0, 1e-5);
    }

    [Fact]
    public void AProcessMayStartFromNothingAndRefusesWhatAFitWould()
    {
        (PointSet points, double[] values) = Survey(40, 40, dimension: 1);
        var model = new GaussianProcessModel(Kernel.Matern12(0.3), noiseVariance: 0);
        GaussianProcess process = Run(0, 40).Aggregate(
            model.Fit(points.Subset([]), []), (old, i) => old.WithObservations(points.Subset([i]), [values[i]]));
        Assert.Equal(new DenseKriging(model, points, values).LogLikelihood, process.LogMarginalLikelihood, 1e-6);
        Assert.Same(process, process.WithObservations(points.Subset([]), []));

        PointSet one = points.Subset([3]);
        var refusal = Assert.Throws<NotPositiveDefiniteException>(() => process.WithObservations(one, [1]));
        Assert.Contains("coincide", refusal.Message);
        Assert.Contains("values[0]", Assert.Throws<ArgumentException>(() => process.WithObservations(one, [double.NaN])).Message);
        Assert.Throws<ArgumentException>(() => process.WithObservations(one, [1, 2]));
        Assert.Throws<ArgumentException>(() => process.WithObservations(new([1, 2], 2), [1]));
        Assert.Throws<ArgumentException>(() => process.WithObservations(one, [1], covariates: one));
        Assert.Throws<ArgumentException>(() => (model with { NoiseFactors = [2] }).Fit(one, [1]).WithObservations(one, [1]));
    }
}
