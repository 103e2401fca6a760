using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Lasting storage for a matrix or its factors, kept under a limit. Small blocks are cut from large arrays, which the
/// garbage collector never has to move or trace. Any thread may allocate; the memory is not cleared.
/// </summary>
/// <param name="limit">The most bytes to hand out.</param>
/// <param name="subject">What is stored, to begin the message of a refusal.</param>
internal sealed class Arena<T>(long limit, string subject = "The matrix compresses too little: it takes")
    where T : unmanaged, INumberBase<T>
{
    // Each core cuts from its own arrays. What it stores in turn then lies in a row, which is how it will be read.
    private readonly Chunk<T>?[] entries = new Chunk<T>[Environment.ProcessorCount];
    private readonly Chunk<int>?[] indices = new Chunk<int>[Environment.ProcessorCount];
    private long bytes;
    private int firstLength;

    public MatrixView<T> Matrix(int rows, int columns)
    {
        ArraySegment<T> taken = Take(entries, (long)rows * columns);
        return new(taken.Array!, taken.Offset, rows, columns, rows);
    }

    public MatrixView<T> Copy(Operand<T> matrix)
    {
        MatrixView<T> copy = Matrix(matrix.Rows, matrix.Columns);
        Blas.Copy(matrix, copy);
        return copy;
    }

    /// <summary>Stores the lower triangle of a square matrix, packed into one column.</summary>
    public MatrixView<T> Pack(MatrixView<T> square)
    {
        MatrixView<T> packed = Matrix(PackedLower.Length(square.Rows), 1);
        PackedLower.Pack(square, packed.Span);
        return packed;
    }

    public ArraySegment<int> Copy(ReadOnlySpan<int> values)
    {
        ArraySegment<int> copy = Take(indices, values.Length);
        values.CopyTo(copy);
        return copy;
    }

    /// <summary>Refuses at once if this many more entries, stored or as scratch, would pass the limit.</summary>
    public void Require(double entryCount) => RequireTotal(Volatile.Read(ref bytes) + (entryCount * Unsafe.SizeOf<T>()));

    /// <summary>Says that about this many entries will follow, so that arrays start large enough for large pages.</summary>
    public void Expect(double entryCount) => firstLength = (int)Math.Min(entryCount / entries.Length, int.MaxValue);

    private void RequireTotal(double total)
    {
        if (total > limit)
        {
            throw new MemoryLimitException(subject, total, limit);
        }
    }

    private ArraySegment<TItem> Take<TItem>(Chunk<TItem>?[] chunks, long length)
        where TItem : unmanaged
    {
        long size = Unsafe.SizeOf<TItem>();
        RequireTotal(Interlocked.Add(ref bytes, length * size));
        if (length > Array.MaxLength)
        {
            throw new MemoryLimitException($"{subject}, in one array,", length * size, Array.MaxLength * size);
        }

        // Two threads may race to fill a slot, which loses nothing but the rest of a small array.
        return (chunks[Thread.GetCurrentProcessorId() % chunks.Length] ??= new())
            .Take((int)length, typeof(TItem) == typeof(T) ? firstLength : 0);
    }

    private sealed class Chunk<TItem>
        where TItem : unmanaged
    {
        private const int Smallest = 1 << 10, Largest = 1 << 21;

        private readonly Lock gate = new();
        private TItem[] array = [];
        private int used;

        public ArraySegment<TItem> Take(int length, int expected)
        {
            if (length > Largest / 16)
            {
                return LargeArray.Allocate<TItem>(length);
            }

            lock (gate)
            {
                if (length > array.Length - used)
                {
                    int next = Math.Max(length, Math.Clamp(Math.Max(expected, 2 * array.Length), Smallest, Largest));
                    (array, used) = (LargeArray.Allocate<TItem>(next), 0);
                }

                used += length;
                return new(array, used - length, length);
            }
        }
    }
}
