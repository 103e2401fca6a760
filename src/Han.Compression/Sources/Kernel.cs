using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Han.Compression;

/// <summary>A function of the distance r between two points. The built-in ones are vectorised.</summary>
public abstract class Kernel
{
    private protected Kernel(double amplitude, bool positiveDefinite, bool singular) =>
        (Amplitude, IsPositiveDefinite, IsSingular) = (amplitude, positiveDefinite, singular);

    /// <summary>A kernel's formula in terms of s = rate·r, given also as its square so that no root is taken in vain.</summary>
    private interface IProfile
    {
        static abstract Vector<double> At(Vector<double> s, Vector<double> squared);
    }

    internal bool IsPositiveDefinite { get; }

    /// <summary>Whether it is infinite at distance 0.</summary>
    internal bool IsSingular { get; }

    private double Amplitude { get; }

    /// <summary>exp(−r²/2ℓ²).</summary>
    public static Kernel Gaussian(double lengthScale) => new Vectorised<GaussianProfile>(Rate(1, lengthScale), 1, true);

    /// <summary>exp(−r/ℓ).</summary>
    public static Kernel Matern12(double lengthScale) => new Vectorised<Matern12Profile>(Rate(1, lengthScale), 1, true);

    /// <summary>(1 + s)·exp(−s), with s = √3·r/ℓ.</summary>
    public static Kernel Matern32(double lengthScale) => new Vectorised<Matern32Profile>(Rate(3, lengthScale), 1, true);

    /// <summary>(1 + s + s²/3)·exp(−s), with s = √5·r/ℓ.</summary>
    public static Kernel Matern52(double lengthScale) => new Vectorised<Matern52Profile>(Rate(5, lengthScale), 1, true);

    /// <summary>√(1 + r²/ℓ²).</summary>
    public static Kernel Multiquadric(double lengthScale) => new Vectorised<MultiquadricProfile>(Rate(1, lengthScale), 1, false);

    /// <summary>1/√(1 + r²/ℓ²).</summary>
    public static Kernel InverseMultiquadric(double lengthScale) =>
        new Vectorised<InverseMultiquadricProfile>(Rate(1, lengthScale), 1, true);

    /// <summary>log r. On the diagonal of a <see cref="KernelMatrix"/> only the nugget stands.</summary>
    public static Kernel Log() => new Vectorised<LogProfile>(1, 1, false, singular: true);

    /// <summary>1/r. On the diagonal of a <see cref="KernelMatrix"/> only the nugget stands.</summary>
    public static Kernel InverseDistance() => new Vectorised<InverseDistanceProfile>(1, 1, false, singular: true);

    /// <summary>A radial function of your own.</summary>
    /// <param name="ofDistance">Gives a finite value for each distance, 0 included. It is called from several threads at once.</param>
    public static Kernel FromFunction(Func<double, double> ofDistance)
    {
        ArgumentNullException.ThrowIfNull(ofDistance);
        return new Custom(ofDistance, 1);
    }

    /// <summary>This kernel times a factor, such as a variance or a quadrature weight.</summary>
    public Kernel Scaled(double factor) => double.IsFinite(factor * Amplitude)
        ? WithAmplitude(factor * Amplitude, IsPositiveDefinite && factor > 0)
        : throw new ArgumentOutOfRangeException(nameof(factor), factor, "The factor must be finite.");

    /// <summary>The kernel's value at a distance.</summary>
    public double Evaluate(double distance)
    {
        if (!(distance >= 0))
        {
            throw new ArgumentOutOfRangeException(nameof(distance), distance, "A distance is a number that is not negative.");
        }

        Apply(new Span<double>(ref distance), squared: false);
        return distance;
    }

    /// <summary>Replaces distances, or their squares, by the kernel's values.</summary>
    internal abstract void Apply(Span<double> values, bool squared);

    private protected abstract Kernel WithAmplitude(double amplitude, bool positiveDefinite);

