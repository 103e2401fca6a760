using System.Text.RegularExpressions;

namespace Hier.IO;

/// <summary>Tells a table's header and data from the titles, comments, units and totals around them.</summary>
/// <remarks>Whatever is left out and might have been data gets a note; what cannot be decided is refused.</remarks>
internal sealed partial class Layout
{
    private const int SampleSize = 500;

    private readonly string name;
    private readonly bool spaced;
    private readonly List<string> notes;
    private readonly int commonWidth;

    /// <summary>The columns that hold mostly numbers or dates.</summary>
    private readonly int[] valueColumns;

    public Layout(TextFile file, TableOptions options, List<string> notes)
    {
        char delimiter = options.Delimiter ?? Delimiter.Detect(file.Text, options.DecimalMark);
        (name, spaced, this.notes, Separator) = (file.Name, delimiter == ' ', notes, delimiter);
        Row[] all = [.. Row.Split(file.Text, delimiter).Where(row => row.Line >= (options.HeaderLine ?? 0))];
        if (all.FirstOrDefault(row => row.HasOpenQuote) is Row open)
        {
            throw new InputException($"{name}, line {open.Line}: a quote is opened and not closed. Close it or remove it.");
        }

        Row[] sample = [.. Sample(all).Where(row => row.Cells.Any(Cell.IsValue))];
        if (sample.Length == 0)
        {
            throw new InputException(all.Length == 0 && options.HeaderLine is null or 0
                ? $"{name} is empty."
                : $"{name} has no rows of numbers. It needs a row for each point; if it has them, give --delimiter.");
        }

        commonWidth = CommonWidth(sample);
        sample = [.. sample.Where(row => row.Cells.Length == commonWidth)];
        int[] counts = [.. Enumerable.Range(0, commonWidth).Select(c => sample.Count(row => Cell.IsValue(row[c])))];
        valueColumns =
        [
            .. Enumerable.Range(0, commonWidth)
                .Where(c => counts[c] > 0 && counts[c] >= sample.Count(row => Cell.IsText(row[c]))),
        ];

        bool hashesAreData = sample[0].IsComment;
        List<Row> rows = [.. all.Where(row => hashesAreData || !row.IsComment || row.Line == options.HeaderLine)];
        int start = options.HeaderLine is int line and > 0
            ? TakeHeader(rows, line)
            : FindHeader(rows, options.HeaderLine is null);
        rows.RemoveRange(0, start);
        DropFooter(rows);
        if (rows.Count == 0)
        {
            throw new InputException($"{name} has no rows of numbers under its header.");
        }

        if (Headers.Count == 0 && options.HeaderLine is null)
        {
            FindCommentedHeader(all, rows[0]);
        }

        NoteSkipped(all.Where(row => !hashesAreData && row.IsComment && row.Line > rows[0].Line && Values(row) > 0), "a comment");
        Width = Headers.Count > 0 ? Math.Max(Headers.Max(row => row.Extent), valueColumns.LastOrDefault() + 1) : commonWidth;
        Width = Math.Max(Width, sample.Min(row => row.Extent));
        Rows = rows;
        CheckWidths();
    }

    /// <summary>The delimiter that was given or found.</summary>
    public char Separator { get; }

    /// <summary>
    /// The rows that may name columns, the likeliest first. Groups or units may stand above or below the names.
    /// </summary>
    public List<Row> Headers { get; } = [];

    public List<Row> Rows { get; }

    public int Width { get; }

    /// <summary>The first rows that are no comments, unless # starts every row of data, as in #1, #2, ….</summary>
    public static Row[] Sample(IEnumerable<Row> rows)
    {
        Row[] plain = [.. rows.Take(20 * SampleSize).Where(row => !row.IsComment).Take(SampleSize)];
        return plain.Length > 1 || plain.Any(row => row.Cells.Any(Cell.IsValue))
            ? plain
            : [.. rows.Take(SampleSize).Where(row => !row.IsComment || row[0] is ['#', not ' ', ..])];
    }

