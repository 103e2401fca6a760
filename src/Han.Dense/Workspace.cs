using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Han.Dense;

/// <summary>
/// Scratch memory from a per-thread stack: <c>using var work = Workspace.Open();</c>, then take what is needed. Closing a
/// scope frees everything taken since it was opened, so take only from the innermost open scope. Other threads may use
/// the memory while the scope is open. It is not cleared.
/// </summary>
internal readonly ref struct Workspace
{
    /// <summary>Inlined into every user, these methods would double the JIT's work in a program's first call.</summary>
    private const MethodImplOptions Call = MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization;

    [ThreadStatic]
    private static Stacks? current;

    private readonly Stacks stacks;
    private readonly int reals, complexes, indices, loans;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Workspace(Stacks stacks)
    {
        this.stacks = stacks;
        (reals, complexes, indices, loans) = (stacks.Reals.Top, stacks.Complexes.Top, stacks.Indices.Top, stacks.Loans.Count);
    }

    [MethodImpl(Call)]
    public static Workspace Open() => new(current ??= new Stacks());

    [MethodImpl(Call)]
    public MatrixView<T> Matrix<T>(int rows, int columns)
        where T : unmanaged, INumberBase<T>
    {
        int length = checked(rows * columns), offset;
        T[] array = Scalar.IsComplex<T>()
            ? Unsafe.As<T[]>(stacks.Complexes.Take(length, stacks.Loans, out offset))
            : (T[])(object)stacks.Reals.Take(length, stacks.Loans, out offset);
        return new(array, offset, rows, columns, rows);
    }

    public MatrixView<T> Zeros<T>(int rows, int columns)
        where T : unmanaged, INumberBase<T>
    {
        MatrixView<T> matrix = Matrix<T>(rows, columns);
        matrix.Clear();
        return matrix;
    }

    [MethodImpl(Call)]
    public Span<T> Vector<T>(int length)
        where T : unmanaged, INumberBase<T> => Matrix<T>(length, 1).Span;

    [MethodImpl(Call)]
    public Span<int> Indices(int length) => stacks.Indices.Take(length, stacks.Loans, out int offset).AsSpan(offset, length);

    [MethodImpl(Call)]
    public void Dispose()
    {
        (stacks.Reals.Top, stacks.Complexes.Top, stacks.Indices.Top) = (reals, complexes, indices);
        if (stacks.Loans.Count > loans)
        {
            ReturnLoans();
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void ReturnLoans()
    {
        foreach (Array loan in CollectionsMarshal.AsSpan(stacks.Loans)[loans..])
        {
            switch (loan)
            {
                case double[] array: ArrayPool<double>.Shared.Return(array); break;
                case Complex[] array: ArrayPool<Complex>.Shared.Return(array); break;
                case int[] array: ArrayPool<int>.Shared.Return(array); break;
            }
        }

        CollectionsMarshal.SetCount(stacks.Loans, loans);
    }

    private sealed class Stacks
    {
        public readonly List<Array> Loans = [];
        public Stack<double> Reals;
        public Stack<Complex> Complexes;
        public Stack<int> Indices;
    }

    /// <summary>
    /// A fixed block for small requests. Larger ones borrow from the shared pool, which gives idle memory back.
    /// </summary>
    private struct Stack<T>
        where T : unmanaged
    {
        private const int Capacity = 1 << 18;
        private const int CacheLine = 64;

        public int Top;
        private T[]? block;
        private int origin;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public T[] Take(int length, List<Array> loans, out int offset)
        {
            if (block is null || (uint)length > (uint)(Capacity - Top))
            {
                return TakeSlowly(length, loans, out offset);
            }

            int line = CacheLine / Unsafe.SizeOf<T>();
            offset = origin + Top;
            Top += (length + line - 1) & -line;
            return block;
        }

        [MethodImpl(MethodImplOptions.NoInlining)]
        private T[] TakeSlowly(int length, List<Array> loans, out int offset)
        {
            if (block is null)
            {
                // Pinned, so that what is handed out stays aligned to cache lines.
                block = GC.AllocateUninitializedArray<T>(Capacity + CacheLine, pinned: true);
                origin = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(block, 0) & (CacheLine - 1)) / Unsafe.SizeOf<T>();
                return Take(length, loans, out offset);
            }

            T[] loan = LargeArray.OnLargePages(ArrayPool<T>.Shared.Rent(length));
            loans.Add(loan);
            offset = 0;
            return loan;
        }
    }
}
