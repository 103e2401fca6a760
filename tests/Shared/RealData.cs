namespace Testing;

/// <summary>Finds the public data sets, which are not part of the repository.</summary>
internal static class RealData
{
    /// <summary>The checkout that the tests were built from.</summary>
    public static string Root { get; } = FindRoot();

    /// <summary>The folder named by HIER_DATA, or else a default beside the checkout.</summary>
    public static string Folder { get; } =
        Environment.GetEnvironmentVariable("HIER_DATA") ?? Path.GetFullPath(Path.Combine(Root, "..", "shared", "data"));

    public static string? SkipReason => Directory.Exists(Folder) ? null : "Set HIER_DATA to the folder of public data sets.";

    public static string File(string name) => Path.Combine(Folder, name);

    /// <summary>The cells of a plain comma-separated file, header included.</summary>
    public static string[][] Rows(string name) =>
        [.. System.IO.File.ReadLines(File(name)).Where(line => line.Length > 0).Select(line => line.Split(','))];

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (folder.Parent is not null && !System.IO.File.Exists(Path.Combine(folder.FullName, "Hierarchical.sln")))
        {
            folder = folder.Parent;
        }

        return folder.FullName;
    }
}

/// <summary>A fact that is skipped where the public data sets are absent.</summary>
internal sealed class DataFactAttribute : FactAttribute
{
    public DataFactAttribute() => Skip = RealData.SkipReason;
}

/// <summary>A theory that is skipped where the public data sets are absent.</summary>
internal sealed class DataTheoryAttribute : TheoryAttribute
{
    public DataTheoryAttribute() => Skip = RealData.SkipReason;
}
