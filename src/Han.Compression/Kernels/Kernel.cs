namespace Han.Compression;

/// <summary>A function of the distance r between two points. The built-in ones are vectorised.</summary>
public abstract class Kernel
{
    private protected Kernel(double amplitude, bool positiveDefinite, bool singular) =>
        (Amplitude, IsPositiveDefinite, IsSingular) = (amplitude, positiveDefinite, singular);

    internal bool IsPositiveDefinite { get; }

    /// <summary>Whether it is known to have no kink away from distance 0. A function of the caller's may have any.</summary>
    internal bool IsSmooth => this is not Custom;

    /// <summary>Whether it is infinite at distance 0.</summary>
    internal bool IsSingular { get; }

    private protected double Amplitude { get; }

    /// <summary>exp(−r²/2ℓ²).</summary>
    public static Kernel Gaussian(double lengthScale) => new VectorisedKernel<Profile.Gaussian>(Rate(1, lengthScale), 1, true);

    /// <summary>exp(−r/ℓ).</summary>
    public static Kernel Matern12(double lengthScale) => new VectorisedKernel<Profile.Matern12>(Rate(1, lengthScale), 1, true);

    /// <summary>(1 + s)·exp(−s), with s = √3·r/ℓ.</summary>
    public static Kernel Matern32(double lengthScale) => new VectorisedKernel<Profile.Matern32>(Rate(3, lengthScale), 1, true);

    /// <summary>(1 + s + s²/3)·exp(−s), with s = √5·r/ℓ.</summary>
    public static Kernel Matern52(double lengthScale) => new VectorisedKernel<Profile.Matern52>(Rate(5, lengthScale), 1, true);

    /// <summary>√(1 + r²/ℓ²).</summary>
    public static Kernel Multiquadric(double lengthScale) =>
        new VectorisedKernel<Profile.Multiquadric>(Rate(1, lengthScale), 1, false);

    /// <summary>1/√(1 + r²/ℓ²).</summary>
    public static Kernel InverseMultiquadric(double lengthScale) =>
        new VectorisedKernel<Profile.InverseMultiquadric>(Rate(1, lengthScale), 1, true);

    /// <summary>log r. On the diagonal of a <see cref="KernelMatrix"/> only the nugget stands.</summary>
    public static Kernel Log() => new VectorisedKernel<Profile.Log>(1, 1, false, singular: true);

    /// <summary>1/r. On the diagonal of a <see cref="KernelMatrix"/> only the nugget stands.</summary>
    public static Kernel InverseDistance() => new VectorisedKernel<Profile.InverseDistance>(1, 1, false, singular: true);

    /// <summary>A radial function of your own.</summary>
    /// <param name="ofDistance">
    /// Gives a finite value for each distance, 0 included. It is called from several threads at once.
    /// </param>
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
        : throw new ArgumentOutOfRangeException(
            nameof(lengthScale), lengthScale, "The length scale must be positive and finite.");

    private sealed class Custom(Func<double, double> function, double amplitude) : Kernel(amplitude, false, false)
    {
        internal override void Apply(Span<double> values, bool squared)
        {
            foreach (ref double value in values)
            {
                value = Amplitude * function(squared ? Math.Sqrt(value) : value);
            }
        }

        private protected override Kernel WithAmplitude(double amplitude, bool positiveDefinite) =>
            new Custom(function, amplitude);
    }
}
