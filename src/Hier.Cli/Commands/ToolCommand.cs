using System.CommandLine;
using System.Globalization;
using Hier.IO;

namespace Hier.Cli.Commands;

/// <summary>A command of the tool, and the kinds of option that commands share.</summary>
internal abstract class ToolCommand(string name, string description) : Command(name, description)
{
    /// <summary>What to try if the matrix is too hard to compress.</summary>
    public virtual string CostRemedy => "Raise --memory-limit, or use fewer rows.";

    public abstract void Run(ParseResult line, Terminal terminal, CancellationToken cancellation);

    protected Option<bool> Flag(string name, string description) =>
        Register(new Option<bool>(name) { Description = description, Arity = ArgumentArity.Zero });

    /// <summary>A name. The parser would take the next option for it, where the name has been forgotten.</summary>
    protected Option<string?> Text(string name, string placeholder, string description, bool required = false) =>
        Register(new Option<string?>(name)
        {
            Description = description,
            HelpName = placeholder,
            Required = required,
            CustomParser = result =>
            {
                string text = result.Tokens[0].Value;
                if (text is ['-', '-', ..] or "-o" or "-h" or "-?")
                {
                    result.AddError($"{name} needs a value, but {text} follows it. If that is a file's name, write ./{text}.");
                }

                return text;
            },
        });

    /// <summary>Columns, separated by commas or given by repeating the option.</summary>
    protected Option<string[]> Columns(string name, string description, bool required = false) =>
        Register(new Option<string[]>(name)
        {
            Description = description,
            HelpName = "columns",
            Required = required,
            Arity = ArgumentArity.OneOrMore,
            CustomParser = result =>
            {
                string[] columns = [.. result.Tokens.SelectMany(token => token.Value.Split(',', StringSplitOptions.TrimEntries))];
                if (columns.Contains(""))
                {
                    result.AddError($"{name} has an empty name. Separate the columns by commas with no spaces, as in lon,lat.");
                }

                return columns;
            },
        });

    /// <summary>An option whose text is converted, or refused with a message that says what it must be.</summary>
    protected Option<T?> Parsed<T>(
        string name, string placeholder, string description, string expected, Func<string, T?> parse, string[]? words = null)
        where T : struct => Register(new Option<T?>(name)
        {
            Description = description,
            HelpName = placeholder,
            CustomParser = result =>
            {
                T? value = parse(result.Tokens[0].Value);
                if (value is null)
                {
                    string text = result.Tokens[0].Value;
                    result.AddError($"{name} is '{text}', but must be {expected}.{Spelling.Hint(text, words ?? [])}");
                }

                return value;
            },
        });

    /// <summary>A number with a decimal point in every locale. 0,1 is refused rather than read as 1.</summary>
    protected Option<double?> Number(string name, string description, string expected, Func<double, bool> allowed) =>
        Parsed<double>(name, "number", description, expected, text =>
            double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double x) && allowed(x) ? x : null);

    protected Option<int?> Whole(string name, string description, int least, int most = int.MaxValue) => Parsed<int>(
        name, "n", description, $"a whole number, at least {least}{(most < int.MaxValue ? $" and at most {most}" : "")}", text =>
            int.TryParse(text, CultureInfo.InvariantCulture, out int n) && n >= least && n <= most ? n : null);

    /// <summary>One of an enumeration's values, spelled in lower case with hyphens.</summary>
    protected Option<T?> Choice<T>(string name, string description, params T[] values)
        where T : struct, Enum
    {
        values = values.Length > 0 ? values : Enum.GetValues<T>();
        string[] words = [.. values.Select(value => Word(value))];
        Option<T?> option = Parsed<T>(name, string.Join('|', words), description, $"one of {string.Join(", ", words)}", text =>
            Array.IndexOf(words, text.ToLowerInvariant()) is int i and >= 0 ? values[i] : null, words);
        option.CompletionSources.Clear();
        option.CompletionSources.Add(words);
        return option;
    }

    protected static string Word(Enum value) =>
        string.Concat(value.ToString().Select((c, i) => (i > 0 && char.IsUpper(c) ? "-" : "") + char.ToLowerInvariant(c)));

    private Option<T> Register<T>(Option<T> option)
    {
        Add(option);
        return option;
    }
}
