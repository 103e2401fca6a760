using System.CommandLine;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Cli.Commands;

/// <summary>hier info: what a report of a fault or a timing should state.</summary>
internal sealed class InfoCommand() : ToolCommand("info", "Show versions, the SIMD width and the dense back end.")
{
    public override void Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        (string Name, object Value)[] facts =
        [
            ("hier", Version(typeof(Tool))),
            ("file format", $"version {FileHeader.CurrentVersion}"),
            ("Math.NET Numerics", Version(typeof(MathNet.Numerics.Control))),
            ("runtime", RuntimeInformation.FrameworkDescription + (RuntimeFeature.IsDynamicCodeSupported ? "" : ", Native AOT")),
            ("system", $"{RuntimeInformation.OSDescription}, {RuntimeInformation.ProcessArchitecture}"),
            ("cores", Environment.ProcessorCount),
            ("SIMD width", $"{Backend.SimdWidth} doubles ({64 * Backend.SimdWidth} bits)"),
            ("dense back end", Backend.Name),
            ("OpenBLAS", Backend.OpenBlasStatus),

            // Math.NET looks for its provider beside its own assembly, which a native program does not have.
            ("Math.NET OpenBLAS provider",
                RuntimeFeature.IsDynamicCodeSupported ? Backend.MathNetProviderStatus : "not available in a native build"),
        ];
        terminal.Print(output => Array.ForEach(facts, fact => output.WriteLine($"{fact.Name,-28}{fact.Value}")));
    }

    private static string Version(Type type) =>
        type.Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion.Split('+')[0] ?? "?";
}