    /// <summary>The most frequent number of fields. A tie goes to the later rows, since titles come first.</summary>
    public static int CommonWidth(IEnumerable<Row> rows) =>
        rows.GroupBy(row => row.Cells.Length).MaxBy(group => (group.Count(), group.Last().Line))?.Key ?? 0;

    private int TakeHeader(List<Row> rows, int line)
    {
        Headers.AddRange(rows[0].Line == line
            ? Readings(rows[0])
            : throw new InputException($"{name}, line {line} is blank, so it cannot be the header. Correct --header-line."));
        return 1;
    }

    /// <summary>Collects the header rows, and returns the index of the first row of data.</summary>
    private int FindHeader(List<Row> rows, bool mayHaveHeader)
    {
        int firstClean = rows.FindIndex(row => Fits(row) && Texts(row) == 0 && Values(row) >= Math.Min(2, valueColumns.Length));
        List<Row> top = rows[..(firstClean >= 0 ? firstClean : rows.FindIndex(row => Fits(row) && row.Cells.Any(Cell.IsValue)))];
        bool IsHeader(Row row) => Fits(row) && Values(row) == 0 && Texts(row) > 0 && Names(row) >= Math.Min(2, commonWidth);
        List<Row> headers = mayHaveHeader ? top.FindAll(IsHeader) : [];
        if (mayHaveHeader && headers.Count == 0)
        {
            // Some names may be numbers, as in lon, lat, 1990, 2000.
            headers = [.. top.Where(row => Fits(row) && Texts(row) >= 2).Take(1)];
        }

        if (headers.Count == 0)
        {
            int first = top.FindIndex(row => Fits(row) && (Texts(row) == 0 || Values(row) > 0 || commonWidth == 1));
            first = first < 0 ? top.Count : first;
            if (mayHaveHeader)
            {
                CheckHeaderless(rows, first);
            }

            NoteSkipped(top[..first], "a title");
            return first;
        }

        Headers.AddRange(
            headers.OrderByDescending(row => (Names(row), !row.Cells.Any(cell => cell is ['(' or '[', ..]), row.Line)));

        // Under the names there may be units, but not a first row of readings such as <0.1.
        int start = top.IndexOf(headers.Last(row => row == headers[0] || valueColumns.Any(c => Word().IsMatch(row[c])))) + 1;
        Headers.RemoveAll(row => row.Line > top[start - 1].Line);
        start += start < top.Count && top[start].Cells.All(cell => Rule().IsMatch(cell)) && top[start].Extent > 0 ? 1 : 0;
        NoteSkipped(top[..start].Where(row => row.Line > headers[0].Line || Values(row) > 0), "part of the heading");
        return start;
    }

    private void CheckHeaderless(List<Row> rows, int first)
    {
        Row row = rows[first];
        if (Texts(row) > 0)
        {
            string text = InputException.Quote(valueColumns.Select(c => row[c]).First(Cell.IsText));
            throw new InputException(
                $"{name}, line {row.Line} has {text} among numbers. If it is the header, give --header-line {row.Line}; " +
                "if it is data, correct it.");
        }

        if (first > 0 && !spaced && rows[first - 1] is var above && above.Line == row.Line - 1 && Names(above) > 1 && !Fits(above)
            && !above.Cells.Any(Cell.IsValue))
        {
            throw new InputException(
                $"{name}, line {above.Line} has {above.Extent} names, but the rows under it have {commonWidth} fields. " +
                "Name every column and quote numbers that hold the delimiter, or give --header-line 0 if the line is a title.");
        }

        if (row.Extent > 2 && Enumerable.Range(1, row.Extent - 1).All(c => row[c] == $"{c - (row[0] == "" ? 1 : 0)}"))
        {
            notes.Add($"{name}, line {row.Line} was read as data. If it numbers the columns, give --header-line {row.Line}.");
        }
    }

