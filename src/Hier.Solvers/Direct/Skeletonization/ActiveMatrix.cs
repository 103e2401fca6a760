using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// The part of an H² matrix that is still to be eliminated. It has a box for each cluster of one level and for each leaf above
/// it. It is the sum of the links between those boxes and of the far field, which acts through their bases.
/// </summary>
internal sealed class ActiveMatrix<T>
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
        int[] positions = [.. Enumerable.Range(0, tree.Count)];
        foreach (int leaf in tree.Leaves)
        {
            boxes[leaf] = new(leaf, tree.Start(leaf), new(positions, tree.Start(leaf), tree.Size(leaf)));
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

    /// <summary>The boxes of a level's clusters.</summary>
    public Box<T>[] AtLevel(int level) => boxes[tree.AtLevel(level).First..tree.AtLevel(level).End]!;

    /// <summary>Gives a box whose turn has come its bases, and adds up all its links.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Open(Box<T> box, int threads)
    {
        Link<T>[] links = [.. box.Links.Values];
        Threads.For(links.Length, threads, i => Assemble(links[i]));
        for (int side = 0; side < sides.Count; side++)
        {
            using var work = Workspace.Open();
            MatrixView<T> basis = sides.Basis(side, box.Cluster, work);
            if (tree.IsLeaf(box.Cluster))
            {
                box.Bases[side] = heap.Copy(basis);
                continue;
            }

            (int left, int right) = tree.Children(box.Cluster);
            MatrixView<T> upper = boxes[left]!.Bases[side]!.View, lower = boxes[right]!.Bases[side]!.View;
            MatrixView<T> nested = (box.Bases[side] = heap.Take(box.Size, basis.Columns)).View;
            if (basis.Columns > 0)
            {
                Blas.Gemm(T.One, upper, basis.RowRange(0, upper.Columns), T.Zero, nested.RowRange(0, upper.Rows));
                Blas.Gemm(T.One, lower, basis.RowRange(upper.Columns, lower.Columns), T.Zero, nested.RowRange(upper.Rows, lower.Rows));
            }

            // Every coupling of the children is in a link of this box, and so has been added by now.
            heap.Replace(ref boxes[left]!.Bases[side], null);
            heap.Replace(ref boxes[right]!.Bases[side], null);
        }
    }

    /// <summary>Adds a link's pairs and parts into its blocks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Assemble(Link<T> link)
    {
        for (int side = 0; side < sides.Count && (link.Pairs is not null || link.Parts is not null); side++)
        {
            MatrixView<T> block = (link.Blocks[side] = heap.Take(link.Row.Size, link.Column.Size)).View;
            if (link.Parts is null)
            {
                using var work = Workspace.Open();
                Blas.Copy(sides.Block(link.Pairs![side].Index, link.Pairs[side].Mirrored, work), block);
                Scaling.ScaleAndFlush(block.Span, sides.Scale);
                continue;
            }

            block.Clear();
            foreach (Link<T> part in link.Parts)
            {
                int top = part.Row.Start == link.Row.Start ? 0 : block.Rows - part.Row.Size;
                int left = part.Column.Start == link.Column.Start ? 0 : block.Columns - part.Column.Size;
                MatrixView<T> place = block.Block(top, left, part.Row.Size, part.Column.Size);
                part.Blocks[side]?.View.CopyTo(place);
                heap.Replace(ref part.Blocks[side], null);
                if (part.Pairs is not null)
                {
                    AddCoupling(part, side, place);
                }
            }
        }

        (link.Pairs, link.Parts) = (null, null);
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
            boxes[parent] = new(parent, children[i].Start, (int[])[.. children[i].Positions, .. children[i + 1].Positions]);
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

    /// <summary>Expands a far pair's coupling through the bases. A leaf above the pair's level enters with all its points.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddCoupling(Link<T> link, int side, MatrixView<T> place)
    {
        using var work = Workspace.Open();
        Operand<T> stored = sides.Block(link.Pairs![side].Index, link.Pairs[side].Mirrored, work);
        MatrixView<T> coupling = work.Matrix<T>(stored.Rows, stored.Columns);
        Blas.Copy(stored, coupling);
        Scaling.ScaleAndFlush(coupling.Span, sides.Scale);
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
