using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Hier.Tree;

/// <summary>One exchange in a team. Runs of values are written to any ranks, delivered, and read in the order written.</summary>
/// <remarks>Messages are made of long words, which keeps doubles aligned and lets a message pass 2 GB.</remarks>
internal sealed class Mail(Team team)
{
    private readonly ArrayBufferWriter<long>?[] outgoing = new ArrayBufferWriter<long>[team.Size];
    private ReadOnlyMemory<long>[] incoming = [];

    public void Write<T>(int to, params ReadOnlySpan<T> values)
        where T : unmanaged
    {
        ArrayBufferWriter<long> writer = outgoing[to] ??= new();
        int words = Words<T>(values.Length);
        Span<long> run = writer.GetSpan(words)[..words];
        run[0] = values.Length;
        values.CopyTo(MemoryMarshal.Cast<long, T>(run[1..]));
        writer.Advance(words);
    }

    /// <summary>The collective step.</summary>
    public void Deliver() => incoming = team.Exchange(Array.ConvertAll(outgoing, writer => writer?.WrittenMemory ?? default));

    public bool HasMore(int from) => !incoming[from].IsEmpty;

    public ReadOnlySpan<T> Read<T>(int from)
        where T : unmanaged
    {
        ReadOnlySpan<long> message = incoming[from].Span;
        int count = (int)message[0], words = Words<T>(count);
        incoming[from] = incoming[from][words..];
        return MemoryMarshal.Cast<long, T>(message[1..words])[..count];
    }

    /// <summary>The length of a run: one word for its count, and its values.</summary>
    private static int Words<T>(long count) =>
        checked(1 + (int)(((count * Unsafe.SizeOf<T>()) + sizeof(long) - 1) / sizeof(long)));
}
