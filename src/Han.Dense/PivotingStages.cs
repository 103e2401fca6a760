using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>
/// Pivoted QR for a matrix that outgrows every cache. It takes many pivots for each pass over the matrix, and between stages
/// drops the rows that are finished: the pivots, and those with next to nothing left. At high ranks that halves the work.
/// </summary>
internal static class PivotingStages
{
    private const int LeastRows = 1024, LeastColumns = 512;

    /// <summary>The pivots in a stage, and the fewest and the most that are proposed at once.</summary>
    private const int StagePivots = 384, FewestAhead = 16, MostAhead = 96;

    /// <summary>The share of the squared threshold that the dropped rows may hold together.</summary>
    private const double Negligible = 0.05;

    public static bool Pay(int rows, int columns) => rows >= LeastRows && columns >= LeastColumns;

    /// <inheritdoc cref="PivotedQr.FactorizeRows"/>
    public static int FactorizeRows<T>(
        MatrixView<T> x, double threshold, in MatrixView<T> l, Span<int> pivots, out double residual, int threads,
        CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        int full = Math.Min(x.Rows, x.Columns), limit = Math.Min(l.Columns, full), rank = 0;
        double goal = threshold * threshold, floor = Negligible * goal / x.Rows, dropped = 0;

        // The original row of each that is left.
        int[] rows = [.. Enumerable.Range(0, x.Rows)];
        while (true)
        {
            using var work = Workspace.Open();
            bool last = !Pay(x.Rows, x.Columns);
            MatrixView<T> part = l.Block(0, rank, x.Rows, Math.Min(limit - rank, last ? x.Rows : StagePivots));
            Span<double> squares = work.Vector<double>(x.Rows);
            bool more = rank + part.Columns < limit;
            int found = last
                ? PivotedQr.FactorizeRows(x, Math.Sqrt(goal - dropped), part, pivots[rank..], out residual, threads, cancellation)
                : Stage(x, goal - dropped, part, pivots[rank..], more ? squares : [], out residual, threads, cancellation);
            for (int end = rank + found; rank < end; rank++)
            {
                pivots[rank] = rows[pivots[rank]];
                Spread(l.Column(rank), rows);
            }

            if (last || !more || !(residual * residual > goal - dropped))
            {
                residual = rank == full ? 0 : Math.Sqrt((residual * residual) + dropped);
                return rank;
            }

            List<int> kept = [];
            for (int i = 0; i < squares.Length; i++)
            {
                dropped += squares[i] > floor ? 0 : squares[i];
                if (squares[i] > floor)
                {
                    kept.Add(i);
                }
            }

            (x, rows) = (Keep(x, [.. kept], threads), [.. kept.Select(i => rows[i])]);
        }
    }

    /// <summary>Pivots until L is full or the goal is met. If squares are wanted, it leaves X and those up to date.</summary>
    private static int Stage<T>(
        in MatrixView<T> x, double goal, in MatrixView<T> l, Span<int> pivots, Span<double> squares, out double residual,
        int threads, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        var state = new GreedyPivoting<T>(x, l, pivots, l.Columns, threads, work);
        Span<int> proposed = work.Indices(MostAhead);
        for (int ahead = MostAhead / 2; state.Total > goal && state.Rank < l.Columns;)
        {
            int taken = state.StepAhead(proposed[..Math.Min(ahead, l.Columns - state.Rank)], goal, cancellation);
            ahead = Math.Clamp(2 * taken, FewestAhead, MostAhead);
            if (state.IsStale || (state.Rank == l.Columns && !squares.IsEmpty))
            {
                state.Update();
            }
        }

        for (int i = 0; i < squares.Length; i++)
        {
            squares[i] = state.Square(i);
        }

        residual = Math.Sqrt(state.Total);
        return state.Rank;
    }

    /// <summary>Moves some rows, given in ascending order, to the top of a matrix, and returns that part.</summary>
    private static MatrixView<T> Keep<T>(MatrixView<T> x, int[] rows, int threads)
        where T : unmanaged, INumberBase<T>
    {
        Blocks.For(x.Columns, LeastColumns / 4, threads, (x, rows), static (s, first, count) =>
        {
            for (int j = first; j < first + count; j++)
            {
                Gather(s.x.Column(j), s.rows);
            }
        });
        return x.RowRange(0, rows.Length);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Gather<T>(Span<T> column, ReadOnlySpan<int> rows)
    {
        for (int i = 0; i < rows.Length; i++)
        {
            column[i] = column[rows[i]];
        }
    }

    /// <summary>The reverse of <see cref="Gather"/>, with zeros in the other rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Spread<T>(Span<T> column, ReadOnlySpan<int> rows)
        where T : unmanaged, INumberBase<T>
    {
        column[rows.Length..].Clear();
        for (int i = rows.Length - 1; i >= 0; i--)
        {
            T entry = column[i];
            column[i] = T.Zero;
            column[rows[i]] = entry;
        }
    }
}
