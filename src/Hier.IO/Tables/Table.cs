using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using static Hier.IO.InputException;

namespace Hier.IO;

/// <summary>
/// The columns in use of a delimited text file, as people save them. What is ambiguous is refused, or said in the notes.
/// </summary>
internal sealed partial class Table
{
    private readonly Layout layout;
    private readonly TableOptions options;
    private readonly List<string> notes;
    private readonly Column?[] numeric;
    private readonly TextColumn?[] texts;

    /// <summary>The rows at which the line is no longer as far ahead as it was, because others lie between.</summary>
    private readonly Pile<(int Row, int Ahead)> jumps = new();

    /// <summary>The decimal marks that the columns show, each by the first number that can be read only one way.</summary>
    private readonly DecimalMark?[] marks;

    private int ahead;

    /// <summary>Reads a table in one pass.</summary>
    /// <param name="file">The file, not yet read.</param>
    /// <param name="options">Settles what is ambiguous.</param>
    /// <param name="values">Chooses the columns of numbers or dates, when only the header is known.</param>
    /// <param name="copied">The columns to keep as text.</param>
    /// <param name="notes">Receives what was assumed or left out, now and when columns are asked for.</param>
    /// <param name="cancellation">Stops the reading.</param>
    public Table(
        TextFile file, TableOptions options, Func<Table, string[]> values, string[] copied, List<string> notes,
        CancellationToken cancellation = default)
    {
        (Name, this.options, this.notes) = (file.Name, options, notes);
        try
        {
            layout = Layout.Find(file, options, notes);
            (numeric, texts, marks) = (new Column?[ColumnCount], new TextColumn?[ColumnCount], new DecimalMark?[ColumnCount]);
            Array.ForEach(values(this), column => numeric[Find(column)] ??= new(options));
            Array.ForEach(copied, column => texts[Find(column)] ??= new());
            layout.ReadRows(file, Add, notes, cancellation);
        }
        finally
        {
            notes.AddRange(file.Note is null ? [] : [file.Note]);
        }
    }

    /// <summary>What messages call the file.</summary>
    public string Name { get; }

    public int RowCount { get; private set; }

    public int ColumnCount => layout.Width;

    public bool HasHeader => layout.Headers.Count > 0;

    /// <summary>The line of the file on which a row starts.</summary>
    public int Line(int row) => row + jumps.Last(jump => jump.Row <= row).Ahead;

    /// <summary>Where a field is, to begin a message about it.</summary>
    public string Place(int row, string column) => Place(Find(column), new Field(row, Line(row)));

    /// <summary>Whether the header has this name, as opposed to the table having a column of this number.</summary>
    public bool HasName(string column) => FindName(column) is not null;

    /// <summary>The name of a column as the header spells it, or else its number.</summary>
    public string ColumnName(string column) => ColumnName(Find(column));

    /// <summary>The index from 0 of a column, which is given here and elsewhere by its name or by its number from 1.</summary>
    public int Find(string column)
    {
        bool numbered = int.TryParse(column.Trim(), NumberStyles.None, CultureInfo.InvariantCulture, out int n);
        return FindName(column) ?? (numbered && n >= 1 && n <= ColumnCount ? n - 1 : throw new InputException(
            $"{Name} has no column {Quote(column)}." + (HasHeader
                ? $"{Spelling.Hint(column, Enumerable.Range(0, ColumnCount).Select(ColumnName))} " +
                    $"Its columns are {ColumnList()}; give a name, or a number from 1 to {ColumnCount}."
                : $" No header was found; give a number from 1 to {ColumnCount}, or the header's line with --header-line.")));
    }

    /// <summary>The first names, for a message.</summary>
    public string ColumnList() =>
        string.Join(", ", Enumerable.Range(0, Math.Min(ColumnCount, 30)).Select(c => Quote(ColumnName(c)))) +
        (ColumnCount > 30 ? ", …" : "");

