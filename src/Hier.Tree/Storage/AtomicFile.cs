namespace Hier.Tree;

/// <summary>
/// A file that is written beside its destination and then renamed over it, so that a failure leaves the old one whole.
/// A link is followed, and a device or a pipe is written directly, since renaming would destroy it.
/// </summary>
internal sealed class AtomicFile : IDisposable
{
    private readonly string destination;
    private readonly string? temporary;

    public AtomicFile(string path)
    {
        if (IsDevice(path))
        {
            (destination, Stream) = (path, new FileStream(path, FileMode.Append, FileAccess.Write, FileShare.ReadWrite));
            return;
        }

        destination = Resolve(path);
        RequireFolder(path, destination);
        if (File.Exists(destination))
        {
            // Opening it also honours its permissions, which a rename would not.
            var existing = new FileStream(destination, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            if (!existing.CanSeek)
            {
                Stream = existing;
                return;
            }

            existing.Dispose();
        }

        temporary = TemporaryBeside(destination);
        Stream = Create(path, temporary);
        if (!OperatingSystem.IsWindows() && File.Exists(destination))
        {
            File.SetUnixFileMode(Stream.SafeFileHandle, File.GetUnixFileMode(destination));
        }
    }

    public FileStream Stream { get; }

    /// <summary>The full path, with links followed, those among its folders too.</summary>
    public static string Resolve(string path)
    {
        var file = new FileInfo(path);
        string full = file.LinkTarget is null ? file.FullName : file.ResolveLinkTarget(returnFinalTarget: true)!.FullName;
        return Path.GetDirectoryName(full) is string folder ? Path.Join(Resolve(folder), Path.GetFileName(full)) : full;
    }

    public static bool IsDevice(string path) => IsUnderDevices(Path.GetFullPath(path)) || IsUnderDevices(Resolve(path));

    /// <summary>Fails now for the reasons that would make writing fail later, and leaves nothing behind.</summary>
    public static void RequireWritable(string path)
    {
        string destination = Resolve(path), probe = TemporaryBeside(destination);
        RequireFolder(path, destination);
        if (new FileInfo(destination) is { Exists: true, IsReadOnly: true })
        {
            throw new UnauthorizedAccessException($"{path} is read-only. Choose another name.");
        }

        Create(path, probe).Dispose();
        File.Delete(probe);
    }

    /// <summary>Puts the content on the disk, which is the last step that a full disk can fail.</summary>
    public void Complete()
    {
        Stream.Flush(flushToDisk: temporary is not null);
        Stream.Dispose();
    }

    /// <summary>Replaces the destination by the completed file.</summary>
    public void Commit()
    {
        if (temporary is not null)
        {
            File.Move(temporary, destination, overwrite: true);
        }
    }

    public void Dispose()
    {
        try
        {
            Stream.Dispose();
        }
        catch (IOException)
        {
            // The content is being thrown away, and the failure that led here is the one to report.
        }

        if (temporary is not null)
        {
            File.Delete(temporary);
        }
    }

    private static bool IsUnderDevices(string full) => full.StartsWith(@"\\.\", StringComparison.Ordinal)
        || (full.StartsWith("/dev/", StringComparison.Ordinal) && !full.StartsWith("/dev/shm/", StringComparison.Ordinal));

    private static string TemporaryBeside(string path) =>
        Path.Join(Path.GetDirectoryName(path), $".{Path.GetRandomFileName()}.tmp");

    private static void RequireFolder(string path, string destination)
    {
        if (Directory.Exists(destination))
        {
            throw new IOException($"{path} is a folder. Name a file in it.");
        }

        if (!Directory.Exists(Path.GetDirectoryName(destination)))
        {
            throw new DirectoryNotFoundException(
                $"{path} cannot be written, because its folder does not exist. Create the folder first.");
        }
    }

    private static FileStream Create(string path, string temporary)
    {
        try
        {
            return new FileStream(temporary, FileMode.CreateNew, FileAccess.Write, FileShare.None, 1 << 16);
        }
        catch (UnauthorizedAccessException e)
        {
            throw new UnauthorizedAccessException($"{path} cannot be written, because its folder does not allow new files.", e);
        }
    }
}
