using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using Hier.Tree;

namespace Hier.Solvers.Tests;

/// <summary>A team whose ranks are threads.</summary>
internal sealed class ThreadTeam(int rank, int size) : Team(rank, size)
{
    private Meeting? meeting;

    /// <summary>The bytes that this rank has sent to each.</summary>
    public long[] Sent { get; } = new long[size];

    public static ThreadTeam[] Create(int size) => [.. Enumerable.Range(0, size).Select(rank => new ThreadTeam(rank, size))];

    /// <summary>Runs the same work on every rank. The first exception ends them all, and is thrown.</summary>
    public static TResult[] Run<TResult>(ThreadTeam[] teams, Func<ThreadTeam, TResult> work)
    {
        var meeting = new Meeting(teams.Length);
        var results = new TResult[teams.Length];
        Thread[] threads = Array.ConvertAll(teams, team => new Thread(() =>
        {
            try
            {
                team.meeting = meeting;
                results[team.Rank] = work(team);

                // A rank with collectives left over would meet this one, with messages of another type.
                team.Gather(Guid.Empty);
            }
            catch (Exception exception)
            {
                meeting.End(exception);
            }
        }));
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());
        meeting.Failure?.Throw();
        return results;
    }

    public override ReadOnlyMemory<T>[] Exchange<T>(ReadOnlyMemory<T>[] outgoing)
    {
        for (int to = 0; to < Size; to++)
        {
            Sent[to] += (long)outgoing[to].Length * Unsafe.SizeOf<T>();
        }

        return Array.ConvertAll(meeting!.Join(Rank, outgoing), sent => ((ReadOnlyMemory<T>[])sent)[Rank]);
    }

    /// <summary>A barrier that sleeps at once, since ranks outnumber cores, and that a failure breaks.</summary>
    private sealed class Meeting(int size)
    {
        private readonly object gate = new();
        private object[] brought = new object[size];
        private int waiting;

        public ExceptionDispatchInfo? Failure { get; private set; }

        public object[] Join(int rank, object item)
        {
            lock (gate)
            {
                object[] all = brought;
                all[rank] = item;
                if (++waiting == size)
                {
                    (brought, waiting) = (new object[size], 0);
                    Monitor.PulseAll(gate);
                }

                while (all == brought)
                {
                    _ = Failure is null ? Monitor.Wait(gate) : throw new OperationCanceledException();
                }

                return all;
            }
        }

        public void End(Exception exception)
        {
            lock (gate)
            {
                Failure ??= ExceptionDispatchInfo.Capture(exception);
                Monitor.PulseAll(gate);
            }
        }
    }
}
