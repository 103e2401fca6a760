using System.Globalization;

namespace Benchmarks;

/// <summary>The words after a benchmark's name.</summary>
internal sealed class Arguments(string[] words)
{
    public bool Has(string flag) => words.Contains(flag);

    public string? Text(string option) => Array.IndexOf(words, option) switch
    {
        < 0 => null,
        int at when at + 1 < words.Length => words[at + 1],
        _ => throw new ArgumentException($"{option} needs a value."),
    };

    public int Number(string option, int otherwise) =>
        Text(option) is { } text ? int.Parse(text, CultureInfo.InvariantCulture) : otherwise;
}
