namespace Testing;

/// <summary>A fact that runs a problem at its full size. It takes many seconds, so it runs only when asked for.</summary>
internal sealed class FullSizeFactAttribute : FactAttribute
{
    public FullSizeFactAttribute() => Skip = Environment.GetEnvironmentVariable("HIER_FULL_SIZE") == "1"
        ? RealData.SkipReason
        : "Set HIER_FULL_SIZE=1 to run the tests that take many seconds.";
}
