using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using Hier.Cli.Commands;
using Hier.IO;
using Hier.Solvers;
using Hier.Tree;
using MathNet.Numerics;

namespace Hier.Cli;

/// <summary>Runs a command line, and turns whatever goes wrong into a message and an exit code.</summary>
internal static class Tool
{
    public const int Success = 0, NumericalFailure = 1, BadInput = 2, Interrupted = 130;

    public static async Task<int> RunAsync(string[] args, Terminal terminal, CancellationToken cancellation = default)
    {
        if (!args.Contains(Ranks.Flag) || Parse(args, terminal).Action is HelpAction)
        {
            return await InvokeAsync(args, terminal, cancellation);
        }

        // MPI starts before the command line is judged, so that only one process complains of it.
        Ranks? ranks = null;
        try
        {
            ranks = new();
            terminal = (ranks.IsFirst ? terminal : new(TextWriter.Null, TextWriter.Null)) with { Ranks = ranks };
            ranks.RequireSame(args);
            return await InvokeAsync(args, terminal, cancellation);
        }
        catch (Exception e) when (Explain(e, command: null) is (int code, string text))
        {
            return Fail(terminal, code, text);
        }
        finally
        {
            ranks?.Dispose();
        }
    }

    private static async Task<int> InvokeAsync(string[] args, Terminal terminal, CancellationToken cancellation)
    {
        ParseResult parsed = Parse(args, terminal);
        var command = parsed.CommandResult.Command as ToolCommand;
        if (terminal.Ranks is not null && command is not (null or KernelCommand))
        {
            return Fail(terminal, BadInput, $"Only solve and multiply take {Ranks.Flag}. Run {command.Name} as one process.");
        }

        if (parsed.Action is ParseErrorAction)
        {
            string name = command is null ? "hier" : $"hier {command.Name}";
            string errors = string.Join($"{Environment.NewLine}error: ", parsed.Errors.Select(e => e.Message));
            Command parent = parsed.CommandResult.Command;
            string[] known = [.. parent.Subcommands.Concat<Symbol>(parent.Options).Select(symbol => symbol.Name)];
            string? hint = parsed.Tokens.Select(token => token.Value)
                .Where(word => !known.Contains(word) && (command is null || word.StartsWith("--", StringComparison.Ordinal)))
                .Take(1).Select(word => Spelling.Hint(word, known)).FirstOrDefault();
            return Fail(terminal, BadInput, $"{errors}{hint}{Environment.NewLine}See '{name} --help'.");
        }

        using var help = new StringWriter();
        var configuration = new InvocationConfiguration { Output = help, EnableDefaultExceptionHandler = false };
        try
        {
            int code = await parsed.InvokeAsync(configuration, cancellation);
            terminal.Print(output => output.Write(code == Success ? help.ToString() : ""));
            return code;
        }
        catch (Exception e) when (Explain(e, command) is (int code, string text))
        {
            return Fail(terminal, code, text);
        }
    }

    public static ParseResult Parse(string[] args, Terminal terminal)
    {
        ToolCommand[] commands =
        [
            new KernelCommand(solve: true), new KernelCommand(solve: false), new KrigeCommand(), new InterpolateCommand(),
            new ToeplitzCommand(), new InfoCommand(),
        ];
        var root = new Command("hier", "Kriging, interpolation, and kernel, Toeplitz and circulant systems from CSV files.")
        {
            new HelpOption(),
            new VersionOption(),
        };
        foreach (ToolCommand command in commands)
        {
            // Off the main thread, so that Ctrl+C ends even a step that does not watch the token.
            Action<Action> run = terminal.Ranks is { } ranks ? ranks.Run : work => work();
            command.SetAction((line, token) =>
                Task.Run(() => run(() => command.Run(line, terminal, token)), CancellationToken.None));
            root.Add(command);
        }

        return root.Parse(
            args.Length == 0 ? ["--help"] : PointsCommand.SpellOut(args), new() { ResponseFileTokenReplacer = null });
    }

    private static int Fail(Terminal terminal, int code, string message)
    {
        try
        {
            terminal.Error.WriteLine($"error: {message}");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // With standard error full or closed, the exit code is all that can be said.
        }

        return code;
    }

    /// <summary>The library's remedies name its own settings, so the tool gives those of the command line instead.</summary>
    private static (int Code, string Message)? Explain(Exception failure, ToolCommand? command) => failure switch
    {
        OperationCanceledException => (Interrupted, "Interrupted. No file was changed."),
        InputException or InvalidDataException or IOException or UnauthorizedAccessException => (BadInput, failure.Message),
        ToleranceNotMetException e => (NumericalFailure, FormattableString.Invariant(
            $"The compression reached a relative error of {e.Reached:0.0e0}, not {e.Tolerance:0.0e0}. {command?.CostRemedy}")),
        MemoryLimitException e =>
            (NumericalFailure, $"The matrix does not fit in {e.Limit / 1_000_000} MB. {command?.CostRemedy}"),
        OutOfMemoryException => (NumericalFailure, $"There is not enough memory. {command?.CostRemedy}"),
        SingularMatrixException or NotPositiveDefiniteException =>
            (NumericalFailure, "The matrix is singular to working precision, so the system has no reliable solution."),
        OverflowException => (NumericalFailure, "The result is too large for double precision. Scale the values down."),
        ArithmeticException or NonConvergenceException => (NumericalFailure, failure.Message),

        // What is left of these is a bad setting in the environment, or numbers beyond what the library takes.
        ArgumentException or InvalidOperationException => (BadInput, failure.Message),
        _ => null,
    };
}
