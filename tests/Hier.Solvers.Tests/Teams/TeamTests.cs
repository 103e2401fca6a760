using System.Numerics;
using Accuracy;
using Benchmarks;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers.Tests;

/// <summary>HSS and H² matrices that several ranks share, against dense matrices and against one process.</summary>
public class TeamTests
{
    private static readonly Transposition[] Transpositions = Enum.GetValues<Transposition>();

    [Theory]
    [InlineData(1, 100, MatrixStructure.General)]
    [InlineData(2, 150, MatrixStructure.PositiveDefinite)]
    [InlineData(3, 200, MatrixStructure.General)]
    [InlineData(5, 150, MatrixStructure.Symmetric)]
    [InlineData(7, 150, MatrixStructure.Hermitian)]
    [InlineData(8, 25, MatrixStructure.General)]
    [InlineData(5, 3, MatrixStructure.PositiveDefinite)]
    [InlineData(3, 1, MatrixStructure.General)]
    public void ProductsSolvesAndDeterminantsAgreeWithDense(int size, int n, MatrixStructure structure)
    {
        AgreeWithDense<double>(size, n, structure);
        AgreeWithDense<Complex>(size, n, structure);
    }

    /// <summary>The sampled check is asked for, so that these sizes show what larger ones get by default.</summary>
    [Theory]
    [InlineData("hss", 3, "shared-effect", 2000)]
    [InlineData("hss", 5, "seen-twice", 3000)]
    [InlineData("h2", 8, "heavy-columns", 1500)]
    [InlineData("h2", 2, "short-variogram", 2500)]
    public void WhatOneRankScreensAllLearn(string format, int size, string name, int n)
    {
        (PointSet points, IMatrixSource<double> a, double tolerance) = Models.Create(name, n, seed: 0);
        var shared = Compress(format, size, a, points, new() { Tolerance = tolerance, Verification = Verification.Sampled });
        Assert.InRange(Error(shared, a), 0, tolerance);
        Assert.All(shared, h => Assert.Equal(shared[0].Summary.ToString(), h.Summary.ToString()));
    }

    [Theory]
    [InlineData("hss", 3)]
    [InlineData("h2", 5)]
    public void LoneEntriesAreRepairedAndVerifyFindsThem(string format, int size)
    {
        const int N = 1200;
        static double Smooth(int i, int j) => 1 / (1 + (Math.Abs(i - j + 0.3) / 50));
        var a = MatrixSource.FromEntries(N, N, (i, j) => Smooth(i, j) + ((i, j) is (123, 910) or (1199, 17) ? 1e-3 : 0));
        var shared = Compress(format, size, a, PointSet.Line(N), new());
        Assert.InRange(Error(shared, a), 0, 1e-10);
        Assert.All(shared, h => Assert.Equal((Verification.Complete, 2), (h.Summary.Verification, h.Record.Rounds)));

        // Without those entries the source differs from H by them, and one process measures the same.
        var smooth = MatrixSource.FromEntries(N, N, Smooth);
        double alone = Formats.Compress(format, a, PointSet.Line(N)).Verify(smooth);
        Assert.All(Together(shared, h => h.Verify(smooth)), error => Assert.InRange(error, 0.9 * alone, 1.1 * alone));
    }

    [Theory]
    [InlineData("hss", "gauss1d", 1 << 15)]
    [InlineData("h2", "surf3d", 1 << 13)]
    public void EightRanksDivideTheMemoryAndTheEntries(string format, string name, int n)
    {
        (PointSet points, IMatrixSource<double> a, _, double tolerance) = Workload.Create(name, n);
        var options = new CompressionOptions { Tolerance = Math.Sqrt(tolerance) };
        HierarchicalMatrix<double> alone = Formats.Compress(format, a, points, options);
        var shared = Compress(format, 8, a, points, options);
        Assert.All(shared, h => Assert.InRange(h.Bytes, 0, 1.5 / 8 * alone.Bytes));
        Assert.Equal(shared.Sum(h => h.Bytes), shared[0].Summary.Bytes);
        Assert.InRange(shared[0].Summary.EntriesRead, 0, 1.15 * alone.Summary.EntriesRead);
        Assert.InRange(shared[0].EstimatedError, alone.EstimatedError / 3, options.Tolerance);

        Matrix<double> x = Random<double>(n, 1), y = alone.Multiply(x);
        double norm = alone.Record.Error.Matrix.Spectral * Norm(x);
        Assert.InRange(Norm(Multiply(shared, x, Transposition.None) - y), 0, 2 * options.Tolerance * norm);
    }

