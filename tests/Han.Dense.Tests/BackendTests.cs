using MathNet.Numerics.Providers.LinearAlgebra;

namespace Han.Dense.Tests;

[CollectionDefinition(nameof(BackendTests), DisableParallelization = true)]
[Collection(nameof(BackendTests))]
public sealed class BackendTests
{
    private static readonly Func<(OpenBlas?, string)> Missing = () => OpenBlas.Load("libnothing-of-the-kind.so");

    [Fact]
    public void TheEnvironmentChoosesTheBackend()
    {
        string? setting = Environment.GetEnvironmentVariable("HIER_BACKEND");
        bool loaded = Backend.OpenBlasStatus.StartsWith("loaded", StringComparison.Ordinal);
        Assert.Equal(string.IsNullOrEmpty(setting) ? "managed" : setting, Backend.Name);
        Assert.Equal(loaded, Backend.Choose(200, 200, 200) is not null);
        Assert.Null(Backend.Choose(8, 8, 8));
    }

    [Fact]
    public void AMissingLibraryIsAnErrorOnlyWhenAskedFor()
    {
        Assert.Null(Backend.Resolve(null, () => throw new InvalidOperationException("Nothing is loaded unasked.")));
        string message = Assert.Throws<InvalidOperationException>(() => Backend.Resolve("openblas", Missing)).Message;
        Assert.Contains("was not found", message);
        Assert.Contains("libopenblas0", message);
    }

    [OpenBlasFact]
    public void HundredsOfCallersGetTheSameBitsAndTheHostKeepsItsThreadCount()
    {
        const int Order = 160;
        OpenBlas native = OpenBlas.Instance!;
        var random = new Random(1);
        MatrixView<double> a = new([.. Enumerable.Range(0, Order * Order).Select(_ => random.NextDouble())], Order, Order);
        double[] Square()
        {
            MatrixView<double> c = new(Order, Order);
            native.Multiply(1.0, a, a, 0.0, c);
            return c.Array;
        }

        native.ThreadCount = 1;
        double[] expected = Square();
        native.ThreadCount = 3;
        var results = new double[300][];
        using var start = new Barrier(results.Length);
        List<Thread> threads = [.. results.Select((_, i) => new Thread(() =>
        {
            start.SignalAndWait();
            results[i] = Square();
        }))];
        threads.ForEach(thread => thread.Start());
        threads.ForEach(thread => thread.Join());
        Assert.All(results, result => Assert.True(expected.AsSpan().SequenceEqual(result)));
        Assert.Equal(3, native.ThreadCount);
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

    private sealed class OpenBlasFactAttribute : FactAttribute
    {
        public OpenBlasFactAttribute() => Skip = OpenBlas.Instance is null ? $"OpenBLAS is {OpenBlas.Status}." : null;
    }
}
