using System.Numerics;

namespace Han.Dense;

/// <summary>
/// Multiplies by Toeplitz matrices in three steps, which callers may share between products: transform the vector, filter its
/// spectrum, and restore. A real vector is packed into a complex one of half the length.
/// </summary>
internal abstract class Convolution<T>(int length)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// Writes the spectrum of a matrix times a vector, from the spectrum of the vector. The two must not overlap.
    /// </summary>
    public delegate void Filter(ReadOnlySpan<Complex> spectrum, Span<Complex> product);

    /// <summary>The room a spectrum needs: one entry more than the transform, where the first may be repeated.</summary>
    public int SpectrumLength => Fft.Length + 1;

    protected static int Packing => Scalar.IsComplex<T>() ? 1 : 2;

    protected SmoothFft Fft { get; } = new(length / Packing);

    /// <summary>Whether vectors of this length can be transformed without padding.</summary>
    public static bool Fits(int length) => NextLength(length) == length;

    public static int NextLength(int minimum) => checked(Packing * SmoothFft.NextLength((minimum + Packing - 1) / Packing));

    public abstract Filter Prepare(ReadOnlySpan<T> firstColumn, ReadOnlySpan<T> firstRow);

    public abstract void Transform(ReadOnlySpan<T> x, Span<Complex> spectrum);

    /// <summary>Writes the vector that has this spectrum, which is destroyed.</summary>
    public abstract void Restore(Span<Complex> spectrum, Span<T> y);

    /// <summary>
    /// The filter that multiplies entry by entry. It takes over the array, and the inverse transform's 1 / length.
    /// </summary>
    protected Filter Pointwise(Complex[] gains)
    {
        Vectors.ScaleReal(gains.AsSpan(), 1.0 / Fft.Length);
        return (spectrum, product) => ComplexPairs.Multiply(spectrum[..Fft.Length], gains, product);
    }
}
