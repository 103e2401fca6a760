using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using Hier.Cli;
using Spectre.Console;

CultureInfo.DefaultThreadCurrentCulture = CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
var output = new StreamWriter(Console.OpenStandardOutput(), new UTF8Encoding(false), 1 << 16);
IAnsiConsole? screen = Console.IsErrorRedirected
    ? null
    : AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(Console.Error), Interactive = InteractionSupport.Yes });

// Passing the limit on a file's size raises SIGXFSZ. Ignored, it becomes an error of the write, which can be explained.
using IDisposable? sizeLimit =
    OperatingSystem.IsWindows() ? null : PosixSignalRegistration.Create((PosixSignal)25, signal => signal.Cancel = true);
return await Tool.RunAsync(args, new Terminal(output, Console.Error, screen) { OutputIsScreen = !Console.IsOutputRedirected });
