using System.Reflection;
using Hier.Solvers.Tests;

namespace Hier.Mpi.Tests;

/// <summary>What each rank of a test's job runs. Starting a rank costs more than a case, so one job runs many.</summary>
internal static class Program
{
    public const string Passed = "passed";

    /// <summary>The names of the cases in a class, which are its public methods.</summary>
    public static IEnumerable<string> Names(Type cases) =>
        cases.GetMethods(BindingFlags.Public | BindingFlags.Instance | BindingFlags.DeclaredOnly)
            .Select(method => $"{cases.Name}.{method.Name}");

    /// <summary>Runs the manual's page, or else the named cases, and writes a file with the outcome of each.</summary>
    public static int Main(string[] args)
    {
        if (args is [var page] && page.EndsWith(".md", StringComparison.Ordinal))
        {
            Console.Error.Write(ManualPage.Run("mpi.md", File.ReadAllText(page)));
            return 0;
        }

        using var session = MpiSession.Start();
        int rank = session.World.Rank;
        foreach (string name in args)
        {
            // A rank on which an assertion failed has left its case early. It waits here for the others to give up too.
            while (Record.Exception(() => session.Team.Call(name, () => true)) is not null)
            {
            }

            Type cases = typeof(Program).Assembly.GetType($"{typeof(Program).Namespace}.{name.Split('.')[0]}")!;
            Action run = cases.GetMethod(name.Split('.')[1])!.CreateDelegate<Action>(Activator.CreateInstance(cases, session));
            File.WriteAllText($"{name}.{rank}", Record.Exception(run)?.ToString() ?? Passed);
        }

        return 0;
    }
}
