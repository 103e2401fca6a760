using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Storage for blocks that come and go, kept under a limit. An elimination replaces every block several times on each level.
/// Left to the garbage collector, the old ones would double the peak memory; here they make room for the new ones, and in the
/// end for the factors. Any thread may use it. The memory is not cleared.
/// </summary>
/// <param name="limit">The most bytes in use at once.</param>
internal sealed class BlockHeap<T>(long limit)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The least and the most entries in an array that blocks are cut from. A larger block has its own.</summary>
    private const int SmallestSlab = 1 << 12, LargestSlab = 1 << 20;

    /// <summary>Gaps are listed by length, in 2 to this power classes for each doubling.</summary>
    private const int ClassBits = 3;

    /// <summary>Lengths are multiples of this, so that every class has lengths of its own.</summary>
    private const int Unit = 1 << ClassBits;

    private const string Subject = "The matrix compresses too little: its factors take";

    private readonly Lock gate = new();
    private readonly LinkedList<Block>[] gaps = [.. Enumerable.Range(0, ClassOf(LargestSlab) + 1).Select(_ => new LinkedList<Block>())];
    private long entries;

    /// <summary>The bytes in use.</summary>
    public long Bytes => Volatile.Read(ref entries) * Unsafe.SizeOf<T>();

    /// <summary>Refuses at once if this many more entries would pass the limit.</summary>
    public void Require(double entryCount)
    {
        double total = Bytes + (entryCount * Unsafe.SizeOf<T>());
        if (total > limit)
        {
            throw new MemoryLimitException(Subject, total, limit);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Block Take(int rows, int columns)
    {
        long length = Math.Max(Unit, (((long)rows * columns) + Unit - 1) & -Unit);
        Require(length);
        if (length > Array.MaxLength)
        {
            long size = Unsafe.SizeOf<T>();
            throw new MemoryLimitException($"{Subject}, in one array,", length * size, Array.MaxLength * size);
        }

        Interlocked.Add(ref entries, length);
        Block block = length > LargestSlab / 2 ? new(GC.AllocateUninitializedArray<T>((int)length), 0, (int)length) : Cut((int)length);
        block.View = new(block.Slab, block.Offset, rows, columns, rows);
        return block;
    }

    public Block Zeros(int rows, int columns)
    {
        Block block = Take(rows, columns);
        block.View.Clear();
        return block;
    }

    public Block Copy(in Operand<T> matrix)
    {
        Block block = Take(matrix.Rows, matrix.Columns);
        Blas.Copy(matrix, block.View);
        return block;
    }

    public Block Product(in Operand<T> a, in Operand<T> b)
    {
        Block block = Take(a.Rows, b.Columns);
        Blas.Gemm(T.One, a, b, T.Zero, block.View);
        return block;
    }

    /// <summary>Frees the block in a slot, if there is one, and puts another there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Replace(ref Block? slot, Block? next)
    {
        (Block? block, slot) = (slot, next);
        if (block is null)
        {
            return;
        }

        Interlocked.Add(ref entries, -block.Length);
        if (block.Length > LargestSlab / 2)
        {
            return;
        }

        lock (gate)
        {
            if (block.After is { Listing.List: not null } after)
            {
                after.Listing.List.Remove(after.Listing);
                block.Absorb(after);
            }

            if (block.Before is { Listing.List: not null } before)
            {
                before.Listing.List.Remove(before.Listing);
                before.Absorb(block);
                block = before;
            }

            gaps[ClassOf(block.Length)].AddFirst(block.Listing);
        }
    }

    private static int ClassOf(int length)
    {
        int shift = BitOperations.Log2((uint)length) - ClassBits;
        return (shift << ClassBits) + (length >> shift) - Unit;
    }

    /// <summary>Takes the front of the smallest gap that is sure to be long enough.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Block Cut(int length)
    {
        lock (gate)
        {
            int found = ClassOf(length);
            found += gaps[found].First?.Value.Length >= length ? 0 : 1;
            while (found < gaps.Length && gaps[found].Count == 0)
            {
                found++;
            }

            Block block;
            if (found < gaps.Length)
            {
                block = gaps[found].First!.Value;
                gaps[found].RemoveFirst();
            }
            else
            {
                int slab = Math.Max(length, (int)Math.Clamp(entries / 2, SmallestSlab, LargestSlab) & -Unit);
                block = new(GC.AllocateUninitializedArray<T>(slab), 0, slab);
            }

            if (block.Length > length)
            {
                Block rest = block.SplitAt(length);
                gaps[ClassOf(rest.Length)].AddFirst(rest.Listing);
            }

            return block;
        }
    }

    /// <summary>A run of a slab: a matrix in use, or a gap. Only the heap uses anything but the <see cref="View"/>.</summary>
    internal sealed class Block(T[] slab, int offset, int length)
    {
        public MatrixView<T> View { get; set; }

        public T[] Slab => slab;

        public int Offset => offset;

        public int Length { get; private set; } = length;

        public Block? Before { get; private set; }

        public Block? After { get; private set; }

        /// <summary>Its place in a list of gaps. A block in use is in no list.</summary>
        public LinkedListNode<Block> Listing => field ??= new(this);

        public Block SplitAt(int kept)
        {
            Block rest = new(slab, offset + kept, Length - kept) { Before = this, After = After };
            After?.Before = rest;
            (After, Length) = (rest, kept);
            return rest;
        }

        public void Absorb(Block after)
        {
            (After, Length) = (after.After, Length + after.Length);
            After?.Before = this;
        }
    }
}
