namespace Han.Compression;

/// <summary>What a parameter measures, from which a fit can choose its starting value and its bounds.</summary>
internal enum ParameterKind
{
    /// <summary>A factor of the values, such as a variance.</summary>
    Amplitude,

    /// <summary>A length scale or a range, in the unit of the coordinates.</summary>
    Length,

    /// <summary>A period, in the unit of the coordinates.</summary>
    Period,

    /// <summary>A number without a unit.</summary>
    Shape,
}

/// <summary>A positive number in a kernel.</summary>
/// <param name="Name">Such as "length", or "length[1]" for an axis. In sums and products it starts with "k1.", "k2.", …</param>
/// <param name="Kind">What it measures.</param>
/// <param name="Value">Its value. A negative amplitude keeps its sign to itself.</param>
/// <param name="Axes">The coordinates along which a length or a period is measured, or null for all.</param>
internal readonly record struct KernelParameter(string Name, ParameterKind Kind, double Value, int[]? Axes = null);
