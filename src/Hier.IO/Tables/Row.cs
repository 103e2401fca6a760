namespace Hier.IO;

/// <summary>A lasting copy of a <see cref="Record"/>, for the few from which a table's form is worked out.</summary>
/// <param name="Line">The line that it starts on, counted from 1.</param>
/// <param name="Cells">Its fields, unquoted and trimmed.</param>
/// <param name="StartsQuoted">Whether its first field was in quotes.</param>
/// <param name="QuotedCount">How many fields were.</param>
/// <param name="HasOpenQuote">Whether a stray quote made it swallow the lines after it.</param>
internal sealed record Row(int Line, string[] Cells, bool StartsQuoted, int QuotedCount, bool HasOpenQuote)
{
    /// <summary>The number of fields, without the empty ones at the end.</summary>
    public int Extent => Array.FindLastIndex(Cells, cell => cell.Length > 0) + 1;

    public bool IsComment => Record.StartsComment(Cells[0]);

    /// <summary>A field, which is empty past the end of the record.</summary>
    public string this[int column] => column < Cells.Length ? Cells[column] : "";

    /// <summary>The records that are not blank.</summary>
    public static IEnumerable<Row> Split(string text, char delimiter)
    {
        using var file = new TextFile("", text);
        for (var record = new Record(delimiter); record.Read(file);)
        {
            yield return record.ToRow();
        }
    }

    /// <summary>A note that this row and so many more of its kind are no part of the data.</summary>
    public string LeftOut(string file, int more, string what) =>
        $"{file}, line {Line}{(more > 0 ? $" (and {more} more)" : "")} was left out as {what}: " +
        $"{InputException.Quote(string.Join(' ', Cells).Trim())}.";
}
