using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Dense.Tests;

public sealed class RealPivotedQrTests : PivotedQrTests<double>;

public sealed class ComplexPivotedQrTests : PivotedQrTests<Complex>;

public abstract class PivotedQrTests<T> : DenseTestBase<T>
    where T : unmanaged, INumberBase<T>
{
    [Fact]
    public void SmallFactorizationsFollowGramSchmidt() => ForSeeds(300, random =>
    {
        Matrix<T> a = Graded(random, Size(random, 45), Size(random, 45), 0.1 + (0.9 * random.NextDouble()));
        Check(random, a, Math.Pow(10, -random.Next(14)), random.Next(3) == 0 ? random.Next(10) : int.MaxValue, slack: 0);
    });

    [Theory]
    [InlineData(25, 150, 0.3, 1e-10, 99)]
    [InlineData(21, 9001, 0.3, 1e-8, 99)]
    [InlineData(420, 330, 0.75, 1e-12, 999)]
    [InlineData(420, 330, 0.05, 0, 40)]
    [InlineData(390, 260, 0.1, 1e-6, 999)]
    [InlineData(200, 700, 0.9, 1e-9, 61)]
    public void LargeFactorizationsReachTheClassicalRank(int m, int n, double decay, double threshold, int maxRank)
    {
        var random = new Random(1);
        Check(random, Graded(random, m, n, decay), threshold, maxRank, slack: 3);
    }

    [Fact]
    public void SparseColumnsAreNotMissed()
    {
        var random = new Random(2);
        int[] rows = [.. Enumerable.Range(0, 400)];
        random.Shuffle(rows);
        var a = Matrix<T>.Build.Dense(400, 300, (i, j) => i == rows[j] && j % 4 == 0 ? Number(Math.Pow(0.9, j)) : T.Zero);
        Check(random, a, 1e-9, int.MaxValue, slack: 1);
    }

    [Fact]
    public void ZeroMatricesHaveRankZero() =>
        Assert.Equal(
            (0, 0.0), (PivotedQr.Factorize(new MatrixView<T>(400, 300), 0, 9, new int[300], out double residual), residual));

    [Theory]
    [InlineData(30, 20)]
    [InlineData(400, 300)]
    public void NothingIsAllocated(int m, int n)
    {
        MatrixView<T> a = Embed(new Random(3), RandomMatrix(new Random(3), m, n));
        int[] order = new int[n];
        AssertNoAllocation(() => PivotedQr.Factorize(a, 0, 15, order, out _));
    }

    [Theory]
    [InlineData(30, 20)]
    [InlineData(400, 300)]
    public void ANonFiniteEntryShowsInTheResidual(int m, int n)
    {
        MatrixView<T> a = Embed(new Random(4), RandomMatrix(new Random(4), m, n));
        a[7, 9] = Number(double.NaN);
        PivotedQr.Factorize(a, 1e-8, 15, new int[n], out double residual);
        Assert.True(double.IsNaN(residual));
    }

    private static Matrix<T> Graded(Random random, int m, int n, double decay)
    {
        int rank = Math.Min(Math.Min(m, n), 120);
        Matrix<T> u = RandomMatrix(random, m, rank);
        u = Matrix<T>.Build.Dense(m, rank, (i, j) => Scalar.Scale(u[i, j], Math.Pow(decay, j)));
        return Times(u, RandomMatrix(random, rank, n));
    }

    private static void Check(Random random, Matrix<T> a, double threshold, int maxRank, int slack)
    {
        int m = a.RowCount, n = a.ColumnCount, rank = -1, limit = Math.Min(maxRank, Math.Min(m, n));
        int[] order = new int[n];
        double residual = 0;
        MatrixView<T> strided = Embed(random, a);
        PivotedQr.Factorize(strided, threshold, maxRank, order, out _);
        AssertMoatIntact(strided);
        Matrix<T> r = OnAnyThreadCount(
            a, (view, threads) => rank = PivotedQr.Factorize(view, threshold, maxRank, order, out residual, threads));
        Assert.Equal(Enumerable.Range(0, n), order.Order());

        // The same pivots must give the same R, up to a phase in each row, and the same residual.
        double rounding = 4e-15 * (1 + Math.Sqrt(a.Enumerate().Sum(Scalar.AbsSquared)));
        (List<T[]> rows, List<double> residuals) = GramSchmidt(a, order, rank, -1);

        // The last pivots of a wide matrix may come from its Gram matrix, and be good to four digits of the threshold.
        double squaring = n >= 40 && n <= 2 * m ? 1e-4 * threshold : 0;
        Assert.Equal(residuals[rank], residual, rounding + (1e-4 * residual));
        Assert.True(residual <= threshold || rank == limit);
        Assert.True(rank == 0 || residuals[rank - 1] > threshold - rounding);
        for (int i = 0; i < rank; i++)
        {
            T phase = Scalar.Scale(r[i, i], 1 / Scalar.Abs(r[i, i]));
            var errors = Enumerable.Range(i, n - i).Select(j => Scalar.Abs((phase * rows[i][order[j]]) - r[i, j]));
            Assert.True(errors.All(error => error <= (4 * rounding) + squaring), $"Row {i} is wrong.");
        }

        int classicalRank = GramSchmidt(a, null, limit, threshold - rounding).Rows.Count;
        Assert.InRange(rank, 0, classicalRank + slack);
    }

    /// <summary>Modified Gram–Schmidt, whose R is as accurate as Householder's, in the given order or by largest norm.</summary>
    private static (List<T[]> Rows, List<double> Residuals) GramSchmidt(Matrix<T> a, int[]? order, int limit, double threshold)
    {
        T[][] columns =
            [.. Enumerable.Range(0, a.ColumnCount).Select(j => Enumerable.Range(0, a.RowCount).Select(i => a[i, j]).ToArray())];
        (List<T[]> rows, List<double> residuals) = ([], []);
        while (true)
        {
            double[] squares = [.. columns.Select(column => Vectors.SumOfSquares<T>(column))];
            residuals.Add(Math.Sqrt(squares.Sum()));
            if (rows.Count == limit || residuals[^1] <= threshold)
            {
                return (rows, residuals);
            }

            int p = order?[rows.Count] ?? Array.IndexOf(squares, squares.Max());
            T[] q = [.. columns[p].Select(x => Scalar.Scale(x, 1 / Math.Sqrt(squares[p])))];
            rows.Add([.. columns.Select(column => Vectors.DotConjugate<T>(q, column))]);
            for (int j = 0; j < columns.Length; j++)
            {
                Vectors.Axpy<T>(-rows[^1][j], q, columns[j]);
            }

            Array.Clear(columns[p]);
        }
    }
}
