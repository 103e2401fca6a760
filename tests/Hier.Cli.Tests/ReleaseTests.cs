using System.Numerics;
using System.Reflection;
using System.Runtime.CompilerServices;
using Hier.Tree;

namespace Hier.Cli.Tests;

/// <summary>
/// Holds the built assemblies to what has been released, as recorded in .ci/released. It reads none of the PublicAPI files,
/// so editing them changes nothing here.
/// </summary>
public class ReleaseTests
{
    private const BindingFlags Members = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance
        | BindingFlags.Static | BindingFlags.FlattenHierarchy;

    private static readonly string[] Libraries = ["Han.Dense", "Han.Compression", "Hier.Tree", "Hier.Solvers", "Hier.Mpi"];

    [Fact]
    public void EveryReleasedNameRemains()
    {
        string[] api = [.. Libraries.Select(Assembly.Load).SelectMany(a => a.GetExportedTypes()).SelectMany(Describe)];
        if (Environment.GetEnvironmentVariable("HIER_RECORD_API") is string path)
        {
            File.WriteAllLines(path, api.Distinct().Order(StringComparer.Ordinal));
        }

        string[] lost = [.. Recorded("*.api").Except(api)];
        Assert.True(lost.Length == 0, $"Released, and now gone or changed:\n{string.Join('\n', lost)}");
    }

    [Fact]
    public void EveryReleasedCommandLineIsStillUnderstood() => Assert.All(
        Recorded("*.tool"), line => Assert.Empty(Tool.Parse(line.Split(' '), new(TextWriter.Null, TextWriter.Null)).Errors));

    [Fact]
    public void EveryReleasedFileStillOpens() => Assert.All(
        Recorded("*.sha256").Where(line => line.EndsWith(".hier", StringComparison.Ordinal)), line =>
        {
            string path = Path.Combine(RealData.Root, line.Split("  ")[1]);
            Assert.True(line.Contains("complex")
                ? HierarchicalMatrix.Load<Complex>(path)[0, 0].Magnitude > 1
                : HierarchicalMatrix.Load<double>(path)[0, 0] > 1);
        });

    private static string[] Recorded(string pattern)
    {
        string[] lines =
            [.. Directory.GetFiles(Path.Combine(RealData.Root, ".ci", "released"), pattern).SelectMany(File.ReadLines)];
        Assert.NotEmpty(lines);
        return lines;
    }

    /// <summary>One line for each thing about a type on which a program can depend. Additions change no line.</summary>
    private static IEnumerable<string> Describe(Type type)
    {
        IEnumerable<Type> Bases(Type t) => t.BaseType is Type parent ? Bases(parent).Prepend(parent) : [];
        bool derivable = !type.IsSealed && (type.IsInterface || type.GetConstructors(Members).Any(IsVisible));
        var required = type.GetMethods(Members).Where(method => method.IsAbstract).Select(method => method.Name).Order();
        IEnumerable<string> facts =
        [
            $"is in {type.Assembly.GetName().Name}",
            .. Bases(type).Concat(type.GetInterfaces()).Where(t => t.IsVisible).Select(t => $"is {Name(t)}"),
            .. derivable ? [$"can be derived from, by writing {string.Join(", ", required)}"] : Array.Empty<string>(),
            .. type.GetFields(Members).Where(field => field.IsPublic && !field.IsSpecialName)
                .Select(field =>
                    $"has {Name(field.FieldType)} {field.Name} = {(field.IsLiteral ? field.GetRawConstantValue() : "")}"),
            .. type.GetMembers(Members).OfType<MethodBase>()
                .Where(method => IsVisible(method) && (derivable || method.IsPublic) && Libraries.Contains(Origin(method)))
                .SelectMany(method => Describe(method, derivable)),
        ];
        return facts.Select(fact => FormattableString.Invariant($"{type.Namespace}.{Name(type)} {fact}"));
    }

    private static IEnumerable<string> Describe(MethodBase method, bool derivable)
    {
        static string Parameter(ParameterInfo p) => FormattableString.Invariant(
            $"{(p.IsDefined(typeof(ParamArrayAttribute)) || p.IsDefined(typeof(ParamCollectionAttribute)) ? "params " : "")}") +
            FormattableString.Invariant($"{Name(p.ParameterType)} {p.Name}") +
            (p.IsOptional ? FormattableString.Invariant($" = {p.RawDefaultValue ?? "default"}") : "");
        string signature = $"{(method is MethodInfo m ? Name(m.ReturnType) : "new")} {method.Name}" +
            $"({(method.IsDefined(typeof(ExtensionAttribute)) ? "this " : "")}" +
            $"{string.Join(", ", method.GetParameters().Select(Parameter))})";
        yield return $"has {(method.IsPublic ? "" : "protected ")}{(method.IsStatic ? "static " : "")}{signature}";
        if (derivable && method.IsVirtual && !method.IsFinal)
        {
            yield return $"lets a subclass override {signature}";
        }
    }

    private static string? Origin(MethodBase method) =>
        ((method as MethodInfo)?.GetBaseDefinition() ?? method).DeclaringType!.Assembly.GetName().Name;

    private static bool IsVisible(MethodBase method) => method.IsPublic || method.IsFamily || method.IsFamilyOrAssembly;

    private static string Name(Type type) => type.HasElementType ? Name(type.GetElementType()!) + (type.IsArray ? "[]" : "&")
        : type.IsGenericType ? $"{type.Name.Split('`')[0]}<{string.Join(", ", type.GetGenericArguments().Select(Name))}>"
        : type.Name;
}
