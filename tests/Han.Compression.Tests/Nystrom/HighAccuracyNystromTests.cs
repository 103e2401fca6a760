using System.Numerics;
using CsCheck;
using MathNet.Numerics.LinearAlgebra;
using static Han.Compression.Tests.NystromSamples;

namespace Han.Compression.Tests;

public class HighAccuracyNystromTests
{
    private static readonly NystromOptions[] Adaptive =
    [
        new(), new() { Scheme = NystromScheme.HanB }, new() { Scheme = NystromScheme.HanU },
        new() { Scheme = NystromScheme.HanU, ClosingRowPivot = true },
    ];

    public static TheoryData<int> Schemes => [0, 1, 2, 3];

    [Theory]
    [MemberData(nameof(Schemes))]
    public void MeetsTheToleranceNearTheRankOfTheSvd(int scheme)
    {
        Check(Separated<double>(90, 300));
        Check(Separated<double>(300, 90));
        Check(Separated<Complex>(70, 200));

        void Check<T>(Matrix<T> a)
            where T : unmanaged, INumberBase<T>
        {
            double[] sigma = [.. a.Svd(computeVectors: false).S.Select(Dense.Scalar.Abs)];
            foreach (double tolerance in new[] { 1e-3, 1e-8, 1e-13 })
            {
                NystromApproximation<T> low = a.Compress(Adaptive[scheme] with { Tolerance = tolerance });
                double error = (a - low.ToDense()).FrobeniusNorm() / sigma[0];
                Assert.Equal(NystromStopReason.Tolerance, low.StopReason);
                Assert.InRange(low.EstimatedError, error / 4, tolerance);
                Assert.InRange(error, 0, 1.5 * tolerance);
                Assert.InRange(low.Rank, 1, (1.4 * sigma.Count(value => value > tolerance * sigma[0])) + 4);
            }
        }
    }

    [Fact]
    public void ReachesRoundingLevelFromFewSamplesAndEntries()
    {
        long read = 0;
        var source = MatrixSource.FromEntries(500, 1500, (i, j) =>
        {
            Interlocked.Increment(ref read);
            return 1.0 / (1 + i + j);
        });
        var low = HighAccuracyNystrom.Compress(source, new() { Tolerance = 1e-14 });
        Assert.Equal(read, low.EntriesRead);
        Assert.InRange(read, 1, 3L * low.Rank * 2000);
        Assert.InRange(low.SamplesUsed, 10, 50);
        Assert.InRange(Matrix<double>.Build.Dense(500, 1500, (i, j) => 1.0 / (1 + i + j)).Error(low.ToDense()), 0, 2e-14);
    }

    [Fact]
    public void FindsTheRankOfRandomProducts()
    {
        var cases = Gen.Select(Gen.Int[1, 40], Gen.Int[1, 40], Gen.Int[1, 45], Gen.Int[0, 3], Gen.Int[1, 7], Gen.Int);
        cases.Sample((m, n, r, scheme, step, seed) =>
        {
            Matrix<Complex> a = Random<Complex>(m, r, seed) * Random<Complex>(r, n, ~seed);
            var low = a.Compress(Adaptive[scheme] with { Seed = seed, StepSize = step });
            Assert.Equal((Math.Min(r, Math.Min(m, n)), NystromStopReason.Tolerance), (low.Rank, low.StopReason));
            Assert.InRange(a.Error(low.ToDense()), 0, 1e-12);
        }, seed: "0000000000aa", iter: 200, threads: 1);
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(0, 7)]
    [InlineData(7, 0)]
    [InlineData(1, 1)]
    [InlineData(30, 50)]
    public void EmptyAndZeroMatricesHaveNoError(int m, int n)
    {
        foreach (NystromScheme scheme in Enum.GetValues<NystromScheme>())
        {
            var low = Matrix<double>.Build.Dense(m, n).Compress(new() { Scheme = scheme, MaxSamples = 20 });
            Assert.Equal(0, low.EstimatedError);
            Assert.True(low.Rank == 0 || scheme == NystromScheme.NysB);
            Assert.Equal(new double[m], low.Multiply(Enumerable.Repeat(1.0, n).ToArray()));
            Assert.Equal(new double[m], low.InForm(NystromForm.TwoSided).Multiply(new double[n]));
            Assert.Equal(0, low.ToSvd().Rank);
        }
    }

