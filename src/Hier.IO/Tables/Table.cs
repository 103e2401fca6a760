using System.Globalization;
using System.Text.RegularExpressions;
using static Hier.IO.InputException;

namespace Hier.IO;

/// <summary>
/// A table from a delimited text file, as people save them. What is ambiguous is refused, or said in the notes.
/// </summary>
/// <example><c>double[] days = Table.Read("co2.csv").Coordinates("date");</c></example>
internal sealed partial class Table
{
    private readonly Layout layout;
    private readonly TableOptions options;
    private readonly List<string> notes = [];

    public Table(TextFile file, TableOptions? options = null)
    {
        (Name, this.options) = (file.Name, options ?? new());
        if (file.Note is not null)
        {
            notes.Add(file.Note);
        }

        layout = new Layout(file, this.options, notes);
    }

    /// <summary>What messages call the file.</summary>
    public string Name { get; }

    public int RowCount => layout.Rows.Count;

    public int ColumnCount => layout.Width;

    public bool HasHeader => layout.Headers.Count > 0;

    /// <summary>What was assumed or left out so far, for the user to see.</summary>
    public IEnumerable<string> Notes => notes.Distinct();

    /// <summary>Reads a file, or standard input if the path is "-".</summary>
    public static Table Read(string path, TableOptions? options = null) => new(TextFile.Read(path, options?.Encoding), options);

    /// <summary>The line of the file on which a row starts.</summary>
    public int Line(int row) => layout.Rows[row].Line;

    /// <summary>Where a field is, to begin a message about it.</summary>
    public string Place(int row, string column) => Place(row, Find(column));

    public bool HasColumn(string column) => TryFind(column) is not null;

    /// <summary>The name of a column as the header spells it, or else its number.</summary>
    public string ColumnName(string column) => ColumnName(Find(column));

    /// <summary>A column's fields as they are written.</summary>
    /// <param name="column">Its name, or its number counted from 1.</param>
    public string[] Text(string column) => Cells(Find(column));

    /// <summary>A column of numbers.</summary>
    /// <param name="column">Its name, or its number counted from 1.</param>
    /// <param name="allowMissing">Whether a missing value becomes NaN instead of an error.</param>
    public double[] Numbers(string column, bool allowMissing = false)
    {
        int c = Find(column);
        DecimalMark mark = FindDecimalMark(c);
        return Convert(c, allowMissing, (row, cell) => Cell.Number(cell, mark) switch
        {
            double x when double.IsFinite(x) => x,
            double => throw Error(row, c, $"{Quote(cell)} is not finite. Correct it."),
            _ when Cell.IsNumber(cell) => throw Error(
                row,
                c,
                $"{Quote(cell)} is not a number with a decimal {Word(mark)}. " +
                "Use one decimal mark in a column, and see --decimal."),
            _ => throw Error(
                row, c, $"{Quote(cell)} is not a number. Correct it, or leave the field empty if the value is missing."),
        });
    }

    /// <summary>A column of numbers, or of dates as days since 1970-01-01.</summary>
    /// <inheritdoc cref="Numbers"/>
    public double[] Coordinates(string column, bool allowMissing = false)
    {
        if (HasDates(column))
        {
            return Days(column, allowMissing);
        }

        // Such as 202401, or seconds since 1970. A spreadsheet's serial numbers are smaller, and are days already.
        double[] numbers = Numbers(column, allowMissing);
        if (options.DateOrder != DateOrder.None && DateName().IsMatch(ColumnName(column)) && numbers.Any(x => x >= 100_000))
        {
            notes.Add(
                $"{Name}, column {Quote(ColumnName(column))} was read as plain numbers. To count in days, write 2024-01-31.");
        }

        return numbers;
    }

