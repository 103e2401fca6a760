using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text;

namespace Hier.Mpi;

/// <summary>What all ranks must agree on in one call, by name. Only its hash travels, unless the hashes differ.</summary>
internal sealed class Terms
{
    private const char Separator = '\0';

    private readonly List<string> words = [];

    public Terms(string operation) => Add("the call", operation);

    public ulong Hash { get; private set; }

    /// <summary>A hash of values, whose bytes may be more than a span can hold.</summary>
    public static string Fingerprint<T>(ReadOnlySpan<T> values)
        where T : unmanaged
    {
        const int Run = 1 << 20;
        var hash = new XxHash3();
        for (; !values.IsEmpty; values = values[Math.Min(Run, values.Length)..])
        {
            hash.Append(MemoryMarshal.AsBytes(values[..Math.Min(Run, values.Length)]));
        }

        return $"{hash.GetCurrentHashAsUInt64():x16}";
    }

    /// <summary>Names the first difference between the terms of rank 0 and those of another.</summary>
    public static Exception Disagreement(ReadOnlyMemory<byte>[] terms)
    {
        string[][] all = Array.ConvertAll(terms, bytes => Encoding.UTF8.GetString(bytes.Span).Split(Separator));
        for (int k = 1; k < all[0].Length; k += 2)
        {
            int rank = Array.FindIndex(all, other => k < other.Length && other[k] != all[0][k]);
            if (rank >= 0)
            {
                return k == 1
                    ? new InvalidOperationException(
                        $"Rank 0 is in {all[0][k]}, but rank {rank} in {all[rank][k]}. All ranks must make the same calls, " +
                        "in the same order.")
                    : new ArgumentException(
                        $"The ranks disagree on {all[0][k - 1]} in {all[0][1]}: rank 0 has {all[0][k]}, but rank {rank} has " +
                        $"{all[rank][k]}. Give all ranks the same.");
            }
        }

        return new InvalidOperationException(
            $"The ranks took different steps in {all[0][1]}. Check that the source gives all of them the same entries.");
    }

    public Terms Add(string name, object? value)
    {
        string text = FormattableString.Invariant($"{value ?? "none"}");
        words.AddRange(name, text);
        Hash = XxHash3.HashToUInt64(MemoryMarshal.AsBytes(text.AsSpan()), (long)Hash);
        return this;
    }

    public byte[] ToBytes() => Encoding.UTF8.GetBytes(string.Join(Separator, words));
}
