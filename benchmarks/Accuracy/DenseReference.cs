using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Accuracy;

/// <summary>Every entry of a source, against which a compressed matrix's true error is measured.</summary>
internal sealed class DenseReference<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly double scale, spectral, frobenius;

    public DenseReference(IMatrixSource<T> source)
    {
        Entries = new MatrixView<T>(source.RowCount, source.ColumnCount);
        source.Fill([.. Enumerable.Range(0, source.RowCount)], [.. Enumerable.Range(0, source.ColumnCount)], Entries.Span);
        double largest = Vectors.MaxAbs<T>(Entries.Span);
        scale = largest > 0 ? 1 / largest : 1;
        (spectral, frobenius) = Norms([.. Entries.Array]);
    }

    public MatrixView<T> Entries { get; }

    /// <summary>‖A‖₂.</summary>
    public double Norm => spectral / scale;

    /// <summary>‖A − H‖/‖A‖, the larger of its spectral and Frobenius values.</summary>
    public double Error(HierarchicalMatrix<T> h)
    {
        T[] difference = h.ToDense().AsColumnMajorArray();
        Vectors.Axpy(-T.One, Entries.Span, difference);
        (double errorSpectral, double errorFrobenius) = Norms(difference);
        return errorFrobenius == 0 ? 0 : Math.Max(errorSpectral / spectral, errorFrobenius / frobenius);
    }

    /// <summary>
    /// The norms of the scaled entries. Six steps of power iteration on four vectors give the spectral one to a few percent.
    /// </summary>
    private (double Spectral, double Frobenius) Norms(T[] entries)
    {
        const int Steps = 6, Width = 4;
        Vectors.ScaleReal<T>(entries, scale);
        MatrixView<T> a = new(entries, Entries.Rows, Entries.Columns), x = new(a.Columns, Width), y = new(a.Rows, Width);
        var random = new Random(1);
        foreach (ref T entry in x.Span)
        {
            entry = Scalar.FromReal<T>(random.NextDouble() - 0.5);
        }

        double norm = 0;
        for (int step = 0; step < Steps; step++)
        {
            Blas.Gemm(T.One, a, x, T.Zero, y);
            Normalise(y);
            Blas.Gemm(T.One, a.Adjoint, y, T.Zero, x);
            norm = Normalise(x);
        }

        return (norm, Blas.FrobeniusNorm(a));
    }

    private static double Normalise(MatrixView<T> vectors)
    {
        double longest = 0;
        for (int j = 0; j < vectors.Columns; j++)
        {
            double length = Vectors.Norm<T>(vectors.Column(j));
            Vectors.ScaleReal(vectors.Column(j), length > 1e-300 ? 1 / length : 0);
            longest = Math.Max(longest, length);
        }

        return longest;
    }
}
