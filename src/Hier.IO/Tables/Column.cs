using System.Runtime.CompilerServices;
using System.Text;

namespace Hier.IO;

/// <summary>What a field can be read as. Numbers come before <see cref="Text"/>, and dates after it.</summary>
internal enum CellKind : byte
{
    Missing,

    /// <summary>A number with no decimal mark.</summary>
    Whole,

    /// <summary>A number that may be a date, such as 20240131.</summary>
    CompactDate,

    /// <summary>A number only if the decimal mark is a point; the next kind, only if it is a comma.</summary>
    Point,
    Comma,

    /// <summary>A number such as 1.234, whose point may be decimal or separate thousands; the next kind has a comma.</summary>
    EitherPoint,
    EitherComma,
    Infinite,
    Text,
    Date,
    DayFirst,
    MonthFirst,
    EitherOrder,
    ShortYear,

    /// <summary>Not a date in the order that was given.</summary>
    OtherOrder,
    NoSuchDate,
}

/// <summary>A field as it is written, with its row from 0 and its line, for a message.</summary>
internal sealed record Field(int Row, int Line, string Text = "", CellKind Kind = CellKind.Missing);

/// <summary>
/// A column of numbers or dates, in nine bytes a row. Its last field may be the one that shows how all are to be read, so
/// each is kept as a value and a kind, from which either reading follows.
/// </summary>
internal sealed class Column(TableOptions options)
{
    private const int KindCount = (int)CellKind.NoSuchDate + 1;

    private readonly DateOrder? givenOrder = options.DateOrder;
    private readonly string[] codes = options.MissingCodes;
    private readonly double[] numericCodes =
        Array.ConvertAll(options.MissingCodes, code => Cell.Number(code, DecimalMark.Point) ?? double.NaN);

    private readonly Pile<double> values = new(), monthFirstDays = new();
    private readonly Pile<CellKind> kinds = new();
    private readonly int[] counts = new int[KindCount];
    private readonly Field?[] examples = new Field?[KindCount];

    /// <summary>The number of fields that are spelled like dates.</summary>
    public int DateCount => counts[(int)CellKind.Date..].Sum();

    /// <summary>The largest value, or 0 if none is positive.</summary>
    public double Largest { get; private set; }

    /// <summary>The first field of each kind, from the top down.</summary>
    public IEnumerable<Field> Examples => examples.OfType<Field>().OrderBy(example => example.Row);

    public Field? First(CellKind kind) => examples[(int)kind];

    public int Count(CellKind kind) => counts[(int)kind];

