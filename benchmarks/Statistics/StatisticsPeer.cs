using System.ComponentModel;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Benchmarks;

/// <summary>Runs an R or Python script of this folder. HIER_PYTHON names another interpreter than Debian's.</summary>
internal static class StatisticsPeer
{
    public const string Installation = "apt-get install r-cran-gstat r-cran-sp python3-sklearn python3-scipy";

    /// <summary>The script gets the task, a file for its result, and a file for each input. All hold doubles.</summary>
    public static double[] Run(string script, string task, double[][] inputs, [CallerFilePath] string source = "")
    {
        string program = script.EndsWith(".R", StringComparison.Ordinal)
            ? "Rscript"
            : Environment.GetEnvironmentVariable("HIER_PYTHON") ?? "/usr/bin/python3";
        DirectoryInfo folder = Directory.CreateTempSubdirectory("kriging");
        try
        {
            string[] files = [.. Enumerable.Range(0, inputs.Length + 1).Select(i => Path.Combine(folder.FullName, $"{i}.bin"))];
            foreach ((string file, double[] input) in files.Skip(1).Zip(inputs))
            {
                File.WriteAllBytes(file, MemoryMarshal.AsBytes(input.AsSpan()));
            }

            Child.Run(program, [Path.Combine(Path.GetDirectoryName(source)!, script), task, .. files]);
            return [.. MemoryMarshal.Cast<byte, double>(File.ReadAllBytes(files[0]))];
        }
        catch (Exception failure) when (failure is Win32Exception or InvalidOperationException)
        {
            throw new InvalidOperationException($"{script} failed. On Debian, install the peers with: {Installation}", failure);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }
}
