namespace Han.Compression;

/// <summary>Why a Nyström scheme stopped. Only <see cref="Tolerance"/> says that the tolerance was met.</summary>
public enum NystromStopReason
{
    /// <summary>Fresh samples met the tolerance in consecutive steps.</summary>
    Tolerance,

    /// <summary>The error is above the tolerance, but as small as double precision allows.</summary>
    RoundingLevel,

    /// <summary>The rank reached <see cref="NystromOptions.MaxRank"/>.</summary>
    MaxRank,

    /// <summary>The samples reached <see cref="NystromOptions.MaxSamples"/>.</summary>
    MaxSamples,

    /// <summary>The error is above the tolerance, and further steps did not raise the rank.</summary>
    Stagnation,
}
