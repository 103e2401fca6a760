using System.Globalization;
using System.Text;
using Hier.Cli;
using Spectre.Console;

CultureInfo.DefaultThreadCurrentCulture = CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
var output = new StreamWriter(Console.OpenStandardOutput(), new UTF8Encoding(false), 1 << 16);
IAnsiConsole? screen = Console.IsErrorRedirected
    ? null
    : AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(Console.Error), Interactive = InteractionSupport.Yes });
return await Tool.RunAsync(args, new Terminal(output, Console.Error, screen));
