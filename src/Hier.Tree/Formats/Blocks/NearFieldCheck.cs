using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Checks the approximation of a block whose clusters touch, where the error can hide in a few entries. The block is cut up
/// as an H matrix would be: near pairs of leaves are compared exactly, and the separated pairs on a few rows and columns.
/// Rough pairs count as near, and are never capped.
/// </summary>
internal sealed class NearFieldCheck<T>(BuildContext<T> context, ClusterPair block, int threads, SplitMix random)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The random rows, and columns, read in a separated pair, beside the first and the last.</summary>
    private const int Draws = 3;

    /// <summary>
    /// The near pairs kept for each cluster. In high dimensions all pairs are near, and only the nearest are kept.
    /// </summary>
    private const int MostNeighbours = 4;

    private readonly ClusterTree rows = context.RowTree, columns = context.ColumnTree;
    private List<ClusterPair>? parts;

    /// <summary>
    /// Returns true if the error is within the scheme's target, or cannot be lowered. If not, refines the scheme.
    /// </summary>
    public bool Accepts(HanScheme<T> scheme)
    {
        parts ??= Divide();
        using var work = Workspace.Open();
        int n = columns.Size(block.Column), tasks = (parts.Count + 63) / 64;
        var found = new List<ColumnError>[tasks];
        long seed = (long)random.NextBits();
        double target = scheme.Target;
        Threads.For(tasks, threads, task =>
        {
            var stream = new SplitMix(seed, task);
            found[task] = [];
            for (int k = 64 * task; k < Math.Min(64 * (task + 1), parts.Count); k++)
            {
                Compare(parts[k], scheme.State, 1e-3 * target / Math.Sqrt(n), ref stream, found[task]);
            }
        });

        // For each column: its own error, and that of all the columns it stands for.
        Span<double> own = work.Zeros<double>(n, 1).Span, all = work.Zeros<double>(n, 1).Span;
        foreach (List<ColumnError> errors in found)
        {
            foreach ((int column, double error, double weight) in errors)
            {
                (own[column], all[column]) = (double.Hypot(own[column], error), double.Hypot(all[column], weight * error));
            }
        }

        double total = Vectors.Norm<double>(all);
        return total <= target || !FeedBack(scheme, own, all, total);
    }

    /// <summary>Makes the worst columns the next samples, weighted to stand for the whole error.</summary>
    private static bool FeedBack(HanScheme<T> scheme, Span<double> own, Span<double> all, double total)
    {
        using var work = Workspace.Open();
        Span<int> suspects = work.Indices(all.Length);
        int count = 0;
        for (int j = 0; j < all.Length; j++)
        {
            if (all[j] > 0)
            {
                (suspects[count], all[count]) = (j, all[j]);
                count++;
            }
        }

        all[..count].Sort(suspects[..count]);
        int first = Math.Max(0, count - 8 - (scheme.State.Rows.Count / 4));
        Span<double> weights = all[first..count];
        double share = Vectors.Norm<double>(weights) / total;
        for (int k = 0; k < weights.Length; k++)
        {
            weights[k] /= own[suspects[first + k]] * share;
        }

        return scheme.Revisit(suspects[first..count], weights);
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

    private List<ClusterPair> Divide()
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
                        (context.Near.IsRough(i, j) ? rough : context.Near.AreSeparated(i, j) ? done : next).Add(new(i, j, true));
                    }
                }
            }

            if (next.Count > allowed)
            {
                next = [.. next.OrderBy(part => context.Near.Remoteness(part.Row, part.Column))];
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
        state.Matrix.Read(i, j, s);
        MatrixView<T> left = i.Length == m ? state.Left.RowRange(i[0], m) : Skeleton<T>.SelectRows(state.Left, i, work);
        MatrixView<T> right = j.Length == n ? state.Right.RowRange(j[0], n) : Skeleton<T>.SelectRows(state.Right, j, work);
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
