using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Mpi;

/// <summary>
/// A compressed square matrix H of which each rank holds a share. Each holds its part of every vector too: the entries at
/// <see cref="Indices"/>.
/// </summary>
/// <remarks>
/// Methods are collective: all ranks call them, in the same order, one at a time. A failure on one rank ends the call on all, and
/// leaves the matrix usable. Properties are local. The matrix lasts as long as its communicator.
/// </remarks>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public abstract class DistributedMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] indices;

    private protected DistributedMatrix(MpiTeam team, HierarchicalMatrix<T> local) =>
        (Team, Local, Number, indices) = (team, local, team.NextNumber(), local.OwnRows.IndicesOf(team.Rank));

    /// <summary>The number of rows and columns of the whole matrix.</summary>
    public int Order => Local.RowTree.Count;

    /// <summary>The caller's index of each entry in this rank's part of a vector. A part may be empty.</summary>
    public ReadOnlySpan<int> Indices => indices;

    /// <inheritdoc cref="HierarchicalMatrix{T}.MaxRank"/>
    public int MaxRank => Local.MaxRank;

    /// <inheritdoc cref="HierarchicalMatrix{T}.EstimatedError"/>
    public double EstimatedError => Local.EstimatedError;

    /// <summary>Ranks, memory, entries read and error, of the whole matrix.</summary>
    public CompressionSummary Summary => Local.Summary;

    /// <summary>The memory of this rank's share.</summary>
    public long LocalBytes => Local.Bytes;

    internal MpiTeam Team { get; }

    /// <summary>This rank's share, whose methods are the collective ones.</summary>
    internal HierarchicalMatrix<T> Local { get; }

    internal int Number { get; }

    /// <summary>Returns this rank's part of H·x.</summary>
    /// <param name="x">This rank's part of the vector.</param>
    /// <param name="transposition">Whether to use Hᵀ or Hᴴ instead.</param>
    /// <exception cref="ArgumentException">A part has the wrong length, or an entry that is not finite.</exception>
    public T[] Multiply(ReadOnlySpan<T> x, Transposition transposition = Transposition.None)
    {
        var y = new T[indices.Length];
        Multiply(x, y, 1, transposition);
        return y;
    }

    /// <summary>Writes this rank's part of H·x to a destination.</summary>
    /// <inheritdoc cref="Multiply(ReadOnlySpan{T}, Span{T}, int, Transposition)"/>
    public void Multiply(ReadOnlySpan<T> x, Span<T> destination, Transposition transposition = Transposition.None) =>
        Multiply(x, destination, 1, transposition);

    /// <summary>Multiplies several vectors at once, which is much faster than one by one.</summary>
    /// <param name="x">This rank's parts of the input, vector after vector.</param>
    /// <param name="destination">Receives its parts of the result, laid out alike. It may overlap the input.</param>
    /// <param name="count">The number of vectors.</param>
    /// <param name="transposition">Whether to use Hᵀ or Hᴴ instead.</param>
    /// <exception cref="ArgumentException">A span has the wrong length, or the input has an entry that is not finite.</exception>
    /// <exception cref="OverflowException">The result is too large for double precision.</exception>
    public void Multiply(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition = Transposition.None) =>
        Team.Call(nameof(Multiply), x, destination, (input, output) =>
        {
            Begin(count).Add(nameof(transposition), transposition);
            RequireParts(input.Length, count, nameof(x));
            RequireParts(output.Length, count, nameof(destination));
            Local.MultiplyPart(input, output, count, transposition);
            return true;
        });

    /// <summary>Hands out whole vectors from one rank, and returns this rank's parts of them.</summary>
    /// <param name="whole">On the root, the vectors in the caller's order, one after another. Elsewhere it is ignored.</param>
    /// <param name="root">The rank that has them.</param>
    /// <param name="count">The number of vectors.</param>
    /// <exception cref="ArgumentException">The root's vectors have the wrong length, or there is no such rank.</exception>
    public T[] Scatter(ReadOnlySpan<T> whole, int root = 0, int count = 1) => Team.Call(nameof(Scatter), whole, [], (all, _) =>
    {
        Begin(count, root);
        if (Team.Rank == root && all.Length != (long)Order * count)
        {
            throw new ArgumentException(
                $"{nameof(whole)} has {all.Length} entries on the root, but needs {count} × {Order}.", nameof(whole));
        }

        var parts = new ReadOnlyMemory<T>[Team.Size];
        for (int rank = 0; rank < Team.Size && Team.Rank == root; rank++)
        {
            int[] own = Local.OwnRows.IndicesOf(rank);
            var part = new T[own.Length * count];
            for (int k = 0, start = 0; k < part.Length; start += Order)
            {
                foreach (int index in own)
                {
                    part[k++] = all[start + index];
                }
            }

            parts[rank] = part;
        }

        return Team.Exchange(parts)[root].ToArray();
    });

    /// <summary>Collects vectors on one rank.</summary>
    /// <param name="part">This rank's parts, vector after vector.</param>
    /// <param name="root">The rank that gets them.</param>
    /// <param name="count">The number of vectors.</param>
    /// <returns>On the root, the whole vectors in the caller's order, one after another. Elsewhere an empty array.</returns>
    /// <exception cref="ArgumentException">A part has the wrong length, or there is no such rank.</exception>
    public T[] Gather(ReadOnlySpan<T> part, int root = 0, int count = 1) => Team.Call(nameof(Gather), part, [], (own, _) =>
    {
        Begin(count, root);
        RequireParts(own.Length, count, nameof(part));

        // The root finds out that it lacks the memory while the others can still be told.
        var whole = new T[Team.Rank == root ? MatrixView<T>.Length(Order, count) : 0];
        var outgoing = new ReadOnlyMemory<T>[Team.Size];
        outgoing[root] = own.ToArray();
        foreach ((int rank, ReadOnlyMemory<T> received) in Team.Exchange(outgoing).Index().Where(from => !from.Item.IsEmpty))
        {
            ReadOnlySpan<T> entries = received.Span;
            int[] places = Local.OwnRows.IndicesOf(rank);
            for (int k = 0, start = 0; k < entries.Length; start += Order)
            {
                foreach (int index in places)
                {
                    whole[start + index] = entries[k++];
                }
            }
        }

        return whole;
    });

    /// <inheritdoc cref="HierarchicalMatrix{T}.Verify"/>
    public double Verify(IMatrixSource<T> source, CancellationToken cancellationToken = default) =>
        Team.Call(nameof(Verify), stop =>
        {
            Team.Terms.Add("the matrix", $"number {Number}");
            Team.Meet();
            return Local.Verify(source, stop);
        }, cancellationToken);

    /// <summary>The format, the size, the number of ranks and the <see cref="Summary"/>.</summary>
    public override string ToString() =>
        $"{GetType().Name.Split('`')[0]}<{typeof(T).Name}> {Order} × {Order} on {Team.Size} MPI ranks: {Summary.Figures}";

    internal void RequireParts(int length, int count, string name)
    {
        if (length != (long)indices.Length * count)
        {
            throw new ArgumentException(
                $"{name} has {length} entries, but needs {(count == 1 ? "" : $"{count} × ")}{indices.Length}: this rank's part " +
                $"of {Order}. Take it from {nameof(Scatter)}, or by {nameof(Indices)}.", name);
        }
    }

    /// <summary>States the terms of a call on vectors.</summary>
    internal Terms Begin(int count)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        return Team.Terms.Add("the matrix", $"number {Number}").Add(nameof(count), count);
    }

    private void Begin(int count, int root)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(root);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(root, Team.Size);
        Begin(count).Add(nameof(root), root);
    }
}
