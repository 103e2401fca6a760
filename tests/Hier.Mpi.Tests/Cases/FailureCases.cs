using System.Numerics;
using Han.Compression;
using Hier.Solvers;
using Hier.Tree;
using static Hier.Mpi.Tests.Samples;

namespace Hier.Mpi.Tests;

/// <summary>Something goes wrong on the last rank alone. Every rank must throw that cause, and be able to go on.</summary>
internal sealed class FailureCases(MpiSession session)
{
    private const int N = 600;

    private static readonly PointSet Line = Points(N, 1);
    private static readonly CompressionOptions Options = new() { LeafSize = 16 };

    private readonly int culprit = session.World.Size - 1;
    private readonly bool isCulprit = session.World.Rank == session.World.Size - 1;

    public void AnExceptionInTheSourceEndsTheBuild()
    {
        // The faults come before the first message, early in the build, and near its end.
        long reads = 0;
        Compress(Source(() => Interlocked.Increment(ref reads) * 0), Options with { MaxDegreeOfParallelism = 1 });
        foreach (long at in new[] { 1, 1000, reads / 2, reads - 100 })
        {
            long count = 0;
            AssertEnds<FormatException>("bad entry", () => Compress(
                Source(() => isCulprit && ++count == at ? throw new FormatException("bad entry") : 0),
                Options with { MaxDegreeOfParallelism = 1 }));
        }
    }

    public void ANullReferenceDoesNotKillTheProcess()
    {
        double[]? missing = isCulprit ? null : [0];
        AssertEnds<NullReferenceException>("Object reference", () => Compress(Source(() => missing![0])));
    }

    public void AnUnknownExceptionComesAsItsBase()
    {
        IMatrixSource<double> source = Source(() => isCulprit ? throw new MeshException() : 0);
        Exception e = Assert.ThrowsAny<IOException>(() => DistributedH2Matrix.Compress(session.World, source, Line));
        Assert.Equal(isCulprit ? "no mesh" : $"Rank {culprit} threw MeshException: no mesh", e.Message);
    }

    public void ANaNEntryIsNamedEverywhere()
    {
        // Only the last rank reads the diagonal at the far end of the line.
        int last = Enumerable.Range(0, N).MaxBy(i => Line[i][0]);
        IMatrixSource<double> source =
            MatrixSource.FromEntries(N, N, (i, j) => isCulprit && i == last && j == last ? double.NaN : Entry(i, j));
        NonFiniteEntryException e = Assert.Throws<NonFiniteEntryException>(() => Compress(source));
        Assert.Equal((last, last), (e.Row, e.Column));
        Assert.Contains(isCulprit ? "is NaN" : $"on rank {culprit}", e.Message);
    }

    public void ACancellationEndsEveryKindOfCall()
    {
        DistributedHssMatrix<double> h = Compress(Covariance(Line));
        void AssertCancelled(Action<IProgress<double>, CancellationToken> call, bool atOnce)
        {
            using var source = new CancellationTokenSource();
            var cancel = new Callback(_ => (isCulprit ? source : null)?.Cancel());
            if (atOnce)
            {
                cancel.Report(0);
            }

            OperationCanceledException e = AssertEnds<OperationCanceledException>("cancel", () => call(cancel, source.Token));
            Assert.Equal(isCulprit, e.CancellationToken == source.Token);
        }

        AssertCancelled(
            (cancel, token) =>
                DistributedHssMatrix.Compress(session.World, Covariance(Line), Line, Options with { Progress = cancel }, token),
            atOnce: false);
        AssertCancelled(
            (cancel, token) => DistributedKrylov.Gmres(h, Ones(h), null, new() { Progress = cancel }, token), atOnce: false);
        AssertCancelled((_, token) => h.Factorize(cancellationToken: token), atOnce: true);
        AssertCancelled((_, token) => h.Verify(Covariance(Line), token), atOnce: true);
        AssertWorks(h);
    }

