using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// What both variants of ULV share. Each cluster eliminates all its unknowns but as many as its rank, and its parent merges
/// what its two children leave. A solve passes up the tree and down again, with one right-hand side in each row.
/// </summary>
internal abstract class Elimination<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The most entries of scratch. A very large matrix takes fewer vectors at once.</summary>
    private const int MostScratch = 1 << 28;

    private readonly int[] offsets;
    private readonly ClusterTable<(double LogAbs, T Sign)> determinants;
    private readonly bool carries;
    private readonly int batchSize;

    /// <param name="h">The matrix.</param>
    /// <param name="carries">Whether a cluster also passes up what its eliminated unknowns send to the other clusters.</param>
    protected Elimination(HssMatrix<T> h, bool carries)
    {
        (H, this.carries) = (h, carries);
        Arena = new Arena<T>(h.Record.MemoryLimit, "The matrix compresses too little: its factors take");
        (offsets, determinants) = (new int[h.Nodes.Length + 1], new(h.Tree, h.Team));
        double entries = 0, scratch = 0;
        for (int cluster = ClusterTree.Root; cluster < h.Nodes.Length; cluster++)
        {
            Basis<T> basis = h.Nodes.Peek(cluster).Rows;
            (int left, int right) = h.Tree.Children(cluster);
            offsets[cluster + 1] = offsets[cluster] + basis.Size + (h.Tree.IsLeaf(cluster) ? 0 : Carried(left) + Carried(right));
            entries += (carries ? 1 : 0.5) * basis.Coefficients.Columns * (basis.Size + basis.Rank);
            scratch = Math.Max(scratch, (double)basis.Size * basis.Size);
        }

        Arena.Require(entries + scratch);
        Arena.Expect(entries);
        batchSize = (int)Math.Clamp(MostScratch / h.Team.Max(offsets[^1]), 1, Batch.Size);
    }

    /// <summary>
    /// One cluster's part of a pass. Going up it turns <paramref name="local"/> into its state, and writes the other two for
    /// its parent. Going down it reads those as its parent left them, and turns the state into its result.
    /// </summary>
    /// <param name="cluster">The cluster.</param>
    /// <param name="local">Its active unknowns, followed by what its children carry.</param>
    /// <param name="skeleton">The unknowns it leaves.</param>
    /// <param name="carry">What it carries.</param>
    internal delegate void Step(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry);

    public HssMatrix<T> H { get; }

    public double LogAbsDeterminant { get; private set; }

    public T DeterminantSign { get; private set; }

    protected Arena<T> Arena { get; }

    /// <summary>x = op(H)⁻¹·b. The two may be the same span.</summary>
    public abstract void Solve(ReadOnlySpan<T> b, Span<T> x, int count, Op op);

    /// <summary>The upward step of a solve with H or Hᵀ, whichever the variant does directly.</summary>
    public abstract void Forward(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry);

    /// <summary>The downward step of that solve. It does not read the carry.</summary>
    public abstract void Backward(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry);

    /// <summary>The number of columns in a cluster's local vectors.</summary>
    public int Width(int cluster) => offsets[cluster + 1] - offsets[cluster];

    public int Carried(int cluster) => carries ? H.Nodes.Peek(cluster).Columns.Rank : 0;

    /// <summary>A cluster's places in its parent's local vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (MatrixView<T> Skeleton, MatrixView<T> Carry) InParent(int cluster, MatrixView<T> parent)
    {
        bool right = !H.Tree.IsLeft(cluster);
        int rank = H.Nodes[cluster].Rows.Rank, size = H.Nodes[H.Tree.Parent(cluster)].Rows.Size;
        return (parent.ColumnRange(right ? size - rank : 0, rank),
            parent.ColumnRange(right ? parent.Columns - Carried(cluster) : size, Carried(cluster)));
    }

    /// <summary>Factorizes every cluster, children first. False means that a pivot failed.</summary>
    public bool Factorize(CancellationToken cancellation)
    {
        var remainders = new ClusterTable<MatrixView<T>>(H.Tree, H.Team);
        bool failed = false;
        H.Traverse(8 + H.MaxRank).Up<T>([], [], (cluster, _, _) =>
        {
            cancellation.ThrowIfCancellationRequested();
            (int left, int right) = H.Tree.Children(cluster);
            Span<MatrixView<T>> children = H.Tree.IsLeaf(cluster) ? [] : [remainders[left], remainders[right]];
            int threads = Traversal.ThreadsWithin(H.OwnRows, cluster, H.Record.Threads);
            if (!Volatile.Read(ref failed) && !Eliminate(cluster, children, out remainders[cluster], threads, cancellation))
            {
                Volatile.Write(ref failed, true);
            }

            foreach (MatrixView<T> child in children)
            {
                ArrayPool<T>.Shared.Return(child.Array ?? []);
            }
        }, cluster =>
        {
            // The parent's rank makes room for the remainder. One that has failed sends zeros, and tells the others at the end.
            int rank = H.Nodes[cluster].Rows.Rank;
            ref MatrixView<T> remainder = ref remainders[cluster];
            return [remainder = remainder.Array is null ? Keep(new(rank, rank + Carried(cluster))) : remainder];
        });
        if (H.Team.Any(failed))
        {
            return false;
        }

        (double logAbs, T sign) = H.Team.Gather(Product(H.OwnRows.Clusters.Select(cluster => determinants[cluster])))
            .Aggregate(Times);
        (LogAbsDeterminant, DeterminantSign) = (logAbs, Scalar.Scale(sign, 1 / Scalar.Abs(sign)));
        return true;

        static (double, T) Product(IEnumerable<(double, T)> factors) => factors.Aggregate((0.0, T.One), Times);

        static (double, T) Times((double LogAbs, T Sign) a, (double LogAbs, T Sign) b) => (a.LogAbs + b.LogAbs, a.Sign * b.Sign);
    }

    /// <summary>
    /// Takes vectors up the tree with one step and down with another, conjugating them before and after on request.
    /// </summary>
    public void Sweep(ReadOnlySpan<T> input, Span<T> output, int count, bool conjugate, Step up, Step down)
    {
        ClusterTree tree = H.Tree;
        for (int first = 0, n = H.RowCount; first < count; first += batchSize)
        {
            int m = Math.Min(batchSize, count - first);
            Traversal traversal = H.Traverse(m);
            using var work = Workspace.Open();
            MatrixView<T> all = work.Matrix<T>(m, offsets[^1]);
            traversal.Up(input.Slice(first * n, m * n), [], (cluster, b, _) =>
            {
                if (tree.IsLeaf(cluster))
                {
                    Batch.Gather(b, H.OwnRows.Places(cluster), conjugate, Local(all, cluster));
                }

                Run(up, all, cluster);
            }, Border);
            traversal.Down([], output.Slice(first * n, m * n), (cluster, _, x) =>
            {
                Run(down, all, cluster);
                if (tree.IsLeaf(cluster))
                {
                    Batch.Scatter(Local(all, cluster), H.OwnRows.Places(cluster), conjugate, x);
                }
            }, Border);

            MatrixView<T>[] Border(int cluster)
            {
                (MatrixView<T> skeleton, MatrixView<T> carry) = InParent(cluster, Local(all, tree.Parent(cluster)));
                return [skeleton, carry];
            }
        }
    }

    /// <summary>
    /// Factorizes one cluster from its leaf block or its children's remainders. False means that a pivot failed.
    /// </summary>
    protected abstract bool Eliminate(
        int cluster, ReadOnlySpan<MatrixView<T>> children, out MatrixView<T> remainder, int threads,
        CancellationToken cancellation);

    /// <summary>Copies a remainder into storage that is reused once the parent has merged it.</summary>
    protected static MatrixView<T> Keep(MatrixView<T> remainder)
    {
        var kept =
            new MatrixView<T>(ArrayPool<T>.Shared.Rent(remainder.Rows * remainder.Columns), remainder.Rows, remainder.Columns);
        remainder.CopyTo(kept);
        return kept;
    }

    /// <summary>Records a cluster's factor of the determinant.</summary>
    protected void SetDeterminant(int cluster, double logAbs, T sign) => determinants[cluster] = (logAbs, sign);

    private MatrixView<T> Local(MatrixView<T> all, int cluster) => all.ColumnRange(offsets[cluster], Width(cluster));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Run(Step step, MatrixView<T> all, int cluster)
    {
        (MatrixView<T> skeleton, MatrixView<T> carry) =
            cluster == ClusterTree.Root
                ? (all.ColumnRange(0, 0), all.ColumnRange(0, 0))
                : InParent(cluster, Local(all, H.Tree.Parent(cluster)));
        step(cluster, Local(all, cluster), skeleton, carry);
    }
}
