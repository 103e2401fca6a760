using Han.Compression;
using Hier.Solvers;
using Hier.Tree;
using MathNet.Numerics.LinearAlgebra;

namespace Examples;

/// <summary>
/// A column of a grid separates the five-point Laplacian into two equal halves. Eliminating them leaves the Schur complement
/// S = T − 2·Cᵀ·A⁻¹·C on that column, which is known only by its products, and is compressed from them.
/// </summary>
internal static class SchurComplement
{
    public static void Run(ExampleContext context)
    {
        // One half has n rows of `width` nodes. The first node of each row touches the separator.
        int n = context.Size(normal: 480, small: 144), width = Math.Max(1, n / 24), m = n * width;
        double Laplacian(int i, int j) =>
            (Math.Abs((i / width) - (j / width)) + Math.Abs((i % width) - (j % width))) switch { 0 => 4, 1 => -1, _ => 0 };
        var nodes = new PointSet([.. Enumerable.Range(0, m).SelectMany(i => new double[] { i / width, i % width })], 2);
        IMatrixSource<double> half = MatrixSource.FromEntries(m, m, Laplacian, MatrixStructure.PositiveDefinite);
        Factorization<double> a = context.Time("factorize a half", () => HssMatrix.Compress(half, nodes).Factorize());

        Matrix<double> t = CreateMatrix.Sparse<double>(n, n, (i, j) => Laplacian(i * width, j * width));
        Matrix<double> c = CreateMatrix.SparseOfIndexed(m, n, Enumerable.Range(0, n).Select(i => (i * width, i, -1.0)));
        LinearOperator<double> schur = LinearOperator.FromMatrix(t)
            - (2.0 * LinearOperator.FromMatrix(c.Transpose()) * a.Inverse * LinearOperator.FromMatrix(c));
        HssMatrix<double> s = context.Time(
            "compress from products", () => HssMatrix.FromProducts(schur, PointSet.Line(n), new() { Tolerance = 1e-8 }));
        UlvFactorization<double> factors = s.Factorize();
        context.Print("separator, rank, Cholesky", $"{n}, {s.MaxRank}, {factors.IsPositiveDefinite}");

        // The dense complement comes from eliminating the columns of the grid one at a time.
        Matrix<double> column = CreateMatrix.DenseOfMatrix(t), rest = column;
        for (int k = 1; k < width; k++)
        {
            rest = column - rest.Inverse();
        }

        Matrix<double> dense = column - (2 * rest.Inverse());
        context.Report("error", (s.ToDense() - dense).FrobeniusNorm() / dense.FrobeniusNorm());
        context.Report("error in log det", Math.Abs(factors.LogAbsDeterminant - dense.Cholesky().DeterminantLn));
    }
}
