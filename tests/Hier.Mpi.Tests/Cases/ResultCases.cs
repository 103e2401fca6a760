using System.Numerics;
using Han.Compression;
using Hier.Solvers;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;
using static Hier.Mpi.Tests.Samples;
using static MPI.Unsafe;
using Intracommunicator = MPI.Intracommunicator;

namespace Hier.Mpi.Tests;

/// <summary>Results on any number of ranks, against dense matrices or one process.</summary>
internal sealed class ResultCases(MpiSession session)
{
    private static readonly CompressionOptions Small = new() { Tolerance = 1e-10, LeafSize = 16 };

    private readonly Intracommunicator world = session.World;

    public void RealHssAgreesWithDense() => CheckHss(world, Covariance(Points(403, 1)), Points(403, 1));

    public void ComplexHssAgreesWithDense() => CheckHss(world, Wave(Points(301, 2)), Points(301, 2));

    public void RealH2AgreesWithDense() => CheckH2(Covariance(Points(900, 2)), Points(900, 2));

    public void ComplexH2AgreesWithDense() => CheckH2(Wave(Points(700, 2)), Points(700, 2));

    public void RanksWithoutPointsTakePart()
    {
        foreach (PointSet points in new[] { Points(1, 1), Points(3, 2), Points(20, 1) })
        {
            CheckHss(world, Covariance(points), points);
            CheckH2(Covariance(points), points);
        }
    }

    public void ALargeSolveAgreesWithOneProcess()
    {
        PointSet points = Points(30_000, 1);
        double progress = 0;
        var options = new CompressionOptions
        {
            MaxDegreeOfParallelism = 1 + (world.Rank % 2),
            Progress = new Callback(p => progress = p),
        };
        DistributedHssMatrix<double> h = DistributedHssMatrix.Compress(world, Covariance(points), points, options);
        DistributedFactorization<double> factors = h.Factorize();
        double[] b = Vector<double>(h.Order), x = h.Gather(factors.Solve(h.Scatter(b)));
        double condition = factors.EstimateCondition();
        Assert.Equal((1, true), (progress, factors.IsPositiveDefinite));
        Assert.InRange(h.LocalBytes, 1, 1.5 * h.Summary.Bytes / world.Size);
        if (world.Rank == 0)
        {
            UlvFactorization<double> one = HssMatrix.Compress(Covariance(points), points).Factorize();
            AssertClose(one.Solve(b), x, 1e-10 * condition);
            Assert.Equal(one.LogAbsDeterminant, factors.LogAbsDeterminant, 1e-10 * condition * 10);
            Assert.InRange(condition / one.EstimateCondition(), 0.5, 2);
            Assert.InRange((double)h.Summary.Bytes / one.Matrix.Summary.Bytes, 0.8, 1.2);
        }
    }

    public void VectorsScatterAndGatherFromAnyRoot()
    {
        DistributedMatrix<double> h = DistributedHssMatrix.Compress(world, Covariance(Points(200, 2)), Points(200, 2), Small);
        double[] whole = [.. Enumerable.Range(0, 400).Select(i => (double)i)];
        int[] own = h.Indices.ToArray();
        for (int root = 0; root < world.Size; root++)
        {
            double[] parts = h.Scatter(world.Rank == root ? whole : [], root, count: 2);
            Assert.Equal([.. own, .. own.Select(i => i + 200)], parts.Select(entry => (int)entry));
            Assert.Equal(world.Rank == root ? whole : [], h.Gather(parts, root, count: 2));
        }

        Assert.Empty(h.Scatter([], count: 0));
    }

    public void TheCallersOwnMessagesAreSafe()
    {
        (int next, int previous) = ((world.Rank + 1) % world.Size, (world.Rank + world.Size - 1) % world.Size);

        // This receive would take any message of the library that came by the same communicator.
        Assert.Equal(0, MPI_Irecv(0, 0, MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, out int waiting));
        (long messages, long bytes) = (MpiSession.MessagesSent, MpiSession.BytesSent);
        CheckHss(world, Covariance(Points(100, 1)), Points(100, 1));
        Assert.Equal((world.Size > 1, world.Size > 1), (MpiSession.MessagesSent > messages, MpiSession.BytesSent > bytes));
        Assert.Equal(0, MPI_Send(0, 0, MPI_BYTE, next, tag: 77, MPI_COMM_WORLD));
        Assert.Equal(0, MPI_Wait(ref waiting, out MPI_Status status));
        Assert.Equal((previous, 77), (status.MPI_SOURCE, status.MPI_TAG));
    }

