using System.Text.RegularExpressions;

namespace Hier.IO;

/// <summary>Works out what separates the fields of a file, from its first rows.</summary>
internal static partial class Delimiter
{
    /// <summary>Stands for a file of one column. It is the unit separator, which text does not contain.</summary>
    public const char None = '\x1F';

    public static char Detect(string text, DecimalMark? mark)
    {
        if (text is ['s' or 'S', 'e' or 'E', 'p' or 'P', '=', char declared, '\n', ..])
        {
            return declared;
        }

        // The comma comes last, as it may be a decimal mark in a file that uses any of the others.
        var spaces = new Trial(text, ' ');
        Trial? best = "\t;|,".Select(delimiter => new Trial(text, delimiter)).FirstOrDefault(trial => trial.Splits);
        if (best is null)
        {
            // Dates such as 31 Jan 2024 hold spaces too.
            bool whole = new Trial(text, None).AreAllValues && !spaces.HasHeader && !(spaces.AreAllValues && mark is null);
            return spaces.Splits && !whole ? ' ' : None;
        }

        return FitsBetter(spaces, best) ? ' ' : !spaces.Splits && IsOneColumn(best, mark) ? None : best.Mark;
    }

    /// <summary>
    /// Whether the other candidate only seems to split the rows, as in 1,5 2,5 or in columns lined up with tabs.
    /// </summary>
    private static bool FitsBetter(Trial spaces, Trial other)
    {
        bool otherIsSure = other.IsRegular && (other.HasHeader || (other.AreAllValues && other.Mark == ','));
        bool possible = spaces.Splits && spaces.IsRegular
            && spaces.Data.SelectMany(row => row.Cells).All(cell => !cell.Contains(other.Mark) || Cell.IsNumber(cell));
        bool tidier = spaces.TextCount < other.TextCount || (!other.HasHeader && (spaces.HasHeader || !other.IsRegular));
        return !otherIsSure && possible && tidier;
    }

    /// <summary>1,5 is one number rather than two if it stands under one name, or among whole numbers.</summary>
    private static bool IsOneColumn(Trial trial, DecimalMark? mark) =>
        trial is { Mark: ',', HasHeader: false }
        && (trial.Above?.Cells.Length == 1 || !trial.IsRegular || mark == DecimalMark.Comma)
        && trial.Data.All(row => CommaNumber().IsMatch(string.Join(',', row.Cells)));

    [GeneratedRegex(@"^[-+−]?[0-9]+(,[0-9]+([eE][-+]?[0-9]+)?)?\z")]
    private static partial Regex CommaNumber();

    /// <summary>The start of the file, split at one candidate.</summary>
    private sealed class Trial
    {
        private readonly int width;

        public Trial(string text, char mark)
        {
            Row[] rows = Layout.Sample(Row.Split(text, mark));
            Mark = mark;
            Data = [.. rows.Where(row => row.Cells.Any(Cell.IsValue))];
            width = Layout.CommonWidth(Data);
            Data = [.. Data.SkipWhile(row => row.Cells.Length != width && row.Cells.Any(Cell.IsText))];
            Above = Data.Length == 0 ? null : rows.LastOrDefault(row => row.Line < Data[0].Line);

            // A title may hold a delimiter and a number; the rows under it must too.
            Splits = width > 1 && 2 * Data.Count(row => row.Cells.Length > 1) >= rows.Count(row => row.Line >= Data[0].Line);
            AreAllValues = Data.Length > 0 && TextCount == 0 && rows[^1] == Data[^1];
        }

        public char Mark { get; }

        /// <summary>The rows that hold a number or a date.</summary>
        public Row[] Data { get; }

        public Row? Above { get; }

        public bool Splits { get; }

        public bool AreAllValues { get; }

        public bool IsRegular => Data.All(row => row.Cells.Length == width);

        public bool HasHeader => Above?.Cells.Length == width;

        public int TextCount => Data.Sum(row => row.Cells.Count(Cell.IsText));
    }
}
