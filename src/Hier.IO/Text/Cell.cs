using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.RegularExpressions;
using csFastFloat;

namespace Hier.IO;

/// <summary>Reads one trimmed field as a number or as a missing value.</summary>
internal static partial class Cell
{
    private static readonly HashSet<string> MissingMarks = new(StringComparer.OrdinalIgnoreCase)
    {
        "", "NA", "N/A", "N.A.", "<NA>", "NaN", "-NaN", "NaT", "null", "none", "missing", @"\N", "-", "--", "–", "—", "?", ".",
        "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!",
    };

    /// <summary>The powers of ten that divide a number of up to 15 digits with a single, correct rounding.</summary>
    private static readonly double[] Powers =
        [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

    public static bool IsMissing(ReadOnlySpan<char> cell) => MissingMarks.GetAlternateLookup<ReadOnlySpan<char>>().Contains(cell);

    /// <summary>Whether it is a number or a date under any convention.</summary>
    public static bool IsValue(string cell) => IsNumber(cell) || DateCell.Parse(cell) is not null;

    public static bool IsText(string cell) => !IsMissing(cell) && !IsValue(cell);

    public static bool IsNumber(string cell) => (Number(cell, DecimalMark.Point) ?? Number(cell, DecimalMark.Comma)) is not null;

    /// <summary>Reads a finite number with nothing but a sign, digits, a point or a comma, and an exponent.</summary>
    /// <param name="cell">The field.</param>
    /// <param name="x">The number.</param>
    /// <param name="mark">The position of the point or comma, or −1.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool IsPlainNumber(ReadOnlySpan<char> cell, out double x, out int mark)
    {
        // Most fields are short decimals, which this loop reads at full speed before the JIT has optimised any parser.
        int first = cell is ['-' or '+', ..] ? 1 : 0, i = first, at = -1;
        long whole = 0;
        for (int end = Math.Min(cell.Length, first + Powers.Length); i < end; i++)
        {
            if (char.IsAsciiDigit(cell[i]))
            {
                whole = (10 * whole) + (cell[i] - '0');
            }
            else if (at < 0 && cell[i] is ('.' or ','))
            {
                at = i;
            }
            else
            {
                break;
            }
        }

        if (i == cell.Length && i > first && at < i - 1)
        {
            // Sixteen digits have no mark, so that converting them is the only rounding.
            (x, mark) = ((cell[0] == '-' ? -1.0 : 1.0) * (at < 0 ? whole : whole / Powers[i - 1 - at]), at);
            return true;
        }

        mark = at < 0 ? cell.IndexOfAny('.', ',') : at;
        x = double.NaN;
        return cell is [.., >= '0' and <= '9']
            && FastDoubleParser.TryParseDouble(cell, out int read, out x, NumberStyles.Float, mark < 0 ? '.' : cell[mark])
            && read == cell.Length && double.IsFinite(x);
    }

    /// <summary>The number written with this decimal mark, or null. It is infinite if it is too large.</summary>
    public static double? Number(string cell, DecimalMark mark)
    {
        if (mark == DecimalMark.Point && double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out double x))
        {
            return double.IsNaN(x) ? null : x;
        }

        cell = Narrow(cell) switch
        {
            ['(', .. var inner, ')'] => "-" + inner,
            [.. var inner, '-'] => "-" + inner,
            var other => other,
        };
        if (cell is [] or [>= 'A', ..] || !(mark == DecimalMark.Point ? WithPoint() : WithComma()).IsMatch(cell))
        {
            return null;
        }

        var digits = new StringBuilder(cell.Length);
        foreach (char c in cell)
        {
            if (c == (mark == DecimalMark.Point ? '.' : ','))
            {
                digits.Append('.');
            }
            else if (c is not ('.' or ',' or ' ' or '\''))
            {
                digits.Append(char.IsLetter(c) ? 'e' : c); // Fortran writes exponents with D.
            }
        }

        return double.Parse(digits.ToString(), NumberStyles.Float, CultureInfo.InvariantCulture);
    }

    /// <summary>Replaces typographic and full-width characters by their ASCII forms.</summary>
    public static string Narrow(string cell) => Ascii.IsValid(cell) ? cell : string.Concat(cell.Select(c => c switch
    {
        >= '！' and <= '～' => (char)(c - '！' + '!'),
        '−' or '–' => '-',
        '’' => '\'',
        _ => char.IsWhiteSpace(c) ? ' ' : c,
    }));

    [GeneratedRegex(@"^[-+]?(([0-9]+\.?|[0-9]*\.[0-9]+)([eEdD][-+]?[0-9]+)?|[1-9][0-9]{0,2}([, '][0-9]{3})+(\.[0-9]*)?)\z")]
    private static partial Regex WithPoint();

    [GeneratedRegex(@"^[-+]?(([0-9]+|[0-9]*,[0-9]+)([eEdD][-+]?[0-9]+)?|[1-9][0-9]{0,2}([. '][0-9]{3})+(,[0-9]+)?)\z")]
    private static partial Regex WithComma();
}
