using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Compression;

/// <summary>
/// A kernel's formula, Factor·exp(−Exponent) or Factor alone, in terms of s = rate·r. The square of s is given too, and the
/// JIT drops whichever is not used, so that no root is taken in vain.
/// </summary>
internal interface IProfile
{
    static virtual bool Decays => false;

    static virtual Vector<double> Exponent(Vector<double> s, Vector<double> square) => default;

    static abstract Vector<double> Factor(Vector<double> s, Vector<double> square);
}

/// <summary>The formulas of the built-in kernels.</summary>
internal static class Profile
{
    public readonly struct Gaussian : IProfile
    {
        public static bool Decays => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Exponent(Vector<double> s, Vector<double> square) => square * 0.5;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Factor(Vector<double> s, Vector<double> square) => Vector<double>.One;
    }

    public readonly struct Matern12 : IProfile
    {
        public static bool Decays => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Exponent(Vector<double> s, Vector<double> square) => s;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Factor(Vector<double> s, Vector<double> square) => Vector<double>.One;
    }

    public readonly struct Matern32 : IProfile
    {
        public static bool Decays => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Exponent(Vector<double> s, Vector<double> square) => s;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Factor(Vector<double> s, Vector<double> square) => Vector<double>.One + s;
    }

    public readonly struct Matern52 : IProfile
    {
        public static bool Decays => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Exponent(Vector<double> s, Vector<double> square) => s;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Factor(Vector<double> s, Vector<double> square) =>
            Vector<double>.One + s + (square * (1.0 / 3));
    }

    public readonly struct Multiquadric : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Factor(Vector<double> s, Vector<double> square) =>
            Vector.SquareRoot(Vector<double>.One + square);
    }

    public readonly struct InverseMultiquadric : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Factor(Vector<double> s, Vector<double> square) =>
            Vector<double>.One / Multiquadric.Factor(s, square);
    }

    public readonly struct Log : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Factor(Vector<double> s, Vector<double> square) => Vector.Log(square) * 0.5;
    }

    public readonly struct InverseDistance : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> Factor(Vector<double> s, Vector<double> square) => Vector<double>.One / s;
    }
}
