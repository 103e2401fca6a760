using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>How long a block is kept. Blocks of one lifetime lie together, so that the gaps they leave merge.</summary>
internal enum Lifetime
{
    /// <summary>Until one of the next few steps.</summary>
    Brief,

    /// <summary>Until the next level reaches the same place.</summary>
    Level,

    /// <summary>For as long as the factors.</summary>
    Factors,
}

/// <summary>
/// Storage for blocks that come and go, kept under a limit. An elimination replaces every block several times on each level.
/// Left to the garbage collector, the old ones would double the peak memory; here they make room for the new ones, and in the
/// end for the factors. Any thread may use it. The memory is not cleared.
/// </summary>
/// <param name="limit">The most bytes in use at once.</param>
internal sealed class BlockHeap<T>(long limit)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The least and the most entries in an array that blocks are cut from.</summary>
    private const int SmallestSlab = 1 << 12, LargestSlab = 1 << 22;

    /// <summary>A block with more entries has an array of its own.</summary>
    private const int LargestCut = LargestSlab / 2;

    /// <summary>A new slab, and a new run, is this many times shorter than all that is in use, so little lies idle.</summary>
    private const int SlabShare = 4, RunShare = 128;

    /// <summary>The most entries in a run, and how many times shorter one may be if that saves a new slab.</summary>
    private const int LongestRun = LargestSlab / 32, ShortRun = 8;

    /// <summary>Gaps are listed by length, in 2 to this power classes for each doubling.</summary>
    private const int ClassBits = 3;

    /// <summary>Lengths are multiples of this, so that every class has lengths of its own.</summary>
    private const int Unit = 1 << ClassBits;

    private const int CacheLine = 64;

    private const string Subject = "The matrix compresses too little: its factors take";

    private readonly Lock gate = new();
    private readonly LinkedList<Block>[] gaps =
        [.. Enumerable.Range(0, ClassOf(LargestSlab) + 1).Select(_ => new LinkedList<Block>())];

    /// <summary>For each lifetime, what is left of the run that its blocks are cut from.</summary>
    private readonly Block?[] runs = new Block[Enum.GetValues<Lifetime>().Length];
    private long entries;

    /// <summary>The bytes in use.</summary>
    public long Bytes => Volatile.Read(ref entries) * Unsafe.SizeOf<T>();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Block Take(int rows, int columns, Lifetime lifetime = Lifetime.Brief)
    {
        long length = Math.Max(Unit, (((long)rows * columns) + Unit - 1) & -Unit), size = Unsafe.SizeOf<T>();
        long total = Interlocked.Add(ref entries, length) * size;
        if (total > limit || length > Array.MaxLength)
        {
            throw total > limit
                ? new MemoryLimitException(Subject, total, limit)
                : new MemoryLimitException($"{Subject}, in one array,", length * size, Array.MaxLength * size);
        }

        Block block = length > LargestCut ? new(LargeArray.Allocate<T>((int)length), 0, (int)length) : Cut((int)length, lifetime);
        block.View = new(block.Slab, block.Offset, rows, columns, rows);
        return block;
    }

    public Block Copy(in Operand<T> matrix, Lifetime lifetime = Lifetime.Brief)
    {
        Block block = Take(matrix.Rows, matrix.Columns, lifetime);
        Blas.Copy(matrix, block.View);
        return block;
    }

    /// <summary>The storage of a <see cref="FixedPointMatrix{T}"/>, for a matrix that is not empty.</summary>
    public Block Round(in MatrixView<T> matrix, double quantum, Lifetime lifetime)
    {
        using var work = Workspace.Open();
        ReadOnlySpan<byte> widths = FixedPointMatrix<T>.Measure(matrix, quantum, work, out int length);
        Block block = Take(length, 1, lifetime);
        FixedPointMatrix<T>.Write(matrix, quantum, widths, block.View);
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
        if (block.Length <= LargestCut)
        {
            lock (gate)
            {
                AddGap(block);
            }
        }
    }

    private static int ClassOf(int length)
    {
        int shift = BitOperations.Log2((uint)length) - ClassBits;
        return (shift << ClassBits) + (length >> shift) - Unit;
    }

    /// <summary>A brief block takes the gap that fits best. The others are laid one after another in long runs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Block Cut(int length, Lifetime lifetime)
    {
        lock (gate)
        {
            ref Block? run = ref runs[(int)lifetime];
            if (!(run?.Length >= length))
            {
                AddGap(run);
                int usual = lifetime == Lifetime.Brief ? 0 : (int)Math.Min(entries / RunShare, LongestRun);
                int wish = Math.Max(length, usual & -Unit), least = Math.Max(length, (usual / ShortRun) & -Unit);
                run = TakeGap(wish) ?? TakeGap(least) ?? NewSlab(wish);
                AddGap(run.Length > wish ? run.SplitAt(wish) : null);
            }

            Block block = run;
            run = block.Length > length ? block.SplitAt(length) : null;
            return block;
        }
    }

    /// <summary>Takes the smallest gap that is sure to be long enough.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Block? TakeGap(int length)
    {
        foreach (LinkedList<Block> list in gaps.AsSpan(ClassOf(length)))
        {
            if (list.First?.Value is { } gap && gap.Length >= length)
            {
                list.RemoveFirst();
                return gap;
            }
        }

        return null;
    }

    private Block NewSlab(int least)
    {
        int length = Math.Max(least, (int)Math.Clamp(entries / SlabShare, SmallestSlab, LargestSlab) & -Unit);

        // Blocks then start on cache lines, for as long as the array stays where it is, as large ones do.
        T[] slab = LargeArray.Allocate<T>(length + Unit);
        return new(slab, (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(slab, 0) & (CacheLine - 1)) / Unsafe.SizeOf<T>(), length);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddGap(Block? block)
    {
        if (block is null)
        {
            return;
        }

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

    /// <summary>A run of a slab: a matrix in use, or a gap. Only the heap changes anything but the view.</summary>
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
