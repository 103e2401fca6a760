using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Han.Dense;

/// <summary>What generic code needs of <see cref="double"/> and <see cref="Complex"/>. The JIT removes the type tests.</summary>
internal static class Scalar
{
    /// <summary>The distance from 1 to the next double.</summary>
    public const double Epsilon = 2.220446049250313e-16;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsComplex<T>() => typeof(T) == typeof(Complex);

    public static void ThrowIfUnsupported<T>()
    {
        if (typeof(T) != typeof(double) && !IsComplex<T>())
        {
            throw new NotSupportedException($"Entries of type {typeof(T).Name} are not supported. Use double or Complex.");
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T FromReal<T>(double x)
        where T : unmanaged => IsComplex<T>() ? (T)(object)new Complex(x, 0) : (T)(object)x;

    /// <summary>Converts a complex number, dropping its imaginary part if <typeparamref name="T"/> is real.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T FromComplex<T>(Complex x)
        where T : unmanaged => IsComplex<T>() ? (T)(object)x : (T)(object)x.Real;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Complex ToComplex<T>(T x)
        where T : unmanaged => IsComplex<T>() ? (Complex)(object)x : new Complex((double)(object)x, 0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Real<T>(T x)
        where T : unmanaged => IsComplex<T>() ? ((Complex)(object)x).Real : (double)(object)x;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Conjugate<T>(T x)
        where T : unmanaged => IsComplex<T>() ? (T)(object)Complex.Conjugate((Complex)(object)x) : x;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Abs<T>(T x)
        where T : unmanaged => IsComplex<T>() ? Complex.Abs((Complex)(object)x) : Math.Abs((double)(object)x);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double AbsSquared<T>(T x)
        where T : unmanaged
    {
        Complex z = ToComplex(x);
        return IsComplex<T>() ? (z.Real * z.Real) + (z.Imaginary * z.Imaginary) : z.Real * z.Real;
    }

    /// <summary>Multiplies by a real factor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Scale<T>(T x, double factor)
        where T : unmanaged
    {
        // Complex's own operator tests for infinities, and is not inlined.
        Complex z = ToComplex(x);
        return FromComplex<T>(new Complex(z.Real * factor, z.Imaginary * factor));
    }

    /// <summary>The entries as doubles, real and imaginary parts interleaved.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<double> Parts<T>(Span<T> x)
        where T : unmanaged => MemoryMarshal.Cast<T, double>(x);

    /// <inheritdoc cref="Parts{T}(Span{T})"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<double> Parts<T>(ReadOnlySpan<T> x)
        where T : unmanaged => MemoryMarshal.Cast<T, double>(x);
}
