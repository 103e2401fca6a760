using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Hier.Tree;

/// <summary>One exchange in a team. Runs of values are written to any ranks, delivered, and read in the order written.</summary>
internal sealed class Mail(Team team)
{
    private readonly ArrayBufferWriter<byte>?[] outgoing = new ArrayBufferWriter<byte>[team.Size];
    private ReadOnlyMemory<byte>[] incoming = [];

    public void Write<T>(int to, params ReadOnlySpan<T> values)
        where T : unmanaged
    {
        // A length of eight bytes keeps the doubles behind it aligned.
        ArrayBufferWriter<byte> writer = outgoing[to] ??= new();
        writer.Write(MemoryMarshal.AsBytes([(long)values.Length]));
        writer.Write(MemoryMarshal.AsBytes(values));
    }

    /// <summary>The collective step.</summary>
    public void Deliver() => incoming = team.Exchange(Array.ConvertAll(outgoing, writer => writer?.WrittenMemory ?? default));

    public bool HasMore(int from) => !incoming[from].IsEmpty;

    public ReadOnlySpan<T> Read<T>(int from)
        where T : unmanaged
    {
        ReadOnlySpan<byte> message = incoming[from].Span;
        int end = sizeof(long) + ((int)MemoryMarshal.Read<long>(message) * Unsafe.SizeOf<T>());
        incoming[from] = incoming[from][end..];
        return MemoryMarshal.Cast<byte, T>(message[sizeof(long)..end]);
    }
}