    /// <summary>The kind of a number; dates count as text. A mark that leaves a choice is read as decimal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static CellKind ReadNumber(ReadOnlySpan<char> cell, out double x)
    {
        if (!Cell.IsPlainNumber(cell, out x, out int mark))
        {
            return ReadOddNumber(cell, out x);
        }

        // One to three digits, not starting with 0, and then three more.
        int first = cell[0] is '-' or '+' ? 1 : 0;
        bool either = mark == cell.Length - 4 && mark - first is >= 1 and <= 3 && cell[first] != '0'
            && cell[^3] <= '9' && cell[^2] <= '9';
        return mark < 0 ? CellKind.Whole : (either ? CellKind.EitherPoint : CellKind.Point) + (byte)(cell[mark] == ',' ? 1 : 0);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public CellKind Add(ReadOnlySpan<char> cell, int line)
    {
        CellKind kind = CellKind.Date;
        double value;
        if (codes.Length > 0 && IsCode(cell))
        {
            (kind, value) = (CellKind.Missing, double.NaN);
        }
        else if (cell.Length >= 10 && cell[4] == '-' && DateCell.PlainDays(cell) is double days)
        {
            value = days;
        }
        else
        {
            kind = ReadNumber(cell, out value);
            kind = kind == CellKind.Text ? ReadDate(cell, out value)
                : DateCell.CompactDays(value) is null ? kind
                : CellKind.CompactDate;
        }

        if (counts[(int)kind]++ == 0)
        {
            examples[(int)kind] = new(values.Count, line, cell.ToString(), kind);
        }

        Largest = value > Largest ? value : Largest;
        values.Add(value);
        kinds.Add(kind);
        return kind;
    }

    /// <summary>The numbers under this decimal mark.</summary>
    public Pile<double> Numbers(DecimalMark mark) => Read(
        mark == DecimalMark.Point ? CellKind.EitherComma : CellKind.EitherPoint, values, x => Math.Round(1000 * x));

    /// <summary>The dates as days since 1970-01-01.</summary>
    public Pile<double> Days(bool monthFirst)
    {
        int next = 0;
        Pile<double> days = Read(CellKind.CompactDate, values, x => DateCell.CompactDays(x)!.Value);
        return monthFirst ? Read(CellKind.EitherOrder, days, _ => monthFirstDays[next++]) : days;
    }

    private static CellKind ReadOddNumber(ReadOnlySpan<char> text, out double x)
    {
        x = double.NaN;
        if (Cell.IsMissing(text))
        {
            return CellKind.Missing;
        }

        string cell = text.ToString();
        (double? point, double? comma) = (Cell.Number(cell, DecimalMark.Point), Cell.Number(cell, DecimalMark.Comma));
        bool hasPoint = Cell.Narrow(cell).Contains('.');
        x = (hasPoint ? point ?? comma : comma ?? point) ?? double.NaN;
        return double.IsNaN(x) ? CellKind.Text
            : double.IsInfinity(x) ? CellKind.Infinite
            : point == comma ? CellKind.Whole
            : comma is null ? CellKind.Point
            : point is null ? CellKind.Comma
            : hasPoint ? CellKind.EitherPoint : CellKind.EitherComma;
    }

    private bool IsCode(ReadOnlySpan<char> cell)
    {
        bool isNumber = ReadNumber(cell, out double x) is not (CellKind.Missing or CellKind.Text);
        for (int i = 0; i < codes.Length; i++)
        {
            if ((isNumber && x == numericCodes[i]) || cell.Equals(codes[i], StringComparison.OrdinalIgnoreCase))
            {
                return true;
            }
        }

        return false;
    }

    private CellKind ReadDate(ReadOnlySpan<char> cell, out double days)
    {
        days = double.NaN;
        if (DateCell.Parse(cell.ToString()) is not DateCell date)
        {
            return CellKind.Text;
        }

        (double? dayFirst, double? monthFirst) = (date.Days(givenOrder ?? DateOrder.Dmy), date.Days(givenOrder ?? DateOrder.Mdy));
        days = dayFirst ?? monthFirst ?? double.NaN;
        CellKind kind = date.ShortYear && givenOrder is null ? CellKind.ShortYear
            : double.IsNaN(days) ? (date.Order is null && givenOrder is not null ? CellKind.OtherOrder : CellKind.NoSuchDate)
            : dayFirst == monthFirst ? CellKind.Date
            : monthFirst is null ? CellKind.DayFirst
            : dayFirst is null ? CellKind.MonthFirst
            : CellKind.EitherOrder;
        if (kind == CellKind.EitherOrder)
        {
            monthFirstDays.Add(monthFirst!.Value);
        }

        return kind;
    }

    /// <summary>Gives the fields of one kind their other reading.</summary>
    private Pile<double> Read(CellKind kind, Pile<double> numbers, Func<double, double> other)
    {
        Pile<double> result = Count(kind) == 0 ? numbers : new();
        for (int row = result.Count; row < numbers.Count; row++)
        {
            result.Add(kinds[row] == kind ? other(numbers[row]) : numbers[row]);
        }

        return result;
    }
}

/// <summary>A column of text, kept in UTF-8 since a string for each field would take several times the memory.</summary>
internal sealed class TextColumn
{
    // No text holds a NUL, so it can end each field.
    private readonly Pile<byte> bytes = new();
    private byte[] field = [];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<char> cell)
    {
        field = field.Length >= 3 * cell.Length ? field : new byte[3 * cell.Length];
        foreach (byte b in field.AsSpan(0, Encoding.UTF8.GetBytes(cell, field)))
        {
            bytes.Add(b);
        }

        bytes.Add(0);
    }

    public IEnumerable<string> Cells()
    {
        for (int i = 0, length = 0; i < bytes.Count; i++)
        {
            if (bytes[i] != 0)
            {
                field[length++] = bytes[i];
                continue;
            }

            yield return Encoding.UTF8.GetString(field, 0, length);
            length = 0;
        }
    }
}
