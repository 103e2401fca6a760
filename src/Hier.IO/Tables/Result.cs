using System.Buffers;
using System.Globalization;

namespace Hier.IO;

/// <summary>The table that a command writes: one row for each input row, with NaN in those that were left out.</summary>
/// <param name="Header">The names of the copied columns, then of the computed ones.</param>
/// <param name="Copied">Columns of the input, as text.</param>
/// <param name="Rows">The ascending rows that have a result.</param>
/// <param name="RowCount">The number of all rows.</param>
internal sealed record Result(string[] Header, IEnumerable<string>[] Copied, int[] Rows, int RowCount)
{
    // A spreadsheet in another locale splits at semicolons or tabs, which would start a new cell inside the text.
    private static readonly SearchValues<char> Special = SearchValues.Create(",;\t\"\n\r");

    /// <summary>The computed columns, one after another, each with an entry for each of <see cref="Rows"/>.</summary>
    public double[] Values { get; init; } = [];

    /// <summary>The grid whose cells are the rows, if they are. Their x and y are then the first two computed columns.</summary>
    public Grid? Grid { get; init; }

    /// <summary>Whether the user came for a picture, so that the table would only flood a screen.</summary>
    public bool IsAside { get; init; }

    public static bool IsEsri(string? path) => path?.EndsWith(".asc", StringComparison.OrdinalIgnoreCase) == true;

    /// <summary>Writes CSV, or the first result on a grid in ESRI's format if the file's name asks for that.</summary>
    public void Write(TextWriter writer, string? path)
    {
        if (Grid is not null && IsEsri(path))
        {
            Grid.WriteEsri(writer, Values.Skip(2 * RowCount).Take(RowCount));
        }
        else
        {
            WriteCsv(writer);
        }
    }

    private void WriteCsv(TextWriter writer)
    {
        writer.Write($"{string.Join(',', Header.Select(AsText))}\n");
        IEnumerator<string>[] copied = Array.ConvertAll(Copied, column => column.GetEnumerator());
        Span<char> digits = stackalloc char[32];
        for (int row = 0, next = 0; row < RowCount; row++)
        {
            foreach (IEnumerator<string> column in copied)
            {
                column.MoveNext();
                writer.Write(AsText(column.Current));
                writer.Write(',');
            }

            bool computed = next < Rows.Length && Rows[next] == row;
            for (int start = 0; start < Values.Length; start += Rows.Length)
            {
                double value = computed ? Values[start + next] : double.NaN;
                value.TryFormat(digits, out int length, "", CultureInfo.InvariantCulture);
                writer.Write(digits[..length]);
                writer.Write(start + Rows.Length < Values.Length ? ',' : '\n');
            }

            next += computed ? 1 : 0;
        }
    }

    /// <summary>Quotes a field if it needs that, and keeps a spreadsheet from running text as a formula.</summary>
    private static string AsText(string cell)
    {
        cell = Cell.Narrow(cell) is ['=' or '+' or '-' or '@', _, ..] && !Cell.IsNumber(cell) ? "'" + cell : cell;
        return cell.AsSpan().ContainsAny(Special) ? $"\"{cell.Replace("\"", "\"\"")}\"" : cell;
    }
}
