using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using static Han.Compression.Tests.NystromSamples;

namespace Han.Compression.Tests;

public class NystromApproximationTests
{
    private static readonly Matrix<Complex> A = Separated<Complex>(50, 80);

    [Theory]
    [InlineData(NystromScheme.HanA, NystromForm.Rows)]
    [InlineData(NystromScheme.HanB, NystromForm.Columns)]
    [InlineData(NystromScheme.HanU, NystromForm.Columns)]
    [InlineData(NystromScheme.NysR, NystromForm.Rows)]
    public void EveryFormIsMadeOfTheSkeletons(NystromScheme scheme, NystromForm form)
    {
        var low = A.Compress(new() { Scheme = scheme, MaxSamples = 60 });
        (IReadOnlyList<int> rows, IReadOnlyList<int> columns) = (low.RowSkeleton, low.ColumnSkeleton);
        Assert.Equal((form, form == NystromForm.Rows ? rows.Count : columns.Count), (low.Form, low.Rank));
        Assert.Equal(Matrix<Complex>.Build.DenseOfRowVectors(rows.Select(A.Row)), low.SkeletonRows());
        Assert.Equal(Matrix<Complex>.Build.DenseOfColumnVectors(columns.Select(A.Column)), low.SkeletonColumns());
        Assert.Equal(Matrix<Complex>.Build.Dense(rows.Count, columns.Count, (i, j) => A[rows[i], columns[j]]), low.Core());

        (Matrix<Complex> u, Matrix<Complex> v) = (low.RowBasis(), low.ColumnBasis());
        Assert.Equal(
            Matrix<Complex>.Build.DenseIdentity(rows.Count), Matrix<Complex>.Build.DenseOfRowVectors(rows.Select(u.Row)));
        Matrix<Complex>[] forms = [u * low.SkeletonRows(), low.SkeletonColumns() * v.Transpose(), u * low.Core() * v.Transpose()];
        foreach (NystromForm each in Enum.GetValues<NystromForm>())
        {
            AssertProducts(forms[(int)each], low.InForm(each));
            Assert.InRange(A.Error(forms[(int)each]), 0, 1e-9);
        }

        AssertProducts(forms[(int)form], low);
        Assert.True(scheme == NystromScheme.HanU || u.Enumerate().All(entry => entry.Magnitude <= 2));
    }

    [Fact]
    public void RecompressesToTheTruncatedSvd()
    {
        double[] sigma = [.. A.Svd(computeVectors: false).S.Select(value => value.Real)];
        var low = A.Compress(new() { Tolerance = 1e-13 });
        TruncatedSvd<Complex> svd = low.ToSvd(1e-6);
        int Optimal(double error) =>
            Enumerable.Range(0, 50).First(k => Math.Sqrt(sigma[k..].Sum(s => s * s)) <= error * sigma[0]);
        Assert.Equal(Optimal(1e-6), svd.Rank);
        Assert.All(svd.SingularValues.Zip(sigma), pair => Assert.Equal(pair.Second, pair.First, 1e-12 * sigma[0]));

        (Matrix<Complex> p, Matrix<Complex> q) = (svd.LeftVectors(), svd.RightVectors());
        var identity = Matrix<Complex>.Build.DenseIdentity(svd.Rank);
        Assert.InRange(identity.Error(p.ConjugateTranspose() * p) + identity.Error(q.ConjugateTranspose() * q), 0, 1e-14);
        Matrix<Complex> product =
            p * Matrix<Complex>.Build.DenseDiagonal(svd.Rank, svd.Rank, k => svd.SingularValues[k]) * q.ConjugateTranspose();
        AssertProducts(product, svd);
        Assert.Equal((A - product).FrobeniusNorm() / sigma[0], svd.EstimatedError, 1e-12);

        Assert.Equal(3, low.ToSvd(maxRank: 3).Rank);
        Assert.InRange(low.ToSvd().EstimatedError, 0, 1e-13);
        Assert.Throws<ArgumentOutOfRangeException>(() => low.ToSvd(-1));
    }

    private static void AssertProducts(Matrix<Complex> expected, LinearOperator<Complex> actual)
    {
        Matrix<Complex> x = Random<Complex>(80, 3, 1), y = Random<Complex>(50, 3, 2);
        Assert.InRange((expected * x).Error(actual.Multiply(x)), 0, 1e-13);
        Assert.InRange((expected.Transpose() * y).Error(actual.Multiply(y, Transposition.Transpose)), 0, 1e-13);
        Assert.InRange((expected.ConjugateTranspose() * y).Error(actual.Multiply(y, Transposition.Adjoint)), 0, 1e-13);
    }
}
