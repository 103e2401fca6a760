using System.CommandLine;
using System.Diagnostics;
using System.Numerics;
using Hier.IO;
using Hier.Solvers;
using OxyPlot;

namespace Examples;

/// <summary>What the command line asked of an example, and where its numbers and pictures go.</summary>
internal sealed class ExampleContext
{
    /// <summary>The value of --size, if it was given.</summary>
    public int? RequestedSize { get; init; }

    /// <summary>Whether to run at a size that takes about a second.</summary>
    public bool Small { get; init; }

    /// <summary>What follows the example's name, options apart.</summary>
    public IReadOnlyList<string> Arguments { get; init; } = [];

    public string PictureFolder { get; init; } = "pictures";

    public TextWriter Output { get; init; } = Console.Out;

    /// <summary>Every figure given to <see cref="Report"/>, by label, for tests to check.</summary>
    public Dictionary<string, double> Results { get; init; } = [];

    public ParseResult? Line { private get; init; }

    /// <summary>The size to run at: the one asked for, or else one of these two.</summary>
    public int Size(int normal, int small) => RequestedSize ?? (Small ? small : normal);

    /// <summary>The value of one of the example's own options.</summary>
    public T? Get<T>(Option<T> option) => Line is null ? default : Line.GetValue(option);

    public void Print(string label, string text) => Output.WriteLine($"{label,-30} {text}");

    /// <summary>Prints a figure and keeps it in <see cref="Results"/>. The default format suits errors.</summary>
    public void Report(string label, double value, string format = "0.0e+0")
    {
        Results[label] = value;
        Print(label, value.ToString(format, System.Globalization.CultureInfo.InvariantCulture));
    }

    /// <summary>Prints the route that a factorization chose, and the size of its matrix.</summary>
    public void Describe<T>(Factorization<T> factors)
        where T : unmanaged, INumberBase<T> => Print(
        "route, largest rank, memory",
        $"{factors.Route}, {factors.Matrix?.MaxRank}, {factors.Matrix?.Summary.Bytes / 1e6:N1} MB");

    /// <summary>Runs a step and prints how long it took.</summary>
    public T Time<T>(string label, Func<T> step)
    {
        long start = Stopwatch.GetTimestamp();
        T result = step();
        Print(label, $"{Stopwatch.GetElapsedTime(start).TotalSeconds:0.000} s");
        return result;
    }

    /// <summary>Writes a plot to NAME.svg in the picture folder.</summary>
    public void Save(PlotModel plot, string name, int width = 800, int height = 500)
    {
        plot.Background = OxyColors.White;
        string svg =
            new SvgExporter { Width = width, Height = height, UseVerticalTextAlignmentWorkaround = true }.ExportToString(plot);
        Save(name + ".svg", (files, path) => files.WriteText(path, writer => writer.Write(svg)));
    }

    /// <summary>Writes a file in the picture folder.</summary>
    public void Save(string name, Action<OutputFiles, string> write)
    {
        string path = Path.Combine(PictureFolder, name);
        OutputFiles.WriteAlone(path, write);
        Print("picture", path);
    }
}
