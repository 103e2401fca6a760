using System.Numerics;
using Accuracy;
using Han.Compression;

namespace Hier.Tree.Tests;

/// <summary>The checks on their own: a good matrix is held against a source in which an error has been planted.</summary>
public class CheckTests
{
    private const int N = 1500, Line = 700;
    private const double Tolerance = 1e-10, Planted = 1e-4;

    private static readonly PointSet Points = PointSet.Line(N);
    private static readonly HssMatrix<double> H = HssMatrix.Compress(With((_, _) => false), Points, new() { Tolerance = 1e-12 });
    private static readonly double Norm = new DenseReference<double>(With((_, _) => false)).Norm;

    public static TheoryData<string> Shapes => ["row", "column", "entry", "first row", "last column", "patch"];

    [Theory]
    [MemberData(nameof(Shapes))]
    public void VerifyMeasuresAPlantedError(string shape)
    {
        (IMatrixSource<double> a, double error) = Plant(shape);
        Assert.InRange(H.Verify(a), 0.6 * error, 1.4 * error);
    }

    [Theory]
    [MemberData(nameof(Shapes))]
    public void TheCompleteCheckFindsWhereAPlantedErrorLies(string shape)
    {
        (IMatrixSource<double> a, double error) = Plant(shape);
        Survey<double> survey = Survey(a, H.Tree);
        Finding finding = new Verifier<double>(survey, Verification.Complete).Check(H, 0, 0, _ => { });
        Assert.InRange(finding.Estimate.Relative, 0.6 * error, 1.4 * error);

        // A bad column is named as one, and not as all the rows that it crosses.
        RowSet suspects = Assert.Single(finding.Suspects);
        Assert.Equal(shape == "patch" ? 10 : 1, suspects.Positions.Length);
        var expected = from i in Enumerable.Range(0, N)
                       from j in Enumerable.Range(0, N)
                       where Covers(shape, i, j)
                       select (i, j);
        Assert.Equal(
            expected.Select(entry => (H.Tree.LeafAt(entry.i), H.Tree.LeafAt(entry.j))).Distinct().Order(),
            new RowComparison<double>(survey.Inspection, H, suspects).Locate().Distinct().Order());
    }

