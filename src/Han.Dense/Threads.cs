using System.Runtime.ExceptionServices;

namespace Han.Dense;

/// <summary>Parallel loops whose exceptions come out as themselves.</summary>
internal static class Threads
{
    /// <summary>One step of a loop that reads one span and writes its own part of another.</summary>
    public delegate void SpanBody<T>(int index, ReadOnlySpan<T> input, Span<T> output);

    /// <summary>
    /// Runs the body for 0 … count − 1 on at most <paramref name="threads"/> threads, handing out steps in order.
    /// </summary>
    public static void For(int count, int threads, Action<int> body, CancellationToken cancellation = default)
    {
        int next = -1;
        ExceptionDispatchInfo? failure = null;
        void Work()
        {
            try
            {
                for (int i; Volatile.Read(ref failure) is null && (i = Interlocked.Increment(ref next)) < count;)
                {
                    cancellation.ThrowIfCancellationRequested();
                    body(i);
                }
            }
            catch (Exception exception)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(exception), null);
            }
        }

        int workers = Math.Min(count, threads);
        if (workers <= 1)
        {
            Work();
        }
        else
        {
            Parallel.For(0, workers, _ => Work());
        }

        failure?.Throw();
    }

    /// <summary>The same over two spans, which a lambda cannot capture.</summary>
    public static unsafe void For<T>(int count, int threads, ReadOnlySpan<T> input, Span<T> output, SpanBody<T> body)
        where T : unmanaged
    {
        fixed (T* pinnedInput = input, pinnedOutput = output)
        {
            T* from = pinnedInput, to = pinnedOutput;
            int inputLength = input.Length, outputLength = output.Length;
            For(count, threads, i => body(i, new ReadOnlySpan<T>(from, inputLength), new Span<T>(to, outputLength)));
        }
    }
}
