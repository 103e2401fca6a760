using System.Numerics;
using Accuracy;
using Han.Compression;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers.Tests;

/// <summary>The comparison with dense that most ULV tests share.</summary>
internal static class Verify
{
    public static UlvFactorization<T> Factorize<T>(HierarchicalMatrix<T> h, FactorizationOptions? options = null)
        where T : unmanaged, INumberBase<T> =>
            h is HodlrMatrix<T> hodlr ? hodlr.Factorize(options) : ((HssMatrix<T>)h).Factorize(options);

    /// <summary>Every format meets the tolerance, and those that factorize solve with a backward error within it.</summary>
    /// <returns>The HSS and HODLR factorizations.</returns>
    public static List<UlvFactorization<T>> Promise<T>(
        IMatrixSource<T> a, PointSet? points, double tolerance = 1e-10, bool solve = true, int? leafSize = null)
        where T : unmanaged, INumberBase<T>
    {
        var dense = new DenseReference<T>(a);
        List<UlvFactorization<T>> factorizations = [];
        foreach (string format in Formats.All)
        {
            HierarchicalMatrix<T> h = Formats.Compress(format, a, points, new() { Tolerance = tolerance, LeafSize = leafSize });
            double error = a.RowCount == 0 ? 0 : dense.Error(h);
            Assert.True(error <= tolerance && error <= 10 * h.EstimatedError, $"The error is {error} for {h}");
            if (solve && format is "hss" or "hodlr")
            {
                factorizations.Add(Factorize(h));
                double backward = a.RowCount == 0
                    ? 0
                    : BackwardError(Dense(dense), dense.Norm, factorizations[^1], Transposition.None, 1);
                Assert.True(backward <= tolerance, $"The backward error is {backward} for {h}");
            }
        }

        return factorizations;
    }

    public static Matrix<T> Dense<T>(DenseReference<T> dense)
        where T : unmanaged, INumberBase<T> => CreateMatrix.Dense(dense.Entries.Rows, dense.Entries.Columns, dense.Entries.Array);

    /// <summary>‖op(A)·X − B‖/(‖A‖·‖X‖) for random right-hand sides.</summary>
    public static double BackwardError<T>(
        Matrix<T> a, double norm, Factorization<T> factors, Transposition transposition, int count)
        where T : unmanaged, INumberBase<T>
    {
        Matrix<T> b = CreateMatrix.Random<T>(a.RowCount, count, 11), x = factors.Solve(b, transposition);
        double squares = 0;
        for (int j = 0; j < count; j++)
        {
            var product = transposition switch
            {
                Transposition.None => a * x.Column(j),
                Transposition.Transpose => a.TransposeThisAndMultiply(x.Column(j)),
                _ => a.ConjugateTransposeThisAndMultiply(x.Column(j)),
            };
            squares += Math.Pow((product - b.Column(j)).L2Norm(), 2);
        }

        return Math.Sqrt(squares) / (norm * x.EnumerateColumns().Max(column => column.L2Norm()) * Math.Sqrt(count));
    }
}
