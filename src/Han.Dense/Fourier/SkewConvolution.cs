using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Han.Dense;

/// <summary>
/// Products with skew-circulant matrices, whose diagonals change sign as they wrap round. Twisting entry j by exp(iπj / n)
/// makes them circulant. The two halves of a real vector become the real and imaginary parts of a complex one.
/// </summary>
internal sealed class SkewConvolution<T> : Convolution<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Complex[] twist;

    public SkewConvolution(int order)
        : base(order)
    {
        twist = new Complex[Fft.Length];
        for (int j = 0; j < twist.Length; j++)
        {
            twist[j] = SmoothFft.Root(j, 2L * order);
        }
    }

    public override Filter Prepare(ReadOnlySpan<T> firstColumn, ReadOnlySpan<T> firstRow)
    {
        var spectrum = new Complex[SpectrumLength];
        Transform(firstColumn, spectrum);
        return Pointwise(spectrum);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Transform(ReadOnlySpan<T> x, Span<Complex> spectrum)
    {
        using var work = Workspace.Open();
        Span<Complex> packed = work.Vector<Complex>(twist.Length);
        if (Scalar.IsComplex<T>())
        {
            MemoryMarshal.Cast<T, Complex>(x).CopyTo(packed);
        }
        else
        {
            ReadOnlySpan<double> low = Scalar.Parts(x)[..packed.Length], high = Scalar.Parts(x)[packed.Length..];
            for (int j = 0; j < packed.Length; j++)
            {
                packed[j] = new(low[j], high[j]);
            }
        }

        ComplexPairs.Multiply(packed, twist, packed);
        Fft.Transform(packed, spectrum, inverse: false);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Restore(Span<Complex> spectrum, Span<T> y)
    {
        using var work = Workspace.Open();
        Span<Complex> packed = work.Vector<Complex>(twist.Length);
        Fft.Transform(spectrum, packed, inverse: true);
        ComplexPairs.Multiply(packed, twist, packed, conjugate: true);
        if (Scalar.IsComplex<T>())
        {
            packed.CopyTo(MemoryMarshal.Cast<T, Complex>(y));
            return;
        }

        Span<double> low = Scalar.Parts(y)[..packed.Length], high = Scalar.Parts(y).Slice(packed.Length, packed.Length);
        for (int j = 0; j < packed.Length; j++)
        {
            (low[j], high[j]) = (packed[j].Real, packed[j].Imaginary);
        }
    }
}
