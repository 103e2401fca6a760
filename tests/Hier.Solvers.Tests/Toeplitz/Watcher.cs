namespace Hier.Solvers.Tests.Toeplitz;

/// <summary>Hears of progress at once, on the thread that reports it.</summary>
internal sealed class Watcher(Action<double> hear) : IProgress<double>
{
    public void Report(double value) => hear(value);
}
