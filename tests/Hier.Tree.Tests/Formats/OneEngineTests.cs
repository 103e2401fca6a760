using System.Numerics;
using Han.Compression;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Tree.Tests.DenseComparison;

namespace Hier.Tree.Tests;

/// <summary>Runs the builders once, with no screen and no repair, so that whatever they achieve is the work of HAN-A.</summary>
public class OneEngineTests
{
    private const int N = 1100;
    private const double Tolerance = 1e-9;

    private static readonly PointSet Line = PointSet.Line(N);

    private static readonly double[] Profile = [.. Enumerable.Range(0, N).Select(i => (double)i / N)
        .Select(r => Math.Exp(-r) + (Math.Cos(300 * r) * Math.Exp(-Math.Pow((r - 0.4) / 0.05, 2))))];

    public static TheoryData<string> Formats => ["hss", "h2", "hodlr", "h"];

    [Theory]
    [MemberData(nameof(Formats))]
    public void BlocksThatTheFirstSamplesDoNotSettleAreRefined(string format)
    {
        Check(MatrixSource.FromEntries(N, N, Echo, MatrixStructure.Symmetric));
        Check(MatrixSource.FromEntries(N, N, (i, j) => Echo(i, j) * new Complex(N + i, j)));

        void Check<T>(IMatrixSource<T> source)
            where T : unmanaged, INumberBase<T>
        {
            (HierarchicalMatrix<T> h, BuildContext<T> context) = Build(format, source, maxRank: null);
            Assert.NotEqual(0, context.RefinedBlocks);
            Assert.InRange(RelativeError(source, h.ToDense()), 0, Tolerance);
        }
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void ABlockThatMissesItsAllowanceSaysSo(string format)
    {
        var source = MatrixSource.FromEntries(N, N, Echo, MatrixStructure.Symmetric);
        (HierarchicalMatrix<double> h, BuildContext<double> context) = Build(format, source, maxRank: 4);
        double error = ErrorAndNorm(source, h.ToDense()).Error;
        Assert.InRange(context.Budget.LargestSpent, error / 30, 2 * error);
    }

    [Fact]
    public void TheRankOfALargeBlockGrowsGeometrically()
    {
        // Two overlapping squares of points. The block is large enough for its last steps to be subset updates.
        static double[] Point(int i, double shift) => [(i * 0.7548776662466927 % 1) + shift, i * 0.5698402909980532 % 1];
        static PointSet Square(double shift) => new([.. Enumerable.Range(1, N).SelectMany(i => Point(i, shift))], 2);
        var source = new KernelMatrix(Square(0), Square(0.3), Kernel.Gaussian(0.12));
        var low = HighAccuracyNystrom.Compress(source, new() { Tolerance = Tolerance });
        Assert.InRange(low.Rank, 200, 500);
        Assert.InRange(low.SamplesUsed, 0, 60);
        Assert.InRange(RelativeError(source, low.ToDense()), 0, Tolerance);
    }

    [Theory]
    [InlineData(7, 1000)]
    [InlineData(30, 55)]
    [InlineData(30, 300)]
    public void AFoldKeepsTheSpanAndRoughlyTheNorm(int width, int count)
    {
        // Only every fifth column is not zero, and they are weighted unevenly.
        var random = new Random(width);
        Matrix<Complex> a = CreateMatrix.Dense(
            count, width, (i, _) => i % 5 == 0 ? new Complex(random.NextDouble() - 0.5, random.NextDouble() - 0.5) : 0);
        double[] weights = [.. Enumerable.Range(0, count).Select(i => 1.0 + (i % 3))];
        using var work = Workspace.Open();
        var fold = new ColumnFold<Complex>(work, width, ColumnFold<Complex>.CombinationsFor(width), witnessed: true, new(1));
        fold.Add(new(a.ToColumnMajorArray(), count, width), weights);

        double norm = a.MapIndexed((i, _, entry) => weights[i] * entry).FrobeniusNorm();
        Matrix<Complex> folded = CreateMatrix.Dense(fold.Matrix.Rows, width, fold.Matrix.Span.ToArray());
        Assert.Equal(a.Rank(), folded.Rank());
        Assert.Equal(a.Rank(), a.Stack(folded).Rank());
        Assert.InRange(folded.FrobeniusNorm() / norm, 0.8, 1.25);
        Assert.InRange(Blas.FrobeniusNorm(fold.Witness) / norm, 0.5, 2);
    }

    private static double RelativeError<T>(IMatrixSource<T> source, Matrix<T> approximation)
        where T : unmanaged, INumberBase<T> => ErrorAndNorm(source, approximation) is var (error, norm) ? error / norm : 1;

    private static (double Error, double Norm) ErrorAndNorm<T>(IMatrixSource<T> source, Matrix<T> approximation)
        where T : unmanaged, INumberBase<T>
    {
        T[] exact = Dense(source).AsColumnMajorArray(), difference = approximation.AsColumnMajorArray();
        Vectors.Axpy<T>(-T.One, exact, difference);
        return (Vectors.Norm<T>(difference), Vectors.Norm<T>(exact));
    }

    /// <summary>A smooth kernel with a ripple at a distance, in which a few far columns matter most.</summary>
    private static double Echo(int i, int j) => Profile[Math.Abs(i - j)];

    private static (HierarchicalMatrix<T>, BuildContext<T>) Build<T>(string format, IMatrixSource<T> source, int? maxRank)
        where T : unmanaged, INumberBase<T>
    {
        ClusterTree tree = VerifiedBuild.Cluster(Line, N, null, default, byBoxes: format == "h2");
        var reader = new EntryReader<T>(source, default);
        var context = new BuildContext<T>
        {
            Reader = reader,
            Near = new(tree, tree),
            Record = new(source.Structure, Tolerance, maxRank, 1, long.MaxValue),
            Budget = new(NormEstimate.FromRows(reader, tree, tree, 0, 1), Tolerance / 2),
            Seed = 0,
            Density = 1,
            Arena = new(long.MaxValue),
            Report = _ => { },
            Cancellation = default,
        };
        return (format switch
        {
            "hss" => new HssBuilder<T>(context, null).Build(),
            "h2" => new H2Builder<T>(context, null).Build(null),
            "hodlr" => new HodlrMatrix<T>(tree, new BlockBuilder<T>(context).Build(weak: true, null), context.Record),
            _ => new HMatrix<T>(tree, tree, new BlockBuilder<T>(context).Build(weak: false, null), context.Record),
        }, context);
    }
}
