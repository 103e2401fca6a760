namespace Hier.IO;

/// <summary>Reads the numbers of geometry files.</summary>
internal static class Coordinate
{
    /// <summary>The finite number in a field, or null. Such files never group thousands, so a comma is a decimal mark.</summary>
    public static double? Parse(string field) =>
        Cell.Number(field.Replace(',', '.'), DecimalMark.Point) is { } value && double.IsFinite(value) ? value : null;
}
