using Han.Compression;

namespace Hier.Cli.Commands;

/// <summary>The values of --kernel. Covariances come first, and kernels without a length last.</summary>
internal enum KernelName
{
    Gaussian,
    Matern12,
    Matern32,
    Matern52,
    Spherical,
    Wendland,
    InverseMultiquadric,
    Multiquadric,
    ThinPlate,
    Cubic,
    Log,
    InverseDistance,
}

/// <summary>What the names of kernels stand for.</summary>
internal static class KernelNames
{
    /// <summary>The names from the first to the given one.</summary>
    public static KernelName[] UpTo(KernelName last) => Enum.GetValues<KernelName>()[..((int)last + 1)];

    public static bool HasLength(this KernelName name) => name < KernelName.ThinPlate;

    public static Kernel With(this KernelName name, double length) => name switch
    {
        KernelName.Gaussian => Kernel.Gaussian(length),
        KernelName.Matern12 => Kernel.Matern12(length),
        KernelName.Matern32 => Kernel.Matern32(length),
        KernelName.Matern52 => Kernel.Matern52(length),
        KernelName.Spherical => Kernel.Spherical(length),
        KernelName.Wendland => Kernel.Wendland(length),
        KernelName.InverseMultiquadric => Kernel.InverseMultiquadric(length),
        KernelName.Multiquadric => Kernel.Multiquadric(length),
        KernelName.ThinPlate => Kernel.ThinPlate(),
        KernelName.Cubic => Kernel.Cubic(),
        KernelName.Log => Kernel.Log(),
        _ => Kernel.InverseDistance(),
    };
}
