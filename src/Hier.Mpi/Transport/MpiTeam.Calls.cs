using Intracommunicator = MPI.Intracommunicator;

namespace Hier.Mpi;

// A call of the public API, which either succeeds on all ranks or ends on all with one cause.
internal sealed partial class MpiTeam
{
    /// <summary>How often a rank that is at work looks for an alarm.</summary>
    private static readonly TimeSpan Lookout = TimeSpan.FromMilliseconds(100);

    /// <summary>Keeps the thread that looks for alarms off the wire during a step.</summary>
    private readonly Lock gate = new();

    /// <summary>What this rank is to throw, once the ranks have agreed that the call has failed.</summary>
    private Exception? verdict;

    private bool isAlarmed;
    private int objects;

    /// <summary>The terms of the present call, which it adds before its first step.</summary>
    public Terms Terms { get; private set; } = new("no call");

    /// <summary>Whether an exception ended the last call, so that all ranks know of it.</summary>
    public bool HasShared(Exception exception) => exception == verdict;

    /// <summary>Numbers a matrix or its factors. A call makes one on all ranks or on none, so the numbers agree.</summary>
    public int NextNumber() => ++objects;

    /// <summary>Makes a call on two spans, which a lambda cannot capture.</summary>
    public TResult Call<T, TResult>(
        string operation, ReadOnlySpan<T> input, Span<T> output, Func<ReadOnlySpan<T>, Span<T>, TResult> work)
    {
        using Turn turn = Turn.Take(communicator);
        (Terms, verdict, isAlarmed) = (new(operation), null, false);
        try
        {
            TResult result = work(input, output);
            if (!IsAlone)
            {
                // Work that follows the last exchange may fail too.
                Step(Purpose.Finish, 0, []);
            }

            return result;
        }
        catch (Exception e) when (!IsAlone)
        {
            if (verdict is null && Report(e))
            {
                verdict = e;
                throw;
            }

            throw verdict!;
        }
    }

    public TResult Call<TResult>(string operation, Func<TResult> work) =>
        Call<byte, TResult>(operation, [], [], (_, _) => work());

    /// <summary>Makes a call that may work for long between steps. Its token is also cancelled when another rank fails.</summary>
    public TResult Call<TResult>(string operation, Func<CancellationToken, TResult> work, CancellationToken cancellation) =>
        Call(operation, () =>
        {
            cancellation.ThrowIfCancellationRequested();
            using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            bool isWorking = !IsAlone && Wire.AllowsAnyThread;
            using var lookout = new Timer(_ =>
            {
                if (gate.TryEnter())
                {
                    if (isWorking && wire.HasAlarm)
                    {
                        isAlarmed = true;
                        stop.Cancel();
                    }

                    gate.Exit();
                }
            }, null, Lookout, Lookout);
            try
            {
                return work(stop.Token);
            }
            catch (OperationCanceledException) when (cancellation.IsCancellationRequested)
            {
                throw new OperationCanceledException(cancellation);
            }
            finally
            {
                lock (gate)
                {
                    isWorking = false;
                }
            }
        });

    /// <summary>Waits until all ranks have left. Meanwhile it ends any call that waits for this one, in any team.</summary>
    /// <returns>False if another thread is still in a call, so that MPI cannot be ended in good order.</returns>
    public bool Leave()
    {
        using Turn turn = Turn.TryTake();
        if (turn.IsTaken)
        {
            var gone = new InvalidOperationException(
                "Its MPI session has ended, perhaps after an error of its own. All ranks must make the same calls.");
            wire.Barrier(meanwhile: () => All.FindAll(team => team.wire.HasMessage).ForEach(team => team.Report(gone)));
        }

        return turn.IsTaken;
    }

    /// <summary>Takes the others' next step, to tell them of a failure.</summary>
    /// <returns>Whether it is of the type that all will throw, that of the lowest rank that failed.</returns>
    private bool Report(Exception exception)
    {
        var own = Failure.Of(exception);
        bool isEcho = isAlarmed && exception is OperationCanceledException;
        Note cause = Array.Find(
            Confer(isEcho ? Purpose.Stopped : Purpose.Failed, 0, own.ToBytes()), note => note.Purpose == Purpose.Failed);
        return !isEcho && Failure.Read(cause.Body).TypeName == own.TypeName;
    }

    /// <summary>The right to use MPI, which one call has at a time.</summary>
    private readonly struct Turn(bool isTaken) : IDisposable
    {
        private static bool isBusy;

        public bool IsTaken => isTaken;

        public static Turn TryTake() => new(!Interlocked.Exchange(ref isBusy, true));

        public static Turn Take(Intracommunicator communicator)
        {
            if (MPI.Environment.Finalized || Wire.IsDisposed(communicator))
            {
                throw new ObjectDisposedException(
                    "The communicator, or the MPI session, has been disposed. Keep both while you use their matrices.",
                    innerException: null);
            }

            // Waiting would not do: two threads could take their turns in another order on another rank.
            return TryTake() is { IsTaken: true } turn ? turn : throw new InvalidOperationException(
                "This process is already in a distributed call. Make them one at a time, and none from a source or a callback.");
        }

        public void Dispose()
        {
            if (isTaken)
            {
                Volatile.Write(ref isBusy, false);
            }
        }
    }

    /// <summary>Unwinds the library's code from a step. That code cannot take this type for a refusal of its own.</summary>
    private sealed class CallEndedException : Exception;
}
