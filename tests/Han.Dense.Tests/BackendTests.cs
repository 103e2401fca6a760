using MathNet.Numerics.Providers.LinearAlgebra;

namespace Han.Dense.Tests;

public sealed class BackendTests
{
    private static readonly Func<(OpenBlas?, string)> Missing = () => OpenBlas.Load("libnothing-of-the-kind.so");

    [Fact]
    public void TheEnvironmentChoosesTheBackend()
    {
        string? setting = Environment.GetEnvironmentVariable("HIER_BACKEND");
        bool loaded = Backend.OpenBlasStatus.StartsWith("loaded", StringComparison.Ordinal);
        Assert.Equal(string.IsNullOrEmpty(setting) ? (loaded ? "openblas" : "managed") : setting, Backend.Name);
        Assert.Equal(loaded, Backend.Choose(200, 200, 200) is not null);
        Assert.Null(Backend.Choose(8, 8, 8));
    }

    [Fact]
    public void AMissingLibraryIsAnErrorOnlyWhenForced()
    {
        Assert.Null(Backend.Resolve(null, Missing));
        string message = Assert.Throws<InvalidOperationException>(() => Backend.Resolve("openblas", Missing)).Message;
        Assert.Contains("was not found", message);
        Assert.Contains("libopenblas0", message);
    }

    [Fact]
    public void AnUnknownSettingIsNamed() =>
        Assert.Contains("'mkl'", Assert.Throws<InvalidOperationException>(() => Backend.Resolve("mkl", Missing)).Message);

    [Fact]
    public void AskingAboutMathNetLeavesItsProvider()
    {
        ILinearAlgebraProvider before = LinearAlgebraControl.Provider;
        Assert.Contains("available", Backend.MathNetProviderStatus);
        Assert.Same(before, LinearAlgebraControl.Provider);
    }
}
