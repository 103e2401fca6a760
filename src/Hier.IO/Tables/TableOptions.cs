namespace Hier.IO;

/// <summary>The mark between a number's whole part and its fraction.</summary>
internal enum DecimalMark
{
    Point,
    Comma,
}

/// <summary>The order of day, month and year in a date.</summary>
internal enum DateOrder
{
    Dmy,
    Mdy,
    Ymd,

    /// <summary>There are no dates: 20240131 is a number.</summary>
    None,
}

/// <summary>Settles what a file leaves ambiguous. Whatever is null is worked out from the file.</summary>
internal sealed record TableOptions
{
    public string? Encoding { get; init; }

    /// <summary>The character between fields. A space stands for any run of spaces and tabs.</summary>
    public char? Delimiter { get; init; }

    /// <summary>The line of the column names, counted from 1, or 0 if there are none.</summary>
    public int? HeaderLine { get; init; }

    /// <summary>Further ways to write a missing value. A number matches however it is spelled.</summary>
    public string[] MissingCodes { get; init; } = [];

    public DecimalMark? DecimalMark { get; init; }

    public DateOrder? DateOrder { get; init; }
}
