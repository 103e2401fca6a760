using System.Numerics;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Compression;

/// <summary>A low-rank approximation of an m × n matrix A from its rows I and its columns J.</summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class NystromApproximation<T> : LinearOperator<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly FactoredOperator<T> byRows, byColumns;
    private readonly double tolerance;

    internal NystromApproximation(
        NystromState<T> state, double tolerance, double error, int samples, EntryReader<T> reader, NystromStopReason reason)
        : base(state.Left.Rows, state.Right.Rows)
    {
        byRows = new(Copy(state.Rows.Basis), Copy(state.Rows.Entries));
        byColumns = new(Copy(state.Columns.Entries), Copy(state.Columns.Basis));
        RowSkeleton = Array.AsReadOnly(state.Rows.Indices.ToArray());
        ColumnSkeleton = Array.AsReadOnly(state.Columns.Indices.ToArray());
        Form = state.ByRows ? NystromForm.Rows : NystromForm.Columns;
        (this.tolerance, EstimatedError, SamplesUsed, StopReason) = (tolerance, error, samples, reason);
        EntriesRead = reader.Count;
    }

    /// <summary>The number of rows in I, or of columns in J, whichever <see cref="Form"/> uses.</summary>
    public int Rank => Factors.Left.Columns;

    /// <summary>
    /// The form that this operator applies, and that <see cref="Rank"/> and <see cref="EstimatedError"/> describe.
    /// </summary>
    public NystromForm Form { get; }

    /// <summary>The rows I.</summary>
    public IReadOnlyList<int> RowSkeleton { get; }

    /// <summary>The columns J, which need not be as many as the rows.</summary>
    public IReadOnlyList<int> ColumnSkeleton { get; }

    /// <summary>An estimate of ‖A − Ã‖ in the Frobenius norm over ‖A‖₂, which bounds the relative error in both norms.</summary>
    /// <remarks>When the samples ran out, it dates from before the last of them were used, and errs on the high side.</remarks>
    public double EstimatedError { get; }

    /// <summary>The number of random columns drawn.</summary>
    public int SamplesUsed { get; }

    /// <summary>The number of entries read from the source.</summary>
    public long EntriesRead { get; }

    /// <summary>Why the scheme stopped.</summary>
    public NystromStopReason StopReason { get; }

    internal FactoredOperator<T> Factors => Form == NystromForm.Rows ? byRows : byColumns;

    /// <summary>A copy of U, m × |I|.</summary>
    public Matrix<T> RowBasis() => FactoredOperator<T>.Export(byRows.Left);

    /// <summary>A copy of V, n × |J|.</summary>
    public Matrix<T> ColumnBasis() => FactoredOperator<T>.Export(byColumns.Right);

    /// <summary>A copy of A[I, :].</summary>
    public Matrix<T> SkeletonRows() => FactoredOperator<T>.Export(byRows.Right.Transposed);

    /// <summary>A copy of A[:, J].</summary>
    public Matrix<T> SkeletonColumns() => FactoredOperator<T>.Export(byColumns.Left);

    /// <summary>A copy of A[I, J].</summary>
    public Matrix<T> Core()
    {
        using var work = Workspace.Open();
        return FactoredOperator<T>.Export(Core(work));
    }

    /// <summary>The approximation in any of its forms. Those other than <see cref="Form"/> have no error estimate.</summary>
    /// <param name="form">The form.</param>
    public LinearOperator<T> InForm(NystromForm form)
    {
        if (form is NystromForm.Rows or NystromForm.Columns)
        {
            return form == NystromForm.Rows ? byRows : byColumns;
        }

        if (form != NystromForm.TwoSided)
        {
            throw new ArgumentOutOfRangeException(nameof(form), form, "Use Rows, Columns or TwoSided.");
        }

        using var work = Workspace.Open();
        var left = new MatrixView<T>(RowCount, ColumnSkeleton.Count);
        Blas.Gemm<T>(T.One, byRows.Left, Core(work), T.Zero, left);
        return new FactoredOperator<T>(left, byColumns.Right);
    }

    /// <summary>Recompresses to a truncated singular value decomposition, in O(r²(m + n)), reading no entries.</summary>
    /// <param name="tolerance">
    /// The error that truncation may add, in the Frobenius norm over ‖A‖₂. By default, what is left of the original tolerance.
    /// </param>
    /// <param name="maxRank">The most singular values to keep.</param>
    public TruncatedSvd<T> ToSvd(double? tolerance = null, int? maxRank = null)
    {
        if (tolerance is not (null or (>= 0 and < 1)))
        {
            throw new ArgumentOutOfRangeException(
                nameof(tolerance), tolerance, "The tolerance is relative: at least 0, below 1.");
        }

        ArgumentOutOfRangeException.ThrowIfNegative(maxRank ?? 0, nameof(maxRank));
        return new(Factors, EstimatedError, tolerance ?? Math.Max(0, this.tolerance - EstimatedError), maxRank ?? int.MaxValue);
    }

    /// <summary>The approximation as a dense matrix.</summary>
    public Matrix<T> ToDense() => Factors.ToDense();

    /// <summary>The size, the rank, the estimated error, the cost and the reason for stopping.</summary>
    public override string ToString() => string.Create(
        System.Globalization.CultureInfo.InvariantCulture,
        $"{RowCount} × {ColumnCount}, rank {Rank}, estimated error {EstimatedError:0.0e+0}, " +
        $"{SamplesUsed} samples, {EntriesRead} entries read, stopped on {StopReason}");

    /// <inheritdoc/>
    protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
        Factors.MultiplyUnchecked(x, destination, count, transposition);

    private static MatrixView<T> Copy(MatrixView<T> a)
    {
        var copy = new MatrixView<T>(GC.AllocateUninitializedArray<T>(a.Rows * a.Columns), a.Rows, a.Columns);
        a.CopyTo(copy);
        return copy;
    }

    private MatrixView<T> Core(Workspace work) => Rows.Select(byColumns.Left, [.. RowSkeleton], work);
}
