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
    public static void Gather<T>(ReadOnlySpan<T> vectors, ReadOnlySpan<int> indices, bool conjugate, in MatrixView<T> part)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        int count = part.Rows, length = vectors.Length / count;
        bool direct = count == 1 && !(conjugate && Scalar.IsComplex<T>()), run = IsRun(indices);
        MatrixView<T> columns = direct ? AsColumn(part) : work.Matrix<T>(indices.Length, count);
        for (int v = 0; v < count; v++)
        {
            ReadOnlySpan<T> vector = vectors.Slice(v * length, length);
            Span<T> column = columns.Column(v);
            if (run)
            {
                // The next leaf follows on, but in more places at once than the processor keeps track of.
                vector.Slice(indices[0], indices.Length).CopyTo(column);
                Prefetcher.After(vector.Slice(indices[0], indices.Length));
                continue;
            }

            for (int j = 0; j < indices.Length; j++)
            {
                column[j] = vector[indices[j]];
            }
        }

        if (!direct)
        {
            Blas.Copy(conjugate ? columns.Adjoint : columns.Transposed, part);
        }
    }

    /// <summary>The reverse of <see cref="Gather"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Scatter<T>(in MatrixView<T> part, ReadOnlySpan<int> indices, bool conjugate, Span<T> vectors)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        int count = part.Rows, length = vectors.Length / count;
        bool direct = count == 1 && !(conjugate && Scalar.IsComplex<T>()), run = IsRun(indices);
        MatrixView<T> columns = direct ? AsColumn(part) : work.Matrix<T>(indices.Length, count);
        if (!direct)
        {
            Blas.Copy(conjugate ? part.Adjoint : part.Transposed, columns);
        }

        for (int v = 0; v < count; v++)
        {
            Span<T> vector = vectors.Slice(v * length, length), column = columns.Column(v);
            if (run)
            {
                column.CopyTo(vector[indices[0]..]);
                Prefetcher.After<T>(vector.Slice(indices[0], indices.Length));
                continue;
            }

            for (int j = 0; j < indices.Length; j++)
            {
                vector[indices[j]] = column[j];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static MatrixView<T> AsColumn<T>(in MatrixView<T> row)
        where T : unmanaged, INumberBase<T> => new(row.Array, row.Offset, row.Columns, 1, row.Columns);

    /// <summary>Whether the indices ascend by one, as they do for sorted points.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsRun(ReadOnlySpan<int> indices)
    {
        int j = 1;
        while (j < indices.Length && indices[j] == indices[j - 1] + 1)
        {
            j++;
        }

        return j == indices.Length;
    }
}
