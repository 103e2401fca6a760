using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Compression;

/// <summary>
/// Some rows or columns of a matrix, each held as a column and read only when first needed. A line's weight is the square root
/// of the number of lines it stands for, so that a norm or an error taken over the weighted lines estimates the whole matrix's.
/// </summary>
internal class Lines<T>(ColumnSupply<T> supply, bool ofRows) : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private const int Short = 48, Line = 8;

    private PooledArray<T> entries;
    private PooledArray<int> indices;
    private PooledArray<double> weights, norms;

    // The lines whose entries have been read come first.
    private int read;

    public int Count { get; private set; }

    public Span<int> Indices => indices.Items.AsSpan(0, Count);

    public Span<double> Weights => weights.Items.AsSpan(0, Count);

    public MatrixView<T> Entries => read < Count ? ReadRest() : Held(Count);

    private int Length => ofRows ? supply.ColumnCount : supply.RowCount;

    public static double RequireFinite(double norm) => double.IsFinite(norm)
        ? norm
        : throw new OverflowException("The norm of the matrix is too large for double precision. Scale the matrix down.");

    /// <summary>Lays a matrix out in an array that grows to hold it.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static MatrixView<T> Arrange(ref PooledArray<T> array, int rows, int columns, int columnsToKeep)
    {
        int stride = Stride(rows);
        array.Reserve(checked(stride * columns), stride * columnsToKeep);
        return new(array.Items, 0, rows, columns, stride);
    }

    /// <summary>A scratch matrix: from the workspace, which aligns it, or from an array of its own if it is too large.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static MatrixView<T> Scratch(Workspace work, ref PooledArray<T> array, int rows, int columns) =>
        (long)rows * columns > PooledArray<T>.Large
            ? Arrange(ref array, rows, columns, 0)
            : work.Matrix<T>(Stride(rows), columns).RowRange(0, rows);

    /// <summary>The Frobenius norm of the weighted lines from <paramref name="first"/> on.</summary>
    [MethodImpl(AggressiveOptimization)]
    public double Norm(int first = 0)
    {
        using var work = Workspace.Open();
        Span<double> weighted = work.Vector<double>(Entries.Columns - first);
        norms.Items.AsSpan(first, weighted.Length).CopyTo(weighted);
        Vectors.Weigh(weighted, Weights[first..]);
        return RequireFinite(Vectors.Norm<double>(weighted));
    }

    /// <summary>Writes the last lines, as many as fit, times their weights and a scale.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void CopyWeighted(double scale, in MatrixView<T> x)
    {
        MatrixView<T> lines = Entries.ColumnRange(Count - x.Columns, x.Columns);
        Span<double> factors = Weights[^x.Columns..];
        if (lines.IsContiguous && x.IsContiguous && !factors.ContainsAnyExcept(1))
        {
            Scaling.ScaleAndFlush(lines.Span, scale, x.Span);
            return;
        }

        for (int k = 0; k < x.Columns; k++)
        {
            Scaling.ScaleAndFlush(lines.Column(k), scale * factors[k], x.Column(k));
        }
    }

    /// <summary>Adds lines, with the given weights or else with 1.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Append(ReadOnlySpan<int> more, ReadOnlySpan<double> weightsOfMore = default)
    {
        int first = Grow(more.Length);
        more.CopyTo(Indices[first..]);
        weightsOfMore.CopyTo(Weights[first..]);
    }

    /// <summary>Adds columns without an index, for the caller to write, weighted, and then to <see cref="Measure"/>.</summary>
    [MethodImpl(AggressiveOptimization)]
    public MatrixView<T> Extend(int count)
    {
        int first = Grow(count);
        MatrixView<T> added = Held(Count).ColumnRange(first, count);
        read = Count;
        return added;
    }

    /// <summary>Records the norm of the columns that were just added. The first carries that of all.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Measure(in MatrixView<T> added)
    {
        if (added.Columns > 0)
        {
            Array.Clear(norms.Items, Count - added.Columns, added.Columns);
            norms.Items[Count - added.Columns] = Blas.FrobeniusNorm(added);
        }
    }

    /// <summary>Forgets the lines from <paramref name="count"/> on.</summary>
    public void Truncate(int count) => (Count, read) = (count, Math.Min(read, count));

    [MethodImpl(AggressiveOptimization)]
    public virtual void Dispose()
    {
        entries.Return();
        indices.Return();
        weights.Return();
        norms.Return();
    }

    /// <summary>Keeps, in their order, only the lines whose index has not been set to −1.</summary>
    [MethodImpl(AggressiveOptimization)]
    protected void Compact()
    {
        int kept = 0, keptRead = 0;
        for (int k = 0; k < Count; k++)
        {
            if (Indices[k] >= 0)
            {
                if (k < read)
                {
                    Held(read).Column(k).CopyTo(Held(read).Column(keptRead));
                    norms.Items[keptRead++] = norms.Items[k];
                }

                Indices[kept++] = Indices[k];
            }
        }

        (Count, read) = (kept, keptRead);
    }

    /// <summary>
    /// Columns that are not short start an odd number of cache lines apart. At a power of two, which halving makes common, a
    /// row's entries would evict each other.
    /// </summary>
    private static int Stride(int rows) => rows <= Short ? rows : ((rows + Line - 1) & -Line) | Line;

    private MatrixView<T> Held(int count) => Arrange(ref entries, Length, count, read);

    [MethodImpl(AggressiveOptimization)]
    private int Grow(int more)
    {
        int first = Count;
        Count += more;
        indices.Reserve(Count, first);
        weights.Reserve(Count, first);
        norms.Reserve(Count, read);
        Weights[first..].Fill(1);
        return first;
    }

    [MethodImpl(AggressiveOptimization)]
    private MatrixView<T> ReadRest()
    {
        MatrixView<T> all = Held(Count);
        supply.ReadLines(ofRows, Indices[read..], all.ColumnRange(read, Count - read));
        for (; read < Count; read++)
        {
            norms.Items[read] = Vectors.Norm<T>(all.Column(read));
        }

        return all;
    }
}
