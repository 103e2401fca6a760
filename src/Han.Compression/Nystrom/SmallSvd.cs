using System.Numerics;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Compression;

/// <summary>Math.NET's singular value decomposition, for small cores only: it builds both factors square.</summary>
internal static class SmallSvd
{
    /// <summary>Returns A = P·diag(Σ)·Qᴴ, with Σ descending.</summary>
    public static (MatrixView<T> P, double[] Sigma, MatrixView<T> Q) Factorize<T>(MatrixView<T> a)
        where T : unmanaged, INumberBase<T>
    {
        if (a.IsEmpty)
        {
            return (new(a.Rows, 0), [], new(a.Columns, 0));
        }

        T[] entries = a.Span.ToArray();
        double scale = Scale<T>(entries);
        var svd = Matrix<T>.Build.Dense(a.Rows, a.Columns, entries).Svd();
        return (
            new(svd.U.ToColumnMajorArray(), a.Rows, svd.S.Count),
            [.. svd.S.Select(value => Scalar.Abs(value) / scale)],
            new(svd.VT.ConjugateTranspose().ToColumnMajorArray(), a.Columns, svd.S.Count));
    }

    /// <summary>
    /// Scales a matrix to a norm near 1000, and returns the factor. Math.NET squares entries as they are, and gets singular
    /// values below an absolute 1e-15 wrong.
    /// </summary>
    public static double Scale<T>(Span<T> entries)
        where T : unmanaged, INumberBase<T>
    {
        double scale = 1024 * Scaling.Reciprocal(Lines<T>.RequireFinite(Vectors.Norm<T>(entries)));
        Vectors.ScaleReal(entries, scale);
        return scale;
    }
}