    public void RanksAtWorkAreStopped() => AssertEnds<TimeoutException>("too late", () => session.Team.Call("a test", stop =>
    {
        _ = isCulprit ? throw new TimeoutException("too late") : stop.WaitHandle.WaitOne();
        stop.ThrowIfCancellationRequested();
        return true;
    }, CancellationToken.None));

    public void TheMemoryLimitOfOneRankEndsTheBuild()
    {
        CompressionOptions options = Options with { MemoryLimit = isCulprit ? 100 : null };
        Assert.Equal(100, AssertEnds<MemoryLimitException>("memory limit", () => Compress(Covariance(Line), options)).Limit);
    }

    public void ABadVectorLeavesTheObjectsUsable()
    {
        DistributedHssMatrix<double> h = Compress(Covariance(Line));
        DistributedFactorization<double> factors = h.Factorize();
        double[] right = Ones(h), wrong = isCulprit ? new double[N] : right, nan = [.. right[1..], isCulprit ? double.NaN : 1];
        AssertEnds<ArgumentException>("x has 600 entries", () => h.Multiply(wrong));
        AssertEnds<ArgumentException>("destination has 600 entries", () => h.Multiply(right, [.. wrong]));
        AssertEnds<ArgumentException>("b has 600 entries", () => factors.Solve(wrong));
        AssertEnds<ArgumentException>("b has 600 entries", () => DistributedKrylov.ConjugateGradient(h, wrong));
        AssertEnds<ArgumentException>("part has 600 entries", () => h.Gather(wrong));
        AssertEnds<ArgumentException>("whole has 1 entries", () => h.Scatter([1.0], root: culprit));
        AssertEnds<ArgumentException>("is NaN", () => h.Multiply(nan));
        AssertEnds<ArgumentException>("is NaN", () => factors.Solve(nan));
        AssertEnds<ArgumentException>("is NaN", () => DistributedKrylov.Gmres(h, nan, factors));
        AssertEnds<ArgumentOutOfRangeException>("root", () => h.Gather(right, root: isCulprit ? 9 : 0));
        AssertEnds<ArgumentNullException>(
            "points", () => DistributedHssMatrix.Compress(session.World, Covariance(Line), isCulprit ? null! : Line));
        AssertClose(right, factors.Solve(h.Multiply(right)), 1e-10);
    }

    public void ASingularMatrixIsRefusedEverywhere()
    {
        DistributedHssMatrix<double> h = Compress(MatrixSource.FromEntries(N, N, (i, j) => Math.Exp(Line[i][0] * Line[j][0])));
        Assert.Throws<SingularMatrixException>(() => h.Factorize());
        h = Compress(new KernelMatrix(Line, Kernel.Gaussian(1), -1));
        Assert.Throws<NotPositiveDefiniteException>(() => h.Factorize(new() { Method = FactorizationMethod.PositiveDefinite }));
        Assert.False(h.Factorize().IsPositiveDefinite);
    }

