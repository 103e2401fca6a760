using System.Diagnostics;
using Hier.IO;
using Hier.Tree;
using Spectre.Console;
using Table = Hier.IO.Table;

namespace Hier.Cli.Commands;

/// <summary>One run of a command on a table: its shared settings, its timed steps, and what it has to tell.</summary>
internal sealed class Job(Terminal terminal, OutputFiles files, CancellationToken cancellation)
{
    private readonly List<Table> tables = [];
    private readonly List<string> notes = [];

    public required TableOptions TableOptions { get; init; }

    public required CompressionOptions Compression { get; init; }

    public required bool SkipMissing { get; init; }

    public OutputFiles Files => files;

    public CancellationToken Cancellation => cancellation;

    public Summary Summary { get; } = new();

    public IEnumerable<string> Notes => tables.SelectMany(table => table.Notes).Concat(notes);

    public void Note(FormattableString note) => notes.Add(FormattableString.Invariant(note));

    public Table Read(string path, TableOptions options)
    {
        tables.Add(Step("read", _ => Table.Read(path, options)));
        return tables[^1];
    }

    /// <summary>
    /// Times a step, and shows it on a terminal while it runs. Until it reports a fraction, its bar only pulses.
    /// </summary>
    public T Step<T>(string name, Func<IProgress<double>?, T> work)
    {
        cancellation.ThrowIfCancellationRequested();
        long start = Stopwatch.GetTimestamp();
        T result = terminal.Screen is not { Profile.Capabilities: { Ansi: true } } screen
            ? work(null)
            : screen.Progress().AutoClear(true)
                .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new ElapsedTimeColumn())
                .Start(context => work(new Bar(context.AddTask(name, maxValue: 1).IsIndeterminate())));
        Summary.AddTime(name, Stopwatch.GetElapsedTime(start));
        return result;
    }

    private sealed class Bar(ProgressTask task) : IProgress<double>
    {
        public void Report(double value) => task.IsIndeterminate(false).Value = value;
    }
}
