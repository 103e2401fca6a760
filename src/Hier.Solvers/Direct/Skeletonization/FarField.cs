using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// How strongly the far field acts along each direction of a cluster's basis. On one side, the cluster's far blocks are
/// Z·Vᴴ but for a unitary factor, where V is its basis; this holds a sketch of Zᴴ. With it an elimination keeps only
/// the directions that matter at its own tolerance, which are fewer than the basis has.
/// </summary>
internal sealed class FarField<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Sides<T> sides;
    private readonly BlockHeap<T> heap;

    /// <summary>
    /// The weight of the parent's far field. Siblings have it in common, so their errors in it add up in the spectral norm. That
    /// takes a factor of √2 on each level, or less where the Frobenius norm, in which all errors add up, is not much the larger.
    /// </summary>
    private readonly double emphasis;

    /// <summary>The norms of the basis vectors, expanded to the points.</summary>
    private readonly double[,][] norms;

    /// <summary>The sketches of the clusters that have children. A leaf's is used once, and made then.</summary>
    private readonly BlockHeap<T>.Block?[,] kept;

    public FarField(Sides<T> sides, BlockHeap<T> heap, CancellationToken cancellation)
    {
        (this.sides, this.heap) = (sides, heap);
        ClusterTree tree = sides.Tree;
        (double spectral, double frobenius) = sides.H.Record.Error.Matrix;
        emphasis = Math.Clamp(Math.Pow(frobenius / spectral, 1.0 / sides.Levels), 1, Math.Sqrt(2));
        norms = new double[sides.Count, tree.ClusterCount][];
        kept = new BlockHeap<T>.Block[sides.Count, tree.ClusterCount];
        Traversal traversal = new(tree, sides.Threads, sides.Threads);
        for (int side = 0; side < sides.Count; side++)
        {
            traversal.Up(cluster => norms[side, cluster] = Norms(side, cluster));
        }

        for (int level = 0; level < tree.Depth; level++)
        {
            ClusterRange clusters = tree.AtLevel(level);
            Threads.For(clusters.Count * sides.Count, sides.Threads, task =>
            {
                using var work = Workspace.Open();
                (int cluster, int side) = (clusters.First + (task / sides.Count), task % sides.Count);
                kept[side, cluster] = tree.IsLeaf(cluster) ? null : heap.Copy(Of(side, cluster, work), Lifetime.Level);
            }, cancellation);
        }
    }

    /// <summary>The sketch of a cluster's Zᴴ. Ask for it before the parent's is released.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public MatrixView<T> Of(int side, int cluster, Workspace work)
    {
        if (kept[side, cluster] is { } known)
        {
            return known.View;
        }

        ClusterTree tree = sides.Tree;
        int rank = sides.Rank(side, cluster), parent = tree.Parent(cluster);
        Sketch<T> sketch = new(work, rank, rank, new(cluster, side));
        if (rank == 0)
        {
            return sketch.Finish();
        }

        // A side's couplings in these columns are the pairs with this column on side 0, and those with this row on the last.
        foreach (bool mirrored in (ReadOnlySpan<bool>)[false, true])
        {
            foreach (int k in side == (mirrored ? sides.Other(0) : 0) ? sides.H.Partition.PairsOf(cluster, mirrored) : [])
            {
                using var scratch = Workspace.Open();
                (H2Part partner, H2Part own) = mirrored ? sides.Pairs[k].Transposed : sides.Pairs[k];
                if (!own.IsWhole)
                {
                    double[] weights = partner.IsWhole ? [] : norms[sides.Other(side), partner.Cluster];
                    sketch.Add(sides.Block(k, mirrored, scratch), sides.Scale, weights);
                }
            }
        }

        if (sides.Rank(side, parent) > 0)
        {
            using var scratch = Workspace.Open();
            MatrixView<T> transfer = sides.Basis(side, parent, scratch), above = kept[side, parent]!.View;
            MatrixView<T> inherited = scratch.Matrix<T>(rank, above.Columns);
            int top = tree.IsLeft(cluster) ? 0 : transfer.Rows - rank;
            Blas.Gemm(T.One, transfer.RowRange(top, rank), above, T.Zero, inherited);
            sketch.Add(inherited.Adjoint, emphasis);
        }

        return sketch.Finish();
    }

    public void Release(int side, int cluster) => heap.Replace(ref kept[side, cluster], null);

    /// <summary>Takes the children's expanded vectors to be orthogonal, as the build does.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Norms(int side, int cluster)
    {
        using var work = Workspace.Open();
        ClusterTree tree = sides.Tree;
        MatrixView<T> basis = sides.Basis(side, cluster, work);
        double[] below = tree.IsLeaf(cluster)
            ? []
            : [.. norms[side, tree.Children(cluster).Left], .. norms[side, tree.Children(cluster).Right]];
        var result = new double[basis.Columns];
        for (int j = 0; j < result.Length; j++)
        {
            if (below.Length > 0)
            {
                Vectors.Weigh(basis.Column(j), below);
            }

            result[j] = Vectors.Norm<T>(basis.Column(j));
        }

        return result;
    }
}
