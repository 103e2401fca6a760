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
        ToolCommand[] commands =
            [new KernelCommand(solve: true), new KernelCommand(solve: false), new ToeplitzCommand(), new InfoCommand()];
        var root = new Command("hier", "Solves dense kernel, Toeplitz and circulant systems from CSV files.")
        {
            new HelpOption(),
            new VersionOption(),
        };
        foreach (ToolCommand command in commands)
        {
            // Off the main thread, so that Ctrl+C ends even a step that does not watch the token.
            command.SetAction((line, token) => Task.Run(() => Execute(command, line, terminal, token), CancellationToken.None));
            root.Add(command);
        }

        ParseResult parsed = root.Parse(args.Length == 0 ? ["--help"] : args, new() { ResponseFileTokenReplacer = null });
        if (parsed.Action is ParseErrorAction)
        {
            string name = parsed.CommandResult.Command == root ? "hier" : $"hier {parsed.CommandResult.Command.Name}";
            await terminal.Error.WriteLineAsync(
                $"{string.Concat(parsed.Errors.Select(e => $"error: {e.Message}{Environment.NewLine}"))}See '{name} --help'.");
            return BadInput;
        }

        var configuration = new InvocationConfiguration
        {
            Output = terminal.Output,
            Error = terminal.Error,
            EnableDefaultExceptionHandler = false,
        };
        int code = await parsed.InvokeAsync(configuration, cancellation);
        if (code == Success)
        {
            await terminal.Output.FlushAsync(CancellationToken.None);
        }

        return code;
    }

    private static int Execute(ToolCommand command, ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        try
        {
            command.Run(line, terminal, cancellation);
            return Success;
        }
        catch (Exception e) when (Explain(e, command) is (int code, string message))
        {
            terminal.Error.WriteLine($"error: {message}");
            return code;
        }
    }

    /// <summary>The library's remedies name its own settings, so the tool gives those of the command line instead.</summary>
    private static (int Code, string Message)? Explain(Exception failure, ToolCommand command) => failure switch
    {
        OperationCanceledException => (Interrupted, "Interrupted. No file was changed."),
        InputException or InvalidDataException or IOException or UnauthorizedAccessException => (BadInput, failure.Message),
        ToleranceNotMetException e => (NumericalFailure, FormattableString.Invariant(
            $"The compression reached a relative error of {e.Reached:0.0e0}, not {e.Tolerance:0.0e0}. {command.CostRemedy}")),
        MemoryLimitException e =>
            (NumericalFailure, $"The matrix does not fit in {e.Limit / 1_000_000} MB. {command.CostRemedy}"),
        OutOfMemoryException => (NumericalFailure, $"There is not enough memory. {command.CostRemedy}"),
        SingularMatrixException or NotPositiveDefiniteException => (NumericalFailure, command.SingularMessage),
        OverflowException => (NumericalFailure, "The result is too large for double precision. Scale the values down."),
        ArithmeticException or NonConvergenceException => (NumericalFailure, failure.Message),

        // What is left of these is a bad setting in the environment, or numbers beyond what the library takes.
        ArgumentException or InvalidOperationException => (BadInput, failure.Message),
        _ => null,
    };
}
