using System.Numerics;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Perfolizer.Horology;

namespace Benchmarks;

/// <summary>The dense kernels on one thread, real and complex.</summary>
[MemoryDiagnoser]
public class DenseKernels
{
    private Action run = () => { };

    /// <summary>The names of the cases.</summary>
    public static IEnumerable<string> Cases => DenseCases<double>.All.Keys;

    /// <summary>The operation and its shape.</summary>
    [ParamsSource(nameof(Cases))]
    public string Case { get; set; } = "";

    /// <summary>Prepares the real case.</summary>
    [GlobalSetup(Target = nameof(RealEntries))]
    public void PrepareReal() => run = DenseCases<double>.All[Case]();

    /// <summary>Prepares the complex case.</summary>
    [GlobalSetup(Target = nameof(ComplexEntries))]
    public void PrepareComplex() => run = DenseCases<Complex>.All[Case]();

    /// <summary>Runs the case on doubles.</summary>
    [Benchmark]
    public void RealEntries() => run();

    /// <summary>Runs the case on complex numbers.</summary>
    [Benchmark]
    public void ComplexEntries() => run();
}

/// <summary>
/// Runs <see cref="DenseKernels"/>. The arguments are BenchmarkDotNet's, such as <c>--filter '*Real*pivoted*'</c>.
/// </summary>
internal static class DenseBenchmarks
{
    internal static int Run(string[] args)
    {
        Job job =
            Job.ShortRun.WithIterationTime(TimeInterval.FromMilliseconds(100)).WithToolchain(InProcessEmitToolchain.Instance);
        IConfig config =
            DefaultConfig.Instance.AddJob(job).WithSummaryStyle(SummaryStyle.Default.WithMaxParameterColumnWidth(30));
        Summary[] summaries =
            [.. BenchmarkSwitcher.FromTypes([typeof(DenseKernels)]).Run(args is [] ? ["--filter", "*"] : args, config)];
        return summaries.Any(s => s.HasCriticalValidationErrors || s.Reports.Any(report => !report.Success)) ? 1 : 0;
    }
}
