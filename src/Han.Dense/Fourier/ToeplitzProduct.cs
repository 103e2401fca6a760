using System.Numerics;

namespace Han.Dense;

/// <summary>Multiplies by one Toeplitz matrix of any shape, whose entries are of moderate size.</summary>
internal sealed class ToeplitzProduct<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Up to this order plain sums cost little, and small whole numbers give exact results.</summary>
    private const int DirectLimit = 32;

    private readonly Convolution<T>? convolution;
    private readonly Convolution<T>.Filter? filter;
    private readonly T[] diagonals = [];

    public ToeplitzProduct(ReadOnlySpan<T> firstColumn, ReadOnlySpan<T> firstRow, bool circulant = false)
    {
        int m = firstColumn.Length, n = firstRow.Length;
        if (Math.Max(m, n) <= DirectLimit)
        {
            diagonals = [.. firstRow, .. firstColumn[1..]];
            diagonals.AsSpan(0, n).Reverse();
            return;
        }

        convolution = circulant && Convolution<T>.Fits(n) ? new CyclicConvolution<T>(n) : CyclicConvolution<T>.Padded(m, n);
        filter = convolution.Prepare(firstColumn, firstRow);
    }

    /// <summary>Writes the product to y, which must not overlap x.</summary>
    public void Multiply(ReadOnlySpan<T> x, Span<T> y)
    {
        if (convolution is null)
        {
            y.Clear();
            for (int j = 0; j < x.Length; j++)
            {
                Vectors.Axpy<T>(x[j], diagonals.AsSpan(x.Length - 1 - j, y.Length), y);
            }

            return;
        }

        using var work = Workspace.Open();
        Span<Complex> spectrum = work.Vector<Complex>(convolution.SpectrumLength);
        Span<Complex> product = work.Vector<Complex>(spectrum.Length);
        convolution.Transform(x, spectrum);
        filter!(spectrum, product);
        convolution.Restore(product, y);
    }
}
