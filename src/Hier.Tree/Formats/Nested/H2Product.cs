using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The H² product in O(N·r): the input is restricted to skeletons up the tree, multiplied by every panel of blocks, and
/// expanded down the tree. Under a symmetry a panel is fetched once, and serves both halves of the matrix.
/// </summary>
/// <remarks>
/// Many panels add to the same rows. So the panels are cut into fixed runs, each of which sums into slots of its own, and the
/// slots are added in a fixed order on the way down. The bits then do not depend on the threads. In a team, a rank fetches the
/// parts that it borrows before the panels, and hands back its sums for them afterwards.
/// </remarks>
internal sealed class H2Product<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Enough runs to share among many cores, each with enough entries to be worth handing out.</summary>
    private const int MostRuns = 256, LeastRunEntries = 1 << 16;

    /// <summary>The most entries of scratch. A very large matrix takes fewer vectors at once.</summary>
    private const int MostScratch = 1 << 26;

    private readonly H2Blocks<T> blocks;
    private readonly int threads, slotsLength, batch;

    // The panel at which each run starts, the slot that each pair adds to, and the slots of each row part.
    private readonly int[] runStarts, slotOfPair;
    private readonly Groups slotsOfPart;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public H2Product(H2Blocks<T> blocks, int threads)
    {
        H2Pair[] pairs = blocks.Partition.Pairs;
        (this.blocks, this.threads, slotOfPair) = (blocks, threads, new int[pairs.Length]);
        List<int> starts = [0];
        List<(int Part, int Slot)> slots = [];
        var latest = new (int Run, int Slot)[2 * blocks.Rows.Tree.ClusterCount];
        long entries = 0, runEntries = Math.Max(LeastRunEntries, blocks.EntryCount / MostRuns);
        for (int p = 0; p < blocks.Panels.Length; p++)
        {
            H2Blocks<T>.Panel panel = blocks.Panels[p];
            for (int pair = panel.First; pair < panel.End; pair++)
            {
                H2Part row = pairs[pair].Row;
                if (latest[row.Number].Run != starts.Count)
                {
                    latest[row.Number] = (starts.Count, slotsLength);
                    slots.Add((row.Number, slotsLength));
                    slotsLength = checked(slotsLength + blocks.Rows.Range(row).Count);
                }

                slotOfPair[pair] = latest[row.Number].Slot;
            }

            entries += (long)panel.Height * panel.Width;
            if (entries >= runEntries || p == blocks.Panels.Length - 1)
            {
                starts.Add(p + 1);
                entries = 0;
            }
        }

        (runStarts, slotsOfPart) = ([.. starts], new(latest.Length, slots.Count, k => slots[k]));
        double scratch = blocks.Rows.Own.Team.Max(1.0 + blocks.Rows.Length + blocks.Columns.Length + slotsLength);
        batch = (int)Math.Clamp(MostScratch / scratch, 1, Batch.Size);
    }

    /// <summary>y = op(H)·x for <paramref name="count"/> vectors.</summary>
    public void Multiply(ReadOnlySpan<T> x, Span<T> y, int count, Op op)
    {
        // A symmetry turns a transposed product into a plain one.
        op ^= (op & Op.Transpose) != 0 ? blocks.Mirror : Op.None;
        int n = x.Length / count, m = y.Length / count;
        for (int first = 0; first < count; first += batch)
        {
            int size = Math.Min(batch, count - first);
            MultiplyBatch(
                x.Slice(first * n, size * n), y.Slice(first * m, size * m), size, (op & Op.Transpose) != 0,
                (op & Op.Conjugate) != 0);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static MatrixView<T> At(in MatrixView<T> all, (int Start, int Count) range) =>
        all.ColumnRange(range.Start, range.Count);

    /// <summary>y = x·panel. A few vectors go one by one, while the panel is in cache; a matrix product would pad them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Times(in MatrixView<T> x, in StoredMatrix<T> panel, in MatrixView<T> y)
    {
        const int Few = 3;
        for (int first = 0, step = x.Rows <= Few ? 1 : x.Rows; first < x.Rows; first += step)
        {
            panel.Multiply(T.One, x.RowRange(first, step), T.Zero, y.RowRange(first, step));
        }
    }

    private void MultiplyBatch(ReadOnlySpan<T> input, Span<T> output, int count, bool transposed, bool conjugate)
    {
        (H2Side<T> from, H2Side<T> to) = transposed ? (blocks.Rows, blocks.Columns) : (blocks.Columns, blocks.Rows);
        using var work = Workspace.Open();
        var pass = new Pass(
            work.Matrix<T>(count, from.Length), work.Zeros<T>(count, to.Length),
            work.Zeros<T>(count, transposed ? 0 : slotsLength), transposed);
        int workers = Traversal.ThreadsFor(blocks.EntryCount * Unsafe.SizeOf<T>() * count, threads);
        Traversal up = new(from.Own, workers, threadsAbove: 1), down = new(to.Own, workers, threadsAbove: 1);

        up.Up(input, output, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (cluster, x, _) =>
        {
            MatrixView<T> active = At(pass.Sent, from.Active(cluster));
            if (from.Tree.IsLeaf(cluster))
            {
                Batch.Gather(x, from.Own.Places(cluster), conjugate, active);
            }

            from.Bases[cluster].Restrict(active, from.Skeleton(pass.Sent, cluster));
        }, cluster => [from.Skeleton(pass.Sent, cluster)]);
        from.Halo.Fetch(number => from.At(pass.Sent, H2Part.Numbered(number)));

        Threads.For(runStarts.Length - 1, workers, run =>
        {
            for (int panel = runStarts[run]; panel < runStarts[run + 1]; panel++)
            {
                Apply(panel, pass);
            }
        });

        // What has been handed back is cleared, or the way down would bring it to its owner again.
        H2Part[] borrowed = [.. to.Borrowed];
        Array.ForEach(borrowed, part => Collect(to, part, pass));
        to.Halo.HandBack(number => to.At(pass.Received, H2Part.Numbered(number)));
        Array.ForEach(borrowed, part => to.At(pass.Received, part).Clear());

        down.Down(input, output, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (cluster, _, y) =>
        {
            to.Bases[cluster].AddExpanded(Collect(to, new(cluster, IsWhole: false), pass), At(pass.Received, to.Active(cluster)));
            if (to.Tree.IsLeaf(cluster))
            {
                Batch.Scatter(Collect(to, new(cluster, IsWhole: true), pass), to.Own.Places(cluster), conjugate, y);
            }
        }, cluster => [to.Skeleton(pass.Received, cluster)], adds: true);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Apply(int p, Pass pass)
    {
        H2Blocks<T>.Panel panel = blocks.Panels[p];
        H2Pair[] pairs = blocks.Partition.Pairs;
        (int Start, int Count) column = blocks.Columns.Range(pairs[panel.First].Column);
        using var work = Workspace.Open();
        MatrixView<T> atRows = work.Matrix<T>(pass.Sent.Rows, panel.Height);

        // One vector reads singles where they lie. For more, they are widened once for both directions.
        StoredMatrix<T> entries = blocks.OpenPanel(p, work);
        entries = atRows.Rows == 1 ? entries : entries.Open(work).View;
        if (!pass.Transposed)
        {
            Times(At(pass.Sent, column), entries.Transposed, atRows);
            for (int pair = panel.First, at = 0; pair < panel.End; pair++)
            {
                int height = blocks.Rows.Range(pairs[pair].Row).Count;
                Vectors.Add<T>(atRows.ColumnRange(at, height).Span, pass.Slots.ColumnRange(slotOfPair[pair], height).Span);
                at += height;
            }
        }

        if (pass.Transposed || blocks.Mirror != Op.None)
        {
            // The diagonal block is its own mirror image, and has been applied.
            bool diagonal = !pass.Transposed && pairs[panel.First].Row == pairs[panel.First].Column;
            int length = 0;
            for (int pair = panel.First + (diagonal ? 1 : 0); pair < panel.End; pair++)
            {
                MatrixView<T> part = blocks.Rows.At(pass.Sent, pairs[pair].Row);
                part.CopyTo(atRows.ColumnRange(length, part.Columns));
                length += part.Columns;
            }

            var rest = entries.Block(panel.Height - length, 0, length, panel.Width).Apply(blocks.Mirror & Op.Conjugate);
            Times(atRows.ColumnRange(0, length), rest, At(pass.Received, column));
        }
    }

    /// <summary>Adds a part's slots to what it has received, and returns the sum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private MatrixView<T> Collect(H2Side<T> side, H2Part part, Pass pass)
    {
        MatrixView<T> sum = side.At(pass.Received, part);
        foreach (int slot in pass.Transposed ? [] : slotsOfPart[part.Number])
        {
            Vectors.Add<T>(pass.Slots.ColumnRange(slot, sum.Columns).Span, sum.Span);
        }

        return sum;
    }

    /// <summary>A batch of long vectors, one in each row, on their way in and on their way out.</summary>
    private sealed record Pass(MatrixView<T> Sent, MatrixView<T> Received, MatrixView<T> Slots, bool Transposed);
}
