using Hier.IO;
using Spectre.Console;

namespace Hier.Cli;

/// <summary>Where a run writes.</summary>
/// <param name="Output">Standard output, for the result alone.</param>
/// <param name="Error">Standard error, for the summary and messages.</param>
/// <param name="Screen">Standard error if it is a terminal, for progress.</param>
internal sealed record Terminal(TextWriter Output, TextWriter Error, IAnsiConsole? Screen = null)
{
    public bool OutputIsScreen { get; init; }

    /// <summary>The processes of the job, under --mpi. Only the first has a terminal that leads anywhere.</summary>
    public Ranks? Ranks { get; init; }

    /// <summary>Whether this is the process that writes the result.</summary>
    public bool IsFirst => Ranks?.IsFirst ?? true;

    /// <summary>Writes to standard output, through to the file or pipe behind it, which may be full or closed.</summary>
    public void Print(Action<TextWriter> write) => OutputFiles.Attempt("Standard output", () =>
    {
        write(Output);
        Output.Flush();
    });
}
