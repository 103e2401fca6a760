using System.Numerics;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Compression;

/// <summary>The matrix left·rightᵀ.</summary>
internal sealed class FactoredOperator<T>(MatrixView<T> left, MatrixView<T> right) : LinearOperator<T>(left.Rows, right.Rows)
    where T : unmanaged, INumberBase<T>
{
    public MatrixView<T> Left => left;

    public MatrixView<T> Right => right;

    /// <summary>Copies to a Math.NET matrix.</summary>
    public static Matrix<T> Export(Operand<T> a)
    {
        var copy = new MatrixView<T>(a.Rows, a.Columns);
        Blas.Copy(a, copy);
        return Matrix<T>.Build.Dense(a.Rows, a.Columns, copy.Array);
    }

    public Matrix<T> ToDense()
    {
        var dense = new MatrixView<T>(RowCount, ColumnCount);
        Blas.Gemm<T>(T.One, left, right.Transposed, T.Zero, dense);
        return Matrix<T>.Build.Dense(RowCount, ColumnCount, dense.Array);
    }

    /// <summary>The product without the checks, for an operator that has made them.</summary>
    public void MultiplyUnchecked(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition)
    {
        (MatrixView<T> outer, MatrixView<T> inner) = transposition == Transposition.None ? (left, right) : (right, left);
        Op op = transposition == Transposition.Adjoint ? Op.Conjugate : Op.None;
        using var work = Workspace.Open();
        MatrixView<T> input = work.Matrix<T>(inner.Rows, count), output = work.Matrix<T>(outer.Rows, count);
        MatrixView<T> middle = work.Matrix<T>(inner.Columns, count);
        x.CopyTo(input.Span);
        Blas.Gemm<T>(T.One, inner.Transposed.Apply(op), input, T.Zero, middle);
        Blas.Gemm<T>(T.One, new Operand<T>(outer, op), middle, T.Zero, output);
        output.Span.CopyTo(destination);
    }

    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
        MultiplyUnchecked(x, destination, count, transposition);
}
