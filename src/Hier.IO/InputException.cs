namespace Hier.IO;

/// <summary>
/// A file or an option that cannot be used. The message names the cause and the remedy, and is all the user sees.
/// </summary>
internal sealed class InputException(string message) : Exception(message)
{
    /// <summary>Quotes a piece of a file for a message: short, and without characters that would steer a terminal.</summary>
    public static string Quote(string text) =>
        $"'{string.Concat(text.Take(40).Select(c => char.IsControl(c) ? '?' : c))}{(text.Length > 40 ? "…" : "")}'";
}
