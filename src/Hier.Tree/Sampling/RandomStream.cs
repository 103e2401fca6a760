using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The uses of random numbers outside the blocks, which must not share them. Blocks take the streams from 0 up.
/// </summary>
internal enum RandomStream
{
    NormRows = 1,
    PowerStart,
    SymmetryProbe,
    RankProbe,
    NormProducts,
    CheckRows,
    CheckVectors,
    ReferenceColumns,
    BandProbes,
    BandShare,
    RankSurvey,
    RepeatProbe,
    TrialSolve,
    SizeForecast,
}

/// <summary>Opens a <see cref="RandomStream"/>.</summary>
internal static class RandomStreams
{
    private const int Kinds = 64;

    /// <summary>The generator for one seed, and for one task if several draw side by side.</summary>
    public static SplitMix Open(this RandomStream stream, long seed, long task = 0) => new(seed, -(int)stream - (Kinds * task));
}
