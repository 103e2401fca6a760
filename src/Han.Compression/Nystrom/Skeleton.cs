using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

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

    private readonly int length, fullRank, threads;
    private readonly CancellationToken cancellation;
    private PooledArray<T> basis;
    private PooledArray<int> places;

    /// <summary>Starts an empty skeleton of the columns of <paramref name="a"/>.</summary>
    public Skeleton(Submatrix<T> a)
        : base(a)
    {
        (length, fullRank) = (a.ColumnCount, Math.Min(a.RowCount, a.ColumnCount));
        (threads, cancellation) = (a.Threads, a.Cancellation);
        places.Reserve(length, 0);
        Places.Fill(-1);
    }

    /// <summary>U, with a column for each line.</summary>
    public MatrixView<T> Basis => new(basis.Items, length, Count);

    /// <summary>For each row, its place in I, or −1.</summary>
    public Span<int> Places => places.Items.AsSpan(0, length);

    /// <summary>The rows that the last change brought in, Î, are those from this place on.</summary>
    public int FirstNew { get; private set; }

    /// <summary>The weighted error that the last change left in the columns it was given.</summary>
    public double Residual { get; private set; }

    /// <summary>[I, E] ← SRR(A[:, J ∪ Ĵ]): chooses the skeleton afresh, in O(m·|J ∪ Ĵ|·|I|).</summary>
    /// <param name="columns">The columns J.</param>
    /// <param name="samples">The columns Ĵ, if any.</param>
    /// <param name="threshold">The weighted error to leave, in the Frobenius norm.</param>
    /// <param name="maxRank">The most rows to take.</param>
    public void Pivot(Lines<T> columns, Lines<T>? samples, double threshold, int maxRank)
    {
        using var work = Workspace.Open();
        double norm = double.Hypot(columns.Norm(), samples?.Norm() ?? 0), scale = Reciprocal(norm);
        MatrixView<T> x = work.Matrix<T>(columns.Count + (samples?.Count ?? 0), length);
        Weigh(columns.Entries, columns.Weights, scale, x.RowRange(0, columns.Count));
        if (samples is not null)
        {
            Weigh(samples.Entries, samples.Weights, scale, x.RowRange(columns.Count, samples.Count));
        }

        Span<int> order = work.Indices(length);
        int rank = Factorize(x, scale, Math.Max(threshold, Noise * norm), Math.Min(maxRank, fullRank), order);
        Retain(order[..rank]);
        Extend(x, rank, order, keep: 0);
        WeighByBasis();
    }

    /// <summary>Set-Upd: adds rows to the skeleton by pivoting the Schur complement's columns Ĵ, in O(m·|Ĵ|·|I|).</summary>
    /// <param name="samples">Holds the columns Ĵ.</param>
    /// <param name="first">Where in it they start.</param>
    /// <param name="threshold">The weighted error to leave, in the Frobenius norm.</param>
    /// <param name="maxRank">The most rows to end with.</param>
    public void Update(Lines<T> samples, int first, double threshold, int maxRank)
    {
        int old = FirstNew = Count, b = samples.Count - first;
        if (b == 0)
        {
            return;
        }

        // S[:, L] ← A[:, Ĵ] − U·A[I, Ĵ], which is exactly zero in the rows I.
        using var work = Workspace.Open();
        MatrixView<T> fresh = samples.Entries.ColumnRange(first, b), s = work.Matrix<T>(length, b);
        fresh.CopyTo(s);
        Blas.Gemm<T>(-T.One, Basis, SelectRows(fresh, Indices, work), T.One, s, threads, cancellation);

        // [K, Ê] ← SRR(S[:, L]), and I ← I ∪ K.
        double norm = samples.Norm(first), scale = Reciprocal(norm);
        MatrixView<T> x = work.Matrix<T>(b, length);
        Weigh(s, samples.Weights[first..], scale, x);
        Span<int> order = work.Indices(length);
        int added = Factorize(x, scale, Math.Max(threshold, Noise * norm), Math.Min(maxRank, fullRank) - old, order);
        Extend(x, added, order, keep: old);

        // Ē ← E₂ − Ê·E₁.
        MatrixView<T> e = Basis.ColumnRange(0, old);
        Blas.Gemm<T>(-T.One, Basis.ColumnRange(old, added), SelectRows(e, order[..added], work), T.One, e, threads, cancellation);
        WeighByBasis();
    }

    /// <summary>The row outside the skeleton that leans most on its <paramref name="k"/>th row, or −1 if none does.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int RunnerUp(int k)
    {
        Span<T> coefficients = Basis.Column(k);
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
            lightest = Weights[k] > 1.01 && (lightest < 0 || Weights[k] < Weights[lightest]) ? k : lightest;
        }

        return lightest < 0 ? -1 : RunnerUp(lightest);
    }

    /// <summary>Takes given rows into an empty skeleton, and leaves it to the caller to fill in the basis.</summary>
    public void Assign(ReadOnlySpan<int> indices)
    {
        Append(indices);
        basis.Reserve(checked(length * Count), 0);
        for (int k = 0; k < Count; k++)
        {
            Places[indices[k]] = k;
        }
    }

    public override void Dispose()
    {
        basis.Return();
        places.Return();
        base.Dispose();
    }

    /// <summary>Copies some rows of a matrix to the workspace.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static MatrixView<T> SelectRows(MatrixView<T> matrix, ReadOnlySpan<int> rows, Workspace work)
    {
        MatrixView<T> selected = work.Matrix<T>(rows.Length, matrix.Columns);
        for (int j = 0; j < matrix.Columns; j++)
        {
            Span<T> from = matrix.Column(j), to = selected.Column(j);
            for (int i = 0; i < rows.Length; i++)
            {
                to[i] = from[rows[i]];
            }
        }

        return selected;
    }

    /// <summary>Writes the basis P·[1; E] of what <see cref="Srr"/> left in <paramref name="x"/>, which it overwrites.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void WriteBasis(MatrixView<T> x, ReadOnlySpan<int> order, MatrixView<T> basis)
    {
        // Pivoting moves few rows, so all are copied as if it had moved none, and those few are then put right.
        x.Block(0, 0, basis.Columns, basis.Columns).SetIdentity();
        Blas.Copy(x.RowRange(0, basis.Columns).Transposed, basis);
        for (int i = 0; i < order.Length; i++)
        {
            for (int k = 0; order[i] != i && k < basis.Columns; k++)
            {
                basis[order[i], k] = x[k, i];
            }
        }
    }

    /// <summary>A power of two near 1/norm, which keeps squares in range and scales without rounding.</summary>
    public static double Reciprocal(double norm) =>
        Math.ScaleB(1, norm == 0 ? 0 : Math.Min(-Math.ILogB(RequireFinite(norm)), 960));

    /// <summary>x ← (scale·lines·diag(weights))ᵀ, a few rows at a time so that what is written stays in cache.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Weigh(MatrixView<T> lines, ReadOnlySpan<double> weights, double scale, MatrixView<T> x)
    {
        const int Tile = 256;
        using var work = Workspace.Open();
        MatrixView<T> scratch = work.Matrix<T>(Math.Min(Tile, lines.Rows), lines.Columns);
        for (int start = 0; start < lines.Rows; start += Tile)
        {
            MatrixView<T> tile = scratch.RowRange(0, Math.Min(Tile, lines.Rows - start));
            for (int k = 0; k < lines.Columns; k++)
            {
                Scale(Scalar.Parts(lines.Column(k).Slice(start, tile.Rows)), scale * weights[k], Scalar.Parts(tile.Column(k)));
            }

            Blas.Copy(tile.Transposed, x.ColumnRange(start, tile.Rows));
        }
    }

    /// <summary>Scales, and drops what is negligible beside 1: its products would be slow subnormal numbers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Scale(ReadOnlySpan<double> from, double factor, Span<double> to)
    {
        const double Negligible = 1e-60;
        int i = 0;
        for (; i <= from.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            Vector<double> scaled = new Vector<double>(from[i..]) * factor;
            Vector.AndNot(scaled, Vector.LessThan<double>(Vector.Abs(scaled), new(Negligible))).CopyTo(to[i..]);
        }

        for (; i < from.Length; i++)
        {
            to[i] = Math.Abs(from[i] * factor) < Negligible ? 0 : from[i] * factor;
        }
    }

    private int Factorize(MatrixView<T> x, double scale, double threshold, int maxRank, Span<int> order)
    {
        int rank = Srr.Factorize(x, scale * threshold, maxRank, order, out double residual, threads, cancellation);
        Residual = residual / scale;
        return rank;
    }

    /// <summary>Drops the lines that are not among these. The others need not be read again.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Retain(ReadOnlySpan<int> wanted)
    {
        int kept = 0;
        for (int k = 0; k < Count; k++)
        {
            int index = Indices[k];
            Places[index] = -1;
            if (wanted.Contains(index))
            {
                Move(k, kept);
                Places[index] = kept++;
            }
        }

        Truncate(FirstNew = kept);
    }

    /// <summary>Reads the rows that an SRR chose, unless they are held, and writes their columns of the basis.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Extend(MatrixView<T> x, int rank, ReadOnlySpan<int> order, int keep)
    {
        using var work = Workspace.Open();
        Span<int> missing = work.Indices(rank), targets = work.Indices(rank);
        int added = 0;
        for (int k = 0; k < rank; k++)
        {
            if (Places[order[k]] < 0)
            {
                Places[order[k]] = Count + added;
                missing[added++] = order[k];
            }

            targets[k] = Places[order[k]] - keep;
        }

        Append(missing[..added]);
        basis.Reserve(checked(length * Count), length * keep);
        MatrixView<T> u = Basis.ColumnRange(keep, rank);
        WriteBasis(x, order, u);
        for (int k = 0; k < rank; k++)
        {
            for (int target; (target = targets[k]) != k; (targets[k], targets[target]) = (targets[target], target))
            {
                Vectors.Swap(u.Column(k), u.Column(target));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WeighByBasis()
    {
        for (int k = 0; k < Count; k++)
        {
            Weights[k] = Vectors.Norm<T>(Basis.Column(k));
        }
    }
}