    private static double Rate(double square, double lengthScale) => lengthScale is >= 1e-150 and <= 1e150
        ? Math.Sqrt(square) / lengthScale
        : throw new ArgumentOutOfRangeException(nameof(lengthScale), lengthScale, "The length scale must be positive and finite.");

    /// <summary>factor·exp(−s), flushed to zero below 1e-150: subnormal numbers slow both the exponential and later products.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Decay(Vector<double> factor, Vector<double> s)
    {
        var limit = new Vector<double>(345);
        return (factor * VectorMath.Exp(-Vector.MinNative(s, limit))) & Vector.LessThan<double>(s, limit);
    }

    private readonly struct GaussianProfile : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> At(Vector<double> s, Vector<double> squared) => Decay(Vector<double>.One, squared * 0.5);
    }

    private readonly struct Matern12Profile : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> At(Vector<double> s, Vector<double> squared) => Decay(Vector<double>.One, s);
    }

    private readonly struct Matern32Profile : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> At(Vector<double> s, Vector<double> squared) => Decay(Vector<double>.One + s, s);
    }

    private readonly struct Matern52Profile : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> At(Vector<double> s, Vector<double> squared) =>
            Decay(Vector<double>.One + s + (squared * (1.0 / 3)), s);
    }

    private readonly struct MultiquadricProfile : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> At(Vector<double> s, Vector<double> squared) => Vector.SquareRoot(Vector<double>.One + squared);
    }

    private readonly struct InverseMultiquadricProfile : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> At(Vector<double> s, Vector<double> squared) =>
            Vector<double>.One / MultiquadricProfile.At(s, squared);
    }

    private readonly struct LogProfile : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> At(Vector<double> s, Vector<double> squared) => Vector.Log(squared) * 0.5;
    }

    private readonly struct InverseDistanceProfile : IProfile
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Vector<double> At(Vector<double> s, Vector<double> squared) => Vector<double>.One / s;
    }

    private sealed class Vectorised<TProfile>(double rate, double amplitude, bool positiveDefinite, bool singular = false)
        : Kernel(amplitude, positiveDefinite, singular)
        where TProfile : struct, IProfile
    {
        internal override void Apply(Span<double> values, bool squared)
        {
            Apply(MemoryMarshal.Cast<double, Vector<double>>(values), squared);

            // The tail takes the same vector path, so that an entry never depends on its place in a block.
            Span<double> tail = values[^(values.Length % Vector<double>.Count)..];
            if (!tail.IsEmpty)
            {
                Vector<double> last = Vector<double>.One;
                Span<double> lanes = MemoryMarshal.Cast<Vector<double>, double>(new Span<Vector<double>>(ref last));
                tail.CopyTo(lanes);
                Apply(new Span<Vector<double>>(ref last), squared);
                lanes[..tail.Length].CopyTo(tail);
            }
        }

        private protected override Kernel WithAmplitude(double amplitude, bool positiveDefinite) =>
            new Vectorised<TProfile>(rate, amplitude, positiveDefinite, IsSingular);

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private void Apply(Span<Vector<double>> values, bool squared)
        {
            Vector<double> scale = new(squared ? rate * rate : rate), factor = new(Amplitude);
            if (squared)
            {
                foreach (ref Vector<double> value in values)
                {
                    Vector<double> square = value * scale;
                    value = factor * TProfile.At(Vector.SquareRoot(square), square);
                }
            }
            else
            {
                foreach (ref Vector<double> value in values)
                {
                    Vector<double> s = value * scale;
                    value = factor * TProfile.At(s, s * s);
                }
            }
        }
    }

    private sealed class Custom(Func<double, double> function, double amplitude) : Kernel(amplitude, false, false)
    {
        internal override void Apply(Span<double> values, bool squared)
        {
            foreach (ref double value in values)
            {
                value = Amplitude * function(squared ? Math.Sqrt(value) : value);
            }
        }

        private protected override Kernel WithAmplitude(double amplitude, bool positiveDefinite) => new Custom(function, amplitude);
    }
}
