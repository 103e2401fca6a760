using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Han.Dense;

/// <summary>
/// Moves columns between contiguous matrices by a list of indices. Columns are often too short to be worth a call each.
/// </summary>
internal static class Columns
{
    /// <summary>gathered[:, j] = x[:, columns[j]].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Gather<T>(in MatrixView<T> x, ReadOnlySpan<int> columns, in MatrixView<T> gathered)
        where T : unmanaged, INumberBase<T> => Move(x.Span, gathered.Span, x.Rows, columns, gather: true, add: false);

    /// <summary>x[:, columns[j]] = values[:, j].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Scatter<T>(in MatrixView<T> values, ReadOnlySpan<int> columns, in MatrixView<T> x)
        where T : unmanaged, INumberBase<T> => Move(values.Span, x.Span, x.Rows, columns, gather: false, add: false);

    /// <summary>x[:, columns[j]] += values[:, j].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ScatterAdd<T>(in MatrixView<T> values, ReadOnlySpan<int> columns, in MatrixView<T> x)
        where T : unmanaged, INumberBase<T> => Move(values.Span, x.Span, x.Rows, columns, gather: false, add: true);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Move<T>(Span<T> from, Span<T> to, int rows, ReadOnlySpan<int> columns, bool gather, bool add)
        where T : unmanaged, INumberBase<T>
    {
        if (rows == 1)
        {
            for (int j = 0; j < columns.Length; j++)
            {
                ref T target = ref to[gather ? j : columns[j]];
                target = add ? target + from[j] : from[gather ? columns[j] : j];
            }

            return;
        }

        for (int j = 0; j < columns.Length; j++)
        {
            Span<T> source = from.Slice((gather ? columns[j] : j) * rows, rows),
                target = to.Slice((gather ? j : columns[j]) * rows, rows);
            Span<Vector<double>> sources = MemoryMarshal.Cast<T, Vector<double>>(source),
                targets = MemoryMarshal.Cast<T, Vector<double>>(target);
            for (int i = 0; i < sources.Length; i++)
            {
                targets[i] = add ? targets[i] + sources[i] : sources[i];
            }

            for (int i = sources.Length * Simd.Lanes<T>(); i < rows; i++)
            {
                target[i] = add ? target[i] + source[i] : source[i];
            }
        }
    }
}
