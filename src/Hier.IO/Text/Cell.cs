using System.Collections.Frozen;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Hier.IO;

/// <summary>Reads one trimmed field as a number or as a missing value.</summary>
internal static partial class Cell
{
    private static readonly FrozenSet<string> MissingMarks = FrozenSet.Create(
        StringComparer.OrdinalIgnoreCase,
        ["", "NA", "N/A", "N.A.", "<NA>", "NaN", "-NaN", "NaT", "null", "none", "missing", @"\N", "-", "--", "–", "—", "?", ".",
         "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"]);

    public static bool IsMissing(string cell) => MissingMarks.Contains(cell);

    /// <summary>Whether it is a number or a date under any convention.</summary>
    public static bool IsValue(string cell) => IsNumber(cell) || DateCell.Parse(cell) is not null;

    public static bool IsText(string cell) => !IsMissing(cell) && !IsValue(cell);

    public static bool IsNumber(string cell) => (Number(cell, DecimalMark.Point) ?? Number(cell, DecimalMark.Comma)) is not null;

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
        if (!(mark == DecimalMark.Point ? WithPoint() : WithComma()).IsMatch(cell))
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
