using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Hier.Tree;
using Intracommunicator = MPI.Intracommunicator;

namespace Hier.Mpi;

/// <summary>
/// The ranks of a communicator. Every step, whatever its purpose, begins with each rank giving all the others a short note. So
/// steps always pair up, and a rank that has failed, or is in another call, can say so in place of what was expected of it.
/// </summary>
/// <remarks>All matrices of a communicator share one team, or ranks that called different ones would wait for ever.</remarks>
internal sealed partial class MpiTeam : Team
{
    /// <summary>Messages for all ride in the notes, as long as those take no more than this many bytes together.</summary>
    private const int MostInNotes = 1 << 24;

    private static readonly List<MpiTeam> All = [];

    private readonly Intracommunicator communicator;
    private readonly Wire wire;

    private MpiTeam(Intracommunicator communicator)
        : base(communicator.Rank, communicator.Size) => (this.communicator, wire) = (communicator, new(communicator));

    /// <summary>What a rank came to a step for.</summary>
    private enum Purpose
    {
        Meet,
        Share,
        Exchange,
        Finish,

        /// <summary>It has failed, and has raised the alarm.</summary>
        Failed,

        /// <summary>It has stopped because of another's alarm.</summary>
        Stopped,
    }

    /// <summary>The team of a communicator. The first request for it is collective.</summary>
    public static MpiTeam Of(Intracommunicator communicator)
    {
        if (communicator is null)
        {
            throw new ArgumentNullException(nameof(communicator), "Start MPI with MpiSession.Start, and pass its World.");
        }

        using Turn turn = Turn.Take(communicator);
        if (All.Find(team => team.communicator == communicator) is { } known)
        {
            return known;
        }

        // MPICH has room for only about 2,000 communicators.
        foreach (MpiTeam dead in All.FindAll(team => Wire.IsDisposed(team.communicator)))
        {
            dead.wire.Free();
            All.Remove(dead);
        }

        All.Add(new(communicator));
        return All[^1];
    }

    public override ReadOnlyMemory<T>[] Exchange<T>(ReadOnlyMemory<T>[] outgoing)
    {
        if (IsAlone)
        {
            return outgoing;
        }

        Parcel[] parcels = [.. Peers.Select(to => new Parcel(to, outgoing[to].Length)).Where(parcel => parcel.Length > 0)];
        Note[] notes = Step(Purpose.Exchange, 0, MemoryMarshal.AsBytes<Parcel>(parcels));
        var lengths = new int[Size];
        for (int from = 0; from < Size; from++)
        {
            foreach (Parcel parcel in MemoryMarshal.Cast<byte, Parcel>(notes[from].Body.Span))
            {
                lengths[from] += parcel.To == Rank ? parcel.Length : 0;
            }
        }

        return Transfer(outgoing, lengths);
    }

    public override ReadOnlyMemory<T>[] Share<T>(ReadOnlyMemory<T> message)
    {
        if (IsAlone)
        {
            return [message];
        }

        bool Rides(int length) => (long)length * Unsafe.SizeOf<T>() <= MostInNotes / Size;
        Note[] notes = Step(Purpose.Share, message.Length, Rides(message.Length) ? MemoryMarshal.AsBytes(message.Span) : []);
        ReadOnlyMemory<T>[] all = Transfer<T>(
            [.. Enumerable.Repeat(Rides(message.Length) ? default : message, Size)],
            Array.ConvertAll(notes, note => Rides(note.Length) ? 0 : note.Length));
        return [.. notes.Select((note, from) =>
            Rides(note.Length) ? MemoryMarshal.Cast<byte, T>(note.Body.Span).ToArray() : all[from])];
    }

    /// <summary>A step that only compares the terms, so that a disagreement is found before any long work.</summary>
    public void Meet()
    {
        if (!IsAlone)
        {
            Step(Purpose.Meet, 0, []);
        }
    }

    private IEnumerable<int> Peers => Enumerable.Range(0, Size).Where(peer => peer != Rank);

    private ReadOnlyMemory<T>[] Transfer<T>(ReadOnlyMemory<T>[] outgoing, int[] lengths)
        where T : unmanaged => Communicate(() =>
        {
            ReadOnlyMemory<T>[] sent = [.. outgoing];
            (sent[Rank], lengths[Rank]) = (default, 0);
            Memory<T>[] incoming =
                Array.ConvertAll(lengths, n => n == 0 ? default : GC.AllocateUninitializedArray<T>(n).AsMemory());
            wire.Transfer(sent, incoming);
            return incoming.Select((message, from) => from == Rank ? outgoing[Rank] : message).ToArray();
        });

    /// <summary>Shares notes, and ends the call unless all ranks are well and have come for the same thing.</summary>
    private Note[] Step(Purpose purpose, int length, ReadOnlySpan<byte> body)
    {
        Note[] notes = verdict is null ? Confer(purpose, length, body) : [];
        return verdict is null ? notes : throw new CallEndedException();
    }

    /// <summary>Shares notes. If they show a failure or a disagreement, all ranks reach the same verdict.</summary>
    private Note[] Confer(Purpose purpose, int length, ReadOnlySpan<byte> body)
    {
        byte[] own = [.. MemoryMarshal.AsBytes([new Heading(Terms.Hash, purpose, length)]), .. body];
        return Communicate(() =>
        {
            if (purpose == Purpose.Failed)
            {
                wire.RaiseAlarm(Peers);
            }

            Note[] notes = Array.ConvertAll(wire.ShareNotes(own, Rank, Size), bytes => new Note(bytes));
            int first = Array.FindIndex(notes, note => note.Purpose == Purpose.Failed);
            if (first >= 0)
            {
                wire.ClearAlarms(Peers.Where(peer => notes[peer].Purpose == Purpose.Failed));
                verdict = Failure.Read(notes[first].Body).From(first);
            }
            else if (Array.Exists(notes, note => (note.Hash, note.Purpose) != (Terms.Hash, purpose)))
            {
                verdict = Terms.Disagreement(wire.ShareNotes(Terms.ToBytes(), Rank, Size));
            }

            return notes;
        });
    }

    /// <summary>Uses the wire. If that itself fails, no word can reach the others, so the job ends before they wait.</summary>
    private TResult Communicate<TResult>(Func<TResult> step)
    {
        try
        {
            lock (gate)
            {
                return step();
            }
        }
        catch (Exception e)
        {
            Console.Error.WriteLine($"Rank {Rank} cannot reach the other ranks, and ends the job: {e.Message}");
            MPI.Environment.Abort(1);
            throw;
        }
    }

    private readonly record struct Parcel(int To, int Length);

    private readonly record struct Heading(ulong Hash, Purpose Purpose, int Length);

    private readonly struct Note(ReadOnlyMemory<byte> bytes)
    {
        public ulong Hash => Heading.Hash;

        public Purpose Purpose => Heading.Purpose;

        /// <summary>The length of a message for all, which may be too long to be the body.</summary>
        public int Length => Heading.Length;

        public ReadOnlyMemory<byte> Body => bytes[Unsafe.SizeOf<Heading>()..];

        private Heading Heading => MemoryMarshal.Read<Heading>(bytes.Span);
    }
}
