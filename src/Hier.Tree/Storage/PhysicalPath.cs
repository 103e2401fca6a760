using System.Globalization;
using System.Text.RegularExpressions;

namespace Hier.Tree;

/// <summary>Follows a path as the operating system does.</summary>
/// <remarks>.NET takes .. off a path as text, which after a link to a folder leads to a different file.</remarks>
internal static partial class PhysicalPath
{
    /// <summary>The most links in one path, as on Linux.</summary>
    private const int MaxLinks = 40;

    /// <summary>The full path with no link in it, unless it ends at an open descriptor, which may have no other name.</summary>
    public static string Resolve(string path)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);

        // Windows itself takes .. off as text.
        string full = OperatingSystem.IsWindows() ? Path.GetFullPath(path)
            : Path.IsPathRooted(path) ? path
            : Path.Join(Directory.GetCurrentDirectory(), path);
        string done = "";
        var ahead = new Stack<string>();
        void Follow(string target)
        {
            string root = Path.GetPathRoot(target) ?? "";
            done = root.Length > 0 ? root : done;
            Array.ForEach([.. target[root.Length..].Split([Path.DirectorySeparatorChar, '/']).Reverse()], ahead.Push);
        }

        Follow(full);
        for (int links = 0; ahead.TryPop(out string? name);)
        {
            string next = Path.Join(done, name);
            if (name is "" or "." or "..")
            {
                done = done != Path.GetPathRoot(done) && !Directory.Exists(done)
                    ? throw new DirectoryNotFoundException($"{path} leads through a folder that does not exist.")
                    : name == ".." ? Path.GetDirectoryName(done) ?? done : done;
            }
            else if ((ahead.Count == 0 && IsDescriptor(next)) || new FileInfo(next).LinkTarget is not string target)
            {
                done = next;
            }
            else
            {
                Follow(++links <= MaxLinks ? target : throw new IOException($"{path} is a loop of links. Name another file."));
            }
        }

        return done;
    }

    /// <summary>Whether a resolved path names an open descriptor of some process, as /dev/stdout does.</summary>
    public static bool IsDescriptor(string resolved) =>
        resolved.Contains("/fd/", StringComparison.Ordinal) && DescriptorPath().IsMatch(resolved);

    /// <summary>The descriptor of this process that a resolved path names, if it does.</summary>
    public static int? OwnDescriptor(string resolved) =>
        IsDescriptor(resolved) && DescriptorPath().Match(resolved).Groups is var parts
        && (!parts["process"].Success || parts["process"].Value == new FileInfo("/proc/self").LinkTarget)
            ? int.Parse(parts["number"].ValueSpan, CultureInfo.InvariantCulture)
            : null;

    [GeneratedRegex(@"^/(dev|proc/(?<process>[0-9]+)(/task/[0-9]+)?)/fd/(?<number>[0-9]{1,9})\z")]
    private static partial Regex DescriptorPath();
}
