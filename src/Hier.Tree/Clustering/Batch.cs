using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Moves the caller's vectors into and out of the layout that products and solves work in: one row for each vector, one
/// column for each position. Small blocks then vectorise across the vectors, and a permutation moves whole columns.
/// </summary>
internal static class Batch
{
    /// <summary>The most vectors carried through the tree at once.</summary>
    public const int Size = 32;

    /// <summary>part[v, j] = vector v at indices[j], conjugated on request.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Gather<T>(ReadOnlySpan<T> vectors, ReadOnlySpan<int> indices, bool conjugate, MatrixView<T> part)
        where T : unmanaged, INumberBase<T>
    {
        int count = part.Rows, length = vectors.Length / count;
        Span<T> entries = part.Span;
        for (int v = 0; v < count; v++)
        {
            ReadOnlySpan<T> vector = vectors.Slice(v * length, length);
            for (int j = 0, at = v; j < indices.Length; j++, at += count)
            {
                entries[at] = vector[indices[j]];
            }
        }

        if (conjugate)
        {
            Vectors.Conjugate(entries);
        }
    }

    /// <summary>The reverse of <see cref="Gather"/>. It may overwrite the part.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Scatter<T>(MatrixView<T> part, ReadOnlySpan<int> indices, bool conjugate, Span<T> vectors)
        where T : unmanaged, INumberBase<T>
    {
        int count = part.Rows, length = vectors.Length / count;
        Span<T> entries = part.Span;
        if (conjugate)
        {
            Vectors.Conjugate(entries);
        }

        for (int v = 0; v < count; v++)
        {
            Span<T> vector = vectors.Slice(v * length, length);
            for (int j = 0, at = v; j < indices.Length; j++, at += count)
            {
                vector[indices[j]] = entries[at];
            }
        }
    }
}
