using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>How a matrix is read.</summary>
[Flags]
internal enum Op
{
    None = 0,
    Transpose = 1,
    Conjugate = 2,
    Adjoint = Transpose | Conjugate,
}

/// <summary>A view read as it is, transposed or conjugated, without moving an entry.</summary>
internal readonly struct Operand<T>(MatrixView<T> view, Op op)
    where T : unmanaged, INumberBase<T>
{
    public readonly MatrixView<T> View = view;
    public readonly Op Op = op;

    public bool IsTransposed => (Op & Op.Transpose) != 0;

    /// <summary>Whether entries are conjugated; never so for real matrices.</summary>
    public bool IsConjugated => Scalar.IsComplex<T>() && (Op & Op.Conjugate) != 0;

    public int Rows => IsTransposed ? View.Columns : View.Rows;

    public int Columns => IsTransposed ? View.Rows : View.Columns;

    public Operand<T> Transposed => Apply(Op.Transpose);

    public Operand<T> Conjugated => Apply(Op.Conjugate);

    public Operand<T> Adjoint => Apply(Op.Adjoint);

    public T this[int row, int column]
    {
        get
        {
            T entry = IsTransposed ? View[column, row] : View[row, column];
            return IsConjugated ? Scalar.Conjugate(entry) : entry;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static implicit operator Operand<T>(MatrixView<T> view) => new(view, Op.None);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Operand<T> Apply(Op other) => new(View, Op ^ other);

    public Operand<T> Block(int row, int column, int rows, int columns) =>
        new(IsTransposed ? View.Block(column, row, columns, rows) : View.Block(row, column, rows, columns), Op);
}
