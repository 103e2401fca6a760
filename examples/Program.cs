using System.CommandLine;
using System.Globalization;
using Hier.IO;
using Hier.Tree;
using MathNet.Numerics;

namespace Examples;

/// <summary>Runs the example that the command line names, or else the first.</summary>
internal static class Program
{
    private const int BadInput = 2;

    internal static readonly Example[] All =
    [
        new("laplace", "Laplace's equation inside a flower, with 131,072 unknowns. The default.", Laplace.Run),
        new("scattering", "A plane wave scattered by three obstacles.", Scattering.Run, null, Scattering.Wavenumber),
        new("capacitance", "The capacitance of a cube, a sphere or an OBJ mesh.", Capacitance.Run, "cube|sphere|FILE"),
        new("sound", "Sound scattered by a sphere or an OBJ mesh.", Sound.Run, "sphere|FILE", Sound.Wavenumber),
        new("airfoil", "Lift and pressure on a NACA section or an airfoil file.", Airfoil.Run, "nacaNNNN|FILE", Airfoil.Angle),
        new(
            "kriging", "A map from a table of scattered measurements.", Kriging.Run, "FILE",
            Survey.X, Survey.Y, Survey.Value, Kriging.Length, Kriging.Nugget),
        new("forecast", "Trend, season and noise in a series of dates and values, and a forecast.", Forecast.Run, "FILE"),
        new("deconvolution", "Undo a blur and an echo: a Toeplitz system.", Deconvolution.Run),
        new("periodic", "A periodic integral equation: a circulant matrix and two diagonals.", PeriodicProblem.Run),
        new("schur", "The Schur complement of a sparse Laplacian on a separator, from products alone.", SchurComplement.Run),
    ];

    public static int Main(string[] args) => Run(args, Console.Out, Console.Error, []);

    /// <summary>Returns the exit code, and leaves what the example reported in <paramref name="results"/>.</summary>
    internal static int Run(string[] args, TextWriter output, TextWriter error, Dictionary<string, double> results)
    {
        CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        var size = new Option<int?>("--size") { Description = "The number of unknowns, roughly.", Recursive = true };
        var small = new Option<bool>("--small") { Description = "Run at a size that takes about a second.", Recursive = true };
        var pictures = new Option<string>("--pictures")
        {
            Description = "The folder that pictures go to.",
            DefaultValueFactory = _ => "pictures",
            Recursive = true,
        };
        size.Validators.Add(result =>
        {
            if (int.TryParse(result.Tokens is [var token] ? token.Value : null, out int value) && value < 1)
            {
                result.AddError("--size must be positive.");
            }
        });

        void Start(Example example, ParseResult line, string[] arguments) => example.Run(new ExampleContext
        {
            RequestedSize = line.GetValue(size),
            Small = line.GetValue(small),
            PictureFolder = line.GetValue(pictures)!,
            Arguments = arguments,
            Output = output,
            Results = results,
            Line = line,
        });

        var root = new RootCommand("Worked problems, each checked against something exact.") { size, small, pictures };
        root.SetAction(line => Start(All[0], line, []));
        foreach (Example example in All)
        {
            var command = new Command(example.Name, example.Summary);
            var input = new Argument<string?>(example.Input ?? "none") { Arity = ArgumentArity.ZeroOrOne };
            if (example.Input is not null)
            {
                command.Add(input);
            }

            Array.ForEach(example.Options, command.Add);
            command.SetAction(line =>
                Start(example, line, example.Input is not null && line.GetValue(input) is { } text ? [text] : []));
            root.Add(command);
        }

        var list = new Command("list", "Name the examples.");
        list.SetAction(_ => Array.ForEach(All, example => output.WriteLine($"{example.Name,-15}{example.Summary}")));
        root.Add(list);

        ParseResult parsed = root.Parse(args);
        if (parsed.Errors.Count > 0)
        {
            error.WriteLine(parsed.CommandResult.Command == root && parsed.UnmatchedTokens is [[not '-', ..] name, ..]
                ? $"There is no example '{name}'. Choose from: {string.Join(", ", All.Select(example => example.Name))}."
                : $"{parsed.Errors[0].Message} Add --help to see the options.");
            return BadInput;
        }

        try
        {
            return parsed.Invoke(new() { Output = output, Error = error, EnableDefaultExceptionHandler = false });
        }
        catch (Exception exception) when (exception is
            InputException or ArgumentException or IOException or UnauthorizedAccessException or
            ArithmeticException or MemoryLimitException or NonConvergenceException)
        {
            error.WriteLine(exception.Message);
            return BadInput;
        }
    }

    /// <summary>An example, with the name of its one optional argument if it takes one, and its own options.</summary>
    internal sealed record Example(
        string Name, string Summary, Action<ExampleContext> Run, string? Input = null, params Option[] Options);
}
