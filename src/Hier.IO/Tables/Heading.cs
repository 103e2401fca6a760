using System.Text.RegularExpressions;

namespace Hier.IO;

/// <summary>Tells a table's header from the titles, comments and units around it, by the file's first lines.</summary>
/// <remarks>Whatever is left out and might have been data gets a note; what cannot be decided is refused.</remarks>
internal sealed partial class Heading
{
    /// <summary>The number of rows from which the form of a table is worked out.</summary>
    public const int SampleSize = 500;

    private readonly string name;
    private readonly bool spaced;
    private readonly List<string> notes;
    private readonly int commonWidth;

    /// <summary>The columns that hold mostly numbers or dates.</summary>
    private readonly int[] valueColumns;

    private readonly List<Row> headers = [];
    private bool hasRowNames;

    private Heading(string name, bool spaced, Row[] sample, List<string> notes)
    {
        (this.name, this.spaced, this.notes, commonWidth) = (name, spaced, notes, sample[0].Cells.Length);
        valueColumns =
        [
            .. Enumerable.Range(0, commonWidth).Where(c =>
                sample.Count(row => Cell.IsValue(row[c])) is int values and > 0
                && (2 * values >= sample.Length || values >= sample.Count(row => Cell.IsText(row[c])))),
        ];
    }

    /// <summary>Finds the layout of a table from the text at its start.</summary>
    public static Layout Read(TextFile file, string start, TableOptions options, List<string> notes)
    {
        char delimiter = options.Delimiter ?? Delimiter.Detect(start, options.DecimalMark);
        Row[] all = [.. Row.Split(start, delimiter).Where(row => row.Line >= (options.HeaderLine ?? 0)).Take(20 * SampleSize)];

        // The last row may be only the beginning of a record.
        if (all.SkipLast(file.IsDecoded || all.Length == 1 ? 0 : 1).FirstOrDefault(row => row.HasOpenQuote) is Row open)
        {
            throw Record.OpenQuote(file.Name, open.Line);
        }

        Row[] sample = [.. Sample(all).Where(row => row.Cells.Any(Cell.IsValue))];
        if (sample.Length == 0)
        {
            throw new InputException(all.Length == 0 && options.HeaderLine is null or 0
                ? $"{file.Name} is empty."
                : $"{file.Name} has no rows of numbers. It needs a row for each point; if it has them, give --delimiter.");
        }

        int common = CommonWidth(sample);
        sample = [.. sample.Where(row => row.Cells.Length == common)];
        var heading = new Heading(file.Name, delimiter == ' ', sample, notes);
        bool hashesAreData = sample[0].IsComment;
        List<Row> rows = [.. all.Where(row => hashesAreData || !row.IsComment || row.Line == options.HeaderLine)];
        int first = heading.TakeShortHeader(rows, sample, delimiter, options.HeaderLine)
            ?? (options.HeaderLine is int line and > 0
                ? heading.TakeHeader(rows, line)
                : heading.FindHeader(rows, options.HeaderLine is null));
        if (first < rows.Count && heading.headers.Count == 0 && options.HeaderLine is null)
        {
            heading.FindCommentedHeader(all, rows[first]);
        }

        List<Row> headers = heading.headers;
        int width =
            headers.Count > 0 ? Math.Max(headers.Max(row => row.Extent), heading.valueColumns.LastOrDefault() + 1) : common;
        width = Math.Max(width, sample.Min(row => row.Extent));
        if (headers.Count > 0 && headers.Max(row => row.Cells.Length) is int names && names < width)
        {
            notes.Add($"{file.Name} has {names} names for {width} columns. They were given to the first {names}.");
        }

        return new(delimiter, width, first < rows.Count ? rows[first].Line : rows[^1].Line + 1)
        {
            Headers = headers,
            ValueColumns = heading.valueColumns,
            CommonWidth = common,
            HashesAreData = hashesAreData,
            HasRowNames = heading.hasRowNames,
        };
    }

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
        rows.Reverse().GroupBy(row => row.Cells.Length).MaxBy(group => group.Count())?.Key ?? 0;

