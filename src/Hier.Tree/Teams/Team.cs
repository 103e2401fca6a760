using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The processes, or ranks, that share a matrix. Every method is collective: all ranks call it, in the same order, from the
/// thread that entered the library. A transport can therefore end a call on all ranks by throwing from any collective.
/// </summary>
/// <remarks>Reductions go in the order of the ranks, so that all get the same bits and take the same decisions.</remarks>
internal abstract class Team(int rank, int size)
{
    /// <summary>The team of a matrix that is not shared.</summary>
    public static Team Alone { get; } = new Single();

    public int Rank => rank;

    public int Size => size;

    public bool IsAlone => size == 1;

    /// <summary>Sends one message to each rank, and returns the one from each. Most are empty, and need not travel.</summary>
    /// <remarks>Neither side changes a message afterwards, so a transport may pass it on without a copy.</remarks>
    public abstract ReadOnlyMemory<T>[] Exchange<T>(ReadOnlyMemory<T>[] outgoing)
        where T : unmanaged;

    /// <summary>The same with one message for all, which a transport can spread in fewer steps.</summary>
    public virtual ReadOnlyMemory<T>[] Share<T>(ReadOnlyMemory<T> message)
        where T : unmanaged => Exchange<T>([.. Enumerable.Repeat(message, size)]);

    /// <summary>The values of all ranks, one rank after another.</summary>
    public T[] Gather<T>(params ReadOnlySpan<T> own)
        where T : unmanaged
    {
        if (IsAlone)
        {
            return own.ToArray();
        }

        ReadOnlyMemory<T>[] messages = Share<T>(own.ToArray());
        var all = new T[messages.Sum(message => message.Length)];
        for (int from = 0, at = 0; from < size; at += messages[from++].Length)
        {
            messages[from].CopyTo(all.AsMemory(at));
        }

        return all;
    }

    /// <summary>Combines each value with those at the same place on the other ranks.</summary>
    public void Reduce<T>(Span<T> values, Func<T, T, T> combine)
        where T : unmanaged
    {
        T[] all = IsAlone ? [] : Gather<T>(values);
        for (int k = 0; k < all.Length; k++)
        {
            values[k % values.Length] = k < values.Length ? all[k] : combine(values[k % values.Length], all[k]);
        }
    }

    public void Sum<T>(Span<T> values)
        where T : unmanaged, IAdditionOperators<T, T, T> => Reduce(values, (a, b) => a + b);

    public T Sum<T>(T value)
        where T : unmanaged, IAdditionOperators<T, T, T> => IsAlone ? value : Gather(value).Aggregate((a, b) => a + b);

    public double Max(double value) => IsAlone ? value : Gather(value).Aggregate(Math.Max);

    public bool Any(bool value) => IsAlone ? value : Gather(value).Contains(true);

    /// <summary>The norm of a vector of which each rank has a part.</summary>
    public double Norm<T>(ReadOnlySpan<T> part)
        where T : unmanaged, INumberBase<T> => IsAlone ? Vectors.Norm(part) : Vectors.Norm<double>(Gather(Vectors.Norm(part)));

    private sealed class Single() : Team(0, 1)
    {
        public override ReadOnlyMemory<T>[] Exchange<T>(ReadOnlyMemory<T>[] outgoing) => outgoing;
    }
}
