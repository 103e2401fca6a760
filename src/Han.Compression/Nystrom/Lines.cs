using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>
/// Some columns of a matrix, read in full; rows are held as columns of the transpose. A line's weight is the square root of
/// the number of lines it stands for, so that a norm or an error taken over the weighted lines estimates the whole matrix's.
/// </summary>
internal class Lines<T>(Submatrix<T> a) : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private PooledArray<T> entries;
    private PooledArray<int> indices;
    private PooledArray<double> weights, norms;

    public int Count { get; private set; }

    public Span<int> Indices => indices.Items.AsSpan(0, Count);

    public Span<double> Weights => weights.Items.AsSpan(0, Count);

    public MatrixView<T> Entries => new(entries.Items, a.RowCount, Count);

    public static double RequireFinite(double norm) => double.IsFinite(norm)
        ? norm
        : throw new OverflowException("The norm of the matrix is too large for double precision. Scale the matrix down.");

    /// <summary>The Frobenius norm of the weighted lines from <paramref name="first"/> on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Norm(int first = 0)
    {
        using var work = Workspace.Open();
        Span<double> weighted = work.Vector<double>(Count - first);
        for (int k = first; k < Count; k++)
        {
            weighted[k - first] = norms.Items[k] * weights.Items[k];
        }

        return RequireFinite(Vectors.Norm<double>(weighted));
    }

    /// <summary>Reads more lines, all of one weight.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Append(ReadOnlySpan<int> more, double weight = 1)
    {
        int first = Count, count = first + more.Length;
        entries.Reserve(checked(a.RowCount * count), a.RowCount * first);
        indices.Reserve(count, first);
        weights.Reserve(count, first);
        norms.Reserve(count, first);
        Count = count;
        more.CopyTo(Indices[first..]);
        Weights[first..].Fill(weight);
        a.ReadColumns(more, Entries.ColumnRange(first, more.Length));
        for (int k = first; k < count; k++)
        {
            norms.Items[k] = Vectors.Norm<T>(Entries.Column(k));
        }
    }

    /// <summary>Forgets the lines from <paramref name="count"/> on.</summary>
    public void Truncate(int count) => Count = count;

    public virtual void Dispose()
    {
        entries.Return();
        indices.Return();
        weights.Return();
        norms.Return();
    }

    protected void Move(int from, int to)
    {
        if (from != to)
        {
            Entries.Column(from).CopyTo(Entries.Column(to));
            (Indices[to], norms.Items[to]) = (Indices[from], norms.Items[from]);
        }
    }
}
