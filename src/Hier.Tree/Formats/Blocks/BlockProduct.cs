using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The product with a HODLR or H matrix. First every inner factor is applied, and then each strip of the result sums its own
/// terms. No two threads write the same entry, and the strips do not depend on their number, so neither do the bits.
/// </summary>
internal sealed class BlockProduct<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The rows of the result that make a task, give or take a factor of two.</summary>
    private const int Strip = 1024;

    private readonly BlockSet<T> set;
    private readonly int threads;

    // Where the inner products of each block start, and the blocks at which the tasks that compute them start.
    private readonly int[] offsets, tasks;

    public BlockProduct(BlockSet<T> set, int threads)
    {
        (this.set, this.threads, offsets) = (set, threads, new int[set.Blocks.Length + 1]);
        List<int> starts = [0];
        long bytes = 0;
        for (int k = 0; k < set.Blocks.Length; k++)
        {
            offsets[k + 1] = checked(offsets[k] + (set.Blocks[k].Rank * (set.Mirror == Op.None ? 1 : 2)));
            bytes += set.Blocks[k].IsDense ? 0 : set.Blocks[k].Bytes;
            if (bytes >= 1 << 19 || k == set.Blocks.Length - 1)
            {
                starts.Add(k + 1);
                bytes = 0;
            }
        }

        tasks = [.. starts];
    }

    /// <summary>y = op(H)·x for <paramref name="count"/> vectors.</summary>
    public void Multiply(ReadOnlySpan<T> x, Span<T> y, int count, Op op)
    {
        (ClusterTree rows, ClusterTree columns) = set.Trees(op);
        for (int first = 0; first < count; first += Batch.Size)
        {
            int size = Math.Min(Batch.Size, count - first);
            MultiplyBatch(
                x.Slice(first * columns.Count, size * columns.Count), y.Slice(first * rows.Count, size * rows.Count), size, op);
        }
    }

    private void MultiplyBatch(ReadOnlySpan<T> x, Span<T> y, int count, Op op)
    {
        (ClusterTree rows, ClusterTree columns) = set.Trees(op);
        using var work = Workspace.Open();
        var pass = new Pass(rows, columns, op, work.Matrix<T>(count, columns.Count), work.Matrix<T>(count, offsets[^1]));
        int team = Traversal.ThreadsFor(set.Bytes * count, threads);
        int[] inputs = Strips(columns), outputs = Strips(rows);
        Threads.For(inputs.Length, team, x, y, (k, input, _) =>
            Batch.Gather(input, columns.Indices(inputs[k]), conjugate: false, pass.Input(inputs[k])));
        Threads.For(tasks.Length - 1, team, task => ApplyInner(pass, tasks[task], tasks[task + 1]));
        Threads.For(outputs.Length, team, x, y, (k, _, output) => SumStrip(pass, outputs[k], output));
    }

    private static int[] Strips(ClusterTree tree) => tree.Slice(Math.Max(3, BitOperations.Log2((uint)(tree.Count / Strip))));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ApplyInner(Pass pass, int first, int end)
    {
        for (int k = first; k < end; k++)
        {
            ref readonly Block<T> block = ref set.Blocks[k];
            for (int side = 0; side < (set.Mirror == Op.None ? 1 : 2) && block.Rank > 0; side++)
            {
                Op read = side == 0 ? pass.Op : pass.Op ^ set.Mirror;
                block.Inner(read).Transposed.Multiply(T.One, pass.Input(block.Input(read)), T.Zero, Middle(pass, k, read));
            }
        }
    }

    private MatrixView<T> Middle(Pass pass, int block, Op read)
    {
        int rank = set.Blocks[block].Rank;
        return pass.Middles.ColumnRange(offsets[block] + (set.Mirror != Op.None && (read & Op.Transpose) != 0 ? rank : 0), rank);
    }

    private void SumStrip(Pass pass, int strip, Span<T> y)
    {
        using var work = Workspace.Open();
        MatrixView<T> sum = work.Zeros<T>(pass.X.Rows, pass.Rows.Size(strip));
        for (int ancestor = pass.Rows.Parent(strip); ancestor >= ClusterTree.Root; ancestor = pass.Rows.Parent(ancestor))
        {
            AddTerms(pass, ancestor, pass.Rows.Start(strip) - pass.Rows.Start(ancestor), sum);
        }

        AddSubtree(pass, strip, sum);
        Batch.Scatter(sum, pass.Rows.Indices(strip), conjugate: false, y);
    }

    private void AddSubtree(Pass pass, int cluster, MatrixView<T> sum)
    {
        AddTerms(pass, cluster, 0, sum);
        if (!pass.Rows.IsLeaf(cluster))
        {
            (int left, int right) = pass.Rows.Children(cluster);
            AddSubtree(pass, left, sum.ColumnRange(0, pass.Rows.Size(left)));
            AddSubtree(pass, right, sum.ColumnRange(pass.Rows.Size(left), pass.Rows.Size(right)));
        }
    }

    /// <summary>Adds the rows from <paramref name="start"/> on of the products with a cluster's blocks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddTerms(Pass pass, int cluster, int start, MatrixView<T> sum)
    {
        (BlockSet<T>.Term[][] terms, Op extra) = set.Terms(pass.Op);
        foreach (BlockSet<T>.Term term in terms[cluster])
        {
            ref readonly Block<T> block = ref set.Blocks[term.Block];
            Op read = term.Op ^ extra;
            MatrixView<T> input = block.IsDense ? pass.Input(block.Input(read)) : Middle(pass, term.Block, read);
            block.Outer(read).Block(start, 0, sum.Columns, input.Columns).Transposed.Multiply(T.One, input, T.One, sum);
        }
    }

    /// <summary>One batch of vectors, laid out as <see cref="Batch"/> says, and its products with the inner factors.</summary>
    private sealed record Pass(ClusterTree Rows, ClusterTree Columns, Op Op, MatrixView<T> X, MatrixView<T> Middles)
    {
        public MatrixView<T> Input(int cluster) => X.ColumnRange(Columns.Start(cluster), Columns.Size(cluster));
    }
}
