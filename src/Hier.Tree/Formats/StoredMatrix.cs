using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// A matrix in lasting storage, in double precision or rounded to single, and read as it is, transposed or conjugated. Products
/// are bound by memory, so half the bytes are worth widening again for each use. All arithmetic stays in double precision.
/// </summary>
internal readonly struct StoredMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>From this tolerance up, rounding every entry to 24 bits takes no more than about a tenth of it.</summary>
    public const double LeastToleranceForSingles = 5e-7;

    /// <summary>The part of a matrix that is widened at a time for many vectors, and stays in the cache.</summary>
    private const int TileEntries = 1 << 14, TileColumns = 128;

    // In single precision the view's offset and stride count single entries, two of which take the room of one T.
    private readonly MatrixView<T> view;
    private readonly Op op;

    public StoredMatrix(MatrixView<T> entries) => view = entries;

    /// <summary>Makes room for singles, which the caller writes to <see cref="Singles"/>.</summary>
    public StoredMatrix(int rows, int columns, Arena<T> arena)
        : this(rows, columns, arena.Matrix((int)((((long)rows * columns) + 1) / 2), 1))
    {
    }

    private StoredMatrix(int rows, int columns, MatrixView<T> storage)
        : this(new(storage.Array, checked(2 * storage.Offset), rows, columns, rows), Op.None, isSingle: true)
    {
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private StoredMatrix(MatrixView<T> view, Op op, bool isSingle) => (this.view, this.op, IsSingle) = (view, op, isSingle);

    public bool IsSingle { get; }

    public int Rows => IsTransposed ? view.Columns : view.Rows;

    public int Columns => IsTransposed ? view.Rows : view.Columns;

    public long Bytes => (long)view.Rows * view.Columns * Unsafe.SizeOf<T>() / (IsSingle ? 2 : 1);

    public StoredMatrix<T> Transposed => Apply(Op.Transpose);

    public StoredMatrix<T> Conjugated => Apply(Op.Conjugate);

    public StoredMatrix<T> Adjoint => Apply(Op.Adjoint);

    /// <summary>The entries of a matrix in double precision, as they are stored.</summary>
    public MatrixView<T> Doubles => view;

    /// <summary>Those of a whole one in single precision, column by column, with real and imaginary parts interleaved.</summary>
    public Span<float> Singles => SinglePrecision.Parts(view.Array, view.Offset, view.Rows * view.Columns);

    private bool IsTransposed => (op & Op.Transpose) != 0;

    public T this[int row, int column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            (int i, int j) = IsTransposed ? (column, row) : (row, column);
            T entry = IsSingle ? SinglePrecision.Entry(view.Array, view.Offset + i + (j * view.Stride)) : view[i, j];
            return (op & Op.Conjugate) != 0 ? Scalar.Conjugate(entry) : entry;
        }
    }

    public static implicit operator StoredMatrix<T>(MatrixView<T> entries) => new(entries);

    /// <summary>Stores a matrix, in single precision if that changes it by at most the allowance in the Frobenius norm.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static StoredMatrix<T> Round(in MatrixView<T> entries, Arena<T> arena, double allowance = double.PositiveInfinity)
    {
        if (!SinglePrecision.Fits(entries, allowance))
        {
            return new(arena.Copy(entries));
        }

        var stored = new StoredMatrix<T>(entries.Rows, entries.Columns, arena);
        for (int j = 0; j < entries.Columns; j++)
        {
            SinglePrecision.Narrow(Scalar.Parts(entries.Column(j)), stored.SingleColumn(j));
        }

        return stored;
    }

    /// <summary>The same for a contiguous matrix that a function writes.</summary>
    public static StoredMatrix<T> Round(int rows, int columns, Arena<T> arena, double allowance, Action<MatrixView<T>> write)
    {
        if ((long)rows * columns > SinglePrecision.MostEntries)
        {
            MatrixView<T> whole = arena.Matrix(rows, columns);
            write(whole);
            return new(whole);
        }

        arena.Require(0.5 * rows * columns);
        PooledArray<T> scratch = default;
        scratch.Reserve(rows * columns, 0);
        MatrixView<T> entries = new(scratch.Items, rows, columns);
        write(entries);
        StoredMatrix<T> stored = Round(entries, arena, allowance);
        scratch.Return();
        return stored;
    }

    /// <summary>The same matrix in other storage.</summary>
    public StoredMatrix<T> CopyTo(Arena<T> arena)
    {
        if (!IsSingle)
        {
            return new(arena.Copy(view), op, isSingle: false);
        }

        var copy = new StoredMatrix<T>(view.Rows, view.Columns, arena);
        Singles.CopyTo(copy.Singles);
        return copy.Apply(op);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public StoredMatrix<T> Apply(Op other) => new(view, op ^ other, IsSingle);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public StoredMatrix<T> Block(int row, int column, int rows, int columns) =>
        new(new Operand<T>(view, op).Block(row, column, rows, columns).View, op, IsSingle);

    /// <summary>The entries, which must not be changed, and may last only as long as the scope.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Operand<T> Open(Workspace work) => new(IsSingle ? Widen(work) : view, op);

    /// <summary>The same for a run of the stored rows.</summary>
    public MatrixView<T> Open(int first, int count, Workspace work) =>
        new StoredMatrix<T>(view.RowRange(first, count), Op.None, IsSingle).Open(work).View;

    /// <summary>The same for some rows, in ascending order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Operand<T> OpenRows(scoped ReadOnlySpan<int> rows, Workspace work)
    {
        if (rows.IsEmpty || rows[^1] - rows[0] == rows.Length - 1)
        {
            return Block(rows.IsEmpty ? 0 : rows[0], 0, rows.Length, Columns).Open(work);
        }

        if (!IsSingle && !IsTransposed)
        {
            return new(Han.Dense.Rows.Select(view, rows, work), op);
        }

        MatrixView<T> picked = IsTransposed ? work.Matrix<T>(Columns, rows.Length) : work.Matrix<T>(rows.Length, Columns);
        var plain = new StoredMatrix<T>(view, Op.None, IsSingle);
        for (int j = 0; j < picked.Columns; j++)
        {
            for (int i = 0; i < picked.Rows; i++)
            {
                picked[i, j] = IsTransposed ? plain[i, rows[j]] : plain[rows[i], j];
            }
        }

        return new(picked, op);
    }

    /// <summary>y = α·x·A + βy, where β is 0 or 1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Multiply(
        T alpha, in MatrixView<T> x, T beta, in MatrixView<T> y, int threads = 1, CancellationToken cancellation = default)
    {
        if (IsSingle)
        {
            MultiplySingles(alpha, x, beta, y, threads, cancellation);
        }
        else
        {
            Blas.Gemm(alpha, x, new(view, op), beta, y, threads, cancellation);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MultiplySingles(
        T alpha, in MatrixView<T> x, T beta, in MatrixView<T> y, int threads, CancellationToken cancellation)
    {
        if (x.Rows == 1 && x.IsContiguous && y.IsContiguous)
        {
            SinglePrecision.Multiply<T>(alpha, x.Span, new(view, op), beta, y.Span);
            return;
        }

        if (beta == T.Zero)
        {
            y.Clear();
        }

        int width = Math.Clamp(view.Columns, 1, TileColumns), height = TileEntries / width;
        (int down, int across) = IsTransposed ? (width, height) : (height, width);
        for (int j = 0; j < Columns; j += across)
        {
            for (int i = 0; i < Rows; i += down)
            {
                using var work = Workspace.Open();
                Operand<T> tile = Block(i, j, Math.Min(down, Rows - i), Math.Min(across, Columns - j)).Open(work);
                Blas.Gemm(alpha, x.ColumnRange(i, tile.Rows), tile, T.One, y.ColumnRange(j, tile.Columns), threads, cancellation);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<float> SingleColumn(int j) => SinglePrecision.Parts(view.Array, view.Offset + (j * view.Stride), view.Rows);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private MatrixView<T> Widen(Workspace work)
    {
        MatrixView<T> entries = work.Matrix<T>(view.Rows, view.Columns);
        if (view.IsContiguous)
        {
            SinglePrecision.Widen(Singles, Scalar.Parts(entries.Span));
            return entries;
        }

        for (int j = 0; j < view.Columns; j++)
        {
            SinglePrecision.Widen(SingleColumn(j), Scalar.Parts(entries.Column(j)));
        }

        return entries;
    }
}
