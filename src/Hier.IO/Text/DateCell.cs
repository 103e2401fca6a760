using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace Hier.IO;

/// <summary>A date as it is written: three numbers, whose order may be open, and a time of day.</summary>
/// <param name="First">The first number.</param>
/// <param name="Second">The second number.</param>
/// <param name="Third">The third number.</param>
/// <param name="Order">Their order, if the spelling shows it.</param>
/// <param name="ShortYear">Whether the year has only two digits.</param>
/// <param name="Time">
/// The time in days after midnight UTC, or NaN if there is no such time. Without an offset it counts as UTC.
/// </param>
internal readonly partial record struct DateCell(int First, int Second, int Third, DateOrder? Order, bool ShortYear, double Time)
{
    private static readonly int Epoch = new DateOnly(1970, 1, 1).DayNumber;

    /// <summary>Reads the form of nearly all long series, 2024-01-31 or 2024-01-31 12:00:00, many times faster.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double? PlainDays(ReadOnlySpan<char> cell)
    {
        const string Form = "0000-00-00T00:00:00";
        Span<int> parts = stackalloc int[6];
        cell = cell is [.. var local, 'Z'] && local.Length > 10 ? local : cell;
        bool plain = cell.Length is 10 or 16 or 19;
        for (int i = 0, part = 0; plain && i < cell.Length; i++)
        {
            plain = Form[i] == '0' ? char.IsAsciiDigit(cell[i]) : cell[i] == Form[i] || (cell[i], Form[i]) == (' ', 'T');
            part += Form[i] == '0' ? 0 : 1;
            parts[part] = Form[i] == '0' ? (10 * parts[part]) + cell[i] - '0' : 0;
        }

        return plain && parts is [int year, int month, int day, < 24 and int hour, < 60 and int minute, < 60 and int second]
            ? new DateCell(year, month, day, null, false, ((((hour * 60) + minute) * 60) + second) / 86400.0).Days(DateOrder.Ymd)
            : null;
    }

    /// <summary>Takes a field apart, or returns null if it is not spelled like a date.</summary>
    public static DateCell? Parse(string cell)
    {
        // Every form has three digits or more. Asking that first spares most tables the compilation of the pattern.
        if (cell.Count(char.IsDigit) < 3 || Pattern().Match(Cell.Narrow(cell)) is not { Success: true } match)
        {
            return null;
        }

        int Part(string name) =>
            match.Groups[name] is { Success: true } part ? int.Parse(part.ValueSpan, CultureInfo.InvariantCulture) : 0;
        int month = match.Groups["name"] is { Success: true } name ? Month(name.Value) : Part("b");
        if (match.Groups["name"].Success && month == 0)
        {
            return null;
        }

        int hour = Part("hour"), minute = Part("minute");
        double second = match.Groups["second"] is { Success: true } s
            ? double.Parse(s.Value.Replace(',', '.'), CultureInfo.InvariantCulture)
            : 0;
        bool valid = minute < 60 && second < 61 && (hour < 24 || (hour, minute, second) == (24, 0, 0));
        if (match.Groups["half"] is { Success: true } half)
        {
            valid &= hour <= 12;
            hour = (hour % 12) + (half.Value is "p" or "P" ? 12 : 0);
        }

        int offset = ((Part("zoneHour") * 60) + Part("zoneMinute")) * (match.Groups["sign"].Value == "-" ? -1 : 1);
        double time = valid ? ((((hour * 60) + minute - offset) * 60) + second) / 86400 : double.NaN;
        if (match.Groups["year"].Success)
        {
            return new(Part("year"), month, match.Groups["day"].Success ? Part("day") : 1, DateOrder.Ymd, false, time);
        }

        return new(Part("a"), month, Part("c"), null, match.Groups["c"].Length == 2, time);
    }

    /// <summary>Reads eight digits as YYYYMMDD, or returns null if they are no such date.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double? CompactDays(double x) => x is >= 1500_00_00 and < 2300_00_00 && double.IsInteger(x)
        ? new DateCell((int)x / 10000, (int)x / 100 % 100, (int)x % 100, null, false, 0).Days(DateOrder.Ymd)
        : null;

    /// <summary>The days since 1970-01-01, or null if there is no such date. Two-digit years run from 1950 to 2049.</summary>
    /// <param name="order">The order to use if the spelling leaves it open.</param>
    public double? Days(DateOrder order)
    {
        (int year, int month, int day) = (Order ?? order) switch
        {
            DateOrder.Dmy => (Third, Second, First),
            DateOrder.Mdy => (Third, First, Second),
            _ => (First, Second, Third),
        };
        year += !ShortYear ? 0 : year < 50 ? 2000 : 1900;
        return year >= 1 && month is >= 1 and <= 12 && day >= 1 && day <= DateTime.DaysInMonth(year, month) && !double.IsNaN(Time)
            ? new DateOnly(year, month, day).DayNumber - Epoch + Time
            : null;
    }

    private static int Month(string name) =>
        Array.FindIndex(
            DateTimeFormatInfo.InvariantInfo.MonthNames, m => m.StartsWith(name, StringComparison.OrdinalIgnoreCase)) + 1;

    [GeneratedRegex(
        """
        ^( (?<year>[0-9]{4}) [-/.] ((?<b>[0-9]{1,2}) | (?<name>[a-z]{3,9})) [-/.] (?<day>[0-9]{1,2})      # 2024-01-31
         | (?<year>[0-9]{4}) - (?<b>[0-9]{2})                                                           # 2024-01
         | (?<year>[0-9]{4}) (?<b>[0-9]{2}) (?<day>[0-9]{2}) (?=[T\ ])                                  # 20240131, before a time
         | ((?<day>[0-9]{1,2}) \.? [-/\ ]?)? (?<name>[a-z]{3,9}) \.? [-/\ ]? (?<year>[0-9]{4})          # 31 Jan 2024
         | (?<name>[a-z]{3,9}) \.? [-\ ] (?<day>[0-9]{1,2}) ,? [-\ ] (?<year>[0-9]{4})                  # Jan 31, 2024
         | (?<a>[0-9]{1,2}) [-/.] (?<b>[0-9]{1,2}) [-/.] (?<c>[0-9]{4} | [0-9]{2})                      # 31/01/2024
         | (?<a>[0-9]{1,2}) [-/\ ] (?<name>[a-z]{3,9}) [-/\ ] (?<c>[0-9]{2}) )                          # 31-Jan-24
        ( ( T (?<hour>[0-9]{2}) ((?<minute>[0-9]{2}) (?<second>[0-9]{2})?)?
          | (T | \ +) (?<hour>[0-9]{1,2}) : (?<minute>[0-9]{2}) (: (?<second>[0-9]{2} ([.,][0-9]+)?))? (\ ? (?<half>[ap]) m)? )
          \ ? (Z | UTC | GMT | (?<sign>[-+]) (?<zoneHour>[0-9]{2}) (:? (?<zoneMinute>[0-9]{2}))?)? )? \z
        """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture |
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Pattern();
}
