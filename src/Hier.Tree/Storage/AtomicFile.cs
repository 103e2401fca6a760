using Microsoft.Win32.SafeHandles;

namespace Hier.Tree;

/// <summary>
/// A file that is written beside its destination and then renamed over it, so that a failure leaves the old one whole.
/// A link is followed. A device, a pipe or an open descriptor is written directly, since renaming would destroy it.
/// </summary>
internal sealed class AtomicFile : IDisposable
{
    private const int BufferSize = 1 << 16;

    private readonly string destination;
    private readonly string? temporary;

    /// <summary>Whether the new file could be given the owner of the old one.</summary>
    private readonly bool keepsOwner = true;

    private bool named;

    /// <summary>Starts the file, or fails for any reason that is known now to keep it from being written.</summary>
    public AtomicFile(string path)
    {
        destination = PhysicalPath.Resolve(path);
        if (IsDirect(destination))
        {
            Stream = OpenDirect(path, destination);
            return;
        }

        RequireReplaceable(path, destination);
        string folder = Path.GetDirectoryName(destination)!;
        temporary = Path.Join(folder, $".{Path.GetRandomFileName()}.tmp");
        SafeFileHandle? handle = LinuxFile.IsAvailable ? LinuxFile.CreateUnnamed(folder) : null;
        named = handle is null;
        try
        {
            handle ??= File.OpenHandle(temporary, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.None);
        }
        catch (Exception e) when (e is UnauthorizedAccessException or FileNotFoundException)
        {
            throw new UnauthorizedAccessException($"{path} cannot be written, because its folder does not allow new files.", e);
        }

        Stream = new FileStream(handle, FileAccess.ReadWrite, BufferSize);
        try
        {
            if (!OperatingSystem.IsWindows() && File.Exists(destination))
            {
                File.SetUnixFileMode(handle, File.GetUnixFileMode(destination));
                keepsOwner = !LinuxFile.IsAvailable || LinuxFile.TryCopyOwner(destination, handle);
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public Stream Stream { get; }

    /// <summary>Whether a resolved path is written as it is rather than replaced.</summary>
    public static bool IsDirect(string resolved) => PhysicalPath.IsDescriptor(resolved) || (LinuxFile.IsAvailable
        ? LinuxFile.IsSpecial(resolved)
        : resolved.StartsWith(@"\\.\", StringComparison.Ordinal) || Path.GetDirectoryName(resolved) == "/dev");

    /// <summary>Puts the content on the disk, which is the last step that a full disk can fail.</summary>
    public void Complete()
    {
        Stream.Flush();
        if (Stream is FileStream file)
        {
            file.Flush(flushToDisk: temporary is not null);

            // Asking for the handle moves a shared descriptor past what was written, so that the next writer follows on.
            _ = file.SafeFileHandle;
        }
    }

    /// <summary>Replaces the destination by the completed file.</summary>
    public void Commit()
    {
        if (temporary is null)
        {
            return;
        }

        named = named || (keepsOwner && LinuxFile.TryName(((FileStream)Stream).SafeFileHandle, temporary));
        if (named && keepsOwner)
        {
            Stream.Dispose();
            File.Move(temporary, destination, overwrite: true);
            named = false;
            return;
        }

        // Only writing into another user's file keeps it theirs. Its new end goes first, while a full disk loses nothing.
        using var file = new FileStream(destination, FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite, 0);
        long length = file.Length;
        try
        {
            file.Position = Stream.Position = Math.Min(length, Stream.Length);
            Stream.CopyTo(file);
        }
        catch (IOException)
        {
            file.SetLength(length);
            throw;
        }

        file.Position = Stream.Position = 0;
        Stream.CopyTo(file);
        file.SetLength(Stream.Length);
    }

    public void Dispose()
    {
        try
        {
            Stream.Dispose();
        }
        catch (Exception e) when (e is IOException or ArgumentOutOfRangeException or UnauthorizedAccessException)
        {
            // The content is being thrown away, and the failure that led here is the one to report.
        }

        if (named)
        {
            File.Delete(temporary!);
        }
    }

    /// <summary>Opening /dev/stdout anew would start a second position in the file to which it is redirected.</summary>
    private static Stream OpenDirect(string path, string destination) => PhysicalPath.OwnDescriptor(destination) switch
    {
        int descriptor when LinuxFile.IsAvailable && !LinuxFile.IsInherited(descriptor) =>
            throw new IOException($"{path} was not open when the program started. Name a file."),
        1 => new BufferedStream(Console.OpenStandardOutput(), BufferSize),
        2 => new BufferedStream(Console.OpenStandardError(), BufferSize),
        int descriptor => new FileStream(new SafeFileHandle(descriptor, ownsHandle: false), FileAccess.Write, BufferSize),
        null => new FileStream(destination, FileMode.Append, FileAccess.Write, FileShare.ReadWrite, BufferSize),
    };

    private static void RequireReplaceable(string path, string destination)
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

        try
        {
            // Opening it honours its permissions, which a rename would not.
            File.OpenHandle(destination, FileMode.Open, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete).Dispose();
        }
        catch (FileNotFoundException)
        {
            // There is nothing to replace.
        }
        catch (UnauthorizedAccessException e)
        {
            throw new UnauthorizedAccessException($"{path} is read-only. Choose another name.", e);
        }
    }
}
