using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace Hier.IO;

/// <summary>Where a table's data lies in its file, and how to tell it from comments and closing totals.</summary>
/// <param name="Separator">The delimiter that was given or found.</param>
/// <param name="Width">The number of columns.</param>
/// <param name="FirstLine">The line on which the data starts.</param>
internal sealed partial record Layout(char Separator, int Width, int FirstLine)
{
    /// <summary>Takes a record that holds so many columns, from the first one given.</summary>
    public delegate void Receiver(Record record, int firstColumn, int count);

    /// <summary>The rows that may name columns, the likeliest first. Groups or units may stand above or below.</summary>
    public List<Row> Headers { get; init; } = [];

    /// <summary>The columns that hold mostly numbers or dates.</summary>
    public int[] ValueColumns { get; init; } = [];

    /// <summary>The number of fields in most records.</summary>
    public int CommonWidth { get; init; } = Width;

    /// <summary>Whether # starts every row of data, as in #1, #2, ….</summary>
    public bool HashesAreData { get; init; }

    /// <summary>Whether the first column only labels the rows.</summary>
    public bool HasRowNames { get; init; }

    /// <summary>The number of rows, if the file states it.</summary>
    private int? StatedRows { get; init; }

    /// <summary>Looks at the start of a file, and leaves it to be read.</summary>
    public static Layout Find(TextFile file, TableOptions options, List<string> notes)
    {
        string start = "";
        int Rows() => start.Split('\n', '\r').Count(line => line.Length > 0 && !Record.StartsComment(line));
        long wanted = Heading.SampleSize + (long)(options.HeaderLine ?? 0);
        for (int size = 1 << 15; size <= TextFile.MaxLine / 8 && Rows() <= wanted; size *= 4)
        {
            start = file.Peek(size);
        }

        start = start.Length > 0 ? start : file.Peek(TextFile.MaxLine + (1 << 16));
        return start.TrimStart().StartsWith("%%MatrixMarket", StringComparison.OrdinalIgnoreCase)
            ? OfMatrixMarket(file.Name, start, notes)
            : OfGslib(start, options) ?? Heading.Read(file, start, options, notes);
    }

    /// <summary>Hands over the rows of data, and notes what is left out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ReadRows(TextFile file, Receiver receive, List<string> notes, CancellationToken cancellation)
    {
        // In a MatrixMarket array the columns follow one another, with one entry on a line.
        (bool byColumns, int columnLength) = (StatedRows is not null && CommonWidth < Width, StatedRows ?? 0);
        Row? first = null, comment = null, brief = null;
        int count = 0, comments = 0, lastLine = 0;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        void Take(Record row)
        {
            // Between spaces an empty field leaves no trace, so a short row cannot be lined up.
            int width = byColumns ? 1 : Width;
            if (row.Extent > width || (Separator == ' ' && row.Count != width))
            {
                throw WrongWidth(file.Name, row, width);
            }

            first ??= row.ToRow();
            brief ??= row.Count < Math.Min(Width, CommonWidth) ? row.ToRow() : null;
            receive(row, byColumns ? Math.Min(count / columnLength, Width - 1) : 0, width);
            (count, lastLine) = (count + 1, row.Line);
        }

        // What looks like a footer is data after all if more data follows.
        List<Record> footer = [];
        var record = new Record(Separator);
        for (int read = 0; record.Read(file); read++)
        {
            if (read % (1 << 14) == 0)
            {
                cancellation.ThrowIfCancellationRequested();
                RequireMemory(read);
            }

            if (record.Line < FirstLine)
            {
                continue;
            }

            if (record.HasOpenQuote)
            {
                throw Record.OpenQuote(file.Name, record.Line);
            }

            if (!HashesAreData && Record.StartsComment(record[0]))
            {
                comments += HasValues(record) ? 1 : 0;
                comment ??= comments > 0 ? record.ToRow() : null;
            }
            else if (IsFooter(record))
            {
                footer.Add(record.Copy());
            }
            else
            {
                if (footer.Count > 0)
                {
                    footer.ForEach(Take);
                    footer.Clear();
                }

                Take(record);
            }
        }

        NoteOddRows(file.Name, comment, comments, footer, brief, hasGaps: lastLine - first?.Line >= count, notes);
        CheckCount(file.Name, first, count, notes);
    }

    /// <summary>A MatrixMarket file has a banner, comments and a line of sizes. An array then goes by columns.</summary>
    private static Layout OfMatrixMarket(string name, string start, List<string> notes)
    {
        string[] banner = Array.ConvertAll(Row.Split(start, ' ').First().Cells, word => word.ToLowerInvariant());
        Row? sizes = Row.Split(start, ' ').FirstOrDefault(row => !row.IsComment);
        int values = banner.Contains("complex") ? 2 : banner.Contains("pattern") ? 0 : 1;
        int[] counts = Array.ConvertAll(sizes?.Cells ?? [], cell => int.TryParse(cell, out int n) ? n : 0);
        if (banner is [_, _, "coordinate", _, "general"] && counts is [_, _, > 0 and int entries])
        {
            notes.Add($"{name} is a sparse MatrixMarket file. It was read as a table of row, column and value.");
            return new(' ', 2 + values, sizes!.Line + 1) { StatedRows = entries };
        }

        return banner is [_, _, "array", _, "general"] && counts is [> 0 and int rows, > 0 and <= 1 << 20 and int columns]
            && (values == 1 || columns == 1)
            ? new(' ', values * columns, sizes!.Line + 1) { StatedRows = rows, CommonWidth = values }
            : throw new InputException(
                $"{name} is a MatrixMarket file, but not a real 'general' one with a line of sizes. Save it as that, or as CSV.");
    }

