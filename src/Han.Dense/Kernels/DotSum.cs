using System.Numerics;
using System.Runtime.CompilerServices;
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
    public readonly T Total(bool conjugate) => FinishDot<T>(straight, crossed, conjugate);
}
