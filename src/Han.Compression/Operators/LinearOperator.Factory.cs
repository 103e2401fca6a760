using System.Numerics;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Storage;

namespace Han.Compression;

/// <summary>Makes simple operators, to be combined with compressed ones.</summary>
public static class LinearOperator
{
    /// <summary>The identity of the given order.</summary>
    public static LinearOperator<T> Identity<T>(int order)
        where T : unmanaged, INumberBase<T> => new FunctionOperator<T>(order, order, (x, y, _) => x.CopyTo(y));

    /// <summary>The diagonal matrix with a copy of these entries.</summary>
    public static LinearOperator<T> Diagonal<T>(ReadOnlySpan<T> diagonal)
        where T : unmanaged, INumberBase<T>
    {
        int bad = Vectors.IndexOfNonFinite(diagonal);
        if (bad >= 0)
        {
            throw new NonFiniteEntryException(bad, bad, diagonal[bad]);
        }

        T[] entries = diagonal.ToArray();
        return new FunctionOperator<T>(entries.Length, entries.Length, (x, y, transposition) =>
        {
            for (int i = 0; i < entries.Length; i++)
            {
                y[i] = x[i] * (transposition == Transposition.Adjoint ? Scalar.Conjugate(entries[i]) : entries[i]);
            }
        });
    }

    /// <summary>A Math.NET matrix, dense or sparse, which is used in place and must not change meanwhile.</summary>
    public static LinearOperator<T> FromMatrix<T>(Matrix<T> matrix)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(matrix);

        // Math.NET's transposed product fails on a diagonal matrix that is wider than it is tall.
        matrix = matrix.Storage is DiagonalMatrixStorage<T> && matrix.RowCount != matrix.ColumnCount
            ? CreateMatrix.SparseOfMatrix(matrix)
            : matrix;
        return new FunctionOperator<T>(matrix.RowCount, matrix.ColumnCount, (x, y, transposition) =>
        {
            var input = CreateVector.Dense(x.ToArray());
            var output = transposition switch
            {
                Transposition.None => matrix.Multiply(input),
                Transposition.Transpose => matrix.TransposeThisAndMultiply(input),
                _ => matrix.TransposeThisAndMultiply(input.Conjugate()).Conjugate(),
            };
            (output.AsArray() ?? output.ToArray()).CopyTo(y);
        });
    }

    /// <summary>An operator that takes one vector at a time.</summary>
    private sealed class FunctionOperator<T>(
        int rowCount, int columnCount, Action<ReadOnlySpan<T>, Span<T>, Transposition> multiply)
        : LinearOperator<T>(rowCount, columnCount)
        where T : unmanaged, INumberBase<T>
    {
        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition)
        {
            int inputs = x.Length / count, outputs = destination.Length / count;
            for (int j = 0; j < count; j++)
            {
                multiply(x.Slice(j * inputs, inputs), destination.Slice(j * outputs, outputs), transposition);
            }
        }
    }
}
