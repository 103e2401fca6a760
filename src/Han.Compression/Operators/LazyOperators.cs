using System.Numerics;
using Han.Dense;

namespace Han.Compression;

/// <summary>left + right.</summary>
internal sealed class SumOperator<T> : LinearOperator<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly LinearOperator<T> left, right;

    public SumOperator(LinearOperator<T> left, LinearOperator<T> right)
        : base((left ?? throw new ArgumentNullException(nameof(left))).RowCount, left.ColumnCount)
    {
        ArgumentNullException.ThrowIfNull(right);
        if (right.RowCount != RowCount || right.ColumnCount != ColumnCount)
        {
            throw new ArgumentException(
                $"A {RowCount} × {ColumnCount} operator cannot be added to a {right.RowCount} × {right.ColumnCount} one.",
                nameof(right));
        }

        (this.left, this.right) = (left, right);
    }

    internal override LinearOperator<T> Sharpened() => left.Sharpened() + right.Sharpened();

    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition)
    {
        using var work = Workspace.Open();
        Span<T> term = work.Vector<T>(destination.Length);
        left.Multiply(x, destination, count, transposition);
        right.Multiply(x, term, count, transposition);
        Vectors.Add(term, destination);
    }
}

/// <summary>factor · inner.</summary>
internal sealed class ScaledOperator<T>(T factor, LinearOperator<T> inner)
    : LinearOperator<T>((inner ?? throw new ArgumentNullException(nameof(inner))).RowCount, inner.ColumnCount)
    where T : unmanaged, INumberBase<T>
{
    private readonly T factor = T.IsFinite(factor)
        ? factor
        : throw new ArgumentOutOfRangeException(nameof(factor), factor, "The factor must be finite.");

    internal override LinearOperator<T> Sharpened() => factor * inner.Sharpened();

    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition)
    {
        inner.Multiply(x, destination, count, transposition);
        Vectors.Scale(destination, transposition == Transposition.Adjoint ? Scalar.Conjugate(factor) : factor);
    }
}

/// <summary>left · right.</summary>
internal sealed class ProductOperator<T> : LinearOperator<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly LinearOperator<T> left, right;

    public ProductOperator(LinearOperator<T> left, LinearOperator<T> right)
        : base((left ?? throw new ArgumentNullException(nameof(left))).RowCount,
            (right ?? throw new ArgumentNullException(nameof(right))).ColumnCount)
    {
        if (left.ColumnCount != right.RowCount)
        {
            throw new ArgumentException(
                $"The left operator has {left.ColumnCount} columns and the right one {right.RowCount} rows; they must agree.",
                nameof(right));
        }

        (this.left, this.right) = (left, right);
    }

    internal override LinearOperator<T> Sharpened() => left.Sharpened() * right.Sharpened();

    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition)
    {
        using var work = Workspace.Open();
        Span<T> between = work.Vector<T>(checked(left.ColumnCount * count));
        (LinearOperator<T> first, LinearOperator<T> second) = transposition == Transposition.None ? (right, left) : (left, right);
        first.Multiply(x, between, count, transposition);
        second.Multiply(between, destination, count, transposition);
    }
}