    [Theory]
    [InlineData("row")]
    [InlineData("column")]
    [InlineData("first row")]
    [InlineData("last column")]
    public void TheSampledCheckSeesWholeRowsAndColumns(string shape)
    {
        (IMatrixSource<double> a, double error) = Plant(shape);
        var verifier = new Verifier<double>(Survey(a, H.Tree), Verification.Sampled);
        Assert.InRange(verifier.Check(H, 0, 0, _ => { }).Estimate.Relative, 0.9 * error, 6 * error);
        Assert.Equal(Verification.Sampled, verifier.Made);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheSampledCheckReadsBothSidesOfAMatrixWithoutSymmetry(bool transposed)
    {
        // One entry of the last column, which only a comparison of columns is sure to meet; or the same for the last row.
        IMatrixSource<double> a = With((i, j) => (transposed ? (j, i) : (i, j)) == (Line, N - 1));
        Finding finding = new Verifier<double>(Survey(a, H.Tree), Verification.Sampled).Check(H, 0, 0, _ => { });
        Assert.InRange(finding.Estimate.Relative, 0.9 * Planted / Norm, 6 * Planted / Norm);
        Assert.Contains(finding.Suspects, set => set.Transposed != transposed);
    }

    [Fact]
    public void SampledRowsStandForAllInTheFrobeniusNormButNotInTheSpectral()
    {
        // An error along the diagonal has the spectral norm of one entry. The estimate is that of a leaf's worth or two.
        var verifier = new Verifier<double>(Survey(With((i, j) => i == j), H.Tree), Verification.Sampled);
        Norms error = verifier.Check(H, 0, 0, _ => { }).Estimate.Error;
        Assert.Equal(Planted * Math.Sqrt(N), error.Frobenius, 1e-3 * Planted);
        Assert.InRange(error.Spectral, Planted, Math.Sqrt(2 * 32) * Planted);
    }

    [Fact]
    public void AnErrorThatTheBuildMeasuredIsNeverEstimatedAway()
    {
        var verifier = new Verifier<double>(Survey(With((_, _) => false), H.Tree), Verification.Sampled);
        Assert.InRange(verifier.Check(H, 0, known: 0, _ => { }).Estimate.Relative, 0, Tolerance);
        Assert.InRange(verifier.Check(H, 0, known: Planted, _ => { }).Estimate.Relative * Norm, 0.95 * Planted, 1.1 * Planted);
    }

    [Theory]
    [InlineData(MatrixStructure.Symmetric)]
    [InlineData(MatrixStructure.Hermitian)]
    [InlineData(MatrixStructure.General)]
    public void TheCompleteCheckUsesASymmetryAndMissesNoBlock(MatrixStructure structure)
    {
        const int Order = 1300;
        int calls = 0;
        var a = MatrixSource.FromEntries(Order, Order, (i, j) =>
        {
            Interlocked.Increment(ref calls);
            return Complex.FromPolarCoordinates(1.0 / (1 + i + j), structure == MatrixStructure.Symmetric ? i + j : i - j);
        }, structure);
        var reader = new EntryReader<Complex>(a, default);
        var all = new Ownership(new(PointSet.Line(Order)), Team.Alone);
        var check = new CompleteCheck<Complex>(reader, all, all, reader.Mirror, seed: 0, threads: 3);
        Assert.InRange((double)calls / Order / Order, structure == MatrixStructure.General ? 1 : 0.5,
            structure == MatrixStructure.General ? 1 : 0.61);

        var dense = MathNet.Numerics.LinearAlgebra.CreateMatrix.Dense(Order, Order, new DenseReference<Complex>(a).Entries.Array);
        Assert.Equal(dense.FrobeniusNorm(), check.Frobenius, 1e-10);
        Assert.InRange(check.Compare(LinearOperator.FromMatrix(dense).Multiply).Error.Frobenius, 0, 1e-13);
    }

    [Fact]
    public void VerifyTakesAnyMatrixOfTheRightSize()
    {
        Assert.InRange(H.Verify(With((_, _) => false)), 0, 1e-12);
        Assert.InRange(H.Verify(MatrixSource.FromEntries(N, N, (i, j) => 2 * Smooth(i, j))), 0.3, 0.8);
        Assert.Equal(1, H.Verify(MatrixSource.FromEntries(N, N, (_, _) => 0.0)));
        Assert.Contains("1500 × 1500",
            Assert.Throws<ArgumentException>("source", () => H.Verify(MatrixSource.FromEntries(3, N, Smooth))).Message);
        Assert.Throws<OperationCanceledException>(() => H.Verify(With((_, _) => false), new CancellationToken(true)));
        Assert.Throws<NonFiniteEntryException>(() =>
            H.Verify(MatrixSource.FromEntries(N, N, (i, j) => i + j == 1999 ? double.NaN : 0)));

        PointSet few = PointSet.Line(40), none = PointSet.Line(0);
        var wide = new KernelMatrix(few, Points, Kernel.Matern32(90));
        Assert.InRange(HMatrix.Compress(wide, few, Points).Verify(wide), 0, 1e-10);
        var empty = new KernelMatrix(none, Kernel.Matern32(90));
        Assert.Equal(0, HssMatrix.Compress(empty, none).Verify(empty));
    }

    internal static Survey<double> Survey(IMatrixSource<double> a, ClusterTree tree, double tolerance = Tolerance)
    {
        var reader = new EntryReader<double>(a, default);
        return new(new(reader, tree, tree, tolerance, NormEstimate.FromRows(reader, tree, tree, 0, 1), 0, 1, default));
    }

    private static double Smooth(int i, int j) => 1 / (1 + (Math.Abs(i - j + 0.3) / 50));

    private static bool Covers(string shape, int i, int j) => shape switch
    {
        "row" => i == Line,
        "column" => j == Line,
        "first row" => i == 0,
        "last column" => j == N - 1,
        "patch" => i / 10 == 31 && j / 20 == 60,
        _ => (i, j) == (Line, 77),
    };

    private static IMatrixSource<double> With(Func<int, int, bool> planted) =>
        MatrixSource.FromEntries(N, N, (i, j) => Smooth(i, j) + (planted(i, j) ? Planted : 0));

    /// <summary>Each shape has rank one, so both norms of its error are the root of its number of entries.</summary>
    private static (IMatrixSource<double> Source, double Error) Plant(string shape) =>
        (With((i, j) => Covers(shape, i, j)), Planted * Math.Sqrt(shape switch { "entry" => 1, "patch" => 200, _ => N }) / Norm);
}
