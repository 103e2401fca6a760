using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>A cluster's unknowns that are not yet eliminated.</summary>
/// <param name="cluster">The cluster.</param>
/// <param name="start">The cluster's first position, by which boxes are ordered.</param>
/// <param name="positions">The places of the unknowns in the vectors of a solve.</param>
internal sealed class Box<T>(int cluster, int start, Positions positions)
    where T : unmanaged, INumberBase<T>
{
    public int Cluster => cluster;

    public int Start => start;

    public Positions Positions { get; set; } = positions;

    public int Size => Positions.Count;

    /// <summary>On each side, the cluster's basis in these unknowns. A leaf has none until its level is reached.</summary>
    public BlockHeap<T>.Block?[] Bases { get; } = new BlockHeap<T>.Block[2];

    /// <summary>The links to other boxes, and to itself.</summary>
    public Dictionary<Box<T>, Link<T>> Links { get; } = [];

    /// <summary>The boxes that it is eliminated against, itself included, in their order. Ask on its own level.</summary>
    public Box<T>[] Neighbours => field ??= FindNeighbours();

    /// <summary>The links that its step may change: its own and those between its neighbours, off the diagonal.</summary>
    public List<Link<T>> Changed { get; set; } = [];

    /// <summary>The link with another box, which is made if there is none.</summary>
    public Link<T> LinkTo(Box<T> other)
    {
        if (!Links.TryGetValue(other, out Link<T>? link))
        {
            Links[other] = other.Links[this] = link = Start >= other.Start ? new(this, other) : new(other, this);
        }

        return link;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Box<T>[] FindNeighbours()
    {
        List<Box<T>> neighbours = [];
        foreach ((Box<T> other, Link<T> link) in Links)
        {
            if (link.IsNear)
            {
                neighbours.Add(other);
            }
        }

        neighbours.Sort((a, b) => a.Start - b.Start);
        return [.. neighbours];
    }
}

/// <summary>
/// What two boxes have to do with each other beside the far field above them. It is the sum of its blocks, its pairs and its
/// parts. The last two are added into the blocks as late as can be, since blocks shrink as their boxes are eliminated.
/// </summary>
/// <param name="row">The box of its rows, which does not come before the other.</param>
/// <param name="column">The box of its columns.</param>
internal sealed class Link<T>(Box<T> row, Box<T> column)
    where T : unmanaged, INumberBase<T>
{
    public Box<T> Row => row;

    public Box<T> Column => column;

    /// <summary>Whether the boxes are eliminated against each other. What links any others is compressed.</summary>
    public bool IsNear { get; set; }

    /// <summary>The block on each side; none stands for zeros. Of a box with itself only the lower triangle counts.</summary>
    public BlockHeap<T>.Block?[] Blocks { get; } = new BlockHeap<T>.Block[2];

    /// <summary>The H² matrix's pair of these clusters on each side, and whether it is stored as its mirror image.</summary>
    public (int Index, bool Mirrored)[]? Pairs { get; set; }

    /// <summary>The links between the boxes' children.</summary>
    public List<Link<T>>? Parts { get; set; }

    /// <summary>The steps of this level that may still change it.</summary>
    public int StepsLeft { get; set; }

    /// <summary>The quantum of blocks that wait for the next level as a <see cref="FixedPointMatrix{T}"/>; otherwise 0.</summary>
    public double Quantum { get; set; }

    public bool IsZero => Blocks[0] is null && Pairs is null && Parts is null;
}
