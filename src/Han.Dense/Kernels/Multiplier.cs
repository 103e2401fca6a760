using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>A scalar spread over vectors, ready to multiply entries or their conjugates.</summary>
internal readonly struct Multiplier<T, TV>
    where T : unmanaged
    where TV : unmanaged, ILanes<TV>
{
    private readonly TV real, imaginary;

    [MethodImpl(AggressiveInlining)]
    public Multiplier(T factor, bool conjugateEntries = false)
    {
        if (typeof(T) == typeof(Complex))
        {
            Complex z = Unsafe.BitCast<T, Complex>(factor);
            TV flip = conjugateEntries ? OddSigns<TV>() : default(TV);
            real = (TV)z.Real ^ flip;
            imaginary = (TV)z.Imaginary ^ EvenSigns<TV>() ^ TV.SwapParts(flip);
        }
        else
        {
            real = Unsafe.BitCast<T, double>(factor);
        }
    }

    [MethodImpl(AggressiveInlining)]
    public TV Times(TV v) =>
        typeof(T) == typeof(Complex) ? TV.Fma(TV.SwapParts(v), imaginary, v * real) : v * real;

    [MethodImpl(AggressiveInlining)]
    public TV TimesPlus(TV v, TV sum) => typeof(T) == typeof(Complex)
        ? TV.Fma(TV.SwapParts(v), imaginary, TV.Fma(v, real, sum))
        : TV.Fma(v, real, sum);
}
