using System.Text.RegularExpressions;

namespace Hier.IO;

/// <summary>Works out what separates the fields of a file, from its first rows.</summary>
internal static partial class Delimiter
{
    /// <summary>Stands for a file of one column. It is the unit separator, which text does not contain.</summary>
    public const char None = '\x1F';

    public static char Detect(string text, DecimalMark? mark)
    {
        if (text is ['s' or 'S', 'e' or 'E', 'p' or 'P', '=', char declared, '\n' or '\r', ..])
        {
            return declared;
        }

        // The comma comes last, as it may be a decimal mark in a file that uses any of the others.
        Trial? spaces = text.AsSpan().ContainsAny(' ', '\t') && new Trial(text, ' ') is { Splits: true } words ? words : null;
        Trial? best = "\t;|,".Where(text.Contains).Select(c => new Trial(text, c)).FirstOrDefault(trial => trial.Splits);
        if (best is null)
        {
            // Dates such as 31 Jan 2024 hold spaces too.
            bool sure = spaces is { HasHeader: true } || (mark is null && spaces is { AreAllValues: true });
            return sure || (spaces is not null && !new Trial(text, None).AreAllValues) ? ' ' : None;
        }

        return spaces is not null ? (FitsBetter(spaces, best) ? ' ' : best.Mark) : IsOneColumn(best, mark) ? None : best.Mark;
    }

    /// <summary>
    /// Whether the other candidate only seems to split the rows, as in 1,5 2,5 or in columns lined up with tabs.
    /// </summary>
    private static bool FitsBetter(Trial spaces, Trial other)
    {
        bool otherIsSure = other.IsRegular && (other.HasHeader || (other.AreAllValues && other.Mark == ','));
        bool possible = spaces.IsRegular
            && spaces.Data.SelectMany(row => row.Cells).All(cell => !cell.Contains(other.Mark) || Cell.IsNumber(cell));
        bool tidier = spaces.TextCount < other.TextCount || (!other.HasHeader && (spaces.HasHeader || !other.IsRegular));
        bool breaksQuotes = spaces.Data is [{ StartsQuoted: true }, ..] && !other.Data[0].StartsQuoted;
        return possible && (breaksQuotes || (!otherIsSure && tidier));
    }

    /// <summary>1,5 is one number rather than two if it stands under one name, or among whole numbers.</summary>
    private static bool IsOneColumn(Trial trial, DecimalMark? mark) =>
        trial is { Mark: ',', HasHeader: false }
        && (trial.Above?.Cells.Length == 1 || !trial.IsRegular || mark == DecimalMark.Comma)
        && trial.Data.All(row => row is not { StartsQuoted: true, Cells.Length: > 1 }
            && CommaNumber().IsMatch(string.Join(',', row.Cells)));

    [GeneratedRegex(@"^[-+−]?[0-9]+(,[0-9]+([eE][-+]?[0-9]+)?)?\z")]
    private static partial Regex CommaNumber();

    /// <summary>The start of the file, split at one candidate.</summary>
    private sealed class Trial
    {
        private readonly int width;
        private readonly bool endsWithData;

        public Trial(string text, char mark)
        {
            Row[] rows = Heading.Sample(Row.Split(text, mark));
            Mark = mark;
            Data = [.. rows.Where(row => row.Cells.Any(Cell.IsValue))];
            width = Heading.CommonWidth(Data);
            Data = [.. Data.SkipWhile(row => row.Cells.Length != width && row.Cells.Any(Cell.IsText))];
            Above = Data.Length == 0 ? null : rows.LastOrDefault(row => row.Line < Data[0].Line);

            // A title may hold a delimiter and a number; the rows under it must too.
            Splits = width > 1 && 2 * Data.Count(row => row.Cells.Length > 1) >= rows.Count(row => row.Line >= Data[0].Line);
            endsWithData = Data.Length > 0 && rows[^1].Line == Data[^1].Line;
        }

        public char Mark { get; }

        /// <summary>The rows that hold a number or a date.</summary>
        public Row[] Data { get; }

        public Row? Above { get; }

        public bool Splits { get; }

        public bool AreAllValues => endsWithData && TextCount == 0;

        public bool IsRegular => Data.All(row => row.Cells.Length == width);

        /// <summary>Whether the row above has a name for each column, or as in R for all but a first one in quotes.</summary>
        public bool HasHeader => Above?.Cells.Length == width
            || (Above?.Cells.Length == width - 1 && Data[0].StartsQuoted && Above.StartsQuoted);

        public int TextCount => Data.Sum(row => row.Cells.Count(Cell.IsText));
    }
}
