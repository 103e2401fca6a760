namespace Han.Compression;

// The built-in kernels.
public abstract partial class Kernel
{
    private const int AnyDimension = int.MaxValue;

    /// <summary>exp(−r²/2ℓ²).</summary>
    public static Kernel Gaussian(double lengthScale) => Covariance<Profile.Gaussian>(lengthScale);

    /// <summary>exp(−r/ℓ).</summary>
    public static Kernel Matern12(double lengthScale) => Covariance<Profile.Matern12>(lengthScale);

    /// <summary>(1 + s)·exp(−s), with s = √3·r/ℓ.</summary>
    public static Kernel Matern32(double lengthScale) => Covariance<Profile.Matern32>(lengthScale, Math.Sqrt(3));

    /// <summary>(1 + s + s²/3)·exp(−s), with s = √5·r/ℓ.</summary>
    public static Kernel Matern52(double lengthScale) => Covariance<Profile.Matern52>(lengthScale, Math.Sqrt(5));

    /// <summary>√(1 + r²/ℓ²).</summary>
    public static Kernel Multiquadric(double lengthScale) =>
        new RadialTerm(new Formula<Profile.Multiquadric>(), [RequirePositive(lengthScale, nameof(lengthScale))]);

    /// <summary>1/√(1 + r²/ℓ²).</summary>
    public static Kernel InverseMultiquadric(double lengthScale) => Covariance<Profile.InverseMultiquadric>(lengthScale);

    /// <summary>(1 + r²/2αℓ²)^−α: a mixture of Gaussians of many lengths, which narrows to one as α grows.</summary>
    public static Kernel RationalQuadratic(double lengthScale, double alpha) => new RadialTerm(
        new Formula<Profile.RationalQuadratic> { DefiniteUpTo = AnyDimension, ShapeName = "alpha" },
        [RequirePositive(lengthScale, nameof(lengthScale))], RequirePositive(alpha, nameof(alpha)));

    /// <summary>exp(−2·sin²(π·r/p)/ℓ²). It is a covariance on one axis only; see <see cref="OnAxes"/>.</summary>
    /// <param name="lengthScale">ℓ, which has no unit. The smaller it is, the more detail a period holds.</param>
    /// <param name="period">p, in the unit of the coordinates.</param>
    public static Kernel Periodic(double lengthScale, double period) => new RadialTerm(
        new Formula<Profile.Periodic> { DefiniteUpTo = 1, IsPeriodic = true, LengthName = "period", ShapeName = "length" },
        [RequirePositive(period, nameof(period))], RequirePositive(lengthScale, nameof(lengthScale)));

    /// <summary>1 − 3s/2 + s³/2, with s = r/range, and 0 beyond the range. A covariance in up to three dimensions.</summary>
    public static Kernel Spherical(double range) => Compact<Profile.Spherical>(range);

    /// <summary>(1 − s)⁴·(1 + 4s), with s = r/range, and 0 beyond the range. A covariance in up to three dimensions.</summary>
    public static Kernel Wendland(double range) => Compact<Profile.Wendland>(range);

    /// <summary>r²·log r, and 0 at r = 0. It interpolates with a linear tail, and is no covariance.</summary>
    public static Kernel ThinPlate() => new RadialTerm(new Formula<Profile.ThinPlate>(), []);

    /// <summary>r³. It interpolates with a linear tail, and is no covariance.</summary>
    public static Kernel Cubic() => new RadialTerm(new Formula<Profile.Cubic>(), []);

    /// <summary>log r. On the diagonal of a <see cref="KernelMatrix"/> only the nugget stands.</summary>
    public static Kernel Log() => new RadialTerm(new Formula<Profile.Log> { IsSingular = true }, []);

    /// <summary>1/r. On the diagonal of a <see cref="KernelMatrix"/> only the nugget stands.</summary>
    public static Kernel InverseDistance() => new RadialTerm(new Formula<Profile.InverseDistance> { IsSingular = true }, []);

    /// <summary>A radial function of your own.</summary>
    /// <param name="ofDistance">
    /// Gives a finite value for each distance, 0 included. It is called from several threads at once.
    /// </param>
    public static Kernel FromFunction(Func<double, double> ofDistance)
    {
        ArgumentNullException.ThrowIfNull(ofDistance);
        return new RadialTerm(new CallersFormula(ofDistance), []);
    }

    private static RadialTerm Covariance<TProfile>(double lengthScale, double rate = 1)
        where TProfile : struct, IProfile => new(
            new Formula<TProfile> { DefiniteUpTo = AnyDimension, Rate = rate },
            [RequirePositive(lengthScale, nameof(lengthScale))]);

    private static RadialTerm Compact<TProfile>(double range)
        where TProfile : struct, IProfile => new(
            new Formula<TProfile> { DefiniteUpTo = 3, IsCompact = true, LengthName = "range" },
            [RequirePositive(range, nameof(range))]);
}
