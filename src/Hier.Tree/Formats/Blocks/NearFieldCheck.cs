using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Checks the approximation of a block whose clusters touch, where the error can hide in a few entries. The block is cut up
/// as an H matrix would be: near pairs of leaves are compared exactly, and the separated pairs on a few rows and columns.
/// Rough pairs count as near, and are never capped.
/// </summary>
internal sealed class NearFieldCheck<T>(BuildContext<T> context, ClusterPair block, Submatrix<T> entries, SplitMix random)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The random rows, and columns, read in a separated pair, beside the first and the last.</summary>
    private const int Draws = 3;

    /// <summary>
    /// The near pairs kept for each cluster. In high dimensions all pairs are near, and only the nearest are kept.
    /// </summary>
    private const int MostNeighbours = 4;

    /// <summary>The columns handed back: a few, and more with the rank, so that it can grow geometrically.</summary>
    private const int LeastSuspects = 8, RowsPerSuspect = 4;

    /// <summary>A part whose error is below this share of what one column may have is not worth listing.</summary>
    private const double Negligible = 1e-3;

    /// <summary>A separated pair of this many entries is compared whole if the kernel's support ends in it.</summary>
    private const int SmallPart = 128 * 128;

    private const int PartsPerTask = 64;

    private readonly ClusterTree rows = context.RowTree, columns = context.ColumnTree;
    private List<ClusterPair>? parts;

    /// <summary>
    /// Returns true if the error is within the scheme's target, or cannot be lowered. If not, refines the scheme.
    /// </summary>
    public bool Accepts(HanScheme<T> scheme)
    {
        parts ??= Divide(context.Near.AtRank(scheme.State.Rows.Count));
        int n = entries.ColumnCount;
        var found = new List<ColumnError>[Blocks.Count(parts.Count, PartsPerTask)];
        long seed = (long)random.NextBits();
        Threads.For(found.Length, entries.Threads, task =>
        {
            var stream = new SplitMix(seed, task);
            found[task] = [];
            for (int k = PartsPerTask * task; k < Math.Min(PartsPerTask * (task + 1), parts.Count); k++)
            {
                Compare(parts[k], scheme.State, Negligible * scheme.Target / Math.Sqrt(n), ref stream, found[task]);
            }
        });

        // For each column: its own error, and that of all the columns it stands for.
        using var work = Workspace.Open();
        Span<double> own = work.Zeros<double>(n, 1).Span, represented = work.Zeros<double>(n, 1).Span;
        foreach ((int j, double error, double weight) in found.SelectMany(errors => errors))
        {
            (own[j], represented[j]) = (double.Hypot(own[j], error), double.Hypot(represented[j], weight * error));
        }

        double total = Vectors.Norm<double>(represented);
        if (total <= scheme.Target)
        {
            return true;
        }

        AddWorstColumns(scheme.State, own, represented, total);
        return !scheme.Revisit(total);
    }

    /// <summary>Makes the worst columns the next samples, weighted to stand for the whole error.</summary>
    private static void AddWorstColumns(NystromState<T> state, Span<double> own, Span<double> represented, double total)
    {
        var worst = new PriorityQueue<int, double>();
        for (int j = 0; j < own.Length; j++)
        {
            if (own[j] > 0)
            {
                worst.Enqueue(j, represented[j]);
            }

            if (worst.Count > LeastSuspects + (state.Rows.Count / RowsPerSuspect))
            {
                worst.Dequeue();
            }
        }

        double share = Vectors.Norm<double>([.. worst.UnorderedItems.Select(item => item.Priority)]) / total;
        while (worst.TryDequeue(out int j, out double error))
        {
            state.Samples.Append([j], [error / own[j] / share]);
        }
    }

    /// <summary>
    /// Picks positions in a cluster: all, or its ends and one from each of some runs. Returns the weight of those.
    /// </summary>
    private static double Pick(int start, int size, Span<int> positions, ref SplitMix random)
    {
        int draws = positions.Length - 2;
        for (int k = 0; k < positions.Length; k++)
        {
            positions[k] = start + (positions.Length == size || k == 0 ? k
                : k > draws ? size - 1
                : 1 + Math.Min(size - 3, (int)((k - 1 + random.NextDouble()) * (size - 2) / draws)));
        }

        return positions.Length == size ? 1 : Math.Sqrt((size - 2.0) / draws);
    }

    private List<ClusterPair> Divide(NearField field)
    {
        List<ClusterPair> done = [], near = [block], next = [], rough = [];
        long allowed = 2L * MostNeighbours * context.Density;
        for (; near.Count > 0; allowed = Math.Min(2 * allowed, int.MaxValue))
        {
            foreach ((int row, int column, _) in near)
            {
                if (rows.IsLeaf(row) && columns.IsLeaf(column))
                {
                    done.Add(new(row, column, IsAdmissible: false));
                    continue;
                }

                (ClusterRange down, ClusterRange across) = BlockPartition.Parts(rows, row, columns, column);
                foreach (int i in down)
                {
                    foreach (int j in across)
                    {
                        (field.IsRough(i, j) ? rough : field.AreSeparated(i, j) ? done : next).Add(new(i, j, true));
                    }
                }
            }

            if (next.Count > allowed)
            {
                next = [.. next.OrderBy(part => field.Remoteness(part.Row, part.Column))];
                done.AddRange(next.Skip((int)allowed));
                next.RemoveRange((int)allowed, next.Count - (int)allowed);
            }

            (near, next, rough) = ([.. next, .. rough], [], []);
        }

        return done;
    }

    /// <summary>Lists the columns of one part whose errors are not negligible.</summary>
    private void Compare(
        ClusterPair part, NystromState<T> state, double negligible, ref SplitMix random, List<ColumnError> errors)
    {
        using var work = Workspace.Open();
        int m = rows.Size(part.Row), n = columns.Size(part.Column);
        int most = part.IsAdmissible ? 2 + (Draws * context.Density) : int.MaxValue;
        Span<int> i = work.Indices(Math.Min(m, most)), j = work.Indices(Math.Min(n, most));
        double rowWeight = Pick(rows.Start(part.Row) - rows.Start(block.Row), m, i, ref random);
        double columnWeight = Pick(columns.Start(part.Column) - columns.Start(block.Column), n, j, ref random);

        MatrixView<T> s = work.Matrix<T>(i.Length, j.Length);
        entries.Read(i, j, s);
        if (part.IsAdmissible && (long)m * n <= SmallPart && s.Span.Contains(T.Zero) && Vectors.Norm<T>(s.Span) > negligible)
        {
            Compare(part with { IsAdmissible = false }, state, negligible, ref random, errors);
            return;
        }

        MatrixView<T> left = i.Length == m ? state.Left.RowRange(i[0], m) : Rows.Select(state.Left, i, work);
        MatrixView<T> right = j.Length == n ? state.Right.RowRange(j[0], n) : Rows.Select(state.Right, j, work);
        Blas.Gemm(-T.One, left, right.Transposed, T.One, s);
        if (Vectors.Norm<T>(s.Span) * rowWeight * columnWeight <= negligible)
        {
            return;
        }

        for (int k = 0; k < j.Length; k++)
        {
            Vectors.ScaleReal(s.Column(k)[1..Math.Max(1, i.Length - 1)], rowWeight);
            errors.Add(new(j[k], Vectors.Norm<T>(s.Column(k)), k == 0 || k == j.Length - 1 ? 1 : columnWeight));
        }
    }

    private readonly record struct ColumnError(int Column, double Error, double Weight);
}
