using System.Globalization;
using System.Text.RegularExpressions;
using CsvHelper;
using CsvHelper.Configuration;

namespace Hier.IO;

/// <summary>One record of a delimited file.</summary>
/// <param name="Line">The line that it starts on, counted from 1.</param>
/// <param name="Cells">Its fields, unquoted and trimmed.</param>
/// <param name="HasOpenQuote">Whether a stray quote made it swallow the lines after it.</param>
internal sealed partial record Row(int Line, string[] Cells, bool HasOpenQuote = false)
{
    /// <summary>The number of fields, without the empty ones at the end.</summary>
    public int Extent => Array.FindLastIndex(Cells, cell => cell.Length > 0) + 1;

    /// <summary>Whether it starts with #, % or //, or is the fence around a block of Markdown. #N/A is a missing value.</summary>
    public bool IsComment => Cells[0] is ['#' or '%', ..] or ['/', '/', ..] or ['`', '`', '`', ..] && !Cell.IsMissing(Cells[0]);

    /// <summary>A field, which is empty past the end of the record.</summary>
    public string this[int column] => column < Cells.Length ? Cells[column] : "";

    /// <summary>The records that are not blank. A space as the delimiter stands for any run of spaces and tabs.</summary>
    public static IEnumerable<Row> Split(string text, char delimiter) =>
        delimiter == ' ' ? SplitAtSpaces(text) : SplitAt(text, delimiter);

    private static IEnumerable<Row> SplitAt(string text, char delimiter)
    {
        var configuration = new CsvConfiguration(CultureInfo.InvariantCulture)
        {
            Delimiter = delimiter.ToString(),
            TrimOptions = TrimOptions.Trim,
            IgnoreBlankLines = false,
            BadDataFound = null,
        };
        using var parser = new CsvParser(new StringReader(text), configuration);
        for (int line = 1; parser.Read();)
        {
            string raw = parser.RawRecord;
            string[] cells = [.. parser.Record!.Select(cell => cell.Trim())];
            bool spansLines = raw.AsSpan().TrimEnd().Contains('\n');
            var row = new Row(line, cells, spansLines && !AreQuotesClosed(raw, delimiter));

            // "" is how a table of one column writes a missing value.
            if (row.Extent > 0 || raw.AsSpan().Trim() is "\"\"")
            {
                yield return row;
            }

            line += raw.AsSpan().Count('\n');
        }
    }

    /// <summary>Whether each quoted stretch that holds a line end is a whole field.</summary>
    private static bool AreQuotesClosed(string record, char delimiter)
    {
        string d = Regex.Escape(delimiter.ToString());
        string outside = Regex.Replace(record, $"""(^|{d}) *"(?>[^"]+|"")*" *(?={d}|$)""", "$1");
        return !outside.AsSpan().TrimEnd().Contains('\n');
    }

    private static IEnumerable<Row> SplitAtSpaces(string text)
    {
        using var reader = new StringReader(text);
        for (int line = 1; reader.ReadLine() is string content; line++)
        {
            string[] cells =
            [
                .. Word().Matches(content)
                    .Select(word => (word.Value is ['"', .. var inner, '"'] ? inner.Replace("\"\"", "\"") : word.Value).Trim()),
            ];
            if (cells.Length > 0)
            {
                yield return new(line, cells);
            }
        }
    }

    [GeneratedRegex("""
        "(?>[^"]+|"")*"(?![^ \t])|[^ \t]+
        """)]
    private static partial Regex Word();
}
