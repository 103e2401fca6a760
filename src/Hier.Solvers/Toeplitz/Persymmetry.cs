using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// A Toeplitz matrix and its inverse satisfy Aᵀ = J·A·J, where J reverses a vector. So one routine for A also serves Aᵀ and Aᴴ,
/// if the vector is flipped on the way in and on the way out.
/// </summary>
internal static class Persymmetry
{
    public static void Flip<T>(Span<T> x, Transposition transposition)
        where T : unmanaged, INumberBase<T>
    {
        if (transposition != Transposition.None)
        {
            x.Reverse();
        }

        if (transposition == Transposition.Adjoint)
        {
            Vectors.Conjugate(x);
        }
    }

    /// <summary>Copies a vector in, flipped and normalized, and returns the exponent of its scale.</summary>
    public static int Enter<T>(ReadOnlySpan<T> x, Span<T> copy, Transposition transposition)
        where T : unmanaged, INumberBase<T>
    {
        x.CopyTo(copy);
        Flip(copy, transposition);
        return Scaling.Normalize(copy);
    }

    /// <summary>Flips a result back and gives it its scale.</summary>
    public static void Leave<T>(Span<T> y, int exponent, Transposition transposition)
        where T : unmanaged, INumberBase<T>
    {
        Flip(y, transposition);
        Scaling.ByPowerOfTwo(y, exponent);
    }
}
