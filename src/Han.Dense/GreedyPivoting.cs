using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Dense;

/// <summary>
/// The state of X ≈ L·Qᴴ, where each column of Q is the largest row of what is left, by block Gram–Schmidt. A pivot only reads X:
/// it finds its column of L and downdates the rows' norms. The updates of X are put off, and made by one GEMM before the norms
/// lose their digits.
/// </summary>
internal ref struct GreedyPivoting<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Squared norms that have been downdated by this factor have about four digits left.</summary>
    public const double DowndateRange = 1e-11;

    /// <summary>The rows among which <see cref="LookAhead"/> chooses, for each pivot that it proposes.</summary>
    private const int CandidatesPerPivot = 4;

    /// <summary>A proposed pivot is taken if its squared norm is at least this share of the largest.</summary>
    private const double LargeEnough = 0.1;

    /// <summary>Candidates with more entries than this outgrow the cache, and are pivoted through their Gram matrix.</summary>
    private const int CachedEntries = 1 << 17;

    /// <summary>The range of squared norms in which two passes of Cholesky make such candidates orthonormal.</summary>
    private const double GramRange = 1e-6;

    private readonly MatrixView<T> x, l, q;
    private readonly MatrixView<double> squares;
    private readonly Span<int> pivots;
    private readonly Span<T> coefficients;
    private readonly int threads;

    // The pivots that have been taken out of X, and the largest squared norm just after that.
    private int applied;
    private double measuredLargest;

    /// <summary>Starts with no pivots. It takes as many as L has columns, and holds up to <paramref name="room"/> of Q.</summary>
    [MethodImpl(AggressiveOptimization)]
    public GreedyPivoting(in MatrixView<T> x, in MatrixView<T> l, Span<int> pivots, int room, int threads, Workspace work)
    {
        (this.x, this.l, this.threads) = (x, l, threads);
        this.pivots = pivots;
        (q, squares) = (work.Matrix<T>(x.Columns, room), work.Matrix<double>(x.Rows, 1));
        coefficients = work.Vector<T>(Math.Max(room, l.Columns));
        Update();
    }

    public int Rank { get; private set; }

    /// <summary>The pivots not yet taken out of X.</summary>
    public readonly int Pending => Rank - applied;

    /// <summary>The sum of the squares of what is left.</summary>
    public double Total { get; private set; }

    /// <summary>The same when it was last measured, by <see cref="Update"/>.</summary>
    public double MeasuredTotal { get; private set; }

    /// <summary>The largest squared norm of a row of what is left.</summary>
    public double Largest { get; private set; }

    /// <summary>Whether the norms are about to lose their digits.</summary>
    public readonly bool IsStale => Total <= DowndateRange * MeasuredTotal || Largest <= DowndateRange * measuredLargest;

    private readonly int LargestRow =>
        MemoryMarshal.Cast<double, long>(squares.Span).IndexOf(BitConverter.DoubleToInt64Bits(Largest));

    public readonly double Square(int row) => squares[row, 0];

    /// <summary>Takes the largest row. The pending vectors are taken out twice, as the first time cancels digits.</summary>
    [MethodImpl(AggressiveOptimization)]
    public unsafe void Step()
    {
        int p = LargestRow, c = x.Columns, pending = Pending;
        Span<T> vector = q.Column(pending);
        ConjugateRow(x, p, 0, vector);
        ConjugateRow(l, p, applied, coefficients[..pending]);
        fixed (T* rows = &Simd.Origin(x), earlier = &Simd.Origin(q), v = vector, weights = coefficients, y = l.Column(Rank))
        {
            if (pending > 0)
            {
                Panel<T> plain = new(earlier, c, 0, conjugate: false), conjugated = new(earlier, c, 0, conjugate: true);
                plain.Multiply(c, pending, -T.One, weights, 1, T.One, v);
                conjugated.MultiplyTransposed(c, pending, T.One, v, T.Zero, weights);
                plain.Multiply(c, pending, -T.One, weights, 1, T.One, v);
            }

            Vectors.ScaleReal(vector, 1 / Vectors.Norm<T>(vector));
            new Panel<T>(rows, x.Stride, 0, conjugate: false).Multiply(x.Rows, c, T.One, v, 1, T.Zero, y);
        }

        Accept(p);
    }

    /// <summary>Takes the largest row by a step of Cholesky on X·Xᴴ. That gives no Q, so no update can follow.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Step(in MatrixView<T> gram)
    {
        int p = LargestRow;
        T inverse = Scalar.FromReal<T>(1 / Math.Sqrt(Largest));
        MatrixView<T> earlier = l.ColumnRange(applied, Pending);
        gram.Column(p).CopyTo(l.Column(Rank));
        Blas.Gemm(-inverse, earlier, earlier.RowRange(p, 1).Adjoint, inverse, l.ColumnRange(Rank, 1));
        l[p, Rank] = Scalar.FromReal<T>(Math.Sqrt(Largest));
        Accept(p);
    }

    /// <summary>Proposes some pivots, and takes them in turn for as long as they prove large enough and are needed.</summary>
    /// <returns>How many it took: at least one, the largest row.</returns>
    public int StepAhead(scoped Span<int> proposed, double goal, CancellationToken cancellation)
    {
        int count = LookAhead(proposed, cancellation), taken = 0;
        do
        {
            Accept(proposed[taken++]);
        }
        while (taken < count && Total > goal && !IsStale && Square(proposed[taken]) >= LargeEnough * Largest);

        return taken;
    }

    /// <summary>Makes the pending updates and measures the rows anew, in batches that stay in the cache in between.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Update()
    {
        // Rows too long for any batch to stay there come in one that is tall enough to pay for copying Q.
        int batch = x.Columns > 1024 ? 288 : Math.Max(96, (32768 / Math.Max(1, x.Columns)) & -32);
        var parts = (x, l: l.ColumnRange(applied, Pending), q: q.ColumnRange(0, Pending), squares);
        Blocks.For(x.Rows, batch, threads, parts, static (s, start, count) =>
        {
            MatrixView<T> rows = s.x.RowRange(start, count);
            Blas.Gemm(-T.One, s.l.RowRange(start, count), s.q.Adjoint, T.One, rows);
            Rows.SumSquares(rows, s.squares.Span.Slice(start, count));
        });

        // The pivot rows now hold rounding errors, which must never be taken for pivots.
        foreach (int row in pivots[..Rank])
        {
            squares[row, 0] = 0;
        }

        Survey();
        (applied, MeasuredTotal, measuredLargest) = (Rank, Total, Largest);
    }

    [MethodImpl(AggressiveInlining)]
    private static void ConjugateRow(in MatrixView<T> a, int row, int first, Span<T> entries)
    {
        T[] array = a.Array;
        for (int j = 0, at = a.Offset + row + (first * a.Stride); j < entries.Length; j++, at += a.Stride)
        {
            entries[j] = Scalar.Conjugate(array[at]);
        }
    }

    /// <summary>Pivots a few candidate rows, and writes their columns of L with one GEMM. Returns how many.</summary>
    private readonly int LookAhead(scoped Span<int> proposed, CancellationToken cancellation)
    {
        using var work = Workspace.Open();
        Span<int> candidates = Candidates(work.Indices((CandidatesPerPivot * proposed.Length) + 1));
        MatrixView<T> y = Rows.Select(x, candidates, work), earlier = q.ColumnRange(0, Pending);
        MatrixView<T> known = Rows.Select(l.ColumnRange(applied, Pending), candidates, work);
        Blas.Gemm(-T.One, known, earlier.Adjoint, T.One, y, threads, cancellation);
        bool byGram = (long)y.Rows * y.Columns > CachedEntries;
        int count = byGram ? ProposeByGram(y, proposed, cancellation) : Propose(y, proposed);
        foreach (ref int row in proposed[..count])
        {
            row = candidates[row];
        }

        MatrixView<T> next = q.ColumnRange(Pending, count), overlap = work.Matrix<T>(Pending, count);
        Blas.Gemm(T.One, earlier.Adjoint, next, T.Zero, overlap, threads, cancellation);
        Blas.Gemm(-T.One, earlier, overlap, T.One, next, threads, cancellation);
        count = byGram ? Orthonormalize(next, cancellation) : count;
        Blas.Gemm(T.One, x, next.ColumnRange(0, count), T.Zero, l.ColumnRange(Rank, count), threads, cancellation);
        return count;
    }

    /// <summary>Pivots candidates one at a time, and writes the next columns of Q.</summary>
    private readonly int Propose(in MatrixView<T> y, scoped Span<int> proposed)
    {
        using var work = Workspace.Open();
        var few = new GreedyPivoting<T>(y, work.Matrix<T>(y.Rows, proposed.Length), proposed, proposed.Length, 1, work);
        do
        {
            few.Step();
        }
        while (few.Rank < proposed.Length && few.Largest > DowndateRange * measuredLargest);

        few.q.ColumnRange(0, few.Rank).CopyTo(q.ColumnRange(Pending, few.Rank));
        return few.Rank;
    }

    /// <summary>The same through their Gram matrix, which leaves the columns of Q only nearly orthonormal.</summary>
    private readonly int ProposeByGram(in MatrixView<T> y, scoped Span<int> proposed, CancellationToken cancellation)
    {
        using var work = Workspace.Open();
        MatrixView<T> gram = work.Matrix<T>(y.Rows, y.Rows), factor = work.Matrix<T>(y.Rows, proposed.Length);
        Blas.GemmLower(T.One, y, y.Adjoint, T.Zero, gram, threads, cancellation);
        Blas.MirrorLower(gram, Op.Adjoint);
        var few = new GreedyPivoting<T>(y, factor, proposed, 0, 1, work);
        double least = Math.Max(GramRange * few.Largest, DowndateRange * measuredLargest);
        do
        {
            few.Step(gram);
        }
        while (few.Rank < proposed.Length && few.Largest > least);

        MatrixView<T> next = q.ColumnRange(Pending, few.Rank);
        Blas.Copy(Rows.Select(y, proposed[..few.Rank], work).Adjoint, next);
        MatrixView<T> triangle = Rows.Select(factor.ColumnRange(0, few.Rank), proposed[..few.Rank], work);
        Triangular.Solve(Side.Right, Triangle.Lower, triangle.Adjoint, next, unit: false, threads, cancellation);
        return few.Rank;
    }

    /// <summary>Makes nearly orthonormal columns fully so. Returns how many it keeps: all, or failing that the first.</summary>
    private readonly int Orthonormalize(in MatrixView<T> columns, CancellationToken cancellation)
    {
        using var work = Workspace.Open();
        MatrixView<T> gram = work.Matrix<T>(columns.Columns, columns.Columns);
        Blas.GemmLower(T.One, columns.Adjoint, columns, T.Zero, gram, threads, cancellation);
        bool sound = Cholesky.Factorize(gram, gram.Rows, 1, cancellation);
        for (int k = 0; k < gram.Rows; k++)
        {
            sound &= Math.Abs(Scalar.Abs(gram[k, k]) - 1) < 1.0 / gram.Rows;
        }

        if (!sound)
        {
            Vectors.ScaleReal(columns.Column(0), 1 / Vectors.Norm<T>(columns.Column(0)));
            return 1;
        }

        Triangular.Solve(Side.Right, Triangle.Lower, gram.Adjoint, columns, unit: false, threads, cancellation);
        return columns.Columns;
    }

    /// <summary>Makes a row the next pivot, once its column of L is written.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Accept(int row)
    {
        Vectors.SubtractSquares<T>(l.Column(Rank), squares.Span);
        (squares[row, 0], pivots[Rank]) = (0, row);
        Rank++;
        Survey();
    }

    /// <summary>Finds the total and the largest of the squares. One that rounding has made negative counts as zero.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Survey()
    {
        Span<double> all = squares.Span;
        Vector<double> totals = default, largests = default;
        foreach (Vector<double> part in MemoryMarshal.Cast<double, Vector<double>>(all))
        {
            totals += Vector.AndNot(part, Vector.LessThan<double>(part, default));
            largests = Vector.MaxNative(largests, part);
        }

        (double total, double largest) = (Vector.Sum(totals), 0);
        for (int i = 0; i < Vector<double>.Count; i++)
        {
            largest = double.MaxNative(largest, largests[i]);
        }

        foreach (double square in all[(all.Length & -Vector<double>.Count)..])
        {
            (total, largest) = (total + Math.Max(square, 0), double.MaxNative(largest, square));
        }

        (Total, Largest) = (total, largest);
    }

    /// <summary>
    /// The largest row of each of some runs. Neighbouring rows tend to be alike, so this spreads the candidates, and a run is
    /// shorter where much is left.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly Span<int> Candidates(Span<int> room)
    {
        Span<double> all = squares.Span;

        // Each row counts for its square plus the mean, twice the total in all. The last place is spare, for rounding errors.
        double mean = Total / all.Length, quota = 2 * Total / (room.Length - 1), filled = 0, best = 0;
        int count = 0;
        for (int i = 0; i < all.Length; i++)
        {
            if (all[i] > best)
            {
                (best, room[count]) = (all[i], i);
            }

            if ((filled += all[i] + mean) >= quota && best > 0)
            {
                (count, filled, best) = (count + 1, 0, 0);
            }
        }

        return room[..(best > 0 ? count + 1 : count)];
    }
}
