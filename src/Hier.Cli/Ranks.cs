using Hier.IO;
using Hier.Mpi;

namespace Hier.Cli;

/// <summary>
/// The processes of a run under --mpi. All run the whole command, and the first writes. Only this class and
/// <see cref="Commands.RankSolver"/> name the types of Hier.Mpi, so no other run loads it.
/// </summary>
internal sealed class Ranks : IDisposable
{
    public const string Flag = "--mpi";

    public Ranks() => IsFirst = Session.Team.Rank == 0;

    public MpiSession Session { get; } = MpiSession.Start();

    public bool IsFirst { get; }

    public void RequireSame(string[] args) =>
        Session.Team.Call("hier", () => Session.Team.Terms.Add("the command line", $"'{string.Join(' ', args)}'"));

    /// <summary>Runs a command. A failure between the library's calls, as in reading or writing, ends all ranks too.</summary>
    public void Run(Action command)
    {
        const string End = "the end of the command";
        try
        {
            command();
        }
        catch (Exception e) when (!Session.Team.HasShared(e))
        {
            // The other ranks can make again only the types that the library knows.
            Session.Team.Call<bool>(End, () => throw (e is InputException ? new InvalidDataException(e.Message) : e));
        }

        Session.Team.Call(End, () => true);
    }

    public void Dispose() => Session.Dispose();
}
