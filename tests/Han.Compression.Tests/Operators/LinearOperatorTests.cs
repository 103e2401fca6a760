using System.Numerics;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Compression.Tests.Operators;

public sealed class RealLinearOperatorTests : LinearOperatorTests<double>;

public sealed class ComplexLinearOperatorTests : LinearOperatorTests<Complex>;

public abstract class LinearOperatorTests<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Random random = new(1);

    [Theory]
    [InlineData(Transposition.None)]
    [InlineData(Transposition.Transpose)]
    [InlineData(Transposition.Adjoint)]
    public void RandomExpressionsAgreeWithDenseAlgebra(Transposition transposition)
    {
        for (int trial = 0; trial < 60; trial++)
        {
            (LinearOperator<T> lazy, Matrix<T> dense) = Expression(random.Next(1, 5), random.Next(1, 5), depth: 3);
            Assert.Equal((dense.RowCount, dense.ColumnCount), (lazy.RowCount, lazy.ColumnCount));
            dense = transposition switch
            {
                Transposition.None => dense,
                Transposition.Transpose => dense.Transpose(),
                _ => dense.ConjugateTranspose(),
            };
            Matrix<T> x = Dense(dense.ColumnCount, 3), expected = dense * x;
            Assert.InRange((expected - lazy.Multiply(x, transposition)).FrobeniusNorm(), 0, 1e-13);
            Assert.InRange((expected.Column(1) - lazy.Multiply(x.Column(1), transposition)).L2Norm(), 0, 1e-13);
            Assert.Equal(lazy.Multiply(x.Column(1), transposition), lazy.Multiply(x.Column(1).ToArray(), transposition));
        }
    }

    [Fact]
    public void SparseMathNetInputsAreAcceptedAndLeftAlone()
    {
        Matrix<T> a = Dense(4, 3), x = Dense(3, 2), sparse = Matrix<T>.Build.SparseOfMatrix(x);
        LinearOperator<T> lazy = LinearOperator.FromMatrix(Matrix<T>.Build.SparseOfMatrix(a));
        Assert.InRange(((a * x) - lazy.Multiply(sparse)).FrobeniusNorm(), 0, 1e-15);
        Assert.InRange(((a * x.Column(0)) - lazy.Multiply(sparse.Column(0))).L2Norm(), 0, 1e-15);
        Assert.Equal(x.ToArray(), sparse.ToArray());
    }

    [Fact]
    public void TheDestinationMayOverlapTheInput()
    {
        LinearOperator<T> a = LinearOperator.FromMatrix(Dense(5, 5)) + LinearOperator.Identity<T>(5);
        T[] buffer = Dense(7, 1).ToColumnMajorArray(), expected = a.Multiply(buffer.AsSpan(0, 5));
        a.Multiply(buffer.AsSpan(0, 5), buffer.AsSpan(2));
        Assert.Equal(expected, buffer[2..]);
    }

    [Fact]
    public void CombiningTakesNoProductAndAFailureComesOutAsItself()
    {
        var a = new Failing();
        LinearOperator<T> combined = (T.One * a * a) - a;
        Assert.Throws<TimeoutException>(() => combined.Multiply(new T[2]));
    }

    [Fact]
    public void AProductThroughNoColumnsIsZero()
    {
        LinearOperator<T> a = LinearOperator.FromMatrix(Dense(3, 0)) * LinearOperator.FromMatrix(Dense(0, 2));
        T[] y = [T.One, T.One, T.One];
        a.Multiply([T.One, T.One], y);
        Assert.Equal(new T[3], y);
    }

    [Fact]
    public void BadInputIsRefused()
    {
        LinearOperator<T> a = LinearOperator.FromMatrix(Dense(3, 2));
        T nan = Scalar.FromReal<T>(double.NaN), huge = Scalar.FromReal<T>(1e200);
        Assert.Throws<ArgumentException>(() => a + LinearOperator.Identity<T>(3));
        Assert.Throws<ArgumentException>(() => a * a);
        Assert.Throws<ArgumentNullException>(() => a + null!);
        Assert.Throws<ArgumentOutOfRangeException>(() => nan * a);
        Assert.Throws<ArgumentException>("x", () => a.Multiply(new T[3]));
        Assert.Throws<ArgumentException>("x", () => a.Multiply([T.One, nan]));
        Assert.Throws<ArgumentException>("x", () => a.Multiply(Dense(3, 2)));
        Assert.Throws<ArgumentException>("x", () => a.Multiply(Dense(3, 1).Column(0)));
        Assert.Throws<ArgumentException>("destination", () => a.Multiply(new T[2], new T[2]));
        Assert.Throws<ArgumentOutOfRangeException>(() => a.Multiply(new T[2], (Transposition)7));
        Assert.Throws<OverflowException>(() => (huge * a).Multiply([huge, huge]));
        Assert.Throws<NotSupportedException>(() => LinearOperator.Identity<float>(2));
    }

    private T Next() => Scalar.FromComplex<T>(new(random.NextDouble() - 0.5, random.NextDouble() - 0.5));

    private Matrix<T> Dense(int rows, int columns) => Matrix<T>.Build.Dense(rows, columns, (_, _) => Next());

    private (LinearOperator<T> Lazy, Matrix<T> Dense) Expression(int rows, int columns, int depth)
    {
        if (depth == 0)
        {
            Matrix<T> leaf = Dense(rows, columns);
            return (rows == columns ? random.Next(3) : 0) switch
            {
                0 => (LinearOperator.FromMatrix(leaf), leaf),
                1 => (LinearOperator.Identity<T>(rows), Matrix<T>.Build.DenseIdentity(rows)),
                _ => (LinearOperator.Diagonal<T>(leaf.Diagonal().ToArray()),
                    Matrix<T>.Build.DenseOfDiagonalVector(leaf.Diagonal())),
            };
        }

        int kind = random.Next(4), inner = kind == 0 ? random.Next(1, 5) : columns;
        var left = Expression(rows, inner, depth - 1);
        var right = Expression(kind == 0 ? inner : rows, columns, depth - 1);
        T factor = Next();
        return kind switch
        {
            0 => (left.Lazy * right.Lazy, left.Dense * right.Dense),
            1 => (left.Lazy + right.Lazy, left.Dense + right.Dense),
            2 => (left.Lazy - right.Lazy, left.Dense - right.Dense),
            _ => (factor * left.Lazy, left.Dense * factor),
        };
    }

    private sealed class Failing() : LinearOperator<T>(2, 2)
    {
        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
            throw new TimeoutException();
    }
}