    /// <summary>A GSLIB or Geo-EAS file has a title, the number of columns, a line for each name, and then the rows.</summary>
    private static Layout? OfGslib(string start, TableOptions options)
    {
        using var head = new TextFile("", start);
        string[] lines = [.. head.Lines().Take(2)];
        static string[] Words(string line) => line.Split([' ', '\t', ','], StringSplitOptions.RemoveEmptyEntries);
        if (options.HeaderLine is not null || lines is not [_, string sizes] || Words(sizes) is not [string first, ..] numbers
            || !int.TryParse(first, out int width) || width is < 1 or > Heading.SampleSize || !numbers.All(Cell.IsNumber))
        {
            return null;
        }

        // A name may have a description after it, so its first word is a name too.
        string[] names = [.. head.Lines().Take(width).Select(line => line.Trim())];
        string? row = head.Lines().FirstOrDefault(line => line.Trim().Length > 0);

        // Under a name of one word, a 1 and then a word are more likely a column with a spoilt value.
        return row is not null && (width > 1 || Words(lines[0]).Length > 1) && Words(row).Length == width
            && Words(row).Any(Cell.IsNumber)
            && names.All(name => Words(name) is [string word, ..] && char.IsLetter(word[0]) && Cell.IsText(word))
            ? new(options.Delimiter ?? (row.Contains(',') ? ',' : ' '), width, head.Line)
            {
                Headers = [new(3, names, false, 0, false), new(3, [.. names.Select(name => Words(name)[0])], false, 0, false)],
                ValueColumns = [.. Enumerable.Range(0, width)],
            }
            : null;
    }

    /// <summary>Stops while there is still memory to say why; the system would end the process without a word.</summary>
    private static void RequireMemory(int records)
    {
        if (records > 0 && GC.GetTotalMemory(false) > GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 2)
        {
            throw new InsufficientMemoryException();
        }
    }

    private static InputException WrongWidth(string name, Record row, int width) => new(
        $"{name}, line {row.Line} has {row.Extent} fields, but the table has {width} columns. " +
        (row.Extent > width ? "Put quotes around a field that holds the delimiter." : "Write NA for a missing value."));

    private void NoteOddRows(
        string name, Row? comment, int comments, List<Record> footer, Row? brief, bool hasGaps, List<string> notes)
    {
        string?[] remarks =
        [
            comment?.LeftOut(name, comments - 1, "a comment"),
            footer.FirstOrDefault()?.ToRow().LeftOut(name, footer.Count - 1, "a total or a remark under the table"),
            brief is null ? null
                : $"{name}, line {brief.Line} has only {brief.Cells.Length} of {Width} fields; the last ones count as missing.",
            Width == 1 && hasGaps
                ? $"{name} has one column, and lines without a value were left out. Write NA for a missing value."
                : null,
        ];
        notes.AddRange(remarks.OfType<string>());
    }

    private void CheckCount(string name, Row? first, int count, List<string> notes)
    {
        long? stated = StatedRows * ((long)Width / CommonWidth);
        if (first is null || count != (stated ?? count))
        {
            throw new InputException(stated is null
                ? $"{name} has no rows of numbers under its header."
                : $"{name} announces {stated} entries but has {count}. Correct its line of sizes, or its entries.");
        }

        if (stated is not null || Headers.Count > 0)
        {
            return;
        }

        // Mesh, airfoil and point formats start with counts, which nothing tells apart from a row of whole numbers.
        long[] counts = Array.ConvertAll(first.Cells, cell => Cell.Number(cell, DecimalMark.Point) is double x
            && x is >= 0 and <= int.MaxValue && double.IsInteger(x) ? (long)x : -1);
        if (!counts.Contains(-1) && (counts.Contains(count - 1) || counts.Sum() == count - 1))
        {
            notes.Add($"{name}, line {first.Line} was read as data. If it counts the rows, start it with #.");
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool IsFooter(Record record)
    {
        int label = 0;
        while (label < record.Extent && record[label].IsEmpty)
        {
            label++;
        }

        bool odd = CommonWidth > 1 && (Separator == ' ' ? record.Count != CommonWidth : record.Extent == 1);
        return (record[label] is [>= 'A', ..] && Total().IsMatch(record[label]))
            || (odd && Cell.IsText(record[0].ToString()) && !(Separator == ' ' && HasValues(record)));
    }

    private bool HasValues(Record record) => ValueColumns.Any(c => Cell.IsValue(record[c].ToString()));

    [GeneratedRegex(@"^((grand )?totals?|sum|summe|gesamt|totale|totaal|итого|合计|合計):?\z",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Total();
}
