using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using static Han.Dense.ComplexPairs;

namespace Han.Dense;

/// <summary>
/// Products with a circulant matrix of order <paramref name="length"/>, and with the m × n Toeplitz matrices in its top
/// left corner: any of them if the length is at least m + n − 1.
/// </summary>
internal sealed class CyclicConvolution<T>(int length) : Convolution<T>(length)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The shortest convolution that takes any Toeplitz matrix of this shape.</summary>
    public static CyclicConvolution<T> Padded(int rows, int columns) => new(NextLength(checked(rows + columns - 1)));

    public override Filter Prepare(ReadOnlySpan<T> firstColumn, ReadOnlySpan<T> firstRow)
    {
        using var work = Workspace.Open();
        Span<T> circulant = work.Zeros<T>(Packing * Fft.Length, 1).Span;
        for (int k = 1; k < firstRow.Length; k++)
        {
            circulant[^k] = firstRow[k];
        }

        firstColumn.CopyTo(circulant);
        Span<Complex> spectrum = work.Vector<Complex>(SpectrumLength);
        Transform(circulant, spectrum);
        return Scalar.IsComplex<T>() ? Pointwise(spectrum.ToArray()) : Packed(spectrum);
    }

    public override void Transform(ReadOnlySpan<T> x, Span<Complex> spectrum)
    {
        using var work = Workspace.Open();
        Span<Complex> packed = work.Vector<Complex>(Fft.Length);
        Span<T> padded = MemoryMarshal.Cast<Complex, T>(packed);
        x.CopyTo(padded);
        padded[x.Length..].Clear();
        Fft.Transform(packed, spectrum, inverse: false);
        spectrum[Fft.Length] = spectrum[0];
    }

    public override void Restore(Span<Complex> spectrum, Span<T> y)
    {
        using var work = Workspace.Open();
        Span<Complex> packed = work.Vector<Complex>(Fft.Length);
        Fft.Transform(spectrum, packed, inverse: true);
        MemoryMarshal.Cast<Complex, T>(packed)[..y.Length].CopyTo(y);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ApplyPacked(ReadOnlySpan<Complex> a, ReadOnlySpan<Complex> b, ReadOnlySpan<Complex> z, Span<Complex> y)
    {
        ReadOnlySpan<Vector256<double>> direct = Of(a), mirrored = Of(b)[..direct.Length];
        ReadOnlySpan<Vector256<double>> up = Of(z)[..direct.Length], down = Of(z[1..])[..direct.Length];
        Span<Vector256<double>> product = Of(y)[..direct.Length];
        for (int k = 0; k < direct.Length; k++)
        {
            product[k] = Multiply(up[k], direct[k], PlusI) + Multiply(Mirror(down[^(k + 1)]), mirrored[k], PlusI);
        }
    }

    /// <summary>
    /// With even samples packed as real parts and odd ones as imaginary parts, a real convolution takes the spectrum Z, of
    /// length h, to a[k]·Z[k] + b[k]·conj(Z[h − k]). Here a and b follow from the spectra of the kernel's even and odd samples.
    /// </summary>
    private Filter Packed(ReadOnlySpan<Complex> kernel)
    {
        int h = Fft.Length;
        Complex[] a = new Complex[h], b = new Complex[h];
        for (int k = 0; k < h; k++)
        {
            Complex mirror = Complex.Conjugate(kernel[h - k]), delay = Complex.Conjugate(Fft.RootAt(k));
            Complex even = (kernel[k] + mirror) * (0.5 / h), odd = (kernel[k] - mirror) * (0.25 / h);
            (a[k], b[k]) = (even + (odd * (1 - delay)), odd * (1 + delay));
        }

        return (spectrum, product) => ApplyPacked(a, b, spectrum, product);
    }
}
