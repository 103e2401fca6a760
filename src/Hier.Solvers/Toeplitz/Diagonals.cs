using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>What Toeplitz and circulant matrices share: the entry on each diagonal, and products.</summary>
internal sealed class Diagonals<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly T[] column, row;
    private readonly Lazy<ToeplitzProduct<T>> product;

    /// <summary>The product with J·Aᵀ·J, where J reverses a vector. For a square matrix that is A itself.</summary>
    private readonly Lazy<ToeplitzProduct<T>> flipped;

    /// <summary>Takes over a checked first column and first row.</summary>
    public Diagonals(T[] column, T[] row, bool circulant = false)
    {
        (this.column, this.row) = (column, row);
        Exponent = Scaling.Exponent<double>([Vectors.MaxAbs<T>(column), Vectors.MaxAbs<T>(row)]);
        Structure = IsHermitian && Scalar.IsComplex<T>() ? MatrixStructure.Hermitian
            : column.AsSpan().SequenceEqual(row) ? MatrixStructure.Symmetric
            : MatrixStructure.General;
        product = new(() => new(NormalizedColumn(), NormalizedRow(), circulant), LazyThreadSafetyMode.PublicationOnly);
        flipped = column.Length == row.Length ? product : new(Flipped, LazyThreadSafetyMode.PublicationOnly);
    }

    /// <summary>The number of rows.</summary>
    public int Order => column.Length;

    public int ColumnCount => row.Length;

    public MatrixStructure Structure { get; }

    public bool IsHermitian => Order == ColumnCount && column.Zip(row).All(pair => pair.First == Scalar.Conjugate(pair.Second));

    /// <summary>The matrix is 2 to this power times the normalized one, with which all arithmetic is done.</summary>
    public int Exponent { get; }

    public ToeplitzProduct<T> NormalizedProduct => product.Value;

    public T this[int i, int j] => i >= j ? column[i - j] : row[j - i];

    /// <summary>Checks and copies a first column or row.</summary>
    public static T[] Copy(ReadOnlySpan<T> entries, string name)
    {
        if (entries.IsEmpty)
        {
            throw new ArgumentException($"{name} is empty, but the matrix needs at least one entry.", name);
        }

        VectorArgument.ThrowIfNotFinite(entries, name);
        return entries.ToArray();
    }

    public T[] NormalizedColumn() => Normalized(column);

    public T[] NormalizedRow() => Normalized(row);

    /// <summary>The same matrix with a number added to its diagonal.</summary>
    public Diagonals<T> Shifted(double shift)
    {
        T corner = column[0] + Scalar.FromReal<T>(shift);
        return new([corner, .. column.AsSpan(1)], [corner, .. row.AsSpan(1)]);
    }

    public T CheckedEntry(int row, int column)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(row);
        ArgumentOutOfRangeException.ThrowIfNegative(column);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(row, Order);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(column, ColumnCount);
        return this[row, column];
    }

    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
    {
        for (int j = 0; j < columns.Length; j++)
        {
            Span<T> entries = block.Slice(j * rows.Length, rows.Length);
            for (int i = 0; i < rows.Length; i++)
            {
                entries[i] = this[rows[i], columns[j]];
            }
        }
    }

    public void Multiply(ReadOnlySpan<T> x, Span<T> destination, Transposition transposition)
    {
        (int inputs, int outputs, ToeplitzProduct<T> a) =
            transposition == Transposition.None ? (ColumnCount, Order, product.Value) : (Order, ColumnCount, flipped.Value);
        using var work = Workspace.Open();
        Span<T> input = work.Vector<T>(inputs);
        for (int j = 0; j < x.Length / inputs; j++)
        {
            Span<T> y = destination.Slice(j * outputs, outputs);
            int exponent = Persymmetry.Enter(x.Slice(j * inputs, inputs), input, transposition);
            a.Multiply(input, y);
            Persymmetry.Leave(y, exponent + Exponent, transposition);
        }
    }

    /// <summary>J·Aᵀ·J has A's diagonals in the same order, and its corner where A's last row and column meet.</summary>
    private ToeplitzProduct<T> Flipped()
    {
        T[] all = [.. Enumerable.Reverse(NormalizedRow()), .. NormalizedColumn().AsSpan(1)];
        return new(all.AsSpan(Order - 1), [.. all.Take(Order).Reverse()]);
    }

    private T[] Normalized(T[] entries)
    {
        T[] copy = [.. entries];
        Scaling.ByPowerOfTwo<T>(copy, -Exponent);
        return copy;
    }
}