    /// <summary>A copied column's fields as they are written.</summary>
    public IEnumerable<string> Text(string column) => texts[Find(column)]!.Cells();

    /// <summary>A column of numbers, in which a missing value is NaN if that is allowed.</summary>
    public Pile<double> Numbers(string column, bool allowMissing = false)
    {
        int c = Find(column);
        if (c == 0 && layout.HasRowNames)
        {
            throw new InputException(
                $"{Name}: column 1 holds the names of the rows, and {Quote(ColumnName(1))} is column 2. Give the columns by " +
                "name, or give --header-line 0 to use column 1.");
        }

        DecimalMark mark = FindDecimalMark(c);
        Refuse(c, allowMissing, kind => kind switch
        {
            CellKind.Infinite => "is not finite. Correct it.",
            CellKind.Point or CellKind.Comma when (kind == CellKind.Point) != (mark == DecimalMark.Point) =>
                $"is not a number with a decimal {Word(mark)}. Use one decimal mark in a column, and see --decimal.",
            >= CellKind.Text => "is not a number. Correct it, or name it with --missing if it means a missing value.",
            _ => null,
        });
        return numeric[c]!.Numbers(mark);
    }

    /// <summary>A column of numbers, or of dates as days since 1970-01-01.</summary>
    public Pile<double> Coordinates(string column, bool allowMissing = false)
    {
        if (HasDates(column))
        {
            return Days(Find(column), allowMissing);
        }

        // Such as 202401, or seconds since 1970. A spreadsheet's serial numbers are smaller, and are days already.
        Pile<double> numbers = Numbers(column, allowMissing);
        if (options.DateOrder != DateOrder.None && numeric[Find(column)]!.Largest >= 100_000
            && DateName().IsMatch(ColumnName(column)))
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
        Column cells = numeric[Find(column)]!;
        int present = RowCount - cells.Count(CellKind.Missing), compact = cells.Count(CellKind.CompactDate);
        bool Named() => options.DateOrder is not null || DateName().IsMatch(ColumnName(column));
        return options.DateOrder != DateOrder.None && present > 0
            && (2 * cells.DateCount >= present || compact >= 0.9 * present || (2 * compact >= present && Named()));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(Record record, int firstColumn, int count)
    {
        if (firstColumn == 0 && record.Line - RowCount++ != ahead)
        {
            jumps.Add((RowCount - 1, ahead = record.Line - (RowCount - 1)));
        }

        for (int c = firstColumn; c < firstColumn + count; c++)
        {
            ReadOnlySpan<char> cell = record[c - firstColumn];
            texts[c]?.Add(cell);
            CellKind kind = numeric[c] is Column column ? column.Add(cell, record.Line)
                : marks[c] is null && cell is [not (>= 'A' and <= 'z'), ..] && cell.ContainsAny(".,．，")
                    ? Column.ReadNumber(cell, out _)
                : CellKind.Text;
            if (kind is CellKind.Point or CellKind.Comma)
            {
                marks[c] ??= kind == CellKind.Point ? DecimalMark.Point : DecimalMark.Comma;
            }
        }
    }

    private Pile<double> Days(int c, bool allowMissing)
    {
        Column cells = numeric[c]!;
        bool monthFirst = cells.First(CellKind.MonthFirst)?.Row < (cells.First(CellKind.DayFirst)?.Row ?? int.MaxValue);
        bool shown = (cells.First(CellKind.DayFirst) ?? cells.First(CellKind.MonthFirst)) is not null;
        DateOrder order = options.DateOrder ?? (monthFirst ? DateOrder.Mdy : DateOrder.Dmy);
        if (cells.First(CellKind.CompactDate) is not null)
        {
            notes.Add(
                $"{Name}, column {Quote(ColumnName(c))} was read as dates (YYYYMMDD). " +
                "If it holds plain numbers, give --dates none.");
        }

        Refuse(c, allowMissing, kind => kind switch
        {
            CellKind.ShortYear => "is ambiguous, as its year has two digits. Give --dates dmy, mdy or ymd.",
            CellKind.EitherOrder when !shown => "is ambiguous, as either the day or the month may come first. " +
                "Give --dates dmy or --dates mdy.",
            _ when kind == CellKind.OtherOrder || kind == (monthFirst ? CellKind.DayFirst : CellKind.MonthFirst) =>
                $"is not a date in the order {Word(order)}. Correct it, or give the right order with --dates.",
            CellKind.CompactDate or (> CellKind.Text and not CellKind.NoSuchDate) => null,
            _ => "is not a date. Write it like 2024-01-31.",
        });
        return cells.Days(monthFirst);
    }

    /// <summary>
    /// 1.234 and 1,234 can each be read two ways. Other numbers in the column, or else in the table, show which is meant.
    /// </summary>
    private DecimalMark FindDecimalMark(int c)
    {
        Field? open = numeric[c]!.Examples.FirstOrDefault(e => e.Kind is CellKind.EitherPoint or CellKind.EitherComma);
        if ((options.DecimalMark ?? marks[c]) is not null || open is null)
        {
            return options.DecimalMark ?? marks[c] ?? DecimalMark.Point;
        }

        DecimalMark written = Cell.Narrow(open.Text).Contains('.') ? DecimalMark.Point : DecimalMark.Comma;
        DecimalMark[] shown = [.. marks.OfType<DecimalMark>().Distinct()];
        DecimalMark mark = shown switch
        {
            [DecimalMark only] => only,
            [] when written == DecimalMark.Point && layout.Separator != ';' => DecimalMark.Point,
            _ => throw new InputException(
                $"{Place(c, open)}: {Quote(open.Text)} is ambiguous: the mark may be decimal or separate thousands. " +
                "Give --decimal point or --decimal comma."),
        };
        if (mark != written || (shown.Length == 0 && layout.Separator != ','))
        {
            string value = Cell.Number(open.Text, mark)!.Value.ToString(CultureInfo.InvariantCulture);
            notes.Add(
                $"{Place(c, open)}: {Quote(open.Text)} was read as {value}, with a decimal {Word(mark)}. " +
                "If that is wrong, give --decimal.");
        }

        return mark;
    }

    /// <summary>Throws for the first field of a column whose kind has a problem.</summary>
    private void Refuse(int c, bool allowMissing, Func<CellKind, string?> problem)
    {
        foreach (Field field in numeric[c]!.Examples)
        {
            if (field.Kind == CellKind.Missing && !allowMissing)
            {
                string mark = field.Text == "" ? "" : $" ({Quote(field.Text)})";
                throw new InputException($"{Place(c, field)}: the value is missing{mark}. Fill it in, or give --skip-missing.");
            }

            if (field.Kind != CellKind.Missing && problem(field.Kind) is string text)
            {
                throw new InputException($"{Place(c, field)}: {Quote(field.Text)} {text}");
            }
        }
    }

    /// <summary>Finds a column by its exact name, then ignoring case, then also punctuation, then also a unit.</summary>
    private int? FindName(string column)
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

        return null;
    }

    private string ColumnName(int c) => HasHeader && layout.Headers[0][c] is { Length: > 0 } name ? name : $"{c + 1}";

    private string Place(int c, Field at) => $"{Name}, line {at.Line} (row {at.Row + 1}), column {Quote(ColumnName(c))}";

    private static string Word(Enum value) => value.ToString().ToLowerInvariant();

    private static bool Alike(string a, string b) => a.Length > 0
        && CultureInfo.InvariantCulture.CompareInfo.Compare(a, b, CompareOptions.IgnoreCase | CompareOptions.IgnoreWidth) == 0;

    private static string Letters(string name) => string.Concat(Cell.Narrow(name).Where(c => !" \n_-.()[]".Contains(c)));

    [GeneratedRegex(@"[(\[（].*[)\]）]\z")]
    private static partial Regex Unit();

    [GeneratedRegex("date|datum|day|ymd|yyyy", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex DateName();
}
