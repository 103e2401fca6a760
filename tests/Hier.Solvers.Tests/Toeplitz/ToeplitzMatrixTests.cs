using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using static Hier.Solvers.Tests.Iterative.Samples;

namespace Hier.Solvers.Tests.Toeplitz;

public sealed class RealToeplitzMatrixTests : ToeplitzMatrixTests<double>;

public sealed class ComplexToeplitzMatrixTests : ToeplitzMatrixTests<Complex>
{
    [Fact]
    public void OneColumnMakesAHermitianMatrix()
    {
        var a = new ToeplitzMatrix<Complex>([2, Complex.ImaginaryOne]);
        Assert.Equal((MatrixStructure.Hermitian, -Complex.ImaginaryOne), (a.Structure, a[0, 1]));
        Assert.Throws<ArgumentException>("firstColumn", () => new ToeplitzMatrix<Complex>([Complex.ImaginaryOne, 2]));
    }
}

public abstract class ToeplitzMatrixTests<T>
    where T : unmanaged, INumberBase<T>
{
    [Theory]
    [InlineData(Transposition.None)]
    [InlineData(Transposition.Transpose)]
    [InlineData(Transposition.Adjoint)]
    public void ProductsAgreeWithDenseAtEveryOrder(Transposition transposition)
    {
        foreach (int n in Enumerable.Range(1, 70).Concat([128, 129, 257]))
        {
            var reference = Reference<T>.Random(n, n);
            T[] x = Normal<T>(2 * n, 1000 + n), y = new T[2 * n];
            reference.Fast().Multiply(x, y, 2, transposition);
            Assert.InRange(
                RelativeError([.. x.Chunk(n).SelectMany(v => Times(reference.Dense(), v, transposition))], y), 0, 2e-15);
        }
    }

    [Theory]
    [InlineData(1020, -1000)]
    [InlineData(-1000, 1020)]
    public void ProductsWorkAtTheEndsOfTheRange(int matrixExponent, int vectorExponent)
    {
        var reference = Reference<T>.Random(200, 1);
        T[] x = Normal<T>(200, 2);
        static T[] Scaled(T[] v, int exponent) => [.. v.Select(entry => Scalar.Scale(entry, Math.ScaleB(1, exponent)))];
        var a = new ToeplitzMatrix<T>(Scaled(reference.Column, matrixExponent), Scaled(reference.Row, matrixExponent));
        Assert.InRange(RelativeError(Scaled(reference.Times(x), 20), a.Multiply(Scaled(x, vectorExponent))), 0, 2e-15);
    }

    [Fact]
    public void EntriesComeInAnyOrderAndAreACopy()
    {
        var reference = Reference<T>.Random(9, 3);
        ToeplitzMatrix<T> a = reference.Fast();
        var dense = reference.Dense();
        Array.Clear(reference.Column);
        Array.Clear(reference.Row);
        int[] rows = [8, 0, 3, 3], columns = [3, 8, 0];
        var block = new T[12];
        a.Fill(rows, columns, block);
        Assert.Equal(columns.SelectMany(j => rows.Select(i => dense[i, j])), block);
        Assert.Equal(dense[2, 7], a[2, 7]);
        Assert.Equal(dense[2, 7], a.AsMathNetMatrix()[2, 7]);
    }

    [Fact]
    public void SymmetryIsDetected()
    {
        var reference = Reference<T>.Random(5, 4);
        Assert.Equal(MatrixStructure.General, reference.Fast().Structure);
        Assert.Equal(MatrixStructure.Symmetric, new ToeplitzMatrix<T>(reference.Column, reference.Column).Structure);
    }

    [Fact]
    public void ItIsBothAnOperatorAndASource()
    {
        var reference = Reference<T>.Of(400, k => k == 0 ? 4 : 1.0 / (1 + Math.Abs(k)));
        ToeplitzMatrix<T> a = reference.Fast();
        T[] x = Normal<T>(400, 5), b = reference.Times(x);
        Assert.InRange(RelativeError(x, Krylov.ConjugateGradient(a, b).Solution), 0, 1e-9);
        Assert.InRange(RelativeError(x, HssMatrix.Compress(a).Factorize().Solve(b)), 0, 1e-9);
    }

    [Fact]
    public void BadInputIsRefused()
    {
        T one = T.One, two = one + one, nan = Scalar.FromReal<T>(double.NaN);
        Assert.Contains(
            "must agree", Assert.Throws<ArgumentException>(() => new ToeplitzMatrix<T>([one, two], [two, two])).Message);
        Assert.Throws<ArgumentException>("firstRow", () => new ToeplitzMatrix<T>([one, two], [one]));
        Assert.Throws<ArgumentException>("firstRow", () => new ToeplitzMatrix<T>([one, two], [one, nan]));
        Assert.Throws<ArgumentException>("firstColumn", () => new ToeplitzMatrix<T>([nan]));
        Assert.Throws<ArgumentException>("firstColumn", () => new ToeplitzMatrix<T>([]));
        Assert.Throws<ArgumentOutOfRangeException>(() => new ToeplitzMatrix<T>([one, two])[2, 2]);
        Assert.Throws<ArgumentOutOfRangeException>(() => new ToeplitzMatrix<T>([one, two]).Fill([-1], [-1], new T[1]));
        Assert.Throws<ArgumentOutOfRangeException>(() => new ToeplitzOptions { MaxDegreeOfParallelism = 0 });
    }
}
