using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>A dot product Σ a x under way, in registers.</summary>
internal struct DotSum<T, TV>
    where T : unmanaged
    where TV : unmanaged, ILanes<TV>
{
    private TV straight, crossed;

    [MethodImpl(AggressiveInlining)]
    public DotSum(TV a, TV x)
    {
        straight = a * x;
        if (typeof(T) == typeof(Complex))
        {
            crossed = a * TV.SwapParts(x);
        }
    }

    [MethodImpl(AggressiveInlining)]
    public void Add(TV a, TV x)
    {
        straight = TV.Fma(a, x, straight);
        if (typeof(T) == typeof(Complex))
        {
            crossed = TV.Fma(a, TV.SwapParts(x), crossed);
        }
    }

    /// <summary>Σ a x, or Σ conj(a) x.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly T Total(bool conjugate)
    {
        if (typeof(T) != typeof(Complex))
        {
            return Unsafe.BitCast<double, T>(Vector128.Sum(TV.SumPairs(straight)));
        }

        Vector128<double> parts = Parts(conjugate);
        return Unsafe.BitCast<Complex, T>(new Complex(parts[0], parts[1]));
    }

    /// <summary>The two parts of a complex total.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly Vector128<double> Parts(bool conjugate)
    {
        Vector128<double> p = TV.SumPairs(straight), q = TV.SumPairs(crossed);
        return Firsts(p, q) + (Seconds(p, q) ^ (conjugate ? Vector128.Create(0.0, -0.0) : Vector128.Create(-0.0, 0.0)));
    }

    /// <summary>Two real totals, side by side.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly Vector128<double> Beside(DotSum<T, TV> other)
    {
        Vector128<double> p = TV.SumPairs(straight), q = TV.SumPairs(other.straight);
        return Firsts(p, q) + Seconds(p, q);
    }
}
