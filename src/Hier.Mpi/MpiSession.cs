using Hier.Tree;
using Intracommunicator = MPI.Intracommunicator;

namespace Hier.Mpi;

/// <summary>Loads and starts MPI, and ends it when disposed. A process has one session in its life.</summary>
/// <remarks>It takes the place of MPI.NET's <c>Environment</c>. The rest of MPI.NET works as usual while it lasts.</remarks>
public sealed class MpiSession : IDisposable
{
    private static bool hasStarted;

    /// <summary>The ranks of the job that share this one's machine, and those that share its cores, itself included.</summary>
    private static (int Machine, int Cores) sharers = (1, 1);

    private readonly MPI.Environment environment;
    private bool hasEnded;

    private MpiSession()
    {
        // With arguments, MPI.NET would pass MPI strings that lack their ends.
        string[]? none = null;
        environment = new(ref none, MPI.Threading.Serialized);
        World = MPI.Communicator.world;
        Team = MpiTeam.Of(World);
    }

    /// <summary>The communicator of all ranks of the job.</summary>
    public Intracommunicator World { get; }

    /// <summary>The messages that the library has sent from this process, on all communicators.</summary>
    public static long MessagesSent => Wire.MessagesSent;

    /// <summary>The bytes in those messages.</summary>
    public static long BytesSent => Wire.BytesSent;

    internal MpiTeam Team { get; }

    /// <summary>Starts MPI. Every rank calls it, before anything else of MPI.NET. Without a launcher there is one rank.</summary>
    /// <exception cref="InvalidOperationException">
    /// There is no library with MPICH's interface, the launcher is another MPI's, or MPI has been started before.
    /// </exception>
    public static MpiSession Start()
    {
        if (hasStarted)
        {
            throw new InvalidOperationException("MPI can start only once in a process. Keep the first session until the end.");
        }

        MpiLibrary.Load();
        hasStarted = true;
        var session = new MpiSession();
        try
        {
            MpiLibrary.RequireOwnLauncher(session.World.Size);
        }
        catch (InvalidOperationException)
        {
            session.Dispose();
            throw;
        }

        sharers = session.Team.Call("MpiSession.Start", () => (session.Count(Environment.MachineName), session.Count(Cores())));
        return session;
    }

    /// <summary>Waits for the other ranks, and ends MPI. A rank that waits for this one in a call gets an exception.</summary>
    public void Dispose()
    {
        if (!hasEnded && !MPI.Environment.Finalized && Team.Leave())
        {
            environment.Dispose();
        }

        hasEnded = true;
    }

    /// <summary>Divides the default threads and memory, which are a whole machine's, among the ranks that share them.</summary>
    internal static CompressionOptions WithOwnShare(CompressionOptions options) => options with
    {
        MaxDegreeOfParallelism = options.MaxDegreeOfParallelism ?? Math.Max(1, options.Threads / sharers.Cores),
        MemoryLimit = options.MemoryLimit ?? options.ByteLimit / sharers.Machine,
    };

    /// <summary>Names the cores that this process may use. A launcher that binds ranks has already divided them.</summary>
    private static string Cores()
    {
        const string Status = "/proc/self/status";
        IEnumerable<string> lines = File.Exists(Status) ? File.ReadLines(Status) : [];
        return Environment.MachineName + lines.FirstOrDefault(line => line.StartsWith("Cpus_allowed:", StringComparison.Ordinal));
    }

    /// <summary>The ranks that give the same name.</summary>
    private int Count(string name) => Team.Share(name.AsMemory()).Count(other => other.Span.SequenceEqual(name));
}
