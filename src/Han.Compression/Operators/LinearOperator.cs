using System.Numerics;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;
using Algebra = MathNet.Numerics.LinearAlgebra;

namespace Han.Compression;

/// <summary>
/// A matrix known by its products. All of the library's operators are immutable and safe to share between threads.
/// </summary>
/// <remarks>Operators add, subtract, scale and compose lazily with <c>+</c>, <c>-</c> and <c>*</c>.</remarks>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public abstract class LinearOperator<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Starts an operator of the given size.</summary>
    protected LinearOperator(int rowCount, int columnCount)
    {
        Scalar.ThrowIfUnsupported<T>();
        ArgumentOutOfRangeException.ThrowIfNegative(rowCount);
        ArgumentOutOfRangeException.ThrowIfNegative(columnCount);
        (RowCount, ColumnCount) = (rowCount, columnCount);
    }

    /// <summary>The number of rows.</summary>
    public int RowCount { get; }

    /// <summary>The number of columns.</summary>
    public int ColumnCount { get; }

    /// <summary>The sum of two operators of one size.</summary>
    public static LinearOperator<T> operator +(LinearOperator<T> left, LinearOperator<T> right) =>
        new SumOperator<T>(left, right);

    /// <summary>The difference of two operators of one size.</summary>
    public static LinearOperator<T> operator -(LinearOperator<T> left, LinearOperator<T> right) => left + (-T.One * right);

    /// <summary>An operator times a number.</summary>
    public static LinearOperator<T> operator *(T factor, LinearOperator<T> right) => new ScaledOperator<T>(factor, right);

    /// <summary>The operator that applies <paramref name="right"/> and then <paramref name="left"/>.</summary>
    public static LinearOperator<T> operator *(LinearOperator<T> left, LinearOperator<T> right) =>
        new ProductOperator<T>(left, right);

    /// <summary>Returns A·x.</summary>
    /// <param name="x">The vector.</param>
    /// <param name="transposition">Whether to use Aᵀ or Aᴴ instead.</param>
    /// <exception cref="ArgumentException">The vector has the wrong length, or an entry that is not finite.</exception>
    public T[] Multiply(ReadOnlySpan<T> x, Transposition transposition = Transposition.None)
    {
        var y = new T[OutputLength(transposition)];
        Multiply(x, y, 1, transposition);
        return y;
    }

    /// <summary>Writes A·x to a destination.</summary>
    /// <inheritdoc cref="Multiply(ReadOnlySpan{T}, Span{T}, int, Transposition)"/>
    public void Multiply(ReadOnlySpan<T> x, Span<T> destination, Transposition transposition = Transposition.None) =>
        Multiply(x, destination, 1, transposition);

    /// <summary>Writes A·X to a destination for several vectors at once, which is much faster than one by one.</summary>
    /// <param name="x">The input, vector after vector.</param>
    /// <param name="destination">Receives the result, laid out alike. It may overlap the input.</param>
    /// <param name="count">The number of vectors.</param>
    /// <param name="transposition">Whether to use Aᵀ or Aᴴ instead.</param>
    /// <exception cref="ArgumentException">A span has the wrong length, or the input has an entry that is not finite.</exception>
    /// <exception cref="OverflowException">The result is too large for double precision.</exception>
    public void Multiply(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition = Transposition.None) =>
        Apply(x, destination, count, transposition, nameof(x));

    /// <summary>Returns A·x for a Math.NET vector.</summary>
    /// <inheritdoc cref="Multiply(ReadOnlySpan{T}, Transposition)"/>
    public Algebra.Vector<T> Multiply(Algebra.Vector<T> x, Transposition transposition = Transposition.None) =>
        Apply(x, transposition, nameof(x));

    /// <summary>Returns A·X for a Math.NET matrix.</summary>
    /// <param name="x">The vectors, as columns.</param>
    /// <param name="transposition">Whether to use Aᵀ or Aᴴ instead.</param>
    public Matrix<T> Multiply(Matrix<T> x, Transposition transposition = Transposition.None) =>
        Apply(x, transposition, nameof(x));

    /// <summary>The same operator with each solve in it refined, so that it is linear but for rounding.</summary>
    internal virtual LinearOperator<T> Sharpened() => this;

    /// <summary>The checked product, whose errors call the input <paramref name="name"/>.</summary>
    internal void Apply(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition, string name)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        int outputs = OutputLength(transposition), inputs = transposition == Transposition.None ? ColumnCount : RowCount;
        CheckLength(x.Length, inputs, count, name);
        CheckLength(destination.Length, outputs, count, nameof(destination));
        VectorArgument.ThrowIfNotFinite(x, name);
        if (x.IsEmpty || destination.IsEmpty)
        {
            destination.Clear();
            return;
        }

        using var work = Workspace.Open();
        if (x.Overlaps(destination))
        {
            Span<T> copy = work.Vector<T>(x.Length);
            x.CopyTo(copy);
            x = copy;
        }

        bool plain = transposition == Transposition.None || Scalar.IsComplex<T>();
        MultiplyCore(x, destination, count, plain ? transposition : Transposition.Transpose);
        int bad = Vectors.IndexOfNonFinite<T>(destination);
        if (bad >= 0)
        {
            throw new OverflowException(
                $"Entry {bad} of the result is not finite. Scale the matrix or {name} down" +
                (T.IsNaN(destination[bad]) ? ", or, as it is NaN, look for a NaN in an operator of your own." : "."));
        }
    }

    internal Algebra.Vector<T> Apply(Algebra.Vector<T> x, Transposition transposition, string name)
    {
        ArgumentNullException.ThrowIfNull(x, name);
        var y = new T[OutputLength(transposition)];
        Apply(x.AsArray() ?? x.ToArray(), y, 1, transposition, name);
        return Algebra.Vector<T>.Build.Dense(y);
    }

    internal Matrix<T> Apply(Matrix<T> x, Transposition transposition, string name)
    {
        ArgumentNullException.ThrowIfNull(x, name);
        int rows = OutputLength(transposition);
        var y = new T[MatrixView<T>.Length(rows, x.ColumnCount)];
        Apply(x.AsColumnMajorArray() ?? x.ToColumnMajorArray(), y, x.ColumnCount, transposition, name);
        return Matrix<T>.Build.Dense(rows, x.ColumnCount, y);
    }

    /// <summary>Overwrites the destination with the product. The spans are checked, not empty, and do not overlap.</summary>
    /// <param name="x">The input, vector after vector.</param>
    /// <param name="destination">Receives the result, laid out alike.</param>
    /// <param name="count">The number of vectors.</param>
    /// <param name="transposition">Which matrix to apply; never the adjoint for a real one.</param>
    protected abstract void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition);

    private int OutputLength(Transposition transposition) => transposition switch
    {
        Transposition.None => RowCount,
        Transposition.Transpose or Transposition.Adjoint => ColumnCount,
        _ => throw new ArgumentOutOfRangeException(nameof(transposition), transposition, "Use None, Transpose or Adjoint."),
    };

    private void CheckLength(int actual, int length, int count, string name)
    {
        if (actual != (long)length * count)
        {
            string vectors = count == 1 ? "" : $" ({count} vectors of {length})";
            throw new ArgumentException(
                $"{name} has {actual} entries, but the {RowCount} × {ColumnCount} matrix needs {(long)length * count}{vectors}.",
                name);
        }
    }
}
