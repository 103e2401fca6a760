using System.Diagnostics;
using Hier.IO;
using Hier.Tree;
using Spectre.Console;
using Table = Hier.IO.Table;

namespace Hier.Cli.Commands;

/// <summary>One run of a command on a table: its shared settings, its timed steps, and what it has to tell.</summary>
internal sealed class Job(Terminal terminal, OutputFiles files, CancellationToken cancellation)
{
    private readonly List<string> notes = [];

    public required TableOptions TableOptions { get; init; }

    public required CompressionOptions Compression { get; init; }

    public required bool SkipMissing { get; init; }

    public OutputFiles Files => files;

    public CancellationToken Cancellation => cancellation;

    public Ranks? Ranks => terminal.Ranks;

    /// <inheritdoc cref="Terminal.IsFirst"/>
    public bool IsFirst => terminal.IsFirst;

    public Summary Summary { get; } = new();

    public IEnumerable<string> Notes => notes.Distinct();

    public void Note(FormattableString note) => notes.Add(FormattableString.Invariant(note));

    /// <summary>Reads the columns in use: those of numbers or dates, chosen from the header, and those to copy.</summary>
    public Table Read(string path, Func<Table, string[]> values, string[] copied, TableOptions? options = null) =>
        Step("read", _ =>
        {
            using var file = TextFile.Open(path, TableOptions.Encoding);
            return new Table(file, options ?? TableOptions, values, copied, notes, cancellation);
        });

    /// <summary>Whether the run has done nothing but read, so that the tables are to blame for a lack of memory.</summary>
    public bool IsReading { get; private set; } = true;

    /// <summary>
    /// Times a step, and shows it on a terminal while it runs. Until it reports a fraction, its bar only pulses.
    /// </summary>
    public T Step<T>(string name, Func<IProgress<double>?, T> work)
    {
        cancellation.ThrowIfCancellationRequested();
        IsReading &= name == "read";
        long start = Stopwatch.GetTimestamp();
        T result = terminal.Screen is not { Profile.Capabilities: { Ansi: true } } screen
            ? work(null)
            : screen.Progress().AutoClear(true)
                .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new ElapsedTimeColumn())
                .Start(context =>
                {
                    // Spectre has just hidden the cursor, and a signal could end the process before it shows it again.
                    screen.Profile.Out.Writer.Write("\e[?25h");
                    return work(new Bar(context.AddTask(name, maxValue: 1).IsIndeterminate()));
                });
        Summary.AddTime(name, Stopwatch.GetElapsedTime(start));
        return result;
    }

    private sealed class Bar(ProgressTask task) : IProgress<double>
    {
        public void Report(double value) => task.IsIndeterminate(false).Value = value;
    }
}
