namespace Examples.Tests;

/// <summary>A fact that runs an example on a whole data set. It takes many seconds, so it runs only when asked for.</summary>
internal sealed class FullSizeFactAttribute : FactAttribute
{
    public FullSizeFactAttribute() => Skip = Environment.GetEnvironmentVariable("HIER_FULL_SIZE") == "1"
        ? RealData.SkipReason
        : "Set HIER_FULL_SIZE=1 to run the examples on whole data sets.";
}
