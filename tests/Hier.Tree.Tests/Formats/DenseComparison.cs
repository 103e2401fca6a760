using System.Numerics;
using Han.Compression;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Tree.Tests;

/// <summary>Compares a compressed matrix's entries and products with Math.NET's.</summary>
internal static class DenseComparison
{
    public static Matrix<T> Dense<T>(IMatrixSource<T> source)
        where T : unmanaged, INumberBase<T>
    {
        var entries = new T[source.RowCount * source.ColumnCount];
        source.Fill([.. Enumerable.Range(0, source.RowCount)], [.. Enumerable.Range(0, source.ColumnCount)], entries);
        return Matrix<T>.Build.Dense(source.RowCount, source.ColumnCount, entries);
    }

    public static double Error<T>(Matrix<T> expected, Matrix<T> actual)
        where T : unmanaged, INumberBase<T> =>
        Math.Sqrt((expected - actual).Enumerate().Sum(Scalar.AbsSquared) / expected.Enumerate().Sum(Scalar.AbsSquared));

    public static void AssertMatches<T>(IMatrixSource<T> source, HierarchicalMatrix<T> h, double tolerance)
        where T : unmanaged, INumberBase<T>
    {
        Matrix<T> dense = h.ToDense();
        Assert.InRange(Error(Dense(source), dense), 0, tolerance);
        Assert.All(h.Diagonal().Zip(dense.Diagonal()), pair => Assert.InRange(Scalar.Abs(pair.First - pair.Second), 0, 1e-12));
        Assert.InRange(Scalar.Abs(h[h.RowCount - 1, 0] - dense[h.RowCount - 1, 0]), 0, 1e-12);

        var random = new Random(0);
        foreach ((Transposition transposition, int count, Matrix<T> a) in new[]
        {
            (Transposition.None, 1, dense), (Transposition.None, 34, dense), (Transposition.Transpose, 3, dense.Transpose()),
            (Transposition.Adjoint, 1, dense.ConjugateTranspose()),
        })
        {
            var x = Matrix<T>.Build.Dense(
                a.ColumnCount, count, (_, _) => Scalar.FromComplex<T>(new(random.NextDouble(), random.NextDouble())));
            Assert.InRange(Error(a * x, h.Multiply(x, transposition)), 0, 1e-13);
        }
    }
}
