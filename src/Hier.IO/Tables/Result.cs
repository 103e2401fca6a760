using System.Buffers;
using System.Globalization;
using CsvHelper;
using CsvHelper.Configuration;

namespace Hier.IO;

/// <summary>The table that a command writes: one row for each input row, with NaN in those that were left out.</summary>
/// <param name="Header">The names of the copied columns, then of the computed ones.</param>
/// <param name="Copied">Columns of the input, as text.</param>
/// <param name="Rows">The ascending rows that have a result.</param>
/// <param name="RowCount">The number of all rows.</param>
internal sealed record Result(string[] Header, string[][] Copied, int[] Rows, int RowCount)
{
    // A spreadsheet in another locale splits at semicolons or tabs, which would start a new cell inside the text.
    private static readonly SearchValues<char> Special = SearchValues.Create(",;\t\"\n\r");

    /// <summary>The computed columns, one after another, each with an entry for each of <see cref="Rows"/>.</summary>
    public double[] Values { get; init; } = [];

    public void Write(TextWriter writer)
    {
        var configuration = new CsvConfiguration(CultureInfo.InvariantCulture)
        {
            NewLine = "\n",
            ShouldQuote = field => field.Field.AsSpan().ContainsAny(Special),
        };
        using var csv = new CsvWriter(writer, configuration, leaveOpen: true);
        Array.ForEach(Header, name => csv.WriteField(AsText(name)));
        csv.NextRecord();
        for (int row = 0, next = 0; row < RowCount; row++)
        {
            foreach (string[] column in Copied)
            {
                csv.WriteField(AsText(column[row]));
            }

            bool computed = next < Rows.Length && Rows[next] == row;
            for (int start = 0; start < Values.Length; start += Rows.Length)
            {
                csv.WriteField((computed ? Values[start + next] : double.NaN).ToString(CultureInfo.InvariantCulture));
            }

            next += computed ? 1 : 0;
            csv.NextRecord();
        }
    }

    /// <summary>
    /// Keeps a spreadsheet from running text as a formula. CsvHelper's own guard would turn −1.5 into text too.
    /// </summary>
    private static string AsText(string cell) =>
        Cell.Narrow(cell) is ['=' or '+' or '-' or '@', _, ..] && !Cell.IsNumber(cell) ? "'" + cell : cell;
}