    [Theory]
    [InlineData("hss")]
    [InlineData("h2")]
    public void OnALineTrafficDoesNotGrowWithTheMatrix(string format)
    {
        long Traffic(int n)
        {
            (PointSet points, IMatrixSource<double> a, _, _) = Workload.Create("gp1d", n);
            var shared = Compress(format, 4, a, points, new());
            Multiply(shared, Random<double>(n, 1), Transposition.None);
            return shared.Max(h => ((ThreadTeam)h.Team).Sent.Sum());
        }

        Assert.InRange(Traffic(1 << 14), 1, 1.5 * Traffic(1 << 12));
    }

    [Theory]
    [InlineData(3, false)]
    [InlineData(7, true)]
    public void RanksThatShareTheSortingGetTheTreeOfOneProcess(int size, bool byBoxes)
    {
        PointSet points = Uneven(5000, 3);
        double[] Describe(Team team)
        {
            ClusterTree tree = VerifiedBuild.Cluster(points, points.Count, new() { Team = team }, default, byBoxes);
            return [.. tree.Order, .. Enumerable.Range(1, tree.ClusterCount - 1)
                .SelectMany(cluster => (double[])[tree.End(cluster), tree.Diameter(cluster), .. tree.Box(cluster)])];
        }

        double[] alone = Describe(Team.Alone);
        Assert.All(ThreadTeam.Run(ThreadTeam.Create(size), Describe), shared => Assert.True(alone.SequenceEqual(shared)));
    }

    [Fact]
    public void RanksThatProbeOnlyTheirOwnLeavesFindAKink()
    {
        const double Range = 0.02;
        (PointSet points, IMatrixSource<double> a, double tolerance) = Models.Create("nested-variogram", 1 << 14, seed: 0);
        var tree = new ClusterTree(points);
        Band[][] bands = ThreadTeam.Run(ThreadTeam.Create(2), team =>
        {
            var reader = new EntryReader<double>(a, default);
            Norms norms = NormEstimate.FromRows(reader, tree, tree, 0, 1, team);
            Inspection<double> inspection = new(reader, tree, tree, tolerance, norms, 0, 1, default) { Team = team };
            return new BandProbe<double>(inspection, new(tree, tree)).Run(0, 2);
        });
        Assert.Contains(bands[0], band => band.Meets(new(Range, Range)) && band.Width < Range);
        Assert.Equal(bands[0], bands[1]);
    }

    [Theory]
    [InlineData("hss")]
    [InlineData("h2")]
    public void ThreadsChangeNoBitEvenWhereRanksHaveDifferentNumbers(string format)
    {
        PointSet points = Uneven(3000, 1);
        var a = new KernelMatrix(points, Kernel.Matern32(0.1), 0.01);
        Matrix<double> x = Random<double>(points.Count, 2);
        Matrix<double> Product(Func<int, int> threads) => Multiply(
            CompressEach(format, 3, a, points, rank => new() { LeafSize = 4, MaxDegreeOfParallelism = threads(rank) }),
            x, Transposition.None);
        Assert.Equal(Product(_ => 1).ToColumnMajorArray(), Product(rank => 1 + (2 * rank)).ToColumnMajorArray());
    }

    [Theory]
    [InlineData(MatrixStructure.PositiveDefinite)]
    [InlineData(MatrixStructure.General)]
    public void AllRanksRefuseAlikeAndNameTheRemedy(MatrixStructure structure)
    {
        const int N = 300;
        double[] t = [.. Enumerable.Range(0, N).Select(i => i == 250 ? 40.0 : i)];
        var a = MatrixSource.FromEntries(N, N, (i, j) => Math.Exp(-Math.Abs(t[i] - t[j]) / 5), structure);
        string[] messages = Together(Compress("hss", 3, a, new(t, 1), new()),
            h => Assert.ThrowsAny<ArithmeticException>(() => ((HssMatrix<double>)h).Factorize()).Message);
        Assert.Matches("Points 40 and 250.*Adding a nugget", Assert.Single(messages.Distinct()));
    }

