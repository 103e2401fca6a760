using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// The places of some unknowns in the vectors of a solve. A step eliminates the first unknowns of its box, so those that stay
/// lie in a few long runs.
/// </summary>
internal readonly struct Positions
{
    private readonly (int Start, int Count)[]? runs;

    public Positions(int start, int count) => (runs, Count) = ([(start, count)], count);

    /// <summary>Lists several one after another, but for some unknowns at the beginning.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Positions(ReadOnlySpan<Positions> parts, int skipped = 0)
    {
        List<(int Start, int Count)> joined = [];
        foreach (Positions part in parts)
        {
            foreach ((int start, int count) in part.runs.AsSpan())
            {
                int cut = Math.Min(skipped, count);
                (skipped, Count) = (skipped - cut, Count + count - cut);
                if (joined is [.., var last] && last.Start + last.Count == start)
                {
                    joined[^1] = (last.Start, last.Count + count);
                }
                else if (cut < count)
                {
                    joined.Add((start + cut, count - cut));
                }
            }
        }

        runs = [.. joined];
    }

    public int Count { get; }

    /// <summary>Copies these columns of a contiguous matrix into another, or back.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Copy<T>(in MatrixView<T> all, in MatrixView<T> gathered, bool back = false)
        where T : unmanaged, INumberBase<T>
    {
        Span<T> whole = all.Span, rest = gathered.Span;
        foreach ((int start, int count) in runs.AsSpan())
        {
            Span<T> there = whole.Slice(start * all.Rows, count * all.Rows), here = rest[..there.Length];
            (back ? here : there).CopyTo(back ? there : here);
            rest = rest[there.Length..];
        }
    }
}
