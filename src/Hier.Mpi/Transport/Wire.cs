using System.Buffers;
using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static MPI.Unsafe;
using Communicator = MPI.Communicator;

namespace Hier.Mpi;

/// <summary>
/// Moves bytes on a duplicate of the caller's communicator, so that they never meet the caller's own messages. It uses no
/// blocking call, because MPI waits by spinning, which starves ranks that share a core.
/// </summary>
internal sealed unsafe class Wire
{
    private const int NoteTag = 1, DataTag = 2, AlarmTag = 3;

    /// <summary>MPI counts in 32 bits, so a longer message travels in pieces of this many bytes.</summary>
    private const int Piece = 1 << 30;

    /// <summary>A rank yields its core for this long before it sleeps, which may cost it another millisecond.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(5);

    private static long messagesSent, bytesSent;

    private readonly List<int> requests = [], alarms = [];
    private readonly List<MemoryHandle> pins = [];
    private int handle;

    public Wire(Communicator communicator) => Check(MPI_Comm_dup(Handle(communicator), out handle));

    public static long MessagesSent => Interlocked.Read(ref messagesSent);

    public static long BytesSent => Interlocked.Read(ref bytesSent);

    /// <summary>Whether any thread may call MPI while no other does.</summary>
    public static bool AllowsAnyThread => MPI_Query_thread(out int level) == MPI_SUCCESS && level >= MPI_THREAD_SERIALIZED;

    public bool HasAlarm => Probe(MPI_ANY_SOURCE, AlarmTag) is not null;

    /// <summary>Whether another rank has begun a step.</summary>
    public bool HasMessage => Probe(MPI_ANY_SOURCE, MPI_ANY_TAG) is not null;

    public static bool IsDisposed(Communicator communicator) => Handle(communicator) == MPI_COMM_NULL;

    /// <summary>
    /// Gives every rank the notes of all, in log₂(size) rounds (Bruck's method). In each, a rank hands on all the notes that it
    /// has, which are those of the ranks from itself upward, and receives as many again.
    /// </summary>
    public ReadOnlyMemory<byte>[] ShareNotes(ReadOnlySpan<byte> note, int rank, int size)
    {
        // A note follows its length, and is padded so that the doubles in the next one are aligned.
        static int Framed(int length) => sizeof(long) + ((length + sizeof(long) - 1) & -sizeof(long));
        var known = new byte[Framed(note.Length)];
        MemoryMarshal.Write(known, note.Length);
        note.CopyTo(known.AsSpan(sizeof(long)));
        var starts = new int[size + 1];
        int Length(int k) => MemoryMarshal.Read<int>(known.AsSpan(starts[k]));
        starts[1] = known.Length;
        for (int have = 1; have < size; have *= 2)
        {
            int more = Math.Min(have, size - have), from = (rank + have) % size;
            Send<byte>(known.AsMemory(0, starts[more]), (rank + size - have) % size, NoteTag);
            int? length = null;
            WaitUntil(() => (length = Probe(from, NoteTag)) is not null);
            Array.Resize(ref known, starts[have] + length!.Value);
            Receive<byte>(known.AsMemory(starts[have]), from, NoteTag);
            Complete(requests);
            for (int k = have; k < have + more; k++)
            {
                starts[k + 1] = starts[k] + Framed(Length(k));
            }
        }

        var notes = new ReadOnlyMemory<byte>[size];
        for (int k = 0; k < size; k++)
        {
            notes[(rank + k) % size] = known.AsMemory(starts[k] + sizeof(long), Length(k));
        }

        return notes;
    }

    /// <summary>Sends a message to each rank and receives one from each, whose lengths both sides know.</summary>
    public void Transfer<T>(ReadOnlyMemory<T>[] outgoing, Memory<T>[] incoming)
        where T : unmanaged
    {
        for (int peer = 0; peer < incoming.Length; peer++)
        {
            Receive(incoming[peer], peer, DataTag);
            Send(outgoing[peer], peer, DataTag);
        }

        // All ranks have just shared notes, so none is late, and a long message moves only while both ends attend to it.
        Complete(requests, maySleep: false);
    }