    /// <summary>
    /// Whether a column holds dates. Eight digits count as YYYYMMDD if the name says so, or nearly all are real dates.
    /// </summary>
    public bool HasDates(string column)
    {
        int c = Find(column);
        string[] cells = [.. Cells(c).Where(cell => !Cell.IsMissing(cell))];
        if (options.DateOrder == DateOrder.None || cells.Length == 0)
        {
            return false;
        }

        if (cells.Take(100).Count(cell => DateCell.Parse(cell) is not null) * 2 >= Math.Min(cells.Length, 100))
        {
            return true;
        }

        bool named = options.DateOrder is not null || DateName().IsMatch(ColumnName(c));
        int dates = cells.Count(cell => DateCell.ParseCompact(cell)?.Days(DateOrder.Ymd) is not null);
        return dates >= (named ? 0.5 : 0.9) * cells.Length;
    }

    private double[] Days(string column, bool allowMissing)
    {
        int c = Find(column);
        string[] cells = Cells(c);
        DateCell?[] dates = [.. cells.Select(cell => DateCell.Parse(cell) ?? DateCell.ParseCompact(cell))];
        DateOrder order = options.DateOrder ?? FindDateOrder(c, dates);
        if (Array.Find(cells, cell => !Cell.IsMissing(cell)) is string first && Cell.IsNumber(first))
        {
            notes.Add(
                $"{Name}, column {Quote(ColumnName(c))} was read as dates (YYYYMMDD). " +
                "If it holds plain numbers, give --dates none.");
        }

        return Convert(c, allowMissing, (row, cell) => dates[row]?.Days(order) ?? throw Error(
            row,
            c,
            dates[row] is { Order: null }
                ? $"{Quote(cell)} is not a date in the order {Word(order)}. Correct it, or give the right order with --dates."
                : $"{Quote(cell)} is not a date. Write it like 2024-01-31."));
    }

    private DateOrder FindDateOrder(int c, DateCell?[] dates)
    {
        int row = Array.FindIndex(dates, date => date is { ShortYear: true });
        if (row >= 0)
        {
            throw Error(
                row, c, $"{Quote(layout.Rows[row][c])} is ambiguous, as its year has two digits. Give --dates dmy, mdy or ymd.");
        }

        foreach (DateCell? date in dates)
        {
            if (date is { Order: null } open && open.First > 12 != open.Second > 12)
            {
                return open.First > 12 ? DateOrder.Dmy : DateOrder.Mdy;
            }
        }

        row = Array.FindIndex(
            dates, date => date is { Order: null } open && open.Days(DateOrder.Dmy) != open.Days(DateOrder.Mdy));
        return row < 0
            ? DateOrder.Dmy
            : throw Error(
                row, c, $"the day/month order of {Quote(layout.Rows[row][c])} is ambiguous. Give --dates dmy or --dates mdy.");
    }

    /// <summary>
    /// 1.234 and 1,234 can each be read two ways. Other numbers in the column, or else in the table, show which is meant.
    /// </summary>
    private DecimalMark FindDecimalMark(int c)
    {
        if ((options.DecimalMark ?? MarkShownBy(c)) is DecimalMark known)
        {
            return known;
        }

        int row = layout.Rows.FindIndex(r => r[c].AsSpan().ContainsAny(".,．，") && Cell.IsNumber(r[c]));
        if (row < 0)
        {
            return DecimalMark.Point;
        }

        string cell = layout.Rows[row][c];
        DecimalMark written = Cell.Narrow(cell).Contains('.') ? DecimalMark.Point : DecimalMark.Comma;
        DecimalMark[] shown = [.. Enumerable.Range(0, ColumnCount).Select(MarkShownBy).OfType<DecimalMark>().Distinct()];
        bool plain = written == DecimalMark.Point && layout.Separator != ';';
        DecimalMark mark = shown switch
        {
            [DecimalMark only] => only,
            [] when plain => DecimalMark.Point,
            _ => throw Error(
                row,
                c,
                $"{Quote(cell)} is ambiguous: the mark may be decimal or separate thousands. " +
                "Give --decimal point or --decimal comma."),
        };
        if (mark != written || (shown.Length == 0 && layout.Separator != ','))
        {
            string value = Cell.Number(cell, mark)!.Value.ToString(CultureInfo.InvariantCulture);
            notes.Add(
                $"{Place(row, c)}: {Quote(cell)} was read as {value}, with a decimal {Word(mark)}. " +
                "If that is wrong, give --decimal.");
        }

        return mark;
    }

