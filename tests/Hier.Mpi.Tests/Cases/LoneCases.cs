using static Hier.Mpi.Tests.Samples;

namespace Hier.Mpi.Tests;

/// <summary>Cases that must come last in a job, or have one to themselves.</summary>
internal sealed class LoneCases(MpiSession session)
{
    public void ARankThatLeavesEndsTheCall()
    {
        var copy = (MPI.Intracommunicator)session.World.Clone();
        Han.Compression.PointSet points = Points(99, 1);
        DistributedMatrix<double>[] matrices =
            [.. new[] { copy, session.World }.Select(ranks => DistributedHssMatrix.Compress(ranks, Covariance(points), points))];
        if (session.World.Rank == 1)
        {
            session.Dispose();
            Assert.Throws<ObjectDisposedException>(() => matrices[0].Scatter([]));
            return;
        }

        Assert.All(matrices, h => Assert.Contains(
            "Rank 1: Its MPI session has ended",
            Assert.Throws<InvalidOperationException>(() => h.Multiply(new double[h.Indices.Length])).Message));
    }

    public void AHugeMessageArrives()
    {
        // The sender touches few pages, so only the receiver needs the memory.
        const int Length = (1 << 28) + 1_000_001, Stride = 1_000_000;
        var message = new long[session.World.Rank == 0 ? Length : 0];
        for (int i = message.Length - 1; i >= 0; i -= Stride)
        {
            message[i] = i;
        }

        long before = MpiSession.BytesSent;
        ReadOnlySpan<long> received = session.Team.Call("a test", () => session.Team.Exchange<long>([default, message]))[0].Span;
        Assert.Equal(Length - message.Length, received.Length);
        Assert.InRange(MpiSession.BytesSent - before - (8L * message.Length), 0, 1000);
        for (int i = received.Length - 1; i >= 0; i -= Stride)
        {
            Assert.Equal((i, 0L), (received[i], received[i - 1]));
        }
    }
}
