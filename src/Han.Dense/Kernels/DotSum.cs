using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>A dot product Σ a x under way, in registers.</summary>
internal struct DotSum<T>
    where T : unmanaged
{
    private Vector<double> straight, crossed;

    [MethodImpl(AggressiveInlining)]
    public DotSum(Vector<double> a, Vector<double> x)
    {
        straight = a * x;
        if (typeof(T) == typeof(Complex))
        {
            crossed = a * SwapParts(x);
        }
    }

    [MethodImpl(AggressiveInlining)]
    public void Add(Vector<double> a, Vector<double> x)
    {
        straight = Vector.MultiplyAddEstimate(a, x, straight);
        if (typeof(T) == typeof(Complex))
        {
            crossed = Vector.MultiplyAddEstimate(a, SwapParts(x), crossed);
        }
    }

    /// <summary>Σ a x, or Σ conj(a) x.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly T Total(bool conjugate)
    {
        if (typeof(T) != typeof(Complex))
        {
            return Unsafe.BitCast<double, T>(Sum(straight));
        }

        Vector128<double> parts = Parts(conjugate);
        return Unsafe.BitCast<Complex, T>(new Complex(parts[0], parts[1]));
    }

    /// <summary>The two parts of a complex total.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly Vector128<double> Parts(bool conjugate)
    {
        Vector128<double> p = SumPairs(straight), q = SumPairs(crossed);
        return Firsts(p, q) + (Seconds(p, q) ^ (conjugate ? Vector128.Create(0.0, -0.0) : Vector128.Create(-0.0, 0.0)));
    }

    /// <summary>Two real totals, side by side.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly Vector128<double> Beside(DotSum<T> other) => Sums(straight, other.straight);
}
