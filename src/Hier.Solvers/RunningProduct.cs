using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// A long product of nonzero numbers of moderate size, whose exponent is kept apart so that it cannot overflow.
/// </summary>
internal sealed class RunningProduct
{
    private Complex mantissa = Complex.One;
    private long exponent;

    public void Multiply(Complex factor)
    {
        mantissa *= factor;
        int shift = Math.ILogB(Math.Abs(mantissa.Real) + Math.Abs(mantissa.Imaginary));
        (mantissa, exponent) =
            (new(Math.ScaleB(mantissa.Real, -shift), Math.ScaleB(mantissa.Imaginary, -shift)), exponent + shift);
    }

    /// <summary>The logarithm of the modulus, and the sign or phase, of the product times 2 to the given power.</summary>
    public (double LogAbs, T Sign) Result<T>(long power)
        where T : unmanaged, INumberBase<T> =>
        (Math.Log(Complex.Abs(mantissa)) + ((exponent + power) * Math.Log(2)), Sign<T>(mantissa));

    /// <summary>The phase of z, or exactly ±1 if z is real but for rounding.</summary>
    public static T Sign<T>(Complex z)
        where T : unmanaged, INumberBase<T> =>
        Scalar.FromComplex<T>(Scalar.IsComplex<T>() ? z / Complex.Abs(z) : Math.CopySign(1, z.Real));
}
