using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// The part of an H² matrix that is still to be eliminated. It has a box for each cluster of one level and for each leaf above
/// it. It is the sum of the links between those boxes and of the far field, which acts through their bases.
/// </summary>
internal sealed partial class ActiveMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Sides<T> sides;
    private readonly BlockHeap<T> heap;
    private readonly ClusterTree tree;
    private readonly Box<T>?[] boxes;
    private readonly ILookup<int, int> farPairsByLevel;

    /// <summary>Starts with the leaves.</summary>
    public ActiveMatrix(Sides<T> sides, BlockHeap<T> heap)
    {
        (this.sides, this.heap, tree) = (sides, heap, sides.Tree);
        boxes = new Box<T>[tree.ClusterCount];
        foreach (int leaf in tree.Leaves)
        {
            boxes[leaf] = new(leaf, tree.Start(leaf), new(tree.Start(leaf), tree.Size(leaf)));
        }

        H2Pair[] pairs = sides.Pairs;
        farPairsByLevel = Enumerable.Range(0, pairs.Length)
            .ToLookup(k => pairs[k].IsFar ? Math.Max(tree.Level(pairs[k].Row.Cluster), tree.Level(pairs[k].Column.Cluster)) : -1);
        foreach (int k in farPairsByLevel[-1])
        {
            Link<T> link = Enter(k);
            link.IsNear = true;
        }
    }

    public Sides<T> Sides => sides;

    public BlockHeap<T> Heap => heap;

    /// <summary>The boxes of a level's clusters.</summary>
    public Box<T>[] AtLevel(int level) => boxes[tree.AtLevel(level).First..tree.AtLevel(level).End]!;

    /// <summary>Gives a box whose turn has come its bases.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Nest(Box<T> box)
    {
        for (int side = 0; side < sides.Count; side++)
        {
            using var work = Workspace.Open();
            MatrixView<T> basis = sides.Basis(side, box.Cluster, work);
            MatrixView<T> nested = (box.Bases[side] = heap.Take(box.Size, basis.Columns)).View;
            if (tree.IsLeaf(box.Cluster))
            {
                basis.CopyTo(nested);
            }
            else if (basis.Columns > 0)
            {
                (int left, int right) = tree.Children(box.Cluster);
                MatrixView<T> upper = boxes[left]!.Bases[side]!.View, lower = boxes[right]!.Bases[side]!.View;
                Blas.Gemm(T.One, upper, basis.RowRange(0, upper.Columns), T.Zero, nested.RowRange(0, upper.Rows));
                Blas.Gemm(
                    T.One, lower, basis.RowRange(upper.Columns, lower.Columns), T.Zero, nested.RowRange(upper.Rows, lower.Rows));
            }
        }
    }

    /// <summary>Adds up all the links of a box. They hold every coupling of its children, whose bases are then freed.</summary>
    public void Assemble(Box<T> box, int threads)
    {
        Link<T>[] links = [.. box.Links.Values];
        Threads.For(links.Length, threads, i => Assemble(links[i]));
        for (int side = 0; side < sides.Count && !tree.IsLeaf(box.Cluster); side++)
        {
            heap.Replace(ref boxes[tree.Children(box.Cluster).Left]!.Bases[side], null);
            heap.Replace(ref boxes[tree.Children(box.Cluster).Right]!.Bases[side], null);
        }
    }

    /// <summary>Turns a link's near pair, its parts or its rounded blocks into plain blocks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Assemble(Link<T> link)
    {
        bool waits = link.Quantum > 0 || (link.Blocks[0] is null && !link.IsZero);
        for (int side = 0; side < sides.Count && waits; side++)
        {
            BlockHeap<T>.Block block = heap.Take(link.Row.Size, link.Column.Size);
            Write(link, side, block.View);
            link.Blocks[side] = block;
        }

        (link.Pairs, link.Parts, link.Quantum) = (null, null, 0);
    }

    /// <summary>Merges the boxes of a level into their parents, which moves that level's far pairs into the links.</summary>
    public void Ascend(int level)
    {
        foreach (int k in farPairsByLevel[level])
        {
            Enter(k);
        }

        Box<T>[] children = AtLevel(level);
        for (int i = 0; i < children.Length; i += 2)
        {
            int parent = tree.Parent(children[i].Cluster);
            boxes[parent] = new(parent, children[i].Start, new([children[i].Positions, children[i + 1].Positions]));
        }

        Box<T> Above(Box<T> box) => tree.Level(box.Cluster) == level ? boxes[tree.Parent(box.Cluster)]! : box;
        foreach (Box<T> child in children)
        {
            foreach ((Box<T> other, Link<T> part) in child.Links)
            {
                if (!part.IsZero)
                {
                    Link<T> link = Above(child).LinkTo(Above(other));
                    (link.Parts ??= []).Add(part);
                    link.IsNear |= part.IsNear || part.Pairs is not null;
                }

                _ = other == child || other.Links.Remove(child);
            }

            child.Links.Clear();
            child.Links.TrimExcess();
        }
    }

    /// <summary>Notes one of the H² matrix's pairs in the link of its clusters.</summary>
    private Link<T> Enter(int k)
    {
        H2Pair pair = sides.Pairs[k];
        Link<T> link = boxes[pair.Row.Cluster]!.LinkTo(boxes[pair.Column.Cluster]!);
        link.Pairs ??= new (int, bool)[sides.Count];
        if (link.Column.Cluster == pair.Row.Cluster)
        {
            link.Pairs[sides.Other(0)] = (k, true);
        }

        if (link.Row.Cluster == pair.Row.Cluster)
        {
            link.Pairs[0] = (k, false);
        }

        return link;
    }

    /// <summary>Overwrites a place with one side of a link, and frees the blocks that it was made of.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Write(Link<T> link, int side, in MatrixView<T> place)
    {
        if (link.Blocks[side] is { } block)
        {
            if (link.Quantum > 0)
            {
                new FixedPointMatrix<T>(block.View, place.Rows, place.Columns, link.Quantum).CopyTo(place);
            }
            else
            {
                Blas.Copy<T>(block.View, place);
            }

            heap.Replace(ref link.Blocks[side], null);
        }
        else if (link.Parts is not { Count: 4 })
        {
            place.Clear();
        }

        foreach (Link<T> part in CollectionsMarshal.AsSpan(link.Parts))
        {
            int top = part.Row.Start == link.Row.Start ? 0 : place.Rows - part.Row.Size;
            int left = part.Column.Start == link.Column.Start ? 0 : place.Columns - part.Column.Size;
            Write(part, side, place.Block(top, left, part.Row.Size, part.Column.Size));
        }

        if (link.Pairs is not null)
        {
            AddPair(link, side, place);
        }
    }

    /// <summary>
    /// Writes a near pair, or adds a far one through its bases. A leaf above a far pair's level enters with all its points.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddPair(Link<T> link, int side, in MatrixView<T> place)
    {
        using var work = Workspace.Open();
        (int index, bool mirrored) = link.Pairs![side];
        Operand<T> stored = sides.Block(index, mirrored, work);
        bool far = sides.Pairs[index].IsFar;
        MatrixView<T> coupling = far ? work.Matrix<T>(stored.Rows, stored.Columns) : place;
        Blas.Copy(stored, coupling);
        for (int j = 0; j < coupling.Columns; j++)
        {
            Scaling.ScaleAndFlush(coupling.Column(j), sides.Scale);
        }

        if (!far)
        {
            return;
        }

        int excess = tree.Level(link.Row.Cluster) - tree.Level(link.Column.Cluster);
        if (excess == 0)
        {
            MatrixView<T> half = work.Matrix<T>(coupling.Rows, place.Columns);
            Blas.Gemm(T.One, coupling, link.Column.Bases[side]!.View.Adjoint, T.Zero, half);
            coupling = half;
        }

        if (excess >= 0)
        {
            Blas.Gemm(T.One, link.Row.Bases[sides.Other(side)]!.View.Adjoint.Apply(sides.Mirror), coupling, T.One, place);
        }
        else
        {
            Blas.Gemm(T.One, coupling, link.Column.Bases[side]!.View.Adjoint, T.One, place);
        }
    }
}
