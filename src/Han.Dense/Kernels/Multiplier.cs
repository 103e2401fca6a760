using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>A scalar spread over vectors, ready to multiply entries or their conjugates.</summary>
internal readonly struct Multiplier<T>
    where T : unmanaged
{
    private readonly Vector<double> real, imaginary;

    [MethodImpl(AggressiveInlining)]
    public Multiplier(T factor, bool conjugateEntries = false)
    {
        if (typeof(T) == typeof(Complex))
        {
            Complex z = Unsafe.BitCast<T, Complex>(factor);
            Vector<double> flip = conjugateEntries ? OddSigns : default;
            real = new Vector<double>(z.Real) ^ flip;
            imaginary = new Vector<double>(z.Imaginary) ^ EvenSigns ^ SwapParts(flip);
        }
        else
        {
            real = new Vector<double>(Unsafe.BitCast<T, double>(factor));
        }
    }

    [MethodImpl(AggressiveInlining)]
    public Vector<double> Times(Vector<double> v) =>
        typeof(T) == typeof(Complex) ? Vector.MultiplyAddEstimate(SwapParts(v), imaginary, v * real) : v * real;

    [MethodImpl(AggressiveInlining)]
    public Vector<double> TimesPlus(Vector<double> v, Vector<double> sum) => typeof(T) == typeof(Complex)
        ? Vector.MultiplyAddEstimate(SwapParts(v), imaginary, Vector.MultiplyAddEstimate(v, real, sum))
        : Vector.MultiplyAddEstimate(v, real, sum);
}
