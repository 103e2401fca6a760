using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Compression;

/// <summary>
/// One side of an approximation, and the paper's two ways to choose it. It is described here for the rows: the index set I,
/// the lines A[I, :] and the basis U = P·[1; E] with A ≈ U·A[I, :]. The columns (J, A[:, J], V) are the same for Aᵀ.
/// Each line is weighted by the norm of its column of U, which is how much of the matrix is interpolated from it.
/// </summary>
internal sealed class Skeleton<T> : Lines<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Pivots below this share of the weighted lines' norm would only fit their rounding errors.</summary>
    private const double Noise = 2 * Scalar.Epsilon;

    /// <summary>A line of no more weight than this stands for nothing but itself.</summary>
    private const double Lone = 1.01;

    private readonly ColumnSupply<T> supply;
    private readonly int size;
    private PooledArray<T> basis;
    private PooledArray<int> places;

    /// <summary>Starts an empty skeleton.</summary>
    [MethodImpl(AggressiveOptimization)]
    public Skeleton(ColumnSupply<T> supply, bool ofRows)
        : base(supply, ofRows)
    {
        (this.supply, size) = (supply, ofRows ? supply.RowCount : supply.ColumnCount);
        places.Reserve(size, 0);
        Places.Fill(-1);
    }

    /// <summary>U, with a column for each line.</summary>
    public MatrixView<T> Basis => Arrange(ref basis, size, Count, 0);

    /// <summary>For each row, its place in I, or −1.</summary>
    public Span<int> Places => places.Items.AsSpan(0, size);

    /// <summary>The rows that the other side has yet to be updated from, Î, are those from this place on.</summary>
    public int FirstNew { get; set; }

    /// <summary>The weighted error that the last change left in the columns it was given.</summary>
    public double Residual { get; private set; }

    /// <summary>[I, E] ← SRR(A[:, J ∪ Ĵ]): chooses the skeleton afresh, in O(m·|J ∪ Ĵ|·|I|).</summary>
    /// <param name="columns">The columns J, if any.</param>
    /// <param name="samples">The columns Ĵ, if any.</param>
    /// <param name="threshold">The weighted error to leave, in the Frobenius norm.</param>
    /// <param name="maxRank">The most rows to take.</param>
    public void Pivot(Lines<T>? columns, Lines<T>? samples, double threshold, int maxRank) =>
        Choose(columns, 0, samples, threshold, maxRank, keep: 0);

    /// <summary>Set-Upd: adds rows to the skeleton by pivoting the Schur complement's columns Ĵ, in O(m·|Ĵ|·|I|).</summary>
    /// <param name="columns">The other side, whose new lines are part of Ĵ, if any.</param>
    /// <param name="samples">The rest of Ĵ, if any.</param>
    /// <param name="threshold">The weighted error to leave, in the Frobenius norm.</param>
    /// <param name="maxRank">The most rows to end with.</param>
    public void Update(Skeleton<T>? columns, Lines<T>? samples, double threshold, int maxRank)
    {
        Choose(columns, columns?.FirstNew ?? 0, samples, threshold, maxRank, keep: Count);
        columns?.FirstNew = columns.Count;
    }

    /// <summary>Turns columns of A into those of the Schur complement S = A − U·A[I, :], which is zero in the rows I.</summary>
    public void ToResidual(in MatrixView<T> columns) => Eliminate(Basis, Indices, columns);

    /// <summary>The row outside the skeleton that leans most on its <paramref name="k"/>th row, or −1 if none does.</summary>
    [MethodImpl(AggressiveOptimization)]
    public int RunnerUp(int k)
    {
        Span<T> coefficients = Arrange(ref basis, size, k + 1, 0).Column(k);
        T own = coefficients[Indices[k]];
        coefficients[Indices[k]] = T.Zero;
        int row = Vectors.IndexOfMaxAbs<T>(coefficients);
        coefficients[Indices[k]] = own;
        return Places[row] < 0 ? row : -1;
    }

    /// <summary>A row beside the one that stands for the fewest others, where the matrix changes fastest; or −1.</summary>
    public int Frontier()
    {
        int lightest = -1;
        for (int k = 0; k < Count; k++)
        {
            lightest = Weights[k] > Lone && (lightest < 0 || Weights[k] < Weights[lightest]) ? k : lightest;
        }

        return lightest < 0 ? -1 : RunnerUp(lightest);
    }

    /// <summary>Takes given rows into an empty skeleton, and leaves it to the caller to fill in the basis.</summary>
    public void Assign(ReadOnlySpan<int> indices)
    {
        Append(indices);
        for (int k = 0; k < Count; k++)
        {
            Places[indices[k]] = k;
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public override void Dispose()
    {
        basis.Return();
        places.Return();
        base.Dispose();
    }

    /// <summary>x ← x − u·x[rows, :].</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Eliminate(in MatrixView<T> u, ReadOnlySpan<int> rows, in MatrixView<T> x)
    {
        using var work = Workspace.Open();
        Blas.Gemm<T>(-T.One, u, Rows.Select(x, rows, work), T.One, x, supply.Threads, supply.Cancellation);
    }

    /// <summary>Keeps all rows or none, and adds those that an SRR picks from what they leave of the weighted columns.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Choose(Lines<T>? columns, int first, Lines<T>? samples, double threshold, int maxRank, int keep)
    {
        int fromColumns = (columns?.Count ?? 0) - first, fromSamples = samples?.Count ?? 0;
        double norm = RequireFinite(double.Hypot(columns?.Norm(first) ?? 0, samples?.Norm() ?? 0));
        double scale = Scaling.Reciprocal(norm);
        PooledArray<T> scratch = default;
        using var work = Workspace.Open();
        MatrixView<T> x = Scratch(work, ref scratch, size, fromColumns + fromSamples);
        columns?.CopyWeighted(scale, x.ColumnRange(0, fromColumns));
        samples?.CopyWeighted(scale, x.ColumnRange(fromColumns, fromSamples));
        if (keep > 0)
        {
            ToResidual(x);
        }

        // [K, Ê] ← SRR(S[:, L]).
        int fullRank = supply.IsWhole ? Math.Min(supply.RowCount, supply.ColumnCount) : Math.Min(supply.RowCount, size);
        int room = Math.Clamp(Math.Min(maxRank, fullRank) - keep, 0, x.Columns);
        MatrixView<T> u = Arrange(ref basis, size, keep + room, keep);
        Span<int> chosen = work.Indices(room);
        chosen = chosen[..Srr.Factorize(
            x, scale * Math.Max(threshold, Noise * norm), u.ColumnRange(keep, room), chosen, out double residual,
            supply.Threads, supply.Cancellation)];
        scratch.Return();
        Residual = x.Columns > 0 ? residual / scale : Residual;
        if (keep > 0)
        {
            // Ē ← E₂ − Ê·E₁.
            Eliminate(u.ColumnRange(keep, chosen.Length), chosen, u.ColumnRange(0, keep));
        }
        else if (Count > 0)
        {
            DropAllBut(chosen);
        }

        Admit(chosen, u.ColumnRange(keep, chosen.Length), keep);
        for (int k = 0; k < Count; k++)
        {
            Weights[k] = Vectors.Norm<T>(u.Column(k));
        }
    }

    /// <summary>The lines that stay need not be read again, nor be new to the other side.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void DropAllBut(ReadOnlySpan<int> wanted)
    {
        int kept = 0, old = 0;
        for (int k = 0; k < Count; k++)
        {
            bool stays = wanted.Contains(Indices[k]);
            old += stays && k < FirstNew ? 1 : 0;
            (Places[Indices[k]], Indices[k]) = stays ? (kept++, Indices[k]) : (-1, -1);
        }

        Compact();
        FirstNew = old;
    }

    /// <summary>Appends the chosen rows that are not in I yet, and puts their columns of the basis in the order of I.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void Admit(Span<int> chosen, in MatrixView<T> u, int firstPlace)
    {
        using var work = Workspace.Open();
        Span<int> missing = work.Indices(chosen.Length);
        int added = 0;
        foreach (int row in chosen)
        {
            if (Places[row] < 0)
            {
                Places[row] = Count + added;
                missing[added++] = row;
            }
        }

        Append(missing[..added]);
        for (int k = 0; k < chosen.Length; k++)
        {
            for (int target; (target = Places[chosen[k]] - firstPlace) != k;)
            {
                (chosen[k], chosen[target]) = (chosen[target], chosen[k]);
                Vectors.Swap(u.Column(k), u.Column(target));
            }
        }
    }
}
