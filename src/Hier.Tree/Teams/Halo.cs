using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The numbered items, such as clusters, that a rank borrows from their owners, and those that it lends. Making one is
/// collective, and so is each use. Only ranks that borrow from each other exchange anything.
/// </summary>
internal sealed class Halo
{
    private readonly Team team;
    private readonly (int Rank, int Item)[] borrowed = [], lent = [];

    /// <param name="team">The ranks.</param>
    /// <param name="wanted">The items that this rank needs. Its own are left out, and so are repeats.</param>
    /// <param name="owner">The rank that has an item.</param>
    public Halo(Team team, IEnumerable<int> wanted, Func<int, int> owner)
    {
        this.team = team;
        if (!team.IsAlone)
        {
            borrowed = [.. wanted.Distinct().Select(item => (Rank: owner(item), item))
                .Where(loan => loan.Rank != team.Rank).Order()];
            lent = Ask();
        }
    }

    /// <summary>Writes an item to the mail for a rank, or reads it from that rank's.</summary>
    public delegate void Handler(Mail mail, int rank, int item);

    public IEnumerable<int> Borrowed => team.IsAlone ? [] : borrowed.Select(loan => loan.Item);

    /// <summary>Brings something about each item from its owner.</summary>
    public void Fetch(Handler write, Handler read) => Move(lent, write, borrowed, read);

    /// <summary>Copies each item's contiguous entries from its owner.</summary>
    public void Fetch<T>(Func<int, MatrixView<T>> entries)
        where T : unmanaged, INumberBase<T> =>
        Fetch((mail, to, item) => mail.Write<T>(to, entries(item).Span),
            (mail, from, item) => mail.Read<T>(from).CopyTo(entries(item).Span));

    /// <summary>Adds each item's contiguous entries to those of its owner, in the order of the ranks.</summary>
    public void HandBack<T>(Func<int, MatrixView<T>> entries)
        where T : unmanaged, INumberBase<T> =>
        Move(borrowed, (mail, to, item) => mail.Write<T>(to, entries(item).Span),
            lent, (mail, from, item) => Vectors.Add(mail.Read<T>(from), entries(item).Span));

    /// <summary>Tells the owners what this rank borrows, and returns what it is to lend.</summary>
    private (int Rank, int Item)[] Ask()
    {
        var mail = new Mail(team);
        foreach (var loans in borrowed.GroupBy(loan => loan.Rank, loan => loan.Item))
        {
            mail.Write<int>(loans.Key, [.. loans]);
        }

        mail.Deliver();
        return [.. Enumerable.Range(0, team.Size).Where(mail.HasMore)
            .SelectMany(rank => mail.Read<int>(rank).ToArray().Select(item => (rank, item)))];
    }

    private void Move((int Rank, int Item)[] leaving, Handler write, (int Rank, int Item)[] arriving, Handler read)
    {
        if (team.IsAlone)
        {
            return;
        }

        var mail = new Mail(team);
        Array.ForEach(leaving, loan => write(mail, loan.Rank, loan.Item));
        mail.Deliver();
        Array.ForEach(arriving, loan => read(mail, loan.Rank, loan.Item));
    }
}
