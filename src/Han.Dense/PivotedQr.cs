using System.Numerics;
using System.Runtime.CompilerServices;

namespace Han.Dense;

/// <summary>
/// Pivoted QR that stops at the numerical rank, for entries scaled to about one. It pivots rows, which makes it the QR of the
/// adjoint. The residual that it gives is that of the matrix itself, to about four digits.
/// </summary>
/// <remarks>
/// A small matrix takes one pivot at a time. Larger ones leave most of the work to GEMM: a tall one by looking ahead among a few
/// rows, and a wide one by finishing on its Gram matrix, once so few digits remain to be found that squaring loses none of them.
/// One that outgrows every cache is taken in <see cref="PivotingStages"/>.
/// </remarks>
internal static class PivotedQr
{
    /// <summary>The most pivots that are proposed at once.</summary>
    private const int MostAhead = 32;

    /// <summary>The rows and the entries from which a matrix is too large to read for every pivot.</summary>
    private const int ManyRows = 256, ManyEntries = 1 << 15;

    /// <summary>The Gram matrix costs as much as one pivot for this many rows.</summary>
    private const int RowsPerPivot = 10;

    /// <summary>The pivots from which the rate of decay can be told, and below which a Gram matrix never pays.</summary>
    private const int FewPivots = 4;

    /// <summary>
    /// X ≈ L·Qᴴ. It stops at the first rank k at which the error's Frobenius norm, the <paramref name="residual"/>, is at most
    /// <paramref name="threshold"/>, or when L is full. The rows pivots[..k] of L are lower triangular but for rounding errors.
    /// X is overwritten, and Q is not kept.
    /// </summary>
    /// <returns>The rank k.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int FactorizeRows<T>(
        in MatrixView<T> x, double threshold, in MatrixView<T> l, Span<int> pivots, out double residual, int threads = 1,
        CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        if (PivotingStages.Pay(x.Rows, x.Columns))
        {
            return PivotingStages.FactorizeRows(x, threshold, l, pivots, out residual, threads, cancellation);
        }

        int m = x.Rows, limit = Math.Min(l.Columns, Math.Min(m, x.Columns));
        bool large = m >= ManyRows && (long)m * x.Columns >= ManyEntries;
        int mostPending = large ? Math.Max(MostAhead, m / 8) : Math.Max(12, m / 4);
        using var work = Workspace.Open();
        var state = new GreedyPivoting<T>(
            x, l, pivots, Math.Min(limit, mostPending + (large ? MostAhead : 0)), large ? threads : 1, work);
        Span<int> proposed = large ? work.Indices(MostAhead) : default;
        double goal = threshold * threshold;

        // Decay slows down, so its rate is taken from a mark that trails at a quarter to a half of the rank.
        (int Rank, double Total) mark = (0, state.Total), nextMark = mark;
        for (int ahead = MostAhead / 2; ;)
        {
            cancellation.ThrowIfCancellationRequested();
            if (state.Pending > 0 && (state.IsStale || (state.Pending >= mostPending && state.Total > goal)))
            {
                state.Update();
            }

            if (!(state.Total > goal) || state.Rank == limit)
            {
                break;
            }

            if (state.Rank > 2 * nextMark.Rank)
            {
                (mark, nextMark) = (nextMark, (state.Rank, state.Total));
            }

            if (m <= 2 * x.Columns && GramPays(ref state, mark, goal, m))
            {
                FinishOnGram(ref state, x, goal, limit, threads, cancellation);
                break;
            }

            if (!large)
            {
                state.Step();
                continue;
            }

            int taken = state.StepAhead(proposed[..Math.Min(ahead, limit - state.Rank)], goal, cancellation);
            ahead = Math.Clamp(2 * taken, MostAhead / 4, MostAhead);
        }

        residual = state.Rank == Math.Min(m, x.Columns) ? 0 : Math.Sqrt(state.Total);
        return state.Rank;
    }

    /// <summary>
    /// The same for the columns of A. The first k rows then hold [R₁₁ R₁₂], with column j belonging to the original column
    /// order[j]. The rest of the matrix is scratch.
    /// </summary>
    public static int Factorize<T>(
        in MatrixView<T> a, double threshold, int maxRank, Span<int> order, out double residual, int threads = 1,
        CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        MatrixView<T> x = work.Matrix<T>(a.Columns, a.Rows);
        MatrixView<T> l = work.Matrix<T>(a.Columns, Math.Min(maxRank, Math.Min(a.Rows, a.Columns)));
        Blas.Copy(a.Adjoint, x);
        int rank = FactorizeRows(x, threshold, l, order, out residual, threads, cancellation);
        CompleteOrder(order[..a.Columns], rank);
        Blas.Copy(Rows.Select(l.ColumnRange(0, rank), order[..a.Columns], work).Adjoint, a.RowRange(0, rank));
        return rank;
    }

    /// <summary>Lists after the pivots all the other indices, ascending.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void CompleteOrder(Span<int> order, int rank)
    {
        using var work = Workspace.Open();
        Span<int> taken = work.Indices(order.Length);
        taken.Clear();
        foreach (int pivot in order[..rank])
        {
            taken[pivot] = 1;
        }

        for (int i = 0; rank < order.Length; i++)
        {
            (order[rank], rank) = (i, rank + 1 - taken[i]);
        }
    }

    /// <summary>Whether the goal is within the range of squares, and at the latest rate of decay many pivots away.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool GramPays<T>(ref GreedyPivoting<T> state, (int Rank, double Total) mark, double goal, int rows)
        where T : unmanaged, INumberBase<T> =>
        rows >= FewPivots * RowsPerPivot && state.Rank >= FewPivots && GreedyPivoting<T>.DowndateRange * state.Total < goal
        && RowsPerPivot * (state.Rank - mark.Rank) * Math.Log(state.Total / goal) > rows * Math.Log(mark.Total / state.Total);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FinishOnGram<T>(
        ref GreedyPivoting<T> state, in MatrixView<T> x, double goal, int limit, int threads, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        if (GreedyPivoting<T>.DowndateRange * state.MeasuredTotal >= goal)
        {
            state.Update();
        }

        using var work = Workspace.Open();
        MatrixView<T> gram = work.Matrix<T>(x.Rows, x.Rows);
        Blas.GemmLower(T.One, x, x.Adjoint, T.Zero, gram, threads, cancellation);
        Blas.MirrorLower(gram, Op.Adjoint);
        while (state.Total > goal && state.Rank < limit)
        {
            cancellation.ThrowIfCancellationRequested();
            state.Step(gram);
        }
    }
}