    public void EachHalfOfTheRanksSolvesItsOwnSystem()
    {
        PointSet points = Points(150 + (world.Rank % 2), 1);
        DistributedMatrix<double> h;
        using (var half = (Intracommunicator)world.Split(color: world.Rank % 2, key: -world.Rank))
        {
            h = CheckHss(half, Covariance(points), points);
        }

        Assert.Contains("has been disposed", Assert.Throws<ObjectDisposedException>(() => h.Scatter([])).Message);
    }

    public void LongMessagesForAllArrive()
    {
        static double[] Message(int rank) => Vector<double>(rank == 1 ? 3 : 1_100_000 + rank, seed: rank);
        ReadOnlyMemory<double>[] all = session.Team.Call("a test", () => session.Team.Share<double>(Message(world.Rank)));
        Assert.All(Enumerable.Range(0, world.Size), rank => Assert.True(all[rank].Span.SequenceEqual(Message(rank))));
    }

    private static DistributedHssMatrix<T> CheckHss<T>(Intracommunicator ranks, IMatrixSource<T> source, PointSet points)
        where T : unmanaged, INumberBase<T>
    {
        DistributedHssMatrix<T> h = DistributedHssMatrix.Compress(ranks, source, points, Small);
        Matrix<T> a = CheckProducts(h, source);
        DistributedFactorization<T> factors = h.Factorize();
        T[] b = Vector<T>(2 * h.Order);
        foreach (Transposition how in Enum.GetValues<Transposition>())
        {
            T[] parts = h.Scatter(b, count: 2);
            factors.Solve(parts, parts, 2, how);
            if (h.Gather(parts, count: 2) is [_, ..] x)
            {
                AssertClose(b, Times(a, how, x), 1e-7);
            }
        }

        T determinant = T.CreateChecked(Math.Exp(factors.LogAbsDeterminant)) * factors.DeterminantSign;
        AssertClose([a.Determinant()], [determinant], 1e-6);
        return h;
    }

    private static Matrix<T> CheckProducts<T>(DistributedMatrix<T> h, IMatrixSource<T> source)
        where T : unmanaged, INumberBase<T>
    {
        int[] all = [.. Enumerable.Range(0, h.Order)];
        var entries = new T[h.Order * h.Order];
        source.Fill(all, all, entries);
        Matrix<T> a = Matrix<T>.Build.Dense(h.Order, h.Order, entries);
        T[] x = Vector<T>(3 * h.Order);
        foreach (Transposition how in Enum.GetValues<Transposition>())
        {
            T[] parts = h.Scatter(x, count: 3), first = h.Multiply(parts.AsSpan(0, h.Indices.Length), how);
            h.Multiply(parts, parts, 3, how);
            AssertClose(parts[..first.Length], first, 1e-13);
            if (h.Gather(parts, count: 3) is [_, ..] y)
            {
                AssertClose(Times(a, how, x), y, 1e-9);
            }
        }

        // Against twice the matrix, the error is half of the source.
        Assert.InRange(h.EstimatedError, 0, Small.Tolerance);
        Assert.InRange(h.Verify(source), 0, 2 * Small.Tolerance);
        Assert.InRange(h.Verify(MatrixSource.FromEntries(h.Order, h.Order, (i, j) => a[i, j] + a[i, j])), 0.35, 0.7);
        return a;
    }

    private static T[] Times<T>(Matrix<T> a, Transposition how, T[] x)
        where T : unmanaged, INumberBase<T> =>
        ((how == Transposition.None ? a : how == Transposition.Transpose ? a.Transpose() : a.ConjugateTranspose())
            * Matrix<T>.Build.Dense(a.RowCount, x.Length / a.RowCount, x)).ToColumnMajorArray();

    private void CheckH2<T>(IMatrixSource<T> source, PointSet points)
        where T : unmanaged, INumberBase<T>
    {
        DistributedH2Matrix<T> h = DistributedH2Matrix.Compress(world, source, points, Small);
        Matrix<T> a = CheckProducts(h, source);
        DistributedFactorization<T> loose =
            DistributedHssMatrix.Compress(h, source, new() { Tolerance = 1e-4 }).Factorize(new() { AsPreconditioner = true });
        T[] b = Vector<T>(h.Order), part = h.Scatter(b);
        List<(IterativeResult<T> Result, int Most)> solves =
        [
            (DistributedKrylov.Gmres(h, part, loose), 10),
            (DistributedKrylov.Gmres(h, part, options: new() { Restart = 30 }), 300),
        ];
        if (typeof(T) == typeof(double))
        {
            solves.Add((DistributedKrylov.ConjugateGradient(h, part, loose), 10));
        }

        foreach ((IterativeResult<T> result, int most) in solves)
        {
            Assert.InRange(result.Iterations, 1, most);
            if (h.Gather(result.Solution) is [_, ..] x)
            {
                AssertClose(b, Times(a, Transposition.None, x), 1e-7);
            }
        }
    }
}
