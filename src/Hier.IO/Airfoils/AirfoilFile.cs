using System.Numerics;

namespace Hier.IO;

/// <summary>
/// Reads an airfoil's points. Selig's layout goes round from the trailing edge; Lednicer's gives the two surfaces' point counts,
/// then each surface from the leading edge.
/// </summary>
internal static class AirfoilFile
{
    public static Contour Read(string path, Action<string> note)
    {
        using var file = TextFile.Open(path);
        var points = new List<Complex>();
        string? title = null;
        (int Line, string Text)? stray = null;
        InputException NoPoint((int Line, string Text) at) => new(
            $"{file.Name}, line {at.Line}: {InputException.Quote(at.Text)} is not a pair of numbers. " +
            "Correct the line, or start it with #.");

        foreach ((int index, string line) in file.Lines().Index())
        {
            // A spreadsheet's #N/A is a lost point, not a comment or a heading.
            string text = Cell.Narrow(line).Replace('"', ' ').Trim();
            bool lost = Fields(text) is [var first, var second] && Cell.IsMissing(first) && Cell.IsNumber(second);
            double?[] fields = Array.ConvertAll(Fields(text.Split('#')[0]), Coordinate.Parse);
            bool hasWords =
                text.Split('#')[0].Zip(text.Skip(1)).Any(pair => char.IsLetter(pair.First) && char.IsLetter(pair.Second));
            if (fields is [999, 999] && points.Count > 0)
            {
                throw new InputException(
                    $"{file.Name}, line {index + 1} starts a second element. Put one airfoil alone in a file.");
            }
            else if (fields is [{ } x, { } y])
            {
                // Text may follow the points, but not interrupt them.
                points.Add(stray is { } at ? throw NoPoint(at) : new(x, y));
            }
            else if (points.Count == 0 && fields.Length is 4 or 5 && !fields.Contains(null))
            {
                note($"Line {index + 1} was skipped as the bounds of a grid, as in MSES.");
            }
            else if (!lost && hasWords && IsWhole(points))
            {
                stray = (index + 1, text);
                break;
            }
            else if (lost || (fields is [not null, ..] && !hasWords && (points.Count > 0 || title is not null)))
            {
                throw NoPoint((index + 1, text));
            }
            else if (fields.Length > 0 && points.Count == 0)
            {
                if (title is not null)
                {
                    note($"Line {index + 1}, {InputException.Quote(text)}, was skipped as a heading.");
                }

                title ??= InputException.Quote(text)[1..^1];
            }
            else if (fields.Length > 0)
            {
                stray ??= (index + 1, text);
            }
        }

        if (stray is { } last)
        {
            note($"The text from line {last.Line} on was skipped.");
        }

        points = points.Count > 1 && IsCountLine(points) ? Unfold(points, file.Name) : points;
        return new(title ?? Path.GetFileName(file.Name), points, file.Name, note);
    }

    /// <summary>Splits at spaces and semicolons, or if there are none, at commas.</summary>
    private static string[] Fields(string text)
    {
        string[] fields = text.Split([' ', '\t', ';'], StringSplitOptions.RemoveEmptyEntries);
        fields = fields.Length == 1 ? fields[0].Split(',') : Array.ConvertAll(fields, field => field.Trim(','));
        return [.. fields.Where(field => field.Length > 0)];
    }

    /// <summary>Whether the points have come back to the trailing edge, so that any later numbers belong to notes.</summary>
    private static bool IsWhole(List<Complex> points) => points.Count > 2 && (IsCountLine(points)
        ? points[0].Real + points[0].Imaginary == points.Count - 1
        : Math.Abs(points[^1].Real - points[0].Real) <= 1e-4 * (points[0].Real - points.Min(p => p.Real)) && points.Count >= 8);

    /// <summary>Whether the first pair is two counts: whole numbers before a leading edge, or above the whole airfoil.</summary>
    private static bool IsCountLine(List<Complex> points) =>
        points[0] is { Real: >= 2 and var upper, Imaginary: >= 2 and var lower } &&
        double.IsInteger(upper) && double.IsInteger(lower) &&
        (points[1].Real <= points[2 % points.Count].Real || lower > points.Skip(1).Max(p => p.Imaginary));

    private static List<Complex> Unfold(List<Complex> points, string name)
    {
        (double upper, double lower) = (points[0].Real, points[0].Imaginary);
        return upper + lower == points.Count - 1
            ? [.. points.Skip(1).Take((int)upper).Reverse(), .. points.Skip(1 + (int)upper)]
            : throw new InputException(
                $"{name} announces {upper} + {lower} points but has {points.Count - 1}. Correct the counts or the points.");
    }
}