    [Theory]
    [MemberData(nameof(Schemes))]
    public void FullRankMatricesAreReproduced(int scheme)
    {
        Matrix<double> identity = Matrix<double>.Build.DenseIdentity(130);
        foreach (Matrix<double> a in new[] { identity, Random<double>(100, 80, 1), Random<double>(80, 100, 2) })
        {
            var low = a.Compress(Adaptive[scheme]);
            Assert.Equal(Math.Min(a.RowCount, a.ColumnCount), low.Rank);
            Assert.InRange(a.Error(low.ToDense()), 0, 1e-12);
        }
    }

    [Theory]
    [InlineData(1e-150)]
    [InlineData(1e150)]
    [InlineData(1e-280)]
    [InlineData(1e280)]
    public void ScaleDoesNotMatter(double scale)
    {
        Matrix<double> a = Separated<double>(60, 100);
        foreach (NystromScheme scheme in Enum.GetValues<NystromScheme>())
        {
            var options = new NystromOptions { Scheme = scheme, Tolerance = 1e-12, MaxSamples = 70 };
            NystromApproximation<double> plain = a.Compress(options), low = (a * scale).Compress(options);
            Assert.Equal(plain.StopReason, low.StopReason);
            Assert.InRange(a.Error(low.ToDense() / scale), 0, Math.Max(2e-12, 10 * a.Error(plain.ToDense())));
            Assert.InRange(a.Error(low.ToSvd(0).ToDense() / scale), 0, Math.Max(2e-12, 10 * a.Error(plain.ToDense())));
        }
    }

    [Theory]
    [MemberData(nameof(Schemes))]
    public void BudgetsStopItWithAnHonestEstimate(int scheme)
    {
        Matrix<double> a = Separated<double>(120, 200);
        var ranked = a.Compress(Adaptive[scheme] with { MaxRank = 8 });
        Assert.Equal((8, NystromStopReason.MaxRank), (ranked.Rank, ranked.StopReason));
        Assert.InRange(Math.Max(ranked.RowSkeleton.Count, ranked.ColumnSkeleton.Count), 8, 8);
        Assert.InRange(ranked.EstimatedError / a.Error(ranked.ToDense()), 0.25, 4);

        var sampled = a.Compress(Adaptive[scheme] with { MaxSamples = 12 });
        Assert.Equal((12, NystromStopReason.MaxSamples), (sampled.SamplesUsed, sampled.StopReason));
        Assert.InRange(a.Error(sampled.ToDense()), 0, Math.Min(1e-2, 4 * sampled.EstimatedError));

        var exact = a.Compress(Adaptive[scheme] with { Tolerance = 0 });
        Assert.Equal(NystromStopReason.RoundingLevel, exact.StopReason);
        Assert.InRange(a.Error(exact.ToDense()), 0, 2e-14);
        Assert.InRange(exact.Rank, 20, 70);
    }

    [Theory]
    [MemberData(nameof(Schemes))]
    public void AnErrorInFewColumnsIsFound(int scheme)
    {
        // Touching intervals: a sample of five columns seldom holds one of the few near the corner.
        var a = Matrix<double>.Build.Dense(80, 1000, (i, j) => Math.Log(0.01 + i + j));
        for (int seed = 0; seed < 8; seed++)
        {
            Assert.InRange(a.Error(a.Compress(Adaptive[scheme] with { Seed = seed }).ToDense()), 0, 3e-10);
        }
    }

    [Fact]
    public void ASamplerFindsWhatUniformSamplesCannot()
    {
        var a = Matrix<double>.Build.Dense(100, 2000, (i, j) => Math.Pow(Math.Max(0, 8 - i - j), 2));
        var low = a.Compress(new() { Sampler = new FirstAndRandom() });
        Assert.Equal(8, low.Rank);
        Assert.InRange(a.Error(low.ToDense()), 0, 1e-13);
        Assert.Contains(
            "candidates", Assert.Throws<InvalidOperationException>(() => a.Compress(new() { Sampler = new Idle() })).Message);
    }