    [Fact]
    public void LooseHssFactorsOnTheTreeOfAnH2MatrixPreconditionIt()
    {
        PointSet points = Uneven(800, 2);
        var a = new KernelMatrix(points, Kernel.Matern32(0.2), 0.01);
        foreach (int size in (int[])[1, 5])
        {
            // Richardson's iteration converges only if the factors are a good inverse on the same parts of the vectors.
            double[] residuals = Together(Compress("h2", size, a, points, new() { Tolerance = 1e-8, LeafSize = 24 }), h =>
            {
                UlvFactorization<double> loose = HssMatrix.Compress(a, h.RowTree, new() { Tolerance = 1e-6, Team = h.Team })
                    .Factorize(new() { AsPreconditioner = true });
                double[] residual = NormEstimate.StartVector<double>(h.RowCount, 0, h.Team), step = new double[h.RowCount];
                for (int iteration = 0; iteration < 6; iteration++)
                {
                    loose.SolvePart(residual, step, 1, Transposition.None);
                    h.MultiplyPart(step, step, 1, Transposition.None);
                    Vectors.Axpy(-1.0, step, residual);
                }

                return h.Team.Norm<double>(residual);
            });
            Assert.InRange(residuals[0], 0, 1e-8);
        }
    }

    [Theory]
    [InlineData(3, 500, 200)]
    [InlineData(5, 6, 400)]
    public void ARectangularH2MatrixAgreesWithDense(int size, int m, int n)
    {
        (PointSet targets, PointSet sources) = (Uneven(m, 2), Uneven(n, 2));
        var a = new KernelMatrix(targets, sources, Kernel.Matern32(0.3));
        HierarchicalMatrix<double>[] shared = ThreadTeam.Run(ThreadTeam.Create(size), team =>
            H2Matrix.Compress(a, targets, sources, new() { Tolerance = 1e-6, LeafSize = 8, StoreBlocks = m > n, Team = team }));
        Assert.InRange(Error(shared, a), 0, 1e-6);
        Matrix<double> dense = CreateMatrix.Dense(m, n, new DenseReference<double>(a).Entries.Array), x = Random<double>(m, 2);
        Matrix<double> difference = Multiply(shared, x, Transposition.Transpose) - (dense.Transpose() * x);
        Assert.InRange(Norm(difference), 0, 1e-6 * Norm(dense) * Norm(x));
    }

    private static void AgreeWithDense<T>(int size, int n, MatrixStructure structure)
        where T : unmanaged, INumberBase<T>
    {
        const double Tolerance = 1e-7;
        PointSet points = Uneven(n, 1 + (size % 2));
        var a = MatrixSource.FromEntries(n, n, (i, j) =>
        {
            (double x, double y) = (points[i][0], points[j][0]);
            double phase = structure == MatrixStructure.Symmetric ? x + y : x - y;
            double size = 1 / (1 + (9 * NearField.SquaredDistance(points[i], points[j])));
            double diagonal = i != j ? 0 : structure == MatrixStructure.PositiveDefinite || i % 7 > 0 ? 2 : -n - 1;
            return Scalar.FromComplex<T>(
                diagonal + Complex.FromPolarCoordinates(structure == MatrixStructure.General ? size * (1 + x) : size, phase));
        }, structure);
        var reference = new DenseReference<T>(a);
        Matrix<T> dense = CreateMatrix.Dense(n, n, reference.Entries.Array), x = Random<T>(n, size == 3 ? Batch.Size + 1 : 2);
        double allowed = Tolerance * reference.Norm * Norm(x);
        Matrix<T> Turned(Transposition how) =>
            how == Transposition.None ? dense : how == Transposition.Transpose ? dense.Transpose() : dense.ConjugateTranspose();
        foreach (string format in (string[])["h2", "hss"])
        {
            var options = new CompressionOptions { Tolerance = Tolerance, LeafSize = 4, Verification = Verification.Sampled };
            var shared = Compress(format, size, a, points, options);
            Assert.All(Transpositions, how =>
                Assert.InRange(Norm(Multiply(shared, x, how) - (Turned(how) * x)), 0, allowed));
            Assert.Equal(1, shared[0].Record.Rounds);
            Assert.All(Together(shared, h => h.Verify(a)), error => Assert.InRange(error, 0, Tolerance));
            Assert.All(shared, h => Assert.Equal(h.OwnRows.IndicesOf(h.Team.Rank).Select(i => dense[i, i]), h.Diagonal(),
                (exact, kept) => Scalar.Abs(exact - kept) <= 1e-14 * n));
            if (format == "h2")
            {
                continue;
            }

            UlvFactorization<T>[] factors = Together(shared, h => ((HssMatrix<T>)h).Factorize());
            foreach (Transposition how in Transpositions)
            {
                Matrix<T> solution = Apply(shared, x, how, rank => factors[rank].SolvePart);
                Assert.InRange(Norm((Turned(how) * solution) - x), 0, Tolerance * reference.Norm * Norm(solution));
            }

            // The scale keeps the determinant within range.
            Complex determinant = Scalar.ToComplex((dense / Scalar.FromReal<T>(4)).Determinant());
            Assert.All(factors, f =>
            {
                Assert.Equal(Math.Log(determinant.Magnitude) + (n * Math.Log(4)), f.LogAbsDeterminant, 1e-3);
                Assert.InRange((Scalar.ToComplex(f.DeterminantSign) - (determinant / determinant.Magnitude)).Magnitude, 0, 1e-3);
                Assert.Equal(factors[0].LogAbsDeterminant, f.LogAbsDeterminant);
            });
        }
    }

