using System.Runtime.CompilerServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>
/// A kernel's formula, Factor·exp(−Exponent) or Factor alone, in terms of s = rate·r. The square of s is given too, and the
/// JIT drops whichever is not used, so that no root is taken in vain.
/// </summary>
internal interface IProfile
{
    static virtual bool Decays => false;

    static virtual TV Exponent<TV>(TV s, TV square, TV shape)
        where TV : unmanaged, ILanes<TV> => default;

    static abstract TV Factor<TV>(TV s, TV square)
        where TV : unmanaged, ILanes<TV>;
}

/// <summary>The formulas of the built-in kernels.</summary>
internal static class Profile
{
    public readonly struct Gaussian : IProfile
    {
        public static bool Decays => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Exponent<TV>(TV s, TV square, TV shape)
            where TV : unmanaged, ILanes<TV> => square * 0.5;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => 1;
    }

    public readonly struct Matern12 : IProfile
    {
        public static bool Decays => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Exponent<TV>(TV s, TV square, TV shape)
            where TV : unmanaged, ILanes<TV> => s;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => 1;
    }

    public readonly struct Matern32 : IProfile
    {
        public static bool Decays => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Exponent<TV>(TV s, TV square, TV shape)
            where TV : unmanaged, ILanes<TV> => s;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => 1 + s;
    }

    public readonly struct Matern52 : IProfile
    {
        public static bool Decays => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Exponent<TV>(TV s, TV square, TV shape)
            where TV : unmanaged, ILanes<TV> => s;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => 1 + s + (square * (1.0 / 3));
    }

    public readonly struct Multiquadric : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => TV.Sqrt(1 + square);
    }

    public readonly struct InverseMultiquadric : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => 1 / Multiquadric.Factor(s, square);
    }

    public readonly struct Log : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => TV.Log(square) * 0.5;
    }

    public readonly struct InverseDistance : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => 1 / s;
    }

    public readonly struct RationalQuadratic : IProfile
    {
        public static bool Decays => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Exponent<TV>(TV s, TV square, TV shape)
            where TV : unmanaged, ILanes<TV>
        {
            // The last term restores what rounding takes from 1 + x, which a large α would magnify.
            TV x = square * (0.5 / shape), sum = 1 + x;
            return shape * (TV.Log(sum) + ((x - (sum - 1)) / sum));
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => 1;
    }

    public readonly struct Periodic : IProfile
    {
        public static bool Decays => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Exponent<TV>(TV s, TV square, TV shape)
            where TV : unmanaged, ILanes<TV>
        {
            TV ratio = VectorMath.SinPiUpToSign(s) / shape;
            return 2 * ratio * ratio;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => 1;
    }

    public readonly struct Spherical : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV>
        {
            TV left = (1 - s) & TV.LessThan(s, 1);
            return left * left * (1.5 - (left * 0.5));
        }
    }

    public readonly struct Wendland : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV>
        {
            TV left = (1 - s) & TV.LessThan(s, 1), squared = left * left;
            return squared * squared * (5 - (left * 4));
        }
    }

    public readonly struct ThinPlate : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => (square * 0.5 * TV.Log(square)) & TV.LessThan(0, square);
    }

    public readonly struct Cubic : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static TV Factor<TV>(TV s, TV square)
            where TV : unmanaged, ILanes<TV> => s * square;
    }
}
