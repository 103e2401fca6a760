using System.Numerics;
using System.Runtime.CompilerServices;
using MathNet.Numerics.Providers.OpenBLAS;

namespace Han.Dense;

/// <summary>
/// Chooses who multiplies large blocks: the managed kernels, unless HIER_BACKEND is openblas. Native code is never loaded
/// unasked, because it is no faster here and a fault in it ends the process.
/// </summary>
internal static class Backend
{
    private const string Variable = "HIER_BACKEND";

    private static readonly string? Setting = Environment.GetEnvironmentVariable(Variable);
    private static readonly bool IsManaged = Setting is null or "" or "managed";

    /// <summary>"managed" or "openblas".</summary>
    public static string Name => Native is null ? "managed" : "openblas";

    /// <summary>The number of doubles in a vector register.</summary>
    public static int SimdWidth => Wide.IsUsed ? Wide.Count : Vector.IsHardwareAccelerated ? Vector<double>.Count : 1;

    /// <summary>What loaded, or why nothing did.</summary>
    public static string OpenBlasStatus => IsManaged ? $"not loaded: set {Variable}=openblas to use it" : OpenBlas.Status;

    /// <summary>Whether Math.NET's own OpenBLAS provider can load. The providers Math.NET uses are not changed.</summary>
    public static string MathNetProviderStatus =>
        OpenBlasProvider.IsAvailable() ? "available"
        : OperatingSystem.IsWindows() ? "not available: its native half is missing; reference MathNet.Numerics.OpenBLAS.Win"
        : "not available: its native half is published for Windows only";

    private static OpenBlas? Native => Resolve(Setting, static () => (OpenBlas.Instance, OpenBlas.Status));

    /// <summary>The library for an m × k by k × n product, or null for the managed code.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static OpenBlas? Choose(int m, int n, int k)
    {
        // The choice is resolved even for a small block, so that a wrong setting shows at once.
        bool large = m >= 48 && n >= 48 && k >= 32 && (long)m * n * k >= 1 << 20;
        return !IsManaged && Native is { } native && large ? native : null;
    }

    public static OpenBlas? Resolve(string? setting, Func<(OpenBlas? Library, string Status)> load) => setting switch
    {
        null or "" or "managed" => null,
        "openblas" => load().Library ?? throw new InvalidOperationException(
            $"{Variable} is openblas, but OpenBLAS is {load().Status}. Install it (Debian: libopenblas0) or unset {Variable}."),
        _ => throw new InvalidOperationException($"{Variable} is '{setting}'. Set it to managed or openblas, or unset it."),
    };
}
