using System.Numerics;
using Han.Compression;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Solvers;
using MathNet.Numerics.LinearAlgebra.Storage;
using Algebra = MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers;

/// <summary>Lets Math.NET's iterative solvers work with operators and factorizations.</summary>
public static class MathNetAdapters
{
    /// <summary>A read-only Math.NET matrix whose products are those of the operator. It stores no entries.</summary>
    /// <remarks>Math.NET's other operations read entries, at the price of a product for each column they move to.</remarks>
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

        public void Approximate(Algebra.Vector<T> rhs, Algebra.Vector<T> lhs) => factors.Solve(rhs).CopyTo(lhs);
    }

    /// <summary>Gives entries from the operator itself if it can, and otherwise from the column last asked for.</summary>
    private sealed class OperatorStorage<T>(LinearOperator<T> a) : MatrixStorage<T>(a.RowCount, a.ColumnCount)
        where T : unmanaged, INumberBase<T>
    {
        private Tuple<int, T[]>? lastColumn;

        public override bool IsDense => true;

        public override bool IsFullyMutable => false;

        public override bool IsMutableAt(int row, int column) => false;

        public override T At(int row, int column)
        {
            if (a is IMatrixSource<T> source)
            {
                T entry = default;
                source.Fill([row], [column], new Span<T>(ref entry));
                return entry;
            }

            Tuple<int, T[]>? known = lastColumn;
            if (known?.Item1 != column)
            {
                var unit = new T[ColumnCount];
                unit[column] = T.One;
                lastColumn = known = Tuple.Create(column, a.Multiply(unit));
            }

            return known.Item2[row];
        }

        public override void At(int row, int column, T value) =>
            throw new NotSupportedException("An operator is read-only. Copy it with Matrix<T>.Build.DenseOfMatrix to change it.");
    }

    private sealed class RealMatrix(LinearOperator<double> a) : Algebra.Double.Matrix(new OperatorStorage<double>(a))
    {
        protected override void DoMultiply(Algebra.Vector<double> rightSide, Algebra.Vector<double> result) =>
            a.Multiply(rightSide).CopyTo(result);

        protected override void DoTransposeThisAndMultiply(Algebra.Vector<double> rightSide, Algebra.Vector<double> result) =>
            a.Multiply(rightSide, Transposition.Transpose).CopyTo(result);

        protected override void DoMultiply(Matrix<double> other, Matrix<double> result) =>
            a.Multiply(other).CopyTo(result);

        protected override void DoTransposeThisAndMultiply(Matrix<double> other, Matrix<double> result) =>
            a.Multiply(other, Transposition.Transpose).CopyTo(result);
    }

    private sealed class ComplexMatrix(LinearOperator<Complex> a) : Algebra.Complex.Matrix(new OperatorStorage<Complex>(a))
    {
        protected override void DoMultiply(Algebra.Vector<Complex> rightSide, Algebra.Vector<Complex> result) =>
            a.Multiply(rightSide).CopyTo(result);

        protected override void DoTransposeThisAndMultiply(Algebra.Vector<Complex> rightSide, Algebra.Vector<Complex> result) =>
            a.Multiply(rightSide, Transposition.Transpose).CopyTo(result);

        protected override void DoConjugateTransposeThisAndMultiply(
            Algebra.Vector<Complex> rightSide, Algebra.Vector<Complex> result) =>
            a.Multiply(rightSide, Transposition.Adjoint).CopyTo(result);

        protected override void DoMultiply(Matrix<Complex> other, Matrix<Complex> result) =>
            a.Multiply(other).CopyTo(result);

        protected override void DoTransposeThisAndMultiply(Matrix<Complex> other, Matrix<Complex> result) =>
            a.Multiply(other, Transposition.Transpose).CopyTo(result);

        protected override void DoConjugateTransposeThisAndMultiply(Matrix<Complex> other, Matrix<Complex> result) =>
            a.Multiply(other, Transposition.Adjoint).CopyTo(result);
    }
}