    /// <summary>Tells ranks that are still at work that there is no use in going on.</summary>
    public void RaiseAlarm(IEnumerable<int> peers)
    {
        foreach (int peer in peers)
        {
            Check(MPI_Isend(0, 0, MPI_BYTE, peer, AlarmTag, handle, out int request));
            alarms.Add(request);
            Interlocked.Increment(ref messagesSent);
        }
    }

    /// <summary>Receives the alarms that these ranks raised, so that none is left to stop a later call.</summary>
    public void ClearAlarms(IEnumerable<int> peers)
    {
        foreach (int peer in peers)
        {
            Check(MPI_Irecv(0, 0, MPI_BYTE, peer, AlarmTag, handle, out int request));
            alarms.Add(request);
        }

        Complete(alarms);
    }

    /// <summary>Waits for all ranks to call this, and does something meanwhile.</summary>
    public void Barrier(Action meanwhile)
    {
        Check(MpiLibrary.StartBarrier(handle, out int request));
        WaitUntil(() =>
        {
            meanwhile();
            Check(MPI_Test(ref request, out int done, out _));
            return done != 0;
        });
    }

    public void Free() => Check(MPI_Comm_free(ref handle));

    /// <summary>MPI.NET's own methods send only whole arrays, and its functions on pointers need this handle.</summary>
    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "comm")]
    private static extern ref int Handle(Communicator communicator);

    private static void Check(int code)
    {
        if (code != MPI_SUCCESS)
        {
            throw MPI.Environment.TranslateErrorIntoException(code);
        }
    }

    private static void WaitUntil(Func<bool> isDone, bool maySleep = true)
    {
        for (long start = Stopwatch.GetTimestamp(); !isDone();)
        {
            if (maySleep && Stopwatch.GetElapsedTime(start) > Patience)
            {
                Thread.Sleep(1);
            }
            else
            {
                Thread.Yield();
            }
        }
    }

    /// <summary>The length of a message that has arrived, if one has.</summary>
    private int? Probe(int from, int tag)
    {
        Check(MPI_Iprobe(from, tag, handle, out int found, out MPI_Status status));
        if (found == 0)
        {
            return null;
        }

        Check(MPI_Get_count(ref status, MPI_BYTE, out int length));
        return length;
    }

    private void Send<T>(ReadOnlyMemory<T> message, int to, int tag)
        where T : unmanaged
    {
        foreach ((nint address, int bytes) in Pin(message))
        {
            Check(MPI_Isend(address, bytes, MPI_BYTE, to, tag, handle, out int request));
            requests.Add(request);
            Interlocked.Increment(ref messagesSent);
            Interlocked.Add(ref bytesSent, bytes);
        }
    }

    private void Receive<T>(Memory<T> message, int from, int tag)
        where T : unmanaged
    {
        foreach ((nint address, int bytes) in Pin<T>(message))
        {
            Check(MPI_Irecv(address, bytes, MPI_BYTE, from, tag, handle, out int request));
            requests.Add(request);
        }
    }

    /// <summary>The pieces of a message, which stay in place until the requests are complete.</summary>
    private (nint Address, int Bytes)[] Pin<T>(ReadOnlyMemory<T> message)
        where T : unmanaged
    {
        long bytes = (long)message.Length * sizeof(T);
        if (bytes == 0)
        {
            return [];
        }

        pins.Add(message.Pin());
        var pieces = new (nint, int)[((bytes - 1) / Piece) + 1];
        for (long k = 0; k < pieces.Length; k++)
        {
            pieces[k] = ((nint)((byte*)pins[^1].Pointer + (k * Piece)), (int)Math.Min(Piece, bytes - (k * Piece)));
        }

        return pieces;
    }

    private void Complete(List<int> pending, bool maySleep = true)
    {
        WaitUntil(() =>
        {
            for (; pending.Count > 0; pending.RemoveAt(pending.Count - 1))
            {
                Check(MPI_Test(ref CollectionsMarshal.AsSpan(pending)[^1], out int done, out _));
                if (done == 0)
                {
                    return false;
                }
            }

            return true;
        }, maySleep);
        pins.ForEach(pin => pin.Dispose());
        pins.Clear();
    }
}
