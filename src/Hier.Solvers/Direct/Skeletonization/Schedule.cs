using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// An order for tasks that share resources, and a way to run them on threads. Tasks with a resource in common always run in
/// that order, so the result does not depend on the threads.
/// </summary>
/// <remarks>
/// The order is a sequence of waves, each of the first few remaining tasks that share nothing. Unlike a colouring of all tasks
/// at once it moves through them as a front, and only the blocks along that front are held at their full size.
/// </remarks>
internal sealed class Schedule
{
    /// <summary>A wave takes this share of the tasks, and at least this many where it can.</summary>
    private const int WaveShare = 128, SmallestWave = 4;

    /// <summary>The most tasks looked at for each place in a wave.</summary>
    private const int Lookahead = 64;

    /// <summary>The states of a task after its first: a thread sleeps until it is done, or it is.</summary>
    private const int Awaited = 1, Done = 2;

    private readonly int[] order;
    private readonly int[][] earlier, later;
    private readonly int width;

    /// <param name="needs">The resources of each task, with tasks that are near each other close together.</param>
    /// <param name="resourceCount">The resources are 0 … resourceCount − 1.</param>
    public Schedule(int[][] needs, int resourceCount)
    {
        int wanted = Math.Max(SmallestWave, needs.Length / WaveShare), waves = 0;
        LinkedList<int> remaining = new(Enumerable.Range(0, needs.Length));
        List<int> chosen = [];
        var takenIn = new int[resourceCount];
        Predicate<int> taken = resource => takenIn[resource] == waves;
        while (remaining.First is { } candidate)
        {
            waves++;
            int end = chosen.Count + wanted;
            for (int seen = 0; seen < Lookahead * wanted && candidate is not null && chosen.Count < end; seen++)
            {
                (int task, LinkedListNode<int>? next) = (candidate.Value, candidate.Next);
                if (!Array.Exists(needs[task], taken))
                {
                    foreach (int resource in needs[task])
                    {
                        takenIn[resource] = waves;
                    }

                    chosen.Add(task);
                    remaining.Remove(candidate);
                }

                candidate = next;
            }
        }

        (order, width) = ([.. chosen], Math.Max(1, needs.Length / Math.Max(waves, 1)));
        earlier = Predecessors(order, needs, resourceCount);
        later = Predecessors([.. Enumerable.Reverse(order)], needs, resourceCount);
    }

    /// <summary>The threads that each task may use itself, where too few tasks can run at once to occupy them all.</summary>
    public int ThreadsWithin(int threads) => threads / Math.Min(threads, width);

    /// <summary>Runs every task, in the order or in its reverse. After an exception no more are started.</summary>
    public void Run(bool reverse, int threads, Action<int> body, CancellationToken cancellation = default)
    {
        var states = new int[order.Length];
        bool failed = false;

        // Tasks are handed out in order, so those that one waits for are already running. Each must be marked as done, even
        // if it is cancelled.
        Threads.For(order.Length, Math.Min(threads, width), step =>
        {
            int task = order[reverse ? ^(step + 1) : step];
            try
            {
                foreach (int other in (reverse ? later : earlier)[task])
                {
                    Await(states, other);
                }

                cancellation.ThrowIfCancellationRequested();
                if (!Volatile.Read(ref failed))
                {
                    body(task);
                }
            }
            catch
            {
                Volatile.Write(ref failed, true);
                throw;
            }
            finally
            {
                if (Interlocked.Exchange(ref states[task], Done) == Awaited)
                {
                    lock (states)
                    {
                        Monitor.PulseAll(states);
                    }
                }
            }
        }, CancellationToken.None);
    }

    private static void Await(int[] states, int task)
    {
        const int SpinsBeforeSleep = 100;
        for (SpinWait spin = default; Volatile.Read(ref states[task]) != Done; spin.SpinOnce(sleep1Threshold: -1))
        {
            if (spin.Count > SpinsBeforeSleep)
            {
                lock (states)
                {
                    _ = Interlocked.CompareExchange(ref states[task], Awaited, 0) == Done || Monitor.Wait(states);
                }
            }
        }
    }

    /// <summary>For each task, the last ones before it to use its resources.</summary>
    private static int[][] Predecessors(int[] order, int[][] needs, int resourceCount)
    {
        var predecessors = new int[order.Length][];
        var lastUser = new int[resourceCount];
        Array.Fill(lastUser, -1);
        List<int> found = [];
        foreach (int task in order)
        {
            found.Clear();
            foreach (int resource in needs[task])
            {
                if (lastUser[resource] >= 0 && !found.Contains(lastUser[resource]))
                {
                    found.Add(lastUser[resource]);
                }

                lastUser[resource] = task;
            }

            predecessors[task] = [.. found];
        }

        return predecessors;
    }
}