    /// <summary>
    /// R writes no name over the names of its rows, so that its header is one field short. Returns the index of the first
    /// row of data under such a header, or null if there is none.
    /// </summary>
    private int? TakeShortHeader(List<Row> rows, Row[] sample, char delimiter, int? headerLine)
    {
        bool IsShort(Row row) => row.Cells.Length == commonWidth - 1 && row.Extent == row.Cells.Length;
        bool IsData(Row row) => row.Cells.Length == commonWidth && row.Cells.Any(cell => cell == "NA" || Cell.IsValue(cell));
        int index = headerLine is null ? rows.FindIndex(IsData) - 1 : 0;
        if (index < 0 || rows[index] is not { IsComment: false } header || !IsShort(header)
            || header.Line != (headerLine ?? rows[index + 1].Line - 1))
        {
            return null;
        }

        string[] labels = [.. sample.Select(row => row[0])];
        bool quoted = header.StartsQuoted && sample.All(row => row.StartsQuoted);
        bool counted = labels.Index().All(label => label.Item == $"{label.Index + (labels[0] == "0" ? 0 : 1)}");
        bool filled = sample.Any(row => row.Extent == commonWidth);
        bool named = headerLine is not null || header.Cells.All(Cell.IsText);
        bool distinct = labels.Distinct().Count() == labels.Length
            && (labels.All(label => label.All(char.IsAsciiDigit)) || labels.All(Cell.IsText));

        // An empty last field is a trailing delimiter, unless only R would quote so. A single word is more likely a title,
        // and under a full row of names this one holds units.
        bool likeR = quoted ? filled || (counted && sample[0].QuotedCount < Names(sample[0]))
            : named && distinct && filled && commonWidth > 2;
        if (!likeR || rows[..index].Exists(row => row.Cells.Length == commonWidth && Names(row) == commonWidth))
        {
            return null;
        }

        bool IsSplitNumber(int c) => sample.All(row => Cell.IsNumber($"{row[c]},{row[c + 1]}"));
        if (!quoted && delimiter == ',' && Enumerable.Range(0, commonWidth - 1).Any(IsSplitNumber))
        {
            throw new InputException(
                $"{name}, line {header.Line} has {header.Extent} names, but the rows under it have {commonWidth} fields. " +
                "Name every column, row names too, and quote numbers that hold a comma.");
        }

        if (!quoted && !spaced && !valueColumns.Contains(commonWidth - 1))
        {
            throw new InputException(
                $"{name}, line {header.Line} has {header.Extent} names for {commonWidth} columns, and either the first or the " +
                "last may be the one without. Name every column.");
        }

        hasRowNames = quoted || counted;
        headers.Add(header with { Cells = ["", .. header.Cells] });
        NoteSkipped(rows[..index].Where(row => Values(row) > 0), "part of the heading");
        notes.Add($"{name}, line {header.Line} is one name short, so column 1 was taken to name the rows, as in R.");
        return index + 1;
    }

    private int TakeHeader(List<Row> rows, int line)
    {
        headers.AddRange(rows[0].Line == line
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
        List<Row> found = mayHaveHeader ? top.FindAll(IsHeader) : [];
        if (mayHaveHeader && found.Count == 0)
        {
            // Some names may be numbers, as in lon, lat, 1990, 2000.
            found = [.. top.Where(row => Fits(row) && Texts(row) >= 2).Take(1)];
        }

        if (found.Count == 0)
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

        headers.AddRange(found.Count == 1 ? found :
            found.OrderByDescending(row => (Names(row), !row.Cells.Any(cell => cell is ['(' or '[', ..]), row.Line)));

        // Under the names there may be units, but not a first row of readings such as <0.1.
        int start = top.IndexOf(found.Last(row => row == found[0] || valueColumns.Any(c => Word().IsMatch(row[c])))) + 1;
        headers.RemoveAll(row => row.Line > top[start - 1].Line);
        start += start < top.Count && top[start].Cells.All(IsRule) && top[start].Extent > 0 ? 1 : 0;
        NoteSkipped(top[..start].Where(row => row.Line > found[0].Line || Values(row) > 0), "part of the heading");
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
            headers.AddRange(Readings(comment).Where(header => Fits(header) && Values(header) == 0));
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

    private void NoteSkipped(IEnumerable<Row> skipped, string what)
    {
        if (skipped.ToList() is [Row first, .. var rest])
        {
            notes.Add(first.LeftOut(name, rest.Count, what));
        }
    }

    private bool Fits(Row row) => spaced ? row.Cells.Length == commonWidth : row.Cells.Length > valueColumns.LastOrDefault();

    private int Values(Row row) => valueColumns.Count(c => Cell.IsValue(row[c]));

    private int Texts(Row row) => valueColumns.Count(c => Cell.IsText(row[c]) && !IsRule(row[c]));

    private static int Names(Row row) => row.Cells.Count(cell => cell.Length > 0);

    /// <summary>A name or a unit, rather than a spoilt number.</summary>
    [GeneratedRegex(@"^(?![-+<>~]?\s*([0-9]|inf\z)).*[\p{L}%°$€£]", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Word();

    /// <summary>A cell of a line drawn under the header, or of a row of units that has none.</summary>
    private static bool IsRule(string cell) => cell.All("-=:+".Contains);
}