    [Fact]
    public void BaselinesImproveWithPivoting()
    {
        var a = Matrix<double>.Build.Dense(150, 1500, (i, j) => 1.0 / (5 + i + j));
        double Error(NystromScheme scheme)
        {
            var low = a.Compress(new() { Scheme = scheme, MaxSamples = 12 });
            Assert.Equal((12, NystromStopReason.MaxSamples), (low.SamplesUsed, low.StopReason));
            return a.Error(low.ToDense());
        }

        (double plain, double pivoted, double refined) =
            (Error(NystromScheme.NysB), Error(NystromScheme.NysP), Error(NystromScheme.NysR));
        Assert.True(100 * refined < pivoted && pivoted < plain, $"{plain} {pivoted} {refined}");
    }

    [Fact]
    public void ClassicalNystromIsTheCurApproximation()
    {
        Matrix<Complex> a = Random<Complex>(20, 30, 3);
        var low = a.Compress(new() { Scheme = NystromScheme.NysB, MaxSamples = 6 });
        Matrix<Complex> cur = low.SkeletonColumns() * low.Core().Inverse() * low.SkeletonRows();
        Assert.InRange(cur.Error(low.ToDense()), 0, 1e-12);
        Assert.InRange(cur.Error(low.SkeletonColumns() * low.ColumnBasis().Transpose()), 0, 1e-12);
    }

    [Fact]
    public void ASeedGivesTheSameBitsOnAnyThreads()
    {
        var source = MatrixSource.FromEntries(2100, 5000, (i, j) => 1.0 / (1 + i + j));
        double[] x = [.. Enumerable.Range(0, 5000).Select(j => Math.Sin(j))];
        double[] Run(int threads, int seed) =>
            HighAccuracyNystrom.Compress(source, new() { MaxDegreeOfParallelism = threads, Seed = seed }).Multiply(x);
        Assert.Equal(Run(1, 5), Run(8, 5));
        Assert.NotEqual(Run(1, 5), Run(1, 6));
    }

    [Fact]
    public void BadInputIsRefused()
    {
        var ones = MatrixSource.FromEntries(2000, 2000, (_, _) => 1.0);
        Assert.Throws<ArgumentNullException>(() => HighAccuracyNystrom.Compress<double>(null!));
        Assert.Throws<ArgumentOutOfRangeException>(() => new NystromOptions { Tolerance = double.NaN });
        Assert.Throws<ArgumentOutOfRangeException>(() => new NystromOptions { StepSize = 0 });
        Assert.Throws<ArgumentOutOfRangeException>(() => new NystromOptions { MaxSamples = 0 });
        Assert.Throws<ArgumentOutOfRangeException>(() => new NystromOptions { Scheme = (NystromScheme)9 });
        Assert.Contains("MaxSamples", Assert.Throws<ArgumentException>(() =>
            HighAccuracyNystrom.Compress(ones, new() { Scheme = NystromScheme.NysR })).Message);
        Assert.Throws<OperationCanceledException>(() => HighAccuracyNystrom.Compress(ones, null, new CancellationToken(true)));
        Assert.Throws<NonFiniteEntryException>(
            () => HighAccuracyNystrom.Compress(MatrixSource.FromEntries(9, 9, (i, _) => 1.0 / i)));
        Assert.Throws<OverflowException>(() => HighAccuracyNystrom.Compress(MatrixSource.FromEntries(90, 90, (_, _) => 1e308)));
        Assert.Throws<FormatException>(
            () => HighAccuracyNystrom.Compress(MatrixSource.FromEntries<double>(5000, 9, (_, _) => throw new FormatException())));
    }

    private sealed class FirstAndRandom : IColumnSampler
    {
        public void Draw(ReadOnlySpan<int> candidates, Random random, Span<int> columns, Span<double> counts)
        {
            random.GetItems(candidates[1..], columns);
            counts.Fill((candidates.Length - 1.0) / (columns.Length - 1));
            (columns[0], counts[0]) = (candidates[0], 1);
        }
    }

    private sealed class Idle : IColumnSampler
    {
        public void Draw(ReadOnlySpan<int> candidates, Random random, Span<int> columns, Span<double> counts)
        {
        }
    }
}
