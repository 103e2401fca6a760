using System.Numerics;
using Han.Compression;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Solvers;
using MathNet.Numerics.LinearAlgebra.Storage;
using Algebra = MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers;

/// <summary>Lets Math.NET's iterative solvers work with operators and factorizations.</summary>
public static class MathNetAdapters
{
    /// <summary>A read-only Math.NET matrix whose products are those of the operator.</summary>
    /// <remarks>
    /// Math.NET's other operations read entries. Those come from products with unit vectors, and up to 2²⁵ of them are kept.
    /// A product that is not finite gives NaN rather than an exception, so that Math.NET's solvers can report divergence.
    /// </remarks>
    /// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
    /// <param name="a">The operator.</param>
    public static Matrix<T> AsMathNetMatrix<T>(this LinearOperator<T> a)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(a);

        // Math.NET has one base class for each scalar type, and no generic one that can be derived from.
        return a is LinearOperator<double> real
            ? (Matrix<T>)(object)new RealMatrix(real)
            : (Matrix<T>)(object)new ComplexMatrix((LinearOperator<Complex>)(object)a);
    }

    /// <summary>A Math.NET preconditioner that solves with the factorization.</summary>
    /// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
    /// <param name="factorization">The factorization of a matrix near the one to be solved.</param>
    public static IPreconditioner<T> AsMathNetPreconditioner<T>(this Factorization<T> factorization)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(factorization);
        return new Preconditioner<T>(factorization);
    }

    private static void Multiply<T>(
        LinearOperator<T> a, Algebra.Vector<T> x, Algebra.Vector<T> result, Transposition transposition = Transposition.None)
        where T : unmanaged, INumberBase<T> =>
        result.SetValues(Multiply(a, x.AsArray() ?? x.ToArray(), 1, result.Count, transposition));

    private static void Multiply<T>(
        LinearOperator<T> a, Matrix<T> x, Matrix<T> result, Transposition transposition = Transposition.None)
        where T : unmanaged, INumberBase<T>
    {
        T[] entries = x.AsColumnMajorArray() ?? x.ToColumnMajorArray();
        T[] product = Multiply(a, entries, x.ColumnCount, result.RowCount, transposition);
        CreateMatrix.Dense(result.RowCount, x.ColumnCount, product).CopyTo(result);
    }

    private static T[] Multiply<T>(LinearOperator<T> a, T[] x, int count, int rows, Transposition transposition)
        where T : unmanaged, INumberBase<T>
    {
        T[] y = new MatrixView<T>(rows, count).Array;
        try
        {
            a.Multiply(x, y, count, transposition);
        }
        catch (Exception exception) when (exception is OverflowException || Vectors.IndexOfNonFinite<T>(x) >= 0)
        {
            Scalar.Parts(y.AsSpan()).Fill(double.NaN);
        }

        return y;
    }

    private sealed class Preconditioner<T>(Factorization<T> factors) : IPreconditioner<T>
        where T : unmanaged, INumberBase<T>
    {
        public void Initialize(Matrix<T> matrix)
        {
            ArgumentNullException.ThrowIfNull(matrix);
            if (matrix.RowCount != factors.Order || matrix.ColumnCount != factors.Order)
            {
                throw new ArgumentException(
                    $"The matrix is {matrix.RowCount} × {matrix.ColumnCount}, but the preconditioner has order {factors.Order}.",
                    nameof(matrix));
            }
        }

        public void Approximate(Algebra.Vector<T> rhs, Algebra.Vector<T> lhs) => Multiply(factors.Inverse, rhs, lhs);
    }

    /// <summary>Gives entries from products, which it keeps, since Math.NET reads them in any order and many times.</summary>
    private sealed class OperatorStorage<T>(LinearOperator<T> a) : MatrixStorage<T>(a.RowCount, a.ColumnCount)
        where T : unmanaged, INumberBase<T>
    {
        private const int MostKept = 1 << 25;

        // Column j lives in slot j modulo their number. A slot is replaced whole, so any thread may read it.
        private readonly Line?[] columns = new Line[Math.Max(1, Math.Min(a.ColumnCount, MostKept / Math.Max(a.RowCount, 1)))];
        private Line? lastRow;
        private int missedRow = -1;

        public override bool IsDense => true;

        public override bool IsFullyMutable => false;

        public override bool IsMutableAt(int row, int column) => false;

        public override T At(int row, int column)
        {
            bool keepsAll = columns.Length == ColumnCount;
            int slot = keepsAll ? column : column % columns.Length;
            if (columns[slot] is { } known && known.Index == column)
            {
                return known.Entries[row];
            }

            if (!keepsAll && a is IMatrixSource<T> source)
            {
                T entry = default;
                source.Fill([row], [column], new Span<T>(ref entry));
                return entry;
            }

            // Two misses in one row mean that a matrix too large to keep is being read row by row.
            if (!keepsAll && Interlocked.Exchange(ref missedRow, row) == row)
            {
                Line line = lastRow is { } last && last.Index == row ? last : Read(row, RowCount, Transposition.Transpose);
                return (lastRow = line).Entries[column];
            }

            return (columns[slot] = Read(column, ColumnCount, Transposition.None)).Entries[row];
        }

        public override void At(int row, int column, T value) =>
            throw new NotSupportedException("An operator is read-only. Copy it with Matrix<T>.Build.DenseOfMatrix to change it.");

        private Line Read(int index, int length, Transposition transposition)
        {
            var unit = new T[length];
            unit[index] = T.One;
            return new(index, a.Multiply(unit, transposition));
        }

        private sealed record Line(int Index, T[] Entries);
    }

    private sealed class RealMatrix(LinearOperator<double> a) : Algebra.Double.Matrix(new OperatorStorage<double>(a))
    {
        protected override void DoMultiply(Algebra.Vector<double> rightSide, Algebra.Vector<double> result) =>
            MathNetAdapters.Multiply(a, rightSide, result);

        protected override void DoTransposeThisAndMultiply(Algebra.Vector<double> rightSide, Algebra.Vector<double> result) =>
            MathNetAdapters.Multiply(a, rightSide, result, Transposition.Transpose);

        protected override void DoMultiply(Matrix<double> other, Matrix<double> result) =>
            MathNetAdapters.Multiply(a, other, result);

        protected override void DoTransposeThisAndMultiply(Matrix<double> other, Matrix<double> result) =>
            MathNetAdapters.Multiply(a, other, result, Transposition.Transpose);
    }

    private sealed class ComplexMatrix(LinearOperator<Complex> a) : Algebra.Complex.Matrix(new OperatorStorage<Complex>(a))
    {
        protected override void DoMultiply(Algebra.Vector<Complex> rightSide, Algebra.Vector<Complex> result) =>
            MathNetAdapters.Multiply(a, rightSide, result);

        protected override void DoTransposeThisAndMultiply(Algebra.Vector<Complex> rightSide, Algebra.Vector<Complex> result) =>
            MathNetAdapters.Multiply(a, rightSide, result, Transposition.Transpose);

        protected override void DoConjugateTransposeThisAndMultiply(
            Algebra.Vector<Complex> rightSide, Algebra.Vector<Complex> result) =>
            MathNetAdapters.Multiply(a, rightSide, result, Transposition.Adjoint);

        protected override void DoMultiply(Matrix<Complex> other, Matrix<Complex> result) =>
            MathNetAdapters.Multiply(a, other, result);

        protected override void DoTransposeThisAndMultiply(Matrix<Complex> other, Matrix<Complex> result) =>
            MathNetAdapters.Multiply(a, other, result, Transposition.Transpose);

        protected override void DoConjugateTransposeThisAndMultiply(Matrix<Complex> other, Matrix<Complex> result) =>
            MathNetAdapters.Multiply(a, other, result, Transposition.Adjoint);
    }
}
