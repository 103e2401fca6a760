using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Accuracy;

/// <summary>
/// The true error of a matrix too large to store dense, from exact products over all rows. It shares no code with the library's
/// own checks.
/// </summary>
internal sealed class ExactProducts
{
    private const int Width = 12, Height = 128;

    private readonly IMatrixSource<double> a;
    private readonly MatrixView<double> x, y;

    public ExactProducts(IMatrixSource<double> a)
    {
        (this.a, x) = (a, new(a.ColumnCount, Width));
        MathNet.Numerics.Distributions.Normal.Samples(new Random(1), x.Array, 0, 1);
        y = Multiply(x, transposed: false);
    }

    /// <summary>‖A − H‖/‖A‖, the larger of its spectral and Frobenius values.</summary>
    /// <param name="h">The matrix.</param>
    /// <param name="enough">An error so small that a bound on the spectral one will do, which saves a product.</param>
    public double Error(HierarchicalMatrix<double> h, double enough)
    {
        MatrixView<double> residual = Residual(h, x, y, Transposition.None);
        double frobenius = Blas.FrobeniusNorm(residual), norm = Norm(h), spectral = frobenius / Math.Sqrt(Width);
        if (spectral > enough * norm)
        {
            // One exact step of block power iteration: the norm of Eᵀ on the range of E·X.
            var range = MathNet.Numerics.LinearAlgebra.CreateMatrix.Dense(residual.Rows, Width, residual.Array).QR().Q;
            var q = new MatrixView<double>(range.ToColumnMajorArray(), residual.Rows, Width);
            MatrixView<double> back = Residual(h, q, Multiply(q, transposed: true), Transposition.Transpose),
                gram = new(Width, Width);
            Blas.Gemm(1 / (spectral * spectral), back.Transposed, back, 0, gram);
            spectral *= Math.Sqrt(MathNet.Numerics.LinearAlgebra.CreateMatrix.Dense(Width, Width, gram.Array).L2Norm());
        }

        return Math.Max(spectral / norm, frobenius / Blas.FrobeniusNorm(y));
    }

    private static double Norm(HierarchicalMatrix<double> h)
    {
        double[] v = [.. Enumerable.Range(0, h.ColumnCount).Select(i => 1.5 + Math.Sin(i))];
        for (int step = 0; step < 4; step++)
        {
            Vectors.ScaleReal<double>(v, 1 / Vectors.Norm<double>(v));
            v = h.Multiply(h.Multiply(v), Transposition.Transpose);
        }

        return Math.Sqrt(Vectors.Norm<double>(v));
    }

    private static MatrixView<double> Residual(
        HierarchicalMatrix<double> h, MatrixView<double> input, MatrixView<double> exact, Transposition side)
    {
        var residual = new MatrixView<double>(exact.Rows, Width);
        h.Multiply(input.Span, residual.Span, Width, side);
        Vectors.Axpy(-1.0, exact.Span, residual.Span);
        return residual;
    }

    private MatrixView<double> Multiply(MatrixView<double> input, bool transposed)
    {
        var output = new MatrixView<double>(transposed ? a.ColumnCount : a.RowCount, Width);
        int[][] inner = [.. Enumerable.Range(0, input.Rows).Chunk(Height)];
        Parallel.ForEach(Enumerable.Range(0, output.Rows).Chunk(Height), outer =>
        {
            var buffer = new double[Height * Height];
            foreach (int[] run in inner)
            {
                (int[] rows, int[] columns) = transposed ? (run, outer) : (outer, run);
                var tile = new MatrixView<double>(buffer, rows.Length, columns.Length);
                a.Fill(rows, columns, tile.Span);
                Blas.Gemm(
                    1.0, transposed ? tile.Transposed : tile, input.RowRange(run[0], run.Length), 1,
                        output.RowRange(outer[0], outer.Length));
            }
        });
        return output;
    }
}