    /// <summary>Points that crowd into a corner, in no order.</summary>
    private static PointSet Uneven(int n, int dimension)
    {
        var random = new Random(n);
        return new([.. Enumerable.Range(0, n * dimension).Select(_ => Math.Pow(random.NextDouble(), 3))], dimension);
    }

    /// <summary>Math.NET's Frobenius norm would form a square matrix as high as this one.</summary>
    private static double Norm<T>(Matrix<T> a)
        where T : unmanaged, INumberBase<T> => Vectors.Norm<T>(a.ToColumnMajorArray());

    private static Matrix<T> Random<T>(int rows, int columns)
        where T : unmanaged, INumberBase<T> => CreateMatrix.Random<T>(rows, columns, seed: 1);

    private static HierarchicalMatrix<T>[] Compress<T>(
        string format, int size, IMatrixSource<T> a, PointSet points, CompressionOptions options)
        where T : unmanaged, INumberBase<T> =>
        CompressEach(format, size, a, points, _ => options with { MaxDegreeOfParallelism = 1 });

    private static HierarchicalMatrix<T>[] CompressEach<T>(
        string format, int size, IMatrixSource<T> a, PointSet points, Func<int, CompressionOptions> options)
        where T : unmanaged, INumberBase<T> => ThreadTeam.Run(
        ThreadTeam.Create(size), team => Formats.Compress(format, a, points, options(team.Rank) with { Team = team }));

    private static TResult[] Together<T, TResult>(HierarchicalMatrix<T>[] shared, Func<HierarchicalMatrix<T>, TResult> work)
        where T : unmanaged, INumberBase<T> =>
        ThreadTeam.Run(Array.ConvertAll(shared, h => (ThreadTeam)h.Team), team => work(shared[team.Rank]));

    private static Matrix<T> Multiply<T>(HierarchicalMatrix<T>[] shared, Matrix<T> x, Transposition how)
        where T : unmanaged, INumberBase<T> => Apply(shared, x, how, rank => shared[rank].MultiplyPart);

    /// <summary>Scatters whole vectors, applies each rank's operator, and gathers the results.</summary>
    private static Matrix<T> Apply<T>(
        HierarchicalMatrix<T>[] shared, Matrix<T> x, Transposition how, Func<int, PartProduct<T>> operatorOf)
        where T : unmanaged, INumberBase<T>
    {
        bool plain = how == Transposition.None;
        Matrix<T> y = CreateMatrix.Dense<T>((plain ? shared[0].RowTree : shared[0].ColumnTree).Count, x.ColumnCount);
        Together(shared, h =>
        {
            int[] from = (plain ? h.OwnColumns : h.OwnRows).IndicesOf(h.Team.Rank);
            int[] to = (plain ? h.OwnRows : h.OwnColumns).IndicesOf(h.Team.Rank);
            T[] part = [.. Enumerable.Range(0, x.ColumnCount).SelectMany(j => from.Select(i => x[i, j]))];
            var result = new T[to.Length * x.ColumnCount];
            operatorOf(h.Team.Rank)(part, result, x.ColumnCount, how);
            for (int k = 0; k < result.Length; k++)
            {
                y[to[k % to.Length], k / to.Length] = result[k];
            }

            return result;
        });
        return y;
    }

    /// <summary>The relative error in the Frobenius norm, from exact products with random vectors.</summary>
    private static double Error(HierarchicalMatrix<double>[] shared, IMatrixSource<double> a)
    {
        Matrix<double> x = Random<double>(a.ColumnCount, 8), exact = CreateMatrix.Dense<double>(a.RowCount, x.ColumnCount);
        int[] rows = [.. Enumerable.Range(0, a.RowCount)];
        var column = new double[a.RowCount];
        for (int j = 0; j < a.ColumnCount; j++)
        {
            a.Fill(rows, [j], column);
            for (int k = 0; k < x.ColumnCount; k++)
            {
                Vectors.Axpy(x[j, k], column, exact.AsColumnMajorArray().AsSpan(k * rows.Length, rows.Length));
            }
        }

        return Norm(Multiply(shared, x, Transposition.None) - exact) / Norm(exact);
    }
}
