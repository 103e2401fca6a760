using System.Globalization;
using System.Reflection;
using System.Runtime.Loader;
using System.Text;
using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Microsoft.CodeAnalysis.Emit;

namespace Hier.Solvers.Tests;

/// <summary>The C# blocks of one Markdown page as one program, whose errors point at the page's own lines.</summary>
internal static partial class ManualPage
{
    private static readonly string[] Imports =
        ["System", "System.IO", "System.Linq", "System.Numerics", "Han.Compression", "Hier.Solvers", "Hier.Tree"];

    private static readonly MetadataReference[] References =
    [
        .. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
            .Where(path => IsUsersAssembly().IsMatch(Path.GetFileName(path)))
            .Select(path => MetadataReference.CreateFromFile(path)),
    ];

    /// <summary>Compiles and runs the page in an empty folder. Returns what went wrong, or null.</summary>
    public static string? Run(string page, string markdown)
    {
        if (!Block().IsMatch(markdown))
        {
            return null;
        }

        // The assembly's name gives it no access to internals.
        var compilation = CSharpCompilation.Create(
            "ManualPage",
            [CSharpSyntaxTree.ParseText(Program(page, markdown), encoding: Encoding.UTF8)],
            References,
            new CSharpCompilationOptions(OutputKind.ConsoleApplication, nullableContextOptions: NullableContextOptions.Enable));
        using MemoryStream code = new(), symbols = new();
        EmitResult result = compilation.Emit(
            code, symbols, options: new(debugInformationFormat: DebugInformationFormat.PortablePdb));
        if (!result.Success)
        {
            return string.Join('\n', result.Diagnostics.Where(diagnostic => diagnostic.Severity == DiagnosticSeverity.Error));
        }

        code.Position = symbols.Position = 0;
        return Execute(new AssemblyLoadContext(page).LoadFromStream(code, symbols).EntryPoint!);
    }

    /// <summary>Joins the blocks, moving using directives to the top and types to the end, as C# demands.</summary>
    private static string Program(string page, string markdown)
    {
        StringBuilder usings = new(string.Concat(Imports.Select(name => $"using {name};\n"))), statements = new(), types = new();
        foreach (Group block in Block().Matches(markdown).Select(match => match.Groups["code"]))
        {
            CompilationUnitSyntax unit = SyntaxFactory.ParseCompilationUnit(block.Value);
            foreach (SyntaxNodeOrToken part in unit.ChildNodesAndTokens())
            {
                int line = markdown.AsSpan(0, block.Index + part.FullSpan.Start).Count('\n') + 1;
                StringBuilder target = part.AsNode() switch
                {
                    UsingDirectiveSyntax => usings,
                    BaseTypeDeclarationSyntax => types,
                    _ => statements,
                };
                target.Append(CultureInfo.InvariantCulture, $"#line {line} \"{page}\"\n{part.ToFullString()}\n");
            }
        }

        return $"{usings}{statements};\n{types}";
    }

    private static string? Execute(MethodInfo main)
    {
        using var folder = new TemporaryFolder();
        (TextWriter console, string directory) = (Console.Out, Environment.CurrentDirectory);
        try
        {
            Console.SetOut(TextWriter.Null);
            Environment.CurrentDirectory = folder[""];
            main.Invoke(null, [Array.Empty<string>()]);
            return null;
        }
        catch (TargetInvocationException e)
        {
            return e.InnerException!.ToString();
        }
        finally
        {
            Console.SetOut(console);
            Environment.CurrentDirectory = directory;
        }
    }

    [GeneratedRegex(@"^ *```csharp[^\n]*\n(?<code>.*?)(^ *```|\z)", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex Block();

    /// <summary>What a project that references Hier.Solvers can see.</summary>
    [GeneratedRegex(@"^(System|netstandard|MathNet|QuikGraph|MPI|Han|Hier)\.(?!.*Tests)")]
    private static partial Regex IsUsersAssembly();
}