    /// <summary>NumPy and gnuplot write the names in a comment just above the data.</summary>
    private void FindCommentedHeader(Row[] all, Row first)
    {
        if (all.LastOrDefault(row => row.Line < first.Line) is { IsComment: true } comment)
        {
            Headers.AddRange(Readings(comment).Where(header => Fits(header) && Values(header) == 0));
        }
    }

    /// <summary>A header without its comment mark, and with it, since it may be part of a name such as %RH.</summary>
    private Row[] Readings(Row row)
    {
        string first = row.IsComment ? row[0].TrimStart('#', '%', '/', ' ') : row[0];
        return !row.IsComment ? [row]
            : spaced && first.Length == 0 ? [row with { Cells = row.Cells[1..] }]
            : [row with { Cells = [first, .. row.Cells[1..]] }, row];
    }

    private void DropFooter(List<Row> rows)
    {
        bool IsRemark(Row row) =>
            commonWidth > 1 && Cell.IsText(row[0]) && (spaced ? !Fits(row) && Values(row) == 0 : row.Extent == 1);
        bool IsTotal(Row row) => row.Cells.FirstOrDefault(cell => cell.Length > 0) is string label && Total().IsMatch(label);
        int end = rows.FindLastIndex(row => !IsRemark(row) && !IsTotal(row)) + 1;
        NoteSkipped(rows[end..], "a total or a remark under the table");
        rows.RemoveRange(end, rows.Count - end);
    }

    private void CheckWidths()
    {
        // Between spaces an empty field leaves no trace, so a short row cannot be lined up.
        if (Rows.Find(row => row.Extent > Width || (spaced && row.Cells.Length != Width)) is Row wrong)
        {
            throw new InputException(
                $"{name}, line {wrong.Line} has {wrong.Extent} fields, but the table has {Width} columns. " +
                (wrong.Extent > Width ? "Put quotes around a field that holds the delimiter." : "Write NA for a missing value."));
        }

        if (Rows.Find(row => row.Cells.Length < Math.Min(Width, commonWidth)) is Row brief)
        {
            notes.Add(
                $"{name}, line {brief.Line} has only {brief.Cells.Length} of {Width} fields; the last ones count as missing.");
        }

        if (Width == 1 && Rows[^1].Line - Rows[0].Line >= Rows.Count)
        {
            notes.Add($"{name} has one column, and lines without a value were left out. Write NA for a missing value.");
        }
    }

    private void NoteSkipped(IEnumerable<Row> skipped, string what)
    {
        if (skipped.ToList() is [Row first, .. var rest])
        {
            string more = rest.Count > 0 ? $" (and {rest.Count} more)" : "";
            string text = InputException.Quote(string.Join(' ', first.Cells).Trim());
            notes.Add($"{name}, line {first.Line}{more} was left out as {what}: {text}.");
        }
    }

    private bool Fits(Row row) => spaced ? row.Cells.Length == commonWidth : row.Cells.Length > valueColumns.LastOrDefault();

    private int Values(Row row) => valueColumns.Count(c => Cell.IsValue(row[c]));

    private int Texts(Row row) => valueColumns.Count(c => Cell.IsText(row[c]) && !Rule().IsMatch(row[c]));

    private static int Names(Row row) => row.Cells.Count(cell => cell.Length > 0);

    /// <summary>A name or a unit, rather than a spoilt number.</summary>
    [GeneratedRegex(@"^(?![-+<>~]?\s*([0-9]|inf\z)).*[\p{L}%°$€£]", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Word();

    /// <summary>A cell of a line drawn under the header, or of a row of units that has none.</summary>
    [GeneratedRegex(@"^[-=:+]*\z")]
    private static partial Regex Rule();

    [GeneratedRegex(@"^((grand )?totals?|sum|summe|gesamt|totale|totaal|итого|合计|合計):?\z",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Total();
}
