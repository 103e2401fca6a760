using System.Runtime.ExceptionServices;
using Hier.Tree;

namespace Hier.Solvers.Tests;

/// <summary>A team whose ranks are threads. It counts what each rank sends to each other.</summary>
internal sealed class ThreadTeam(int rank, ThreadTeam.Room room) : Team(rank, room.Posted.Length)
{
    /// <summary>The bytes that this rank has sent to each.</summary>
    public long[] Sent { get; } = new long[room.Posted.Length];

    /// <summary>Runs the same work on every rank. The first exception ends them all, and is thrown.</summary>
    public static TResult[] Run<TResult>(int size, Func<ThreadTeam, TResult> work)
    {
        using var ended = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        using var barrier = new Barrier(size);
        var room = new Room(new object[size], barrier, ended.Token);
        var results = new TResult[size];
        ExceptionDispatchInfo? failure = null;
        Thread[] threads = [.. Enumerable.Range(0, size).Select(rank => new Thread(() =>
        {
            try
            {
                var team = new ThreadTeam(rank, room);
                results[rank] = work(team);

                // A rank with collectives left over would meet this one, with messages of another type.
                team.Gather(DateTime.MinValue);
            }
            catch (Exception exception)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(exception), null);
                ended.Cancel();
            }
        }))];
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());
        failure?.Throw();
        return results;
    }

    public override ReadOnlyMemory<T>[] Exchange<T>(ReadOnlyMemory<T>[] outgoing)
    {
        for (int to = 0; to < Size; to++)
        {
            Sent[to] += (long)outgoing[to].Length * System.Runtime.CompilerServices.Unsafe.SizeOf<T>();
        }

        room.Posted[Rank] = outgoing;
        room.Barrier.SignalAndWait(room.Ended);
        ReadOnlyMemory<T>[] incoming = Array.ConvertAll(room.Posted, posted => ((ReadOnlyMemory<T>[])posted)[Rank]);
        room.Barrier.SignalAndWait(room.Ended);
        return incoming;
    }

    internal sealed record Room(object[] Posted, Barrier Barrier, CancellationToken Ended);
}
