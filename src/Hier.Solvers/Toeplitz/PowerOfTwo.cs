using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>Exact scalings, which keep transforms and norms away from overflow and underflow.</summary>
internal static class PowerOfTwo
{
    /// <summary>The e with 2ᵉ ≤ m &lt; 2ᵉ⁺¹ for the largest real or imaginary part m, or 0 if all are zero.</summary>
    public static int Exponent<T>(ReadOnlySpan<T> x)
        where T : unmanaged, INumberBase<T>
    {
        double largest = Vectors.MaxAbs(x);
        return largest == 0 ? 0 : Math.ILogB(largest);
    }

    /// <summary>Multiplies by 2 to the exponent, which itself need not fit in a double.</summary>
    public static void Scale<T>(Span<T> x, int exponent)
        where T : unmanaged, INumberBase<T>
    {
        for (int step; exponent != 0; exponent -= step)
        {
            step = Math.Clamp(exponent, -1000, 1000);
            Vectors.ScaleReal(x, Math.ScaleB(1, step));
        }
    }

    /// <summary>Brings the largest part into [1, 2), and returns the exponent that undoes it.</summary>
    public static int Normalize<T>(Span<T> x)
        where T : unmanaged, INumberBase<T>
    {
        int exponent = Exponent<T>(x);
        Scale(x, -exponent);
        return exponent;
    }
}