    public void DifferentArgumentsAreNamed()
    {
        void AssertDisagree(string what, Action call)
        {
            string message = Assert.Throws<ArgumentException>(call).Message;
            Assert.Contains($"The ranks disagree on {what}", message);
            Assert.Contains($"rank {culprit}", message);
        }

        PointSet other = isCulprit ? Points(N, 1, seed: 7) : Line, more = isCulprit ? Points(N + 1, 1) : Line;
        AssertDisagree("the points", () => DistributedHssMatrix.Compress(session.World, Covariance(Line), other));
        AssertDisagree("the matrix's order", () => DistributedH2Matrix.Compress(session.World, Covariance(more), more));
        AssertDisagree("Tolerance", () => Compress(Covariance(Line), new() { Tolerance = isCulprit ? 1e-6 : 1e-8 }));
        AssertDisagree("Seed", () => Compress(Covariance(Line), new() { Seed = isCulprit ? 1 : 0 }));
        AssertDisagree("the source", () => Compress(new KernelMatrix(Line, Kernel.Matern32(isCulprit ? 0.3001 : 0.3), 1)));
        AssertDisagree("the type of the entries", () => _ = isCulprit
            ? DistributedHssMatrix.Compress<Complex>(session.World, Wave(Line), Line).Order
            : Compress(Covariance(Line)).Order);

        (DistributedHssMatrix<double> h, DistributedHssMatrix<double> twin) =
            (Compress(Covariance(Line)), Compress(Covariance(Line)));
        AssertDisagree("the matrix", () => (isCulprit ? twin : h).Multiply(Ones(h)));
        AssertDisagree("transposition", () => h.Multiply(Ones(h), isCulprit ? Transposition.Adjoint : Transposition.None));
        AssertDisagree("count", () => h.Multiply(isCulprit ? [] : Ones(h), isCulprit ? [] : Ones(h), isCulprit ? 0 : 1));
        AssertDisagree("root", () => h.Gather(Ones(h), root: isCulprit ? 1 : 0));
        AssertDisagree("Method", () => h.Factorize(new() { Method = isCulprit ? FactorizationMethod.General : default }));
        AssertDisagree("Restart", () => DistributedKrylov.Gmres(h, Ones(h), options: new() { Restart = isCulprit ? 5 : 6 }));
        AssertWorks(h);
    }

    public void DifferentCallsAreNamed()
    {
        DistributedHssMatrix<double> h = Compress(Covariance(Line));
        Action call = isCulprit ? () => h.Factorize() : () => h.Multiply(Ones(h));
        Assert.Contains(
            $"Rank 0 is in Multiply, but rank {culprit} in Factorize", Assert.Throws<InvalidOperationException>(call).Message);
        AssertWorks(h);
    }

    public void APreconditionerWithOtherPartsIsRefused()
    {
        DistributedHssMatrix<double> h = Compress(Covariance(Line));
        PointSet other = Points(N, 1, seed: 7);
        DistributedFactorization<double> factors =
            DistributedHssMatrix.Compress(session.World, Covariance(other), other).Factorize();
        Assert.Contains(
            "Build it with", Assert.Throws<ArgumentException>(() => DistributedKrylov.Gmres(h, Ones(h), factors)).Message);
    }

    public void ACallFromACallbackIsRefused()
    {
        DistributedHssMatrix<double> h = Compress(Covariance(Line));
        var options = new IterativeOptions { Progress = isCulprit ? new Callback(_ => h.Multiply(Ones(h))) : null };
        AssertEnds<InvalidOperationException>("one at a time", () => DistributedKrylov.Gmres(h, Ones(h), options: options));
        Assert.Contains("only once", Assert.Throws<InvalidOperationException>(MpiSession.Start).Message);
    }

    private static double Entry(int i, int j) => Math.Exp(-Math.Abs(Line[i][0] - Line[j][0])) + (i == j ? 1 : 0);

    private static IMatrixSource<double> Source(Func<double> extra) =>
        MatrixSource.FromEntries(N, N, (i, j) => Entry(i, j) + extra());

    private static double[] Ones(DistributedMatrix<double> h) => [.. Enumerable.Repeat(1.0, h.Indices.Length)];

    private static void AssertWorks(DistributedHssMatrix<double> h) =>
        AssertClose(Ones(h), h.Factorize().Solve(h.Multiply(Ones(h))), 1e-10);

    private DistributedHssMatrix<double> Compress(IMatrixSource<double> source, CompressionOptions? options = null) =>
        DistributedHssMatrix.Compress(session.World, source, Line, options ?? Options);

    /// <summary>The culprit gets its own exception, and the others one of the same type that names it.</summary>
    private T AssertEnds<T>(string cause, Action call)
        where T : Exception
    {
        T e = Assert.Throws<T>(call);
        Assert.Contains(cause, e.Message);
        Assert.Equal(!isCulprit, e.Message.StartsWith($"Rank {culprit}: ", StringComparison.Ordinal));
        return e;
    }

    private sealed class MeshException() : IOException("no mesh");
}
