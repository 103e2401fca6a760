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
    private readonly Lock gate = new();
    private Chunk<T> entries;
    private Chunk<int> indices;
    private long bytes;

    public MatrixView<T> Matrix(int rows, int columns)
    {
        ArraySegment<T> taken = Take(ref entries, (long)rows * columns);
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
        ArraySegment<int> copy = Take(ref indices, values.Length);
        values.CopyTo(copy);
        return copy;
    }

    /// <summary>Refuses at once if this many more entries, stored or as scratch, would pass the limit.</summary>
    public void Require(double entryCount) => RequireBytes(entryCount * Unsafe.SizeOf<T>());

    private void RequireBytes(double more)
    {
        if (bytes + more > limit)
        {
            throw new MemoryLimitException(subject, bytes + more, limit);
        }
    }

    private ArraySegment<TItem> Take<TItem>(ref Chunk<TItem> chunk, long length)
        where TItem : unmanaged
    {
        const int Smallest = 1 << 10, Largest = 1 << 19;
        lock (gate)
        {
            RequireBytes(length * Unsafe.SizeOf<TItem>());
            if (length > Array.MaxLength)
            {
                throw new MemoryLimitException(
                    $"{subject}, in one array,", length * Unsafe.SizeOf<TItem>(), (long)Array.MaxLength * Unsafe.SizeOf<TItem>());
            }

            bytes += length * Unsafe.SizeOf<TItem>();
            if (chunk.Array is null || length > chunk.Array.Length - chunk.Used)
            {
                int next = Math.Clamp(2 * (chunk.Array?.Length ?? 0), Smallest, Largest);
                if (length > Largest / 16)
                {
                    return GC.AllocateUninitializedArray<TItem>((int)length);
                }

                (chunk.Array, chunk.Used) = (GC.AllocateUninitializedArray<TItem>(Math.Max(next, (int)length)), 0);
            }

            chunk.Used += (int)length;
            return new(chunk.Array, chunk.Used - (int)length, (int)length);
        }
    }

    private struct Chunk<TItem>
    {
        public TItem[]? Array;
        public int Used;
    }
}