    private DecimalMark? MarkShownBy(int c)
    {
        foreach (Row row in layout.Rows.Where(row => row[c].AsSpan().ContainsAny(".,．，")))
        {
            bool point = Cell.Number(row[c], DecimalMark.Point) is not null;
            bool comma = Cell.Number(row[c], DecimalMark.Comma) is not null;
            if (point != comma)
            {
                return point ? DecimalMark.Point : DecimalMark.Comma;
            }
        }

        return null;
    }

    private double[] Convert(int c, bool allowMissing, Func<int, string, double> parse) =>
    [
        .. Cells(c).Select((cell, row) => !Cell.IsMissing(cell) ? parse(row, cell)
            : allowMissing ? double.NaN
            : throw Error(
                row, c, $"the value is missing{(cell == "" ? "" : $" ({Quote(cell)})")}. Fill it in, or give --skip-missing.")),
    ];

    /// <summary>
    /// Finds a column by its exact name, then ignoring case, then also punctuation, then also a unit; or by number.
    /// </summary>
    private int? TryFind(string column)
    {
        column = column.Trim();
        Func<string, string, bool>[] tests =
        [
            string.Equals,
            Alike,
            (cell, wanted) => !Cell.IsNumber(wanted) && Alike(Letters(cell), Letters(wanted)),
            (cell, wanted) => !Cell.IsNumber(wanted) && Alike(Letters(Unit().Replace(cell, "")), Letters(wanted)),
        ];
        foreach (var (test, header) in tests.SelectMany(test => layout.Headers.Select(row => (test, row))))
        {
            int[] found = [.. Enumerable.Range(0, ColumnCount).Where(c => header[c].Length > 0 && test(header[c], column))];
            if (found.Length > 1)
            {
                throw new InputException(
                    $"{Name}: {Quote(column)} names both column {found[0] + 1} and column {found[1] + 1}. " +
                    "Give the number of the one you mean.");
            }

            if (found.Length == 1)
            {
                // The row that the user takes names from is the header proper.
                layout.Headers.Remove(header);
                layout.Headers.Insert(0, header);
                return found[0];
            }
        }

        return int.TryParse(column, NumberStyles.None, CultureInfo.InvariantCulture, out int n) && n >= 1 && n <= ColumnCount
            ? n - 1
            : null;
    }

    private int Find(string column)
    {
        if (TryFind(column) is int found)
        {
            return found;
        }

        string names = string.Join(", ", Enumerable.Range(0, Math.Min(ColumnCount, 30)).Select(c => Quote(ColumnName(c))));
        throw new InputException($"{Name} has no column {Quote(column)}. " + (HasHeader
            ? $"Its columns are {names}{(ColumnCount > 30 ? ", …" : "")}; give a name, or a number from 1 to {ColumnCount}."
            : $"No header was found; give a number from 1 to {ColumnCount}, or the header's line with --header-line."));
    }

    private string[] Cells(int c) => [.. layout.Rows.Select(row => row[c])];

    private string ColumnName(int c) => HasHeader && layout.Headers[0][c] is { Length: > 0 } name ? name : $"{c + 1}";

    private string Place(int row, int c) => $"{Name}, line {Line(row)} (row {row + 1}), column {Quote(ColumnName(c))}";

    private InputException Error(int row, int c, string problem) => new($"{Place(row, c)}: {problem}");

    private static string Word(Enum value) => value.ToString().ToLowerInvariant();

    private static bool Alike(string a, string b) => a.Length > 0
        && CultureInfo.InvariantCulture.CompareInfo.Compare(a, b, CompareOptions.IgnoreCase | CompareOptions.IgnoreWidth) == 0;

    private static string Letters(string name) => string.Concat(Cell.Narrow(name).Where(c => !" \n_-.()[]".Contains(c)));

    [GeneratedRegex(@"[(\[（].*[)\]）]\z")]
    private static partial Regex Unit();

    [GeneratedRegex("date|datum|day|ymd|yyyy", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex DateName();
}
