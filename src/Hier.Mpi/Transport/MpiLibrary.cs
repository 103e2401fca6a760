using System.Runtime.InteropServices;

namespace Hier.Mpi;

/// <summary>
/// Finds the native library. MPI.NET is compiled for Microsoft's, whose binary interface is MPICH's, so its calls can be led to
/// any library of that family. Open MPI has other handles and constants, and would crash.
/// </summary>
internal static partial class MpiLibrary
{
    public const string Remedy =
        "Install MPICH (Debian: apt install mpich), or load a module of MPICH, Intel MPI or MVAPICH, and start the job with " +
        "that MPI's own mpiexec (Debian: mpiexec.mpich).";

    private const string Variable = "HIER_MPI_LIBRARY";

    /// <summary>The name by which MPI.NET asks for the library.</summary>
    private const string Imported = "msmpi.dll";

    /// <summary>Loads the library, and leads all calls to it.</summary>
    public static void Load()
    {
        if (OperatingSystem.IsLinux())
        {
            // UCX, which carries MPICH's messages, would take over the signal from which .NET makes a NullReferenceException.
            // It also writes its warnings to standard output, where they would spoil a result.
            _ = SetNativeVariable("UCX_ERROR_SIGNALS", "", overwrite: 1);
            _ = SetNativeVariable("UCX_LOG_FILE", "stderr", overwrite: 0);
        }

        nint library = Find();
        DllImportResolver resolver = (name, _, _) => name == Imported ? library : 0;
        NativeLibrary.SetDllImportResolver(typeof(MPI.Unsafe).Assembly, resolver);
        NativeLibrary.SetDllImportResolver(typeof(MpiLibrary).Assembly, resolver);
    }

    /// <summary>Refuses a process that believes itself alone because its launcher belongs to another MPI.</summary>
    public static void RequireOwnLauncher(int worldSize)
    {
        // MPICH's launcher sets PMI_SIZE, and may well run inside a step of Slurm.
        (int openMpi, int slurm) = (Setting("OMPI_COMM_WORLD_SIZE"), Setting("SLURM_STEP_NUM_TASKS"));
        if (worldSize == 1 && Setting("PMI_SIZE") != 1 && Math.Max(openMpi, slurm) > 1)
        {
            throw new InvalidOperationException(openMpi > 1
                ? $"Open MPI's launcher started {openMpi} copies of this program, which cannot find each other. {Remedy}"
                : $"Slurm started {slurm} copies of this program, which cannot find each other. Use srun --mpi=pmi2.");
        }
    }

    /// <summary>A barrier that does not block, which MPI.NET lacks.</summary>
    [LibraryImport(Imported, EntryPoint = "MPI_Ibarrier")]
    public static partial int StartBarrier(int communicator, out int request);

    private static nint Find()
    {
        string[] names = Environment.GetEnvironmentVariable(Variable) is [_, ..] given ? [given]
            : OperatingSystem.IsWindows() ? [Imported]
            : OperatingSystem.IsMacOS() ? ["libmpi.12.dylib"]
            : ["libmpi.so.12", "libmpich.so.12"];
        List<string> faults = [];
        foreach (string name in names)
        {
            string? fault = !NativeLibrary.TryLoad(name, out nint library) ? "cannot be loaded"
                : NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out _) ? "is Open MPI's, whose interface differs"
                : !NativeLibrary.TryGetExport(library, "MPI_Ibarrier", out _) ? "is not a library of MPI 3 or later"
                : null;
            if (fault is null)
            {
                return library;
            }

            faults.Add($"{name} {fault}");
        }

        GreetLauncher();
        throw new InvalidOperationException(
            $"There is no MPI library with MPICH's interface: {string.Join(", and ", faults)}. {Remedy} Open MPI will not do. " +
            $"{Variable} can name the library's file.");
    }

    /// <summary>
    /// MPICH's launcher ends a job when a rank exits early, but only if that rank has greeted it, which the library would have
    /// done. Without the greeting, ranks on machines that do have the library would wait for this one for ever.
    /// </summary>
    private static void GreetLauncher()
    {
        if (!OperatingSystem.IsWindows() && Setting("PMI_SIZE") > 1 && Setting("PMI_FD") is > 0 and int descriptor)
        {
            ReadOnlySpan<byte> greeting = "cmd=init pmi_version=1 pmi_subversion=1\n"u8;
            _ = Write(descriptor, greeting, greeting.Length);
        }
    }

    /// <summary>A number that the launcher has set, or 0.</summary>
    private static int Setting(string variable) => int.TryParse(Environment.GetEnvironmentVariable(variable), out int n) ? n : 0;

    [LibraryImport("libc", EntryPoint = "write")]
    private static partial nint Write(int descriptor, ReadOnlySpan<byte> bytes, nint count);

    /// <summary>.NET keeps its own copy of the environment, which native libraries do not see.</summary>
    [LibraryImport("libc", EntryPoint = "setenv", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int SetNativeVariable(string name, string value, int overwrite);
}
