using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// A matrix in lasting storage, in double precision or rounded to single. Products are bound by memory, so half the bytes
/// are worth widening again for each use. All arithmetic stays in double precision.
/// </summary>
internal readonly struct StoredMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>From this tolerance up, rounding every entry to 24 bits takes no more than about a tenth of it.</summary>
    public const double LeastToleranceForSingles = 5e-7;

    /// <summary>If the largest entry is in this range, none overflows a single, and none that matters underflows.</summary>
    private const double Smallest = 1e-30, Largest = 1e30;

    private readonly MatrixView<T> storage;
    private readonly int rows, columns;

    public StoredMatrix(MatrixView<T> entries) => (storage, rows, columns) = (entries, entries.Rows, entries.Columns);

    /// <summary>Makes room for singles, which the caller writes to <see cref="Singles"/>.</summary>
    public StoredMatrix(int rows, int columns, Arena<T> arena) =>
        (storage, this.rows, this.columns, IsSingle) = (arena.Matrix(Blocks.Count(rows, 2), columns), rows, columns, true);

    /// <summary>Rounds a contiguous matrix, whatever its range, into storage with half as many rows, rounded up.</summary>
    public StoredMatrix(MatrixView<T> entries, MatrixView<T> storage)
    {
        (this.storage, rows, columns, IsSingle) = (storage, entries.Rows, entries.Columns, true);
        Narrow(Scalar.Parts(entries.Span), Singles);
    }

    public bool IsSingle { get; }

    public long Bytes => (long)storage.Rows * storage.Columns * Unsafe.SizeOf<T>();

    /// <summary>The entries of a matrix in double precision.</summary>
    public MatrixView<T> Doubles => storage;

    /// <summary>Those of one in single precision, column by column, with real and imaginary parts interleaved.</summary>
    public Span<float> Singles => MemoryMarshal.Cast<T, float>(storage.Span)[..(rows * columns * Parts)];

    private static int Parts => Scalar.IsComplex<T>() ? 2 : 1;

    /// <summary>Stores a contiguous matrix in single precision, if its entries are in range.</summary>
    public static StoredMatrix<T> Round(MatrixView<T> entries, Arena<T> arena)
    {
        if (Vectors.MaxAbs<T>(entries.Span) is not (0 or (>= Smallest and <= Largest)))
        {
            return new(arena.Copy(entries));
        }

        return new(entries, arena.Matrix(Blocks.Count(entries.Rows, 2), entries.Columns));
    }

    /// <summary>A run of rows, which must not be changed, and may last only as long as the scope.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public MatrixView<T> Open(int first, int count, Workspace work)
    {
        if (!IsSingle)
        {
            return storage.RowRange(first, count);
        }

        MatrixView<T> entries = work.Matrix<T>(count, columns);
        Span<float> singles = Singles;
        for (int j = 0; j < columns; j++)
        {
            Span<float> column = singles.Slice(((j * rows) + first) * Parts, count * Parts);
            Prefetcher.After<float>(count == rows ? column : []);
            Widen(column, Scalar.Parts(entries.Column(j)));
        }

        return entries;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Narrow(ReadOnlySpan<double> doubles, Span<float> singles)
    {
        ReadOnlySpan<Vector<double>> from = MemoryMarshal.Cast<double, Vector<double>>(doubles);
        Span<Vector<float>> to = MemoryMarshal.Cast<float, Vector<float>>(singles);
        for (int i = 0; i < to.Length; i++)
        {
            to[i] = Vector.Narrow(from[2 * i], from[(2 * i) + 1]);
        }

        for (int i = to.Length * Vector<float>.Count; i < singles.Length; i++)
        {
            singles[i] = (float)doubles[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Widen(ReadOnlySpan<float> singles, Span<double> doubles)
    {
        ReadOnlySpan<Vector<float>> from = MemoryMarshal.Cast<float, Vector<float>>(singles);
        Span<Vector<double>> to = MemoryMarshal.Cast<double, Vector<double>>(doubles);
        for (int i = 0; i < from.Length; i++)
        {
            Vector.Widen(from[i], out to[2 * i], out to[(2 * i) + 1]);
        }

        for (int i = from.Length * Vector<float>.Count; i < singles.Length; i++)
        {
            doubles[i] = singles[i];
        }
    }
}
