using System.CommandLine;
using Hier.IO;
using Hier.Tree;

namespace Hier.Cli.Commands;

/// <summary>A command that reads a table and writes one row of results for each of its rows.</summary>
internal abstract class TableCommand : ToolCommand
{
    private readonly Argument<string> data = new("DATA.csv") { Description = "The table, or - for standard input." };
    private readonly Option<string?> output, report, encoding;
    private readonly Option<string[]> missing;
    private readonly Option<bool> skipMissing;
    private readonly Option<char?> delimiter;
    private readonly Option<int?> headerLine, threads, memoryLimit, seed;
    private readonly Option<DecimalMark?> decimalMark;
    private readonly Option<DateOrder?> dates;
    private readonly int sharedOptions;

    protected TableCommand(string name, string description)
        : base(name, description)
    {
        Add(data);
        output = Text("--output", "file", "Write the result to this file instead of standard output.");
        output.Aliases.Add("-o");
        report = Text("--report", "file", "Write the summary to this file as JSON instead of to standard error.");
        Keep = Columns("--keep", "Copy these columns into the result.");
        skipMissing = Flag("--skip-missing", "Leave out rows with a missing value, and give them the result NaN.");
        missing = Columns("--missing", "Codes for a missing value, such as -999. It implies --skip-missing.");
        missing.HelpName = "codes";
        decimalMark = Choice<DecimalMark>("--decimal", "The decimal mark, where 1.234 or 1,234 is ambiguous.");
        dates = Choice<DateOrder>("--dates", "The order of day, month and year, where it is ambiguous.");
        encoding = Text("--encoding", "name", "The code page of a file that is not Unicode, such as windows-1251.");
        delimiter = Parsed<char>(
            "--delimiter", "char|tab|space", "What separates the fields.", "one character, tab or space",
            text =>
                text switch { "tab" or @"\t" => '\t', "space" => ' ', [not ('"' or '\n' or '\r') and char c] => c, _ => null });
        headerLine = Whole("--header-line", "The line of the column names, or 0 if there are none.", least: 0);
        threads = Whole("--threads", "The most threads. [default: all cores]", least: 1);
        memoryLimit = Whole(
            "--memory-limit", "The most MB for the matrix, and again for its factors. [default: 40% of memory]", least: 1);
        seed = Whole("--seed", "Chooses the samples of the compression. [default: 0]", least: 0);
        sharedOptions = Options.Count;
    }

    protected Option<string[]> Keep { get; }

    public sealed override void Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        string? outputPath = OutputPath(line), reportPath = line.GetValue(report);
        (string?[] inputs, string?[] outputs) = Prepare(line);
        OutputFiles.RequireFormat("--output", outputPath, "csv");
        OutputFiles.RequireFormat("--report", reportPath, "json");
        using OutputFiles files = terminal.IsFirst
            ? new([line.GetValue(data), .. inputs], [outputPath, reportPath, .. outputs], prints: outputPath is null)
            : new([], []);
        var job = new Job(terminal, files, cancellation)
        {
            SkipMissing = line.GetValue(skipMissing) || line.GetValue(missing) is [_, ..],
            TableOptions = new()
            {
                Encoding = line.GetValue(encoding),
                Delimiter = line.GetValue(delimiter),
                HeaderLine = line.GetValue(headerLine),
                DecimalMark = line.GetValue(decimalMark),
                MissingCodes = line.GetValue(missing) ?? [],
                DateOrder = line.GetValue(dates),
            },
            Compression = new CompressionOptions
            {
                Seed = line.GetValue(seed) ?? 0,
                MaxDegreeOfParallelism = line.GetValue(threads),
                MemoryLimit = line.GetValue(memoryLimit) * 1_000_000L,
            },
        };
        job.Summary.Add("command", Name);
        Result result;
        try
        {
            result = Compute(line, line.GetRequiredValue(data), line.GetValue(Keep) ?? [], job);
        }
        catch (OutOfMemoryException) when (job.IsReading)
        {
            throw new ArithmeticException(
                "There is not enough memory to read the table. Use fewer rows, or fewer columns in --values and --keep.");
        }
        finally
        {
            // What was assumed about a file may be the very reason for a failure.
            job.Notes.ToList().ForEach(note => terminal.Error.WriteLine($"note: {note}"));
        }

        if (!terminal.IsFirst)
        {
            return;
        }

        files.WriteText(outputPath, writer => result.Write(writer, outputPath));
        files.WriteText(reportPath, writer => writer.Write(job.Summary.ToJson(job.Notes)));
        cancellation.ThrowIfCancellationRequested();
        if (outputPath is null && !(result.IsAside && terminal.OutputIsScreen && line.GetValue(output) is null))
        {
            terminal.Print(writer => result.Write(writer, path: null));
            cancellation.ThrowIfCancellationRequested();
        }

        files.Commit();
        if (reportPath is null)
        {
            terminal.Error.Write(job.Summary);
        }
    }

    /// <summary>
    /// Checks the command's own options before anything is read, and lists the other files it will read and write.
    /// </summary>
    protected abstract (string?[] Inputs, string?[] Outputs) Prepare(ParseResult line);

    /// <summary>Does the command's work.</summary>
    /// <param name="line">The command line.</param>
    /// <param name="path">The file of the data.</param>
    /// <param name="kept">The columns to copy into the result.</param>
    /// <param name="job">The settings and the summary.</param>
    protected abstract Result Compute(ParseResult line, string path, string[] kept, Job job);

    /// <summary>The file for the result, or null for standard output.</summary>
    protected string? OutputPath(ParseResult line) => line.GetValue(output) is not "-" and var path ? path : null;

    /// <summary>Lists the options added by a subclass before the shared ones in the help.</summary>
    protected void ListOwnOptionsFirst()
    {
        foreach (Option option in Options.Take(sharedOptions).ToList())
        {
            Options.Remove(option);
            Options.Add(option);
        }
    }
}
