namespace Hier.IO;

/// <summary>Guesses what a mistyped name was meant to be.</summary>
internal static class Spelling
{
    /// <summary>A question that starts with a space and offers the nearest name, or nothing if none is near.</summary>
    public static string Hint(string typed, IEnumerable<string> names)
    {
        typed = typed.ToLowerInvariant();
        int Cost(string name) => Math.Min(
            Distance(typed, name),
            typed.Length > 2 && name.Length > 2 && (name.StartsWith(typed, StringComparison.Ordinal)
                || typed.StartsWith(name, StringComparison.Ordinal)) ? Allowed(typed) : int.MaxValue);
        return names.MinBy(name => Cost(name.ToLowerInvariant())) is string best
            && Cost(best.ToLowerInvariant()) <= Allowed(typed)
            ? $" Did you mean {InputException.Quote(best)}?"
            : "";
    }

    /// <summary>One slip is allowed for every three letters, since any short name is a slip or two from any other.</summary>
    private static int Allowed(string typed) => typed.TrimStart('-').Length / 3;

    /// <summary>The fewest insertions, deletions, replacements and swaps of neighbours that turn one into the other.</summary>
    private static int Distance(string a, string b)
    {
        var d = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                d[i, j] = i == 0 || j == 0 ? i + j
                    : Math.Min(1 + Math.Min(d[i - 1, j], d[i, j - 1]), d[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                bool swapped = i > 1 && j > 1 && (a[i - 1], a[i - 2]) == (b[j - 2], b[j - 1]);
                d[i, j] = swapped ? Math.Min(d[i, j], d[i - 2, j - 2] + 1) : d[i, j];
            }
        }

        return d[a.Length, b.Length];
    }
}
