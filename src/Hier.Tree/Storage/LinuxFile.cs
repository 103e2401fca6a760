using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Hier.Tree;

/// <summary>What safe replacement needs of Linux and .NET lacks: files without a name, owners, and kinds of file.</summary>
internal static class LinuxFile
{
    private const int WorkingFolder = -100, FollowLink = 0x400, GetDescriptorFlags = 1;

    /// <summary>Whether these calls exist. Old C libraries lack statx.</summary>
    public static bool IsAvailable { get; } = OperatingSystem.IsLinux()
        && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "statx", out _);

    /// <summary>Whether the path exists and is neither a plain file nor a folder.</summary>
    public static bool IsSpecial(string path) => Status(path) is { } status && (status.Mode & 0xF000) is not (0x8000 or 0x4000);

    /// <summary>Whether a descriptor came from the parent process. The runtime marks all of its own to close on exec.</summary>
    public static bool IsInherited(int descriptor) => fcntl(descriptor, GetDescriptorFlags) == 0;

    /// <summary>A new file in a folder that vanishes however the process ends, or null if the file system has none.</summary>
    public static SafeFileHandle? CreateUnnamed(string folder)
    {
        // O_TMPFILE includes O_DIRECTORY, whose value depends on the processor. The others are O_RDWR and O_CLOEXEC.
        int? directory = RuntimeInformation.ProcessArchitecture switch
        {
            Architecture.X64 => 0x10000,
            Architecture.Arm64 => 0x4000,
            _ => null,
        };
        return directory is int flag && Directory.Exists("/proc/self/fd")
            && open(Bytes(folder), 0x400000 | flag | 0x2 | 0x80000, 0b110_110_110) is int descriptor and >= 0
            ? new(descriptor, ownsHandle: true)
            : null;
    }

    /// <summary>Gives such a file a name, which must be new.</summary>
    public static bool TryName(SafeFileHandle file, string path) =>
        linkat(WorkingFolder, Bytes($"/proc/self/fd/{Number(file)}"), WorkingFolder, Bytes(path), FollowLink) == 0;

    /// <summary>Gives a file the owner, the group and the access list of another, if that is permitted.</summary>
    public static bool TryCopyOwner(string from, SafeFileHandle to)
    {
        byte[] name = Bytes("system.posix_acl_access"), list = new byte[1 << 16];
        nint size = getxattr(Bytes(from), name, list, list.Length);
        return (size <= 0 || fsetxattr(Number(to), name, list, size, 0) == 0)
            && (Status(from) is not { } status || fchown(Number(to), status.Owner, status.Group) == 0);
    }

    private static (int Owner, int Group, int Mode)? Status(string path)
    {
        // The mask asks for the type, mode, owner and group. Their offsets are the same on every processor.
        var status = new byte[256];
        return statx(WorkingFolder, Bytes(path), 0, 0x1B, status) == 0
            ? (BitConverter.ToInt32(status, 20), BitConverter.ToInt32(status, 24), BitConverter.ToUInt16(status, 28))
            : null;
    }

    private static int Number(SafeFileHandle file) => (int)file.DangerousGetHandle();

    private static byte[] Bytes(string text) => Encoding.UTF8.GetBytes(text + '\0');

    [DllImport("libc")]
    private static extern int open(byte[] path, int flags, int mode);

    [DllImport("libc")]
    private static extern int linkat(int fromFolder, byte[] from, int toFolder, byte[] to, int flags);

    [DllImport("libc")]
    private static extern int statx(int folder, byte[] path, int flags, int mask, [Out] byte[] status);

    [DllImport("libc")]
    private static extern int fchown(int descriptor, int owner, int group);

    [DllImport("libc")]
    private static extern int fcntl(int descriptor, int command);

    [DllImport("libc")]
    private static extern nint getxattr(byte[] path, byte[] name, [Out] byte[] value, nint size);

    [DllImport("libc")]
    private static extern int fsetxattr(int descriptor, byte[] name, byte[] value, nint size, int flags);
}
