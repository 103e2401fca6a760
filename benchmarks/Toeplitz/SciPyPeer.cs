using System.Diagnostics;
using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Benchmarks;

/// <summary>A Toeplitz system with its solutions, as doubles in the layout that scipy_peer.py reads.</summary>
internal sealed record ToeplitzSystem(double[] Data)
{
    public static ToeplitzSystem Of<T>(T[] column, T[] row, T[] b, T[] x)
        where T : unmanaged, INumberBase<T> =>
        new([column.Length, row.Length, Scalar.IsComplex<T>() ? 1 : 0,
            .. Scalar.Parts<T>((ReadOnlySpan<T>)[.. column, .. row, .. b, .. x])]);
}

/// <summary>Runs SciPy, as a rival and as an independent judge of residuals. HIER_PYTHON names another interpreter.</summary>
internal static class SciPyPeer
{
    /// <summary>The worst relative residual and backward error of each system's solutions.</summary>
    public static (double Residual, double BackwardError)[] Check(params ToeplitzSystem[] systems) =>
        [.. Run("check", systems).Select(line => (line[0], line[1]))];

    /// <summary>Solves by "levinson" or "lu".</summary>
    public static (double Seconds, double Residual) Solve(string method, ToeplitzSystem system)
    {
        double[] line = Run(method, [system])[0];
        return (line[0], line[1]);
    }

    /// <summary>Solves by "gelsd" or "gels". Returns the time, the library's residuals, and then LAPACK's.</summary>
    public static double[] LeastSquares(string driver, ToeplitzSystem system) => Run(driver, [system])[0];

    private static double[][] Run(string command, ToeplitzSystem[] systems, [CallerFilePath] string source = "")
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("toeplitz");
        try
        {
            string[] files = [.. systems.Select((_, i) => Path.Combine(folder.FullName, $"{i}.bin"))];
            foreach ((string file, ToeplitzSystem system) in files.Zip(systems))
            {
                File.WriteAllBytes(file, MemoryMarshal.AsBytes(system.Data.AsSpan()));
            }

            string python = Environment.GetEnvironmentVariable("HIER_PYTHON") ?? "/usr/bin/python3";
            string script = Path.Combine(Path.GetDirectoryName(source)!, "scipy_peer.py");
            using Process process =
                Process.Start(new ProcessStartInfo(python, [script, command, .. files]) { RedirectStandardOutput = true })!;
            string[] lines = process.StandardOutput.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries);
            process.WaitForExit();
            return process.ExitCode == 0
                ? [.. lines.Select(
                    line => line.Split(' ').Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)).ToArray())]
                : throw new InvalidOperationException(
                    $"{python} failed. Install SciPy, or set HIER_PYTHON to a Python that has it.");
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }
}
