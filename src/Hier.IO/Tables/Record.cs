using System.Runtime.CompilerServices;

namespace Hier.IO;

/// <summary>The fields of one record of a delimited file at a time, read without allocating.</summary>
/// <remarks>
/// The fast CSV packages take any quote, as in 5" nail, to open a field, and cannot split at runs of spaces.
/// </remarks>
/// <param name="delimiter">What separates the fields. A space stands for any run of spaces and tabs.</param>
internal sealed class Record(char delimiter)
{
    /// <summary>A quoted field that runs on for more characters than this has lost its closing quote.</summary>
    private const int MaxQuoted = 1 << 20;

    private char[] text = [];
    private (int Start, int End)[] fields = new (int, int)[8];
    private int length, quotes;
    private bool startsQuoted;

    /// <summary>The line that it starts on, counted from 1.</summary>
    public int Line { get; private set; }

    public int Count { get; private set; }

    /// <summary>The number of fields, without the empty ones at the end.</summary>
    public int Extent { get; private set; }

    /// <summary>Whether a stray quote made it swallow the lines after it.</summary>
    public bool HasOpenQuote { get; private set; }

    /// <summary>A field, unquoted and trimmed. It is empty past the end of the record.</summary>
    public ReadOnlySpan<char> this[int column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => column < Count ? text.AsSpan(fields[column].Start, fields[column].End - fields[column].Start) : [];
    }

    /// <summary>Whether it starts with #, % or //, or is the fence around a block of Markdown. #N/A is a missing value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool StartsComment(ReadOnlySpan<char> cell) =>
        cell is ['#' or '%', ..] or ['/', '/', ..] or ['`', '`', '`', ..] && !Cell.IsMissing(cell);

    public static InputException OpenQuote(string file, int line) =>
        new($"{file}, line {line}: a quote is opened and not closed. Close it or remove it.");

    /// <summary>Reads the next record that is not blank. "" is not, as it is how one column writes a missing value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Read(TextFile file)
    {
        while (file.ReadLine(out ReadOnlySpan<char> line))
        {
            (Line, Count, Extent, length, quotes, startsQuoted, HasOpenQuote) = (file.Line, 0, 0, 0, 0, false, false);
            Append(line);
            for (int at = 0; at <= length; at++)
            {
                at = SkipBlanks(at);
                if (at < length && text[at] == '"' && ReadQuoted(file, at) is int next and >= 0)
                {
                    at = next;
                }
                else if (at < length || delimiter != ' ')
                {
                    int size = text.AsSpan(at, length - at).IndexOfAny(delimiter, delimiter == ' ' ? '\t' : delimiter);
                    AddField(at, at = size < 0 ? length : at + size);
                }
            }

            if (Extent > 0 || (startsQuoted && (Count == 1 || delimiter == ' ')))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>A copy that the next <see cref="Read"/> leaves alone.</summary>
    public Record Copy()
    {
        var copy = (Record)MemberwiseClone();
        (copy.text, copy.fields) = (text[..length], fields[..Count]);
        return copy;
    }

    public Row ToRow()
    {
        var cells = new string[Count];
        for (int c = 0; c < Count; c++)
        {
            cells[c] = new(this[c]);
        }

        return new(Line, cells, startsQuoted, quotes, HasOpenQuote);
    }

    /// <summary>Reads the field in quotes at a position and returns its end, or −1 if they are only part of it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int ReadQuoted(TextFile file, int at)
    {
        int close = at + 1, firstLine = file.Line;
        while (close < length ? text[close] != '"' || (close + 1 < length && text[close + 1] == '"') : Continue(file))
        {
            close += text[close] == '"' ? 2 : 1;
        }

        int next = close >= length ? length : delimiter == ' ' ? close + 1 : SkipBlanks(close + 1);
        if (close >= length || (next < length && text[next] != delimiter && !IsBlank(text[next])))
        {
            HasOpenQuote |= file.Line > firstLine;
            return -1;
        }

        int end = at;
        for (int i = at + 1; i < close; i += text[i] == '"' ? 2 : 1)
        {
            text[end++] = text[i];
        }

        (startsQuoted, quotes) = (startsQuoted || Count == 0, quotes + 1);
        AddField(at, end);
        return next;
    }

    /// <summary>Adds the next line to a field in quotes. Comments and fields between spaces end with their line.</summary>
    private bool Continue(TextFile file)
    {
        if (delimiter == ' ' || StartsComment(this[0]) || length > MaxQuoted || !file.ReadLine(out ReadOnlySpan<char> line))
        {
            return false;
        }

        Append("\n");
        Append(line);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsBlank(char c) => c == ' ' || (c == '\t' && delimiter != '\t');

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int SkipBlanks(int at)
    {
        while (at < length && IsBlank(text[at]))
        {
            at++;
        }

        return at;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddField(int start, int end)
    {
        while (start < end && char.IsWhiteSpace(text[start]))
        {
            start++;
        }

        while (start < end && char.IsWhiteSpace(text[end - 1]))
        {
            end--;
        }

        if (Count == fields.Length)
        {
            Array.Resize(ref fields, 2 * Count);
        }

        fields[Count++] = (start, end);
        Extent = end > start ? Count : Extent;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Append(ReadOnlySpan<char> more)
    {
        if (length + more.Length > text.Length)
        {
            Array.Resize(ref text, 2 * (length + more.Length));
        }

        more.CopyTo(text.AsSpan(length));
        length += more.Length;
    }
}
