namespace Han.Compression;

/// <summary>Settings for <see cref="HighAccuracyNystrom.Compress{T}"/>.</summary>
public sealed record NystromOptions
{
    /// <summary>
    /// The error ‖A − Ã‖/‖A‖ at which to stop, in the spectral and in the Frobenius norm. The default is 1e-10.
    /// </summary>
    /// <remarks>
    /// One that rounding puts out of reach, such as 0, ends with <see cref="NystromStopReason.RoundingLevel"/>.
    /// </remarks>
    public double Tolerance
    {
        get;
        init => field = value is >= 0 and < 1
            ? value
            : throw new ArgumentOutOfRangeException(nameof(Tolerance), value, "The tolerance is relative: at least 0, below 1.");
    } = 1e-10;

    /// <summary>Chooses the random samples. The same seed gives the same bits on any number of threads.</summary>
    public int Seed { get; init; }

    /// <summary>The rank at which to stop, whatever the error. The default is no limit.</summary>
    public int? MaxRank { get; init => field = Positive(value, nameof(MaxRank)); }

    /// <summary>The most random columns to draw. The default is no limit. The baselines draw exactly this many.</summary>
    public int? MaxSamples { get; init => field = Positive(value, nameof(MaxSamples)); }

    /// <summary>The random columns drawn in each step, b. The default is 5.</summary>
    /// <remarks>HAN-A draws more once 16 steps have not sufficed, so that a matrix of high rank takes few steps.</remarks>
    public int StepSize { get; init => field = Positive(value, nameof(StepSize)); } = 5;

    /// <summary>In how many consecutive steps the error estimate must meet the tolerance. The default is 2.</summary>
    public int Confirmations { get; init => field = Positive(value, nameof(Confirmations)); } = 2;

    /// <summary>The algorithm. The default is <see cref="NystromScheme.HanA"/>.</summary>
    public NystromScheme Scheme
    {
        get;
        init => field = Enum.IsDefined(value)
            ? value
            : throw new ArgumentOutOfRangeException(nameof(Scheme), value, "Use one of NystromScheme's values.");
    }

    /// <summary>
    /// Whether HAN-U ends by pivoting the rows of A[:, J] afresh, and returns U·A[I, :]. Other schemes ignore it.
    /// </summary>
    public bool ClosingRowPivot { get; init; }

    /// <summary>Chooses the random columns. The default, null, samples uniformly.</summary>
    public IColumnSampler? Sampler { get; init; }

    /// <summary>The most threads to use. The default is one for each core.</summary>
    public int? MaxDegreeOfParallelism { get; init => field = Positive(value, nameof(MaxDegreeOfParallelism)); }

    private static int? Positive(int? value, string name) => value is int number ? Positive(number, name) : null;

    private static int Positive(int value, string name) =>
        value > 0 ? value : throw new ArgumentOutOfRangeException(name, value, $"{name} must be at least 1.");
}
