using System.Numerics.Tensors;
using Han.Compression;

namespace Examples;

/// <summary>Checks a solution against the matrix itself rather than its compression.</summary>
internal static class ExactRows
{
    /// <summary>The largest entry of A·x − b in about 200 rows, over the largest entry of b.</summary>
    public static double Residual(IMatrixSource<double> a, double[] x, double[] b)
    {
        int[] columns = [.. Enumerable.Range(0, x.Length)];
        var row = new double[x.Length];
        double worst = 0;
        for (int i = 0; i < b.Length; i += Math.Max(1, b.Length / 200))
        {
            a.Fill([i], columns, row);
            worst = Math.Max(worst, Math.Abs(TensorPrimitives.Dot<double>(row, x) - b[i]));
        }

        return worst == 0 ? 0 : worst / b.Max(Math.Abs);
    }
}
