using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Tree;

/// <summary>Overwrites a contiguous destination with the entries of some rows, in one cluster of columns.</summary>
internal delegate void RowReader<T>(int cluster, MatrixView<T> destination)
    where T : unmanaged, INumberBase<T>;

/// <summary>A compressed matrix H that approximates a source A. Every index and vector is in the caller's order.</summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public abstract class HierarchicalMatrix<T> : LinearOperator<T>
    where T : unmanaged, INumberBase<T>
{
    private protected HierarchicalMatrix(ClusterTree rowTree, ClusterTree columnTree, BuildRecord record)
        : this(new Ownership(rowTree, record.Team), new Ownership(columnTree, record.Team), record)
    {
    }

    // A matrix that a team shares is, on each rank, an operator on that rank's parts of the vectors.
    private HierarchicalMatrix(Ownership rows, Ownership columns, BuildRecord record)
        : base(rows.Count, columns.Count) =>
        (OwnRows, OwnColumns, RowTree, ColumnTree, Record) = (rows, columns, rows.Tree, columns.Tree, record);

    /// <summary>The largest rank of any compressed block.</summary>
    public int MaxRank => RanksByLevel() is [_, ..] ranks ? ranks.Max() : 0;

    /// <summary>
    /// ‖A − H‖/‖A‖ by the check that ended the build: the larger of its spectral and Frobenius estimates.
    /// </summary>
    public double EstimatedError => Record.Error.Relative;

    /// <summary>Ranks, memory, entries read and error.</summary>
    public CompressionSummary Summary => new(
        RanksByLevel(), Bytes + Record.BytesElsewhere, (double)RowTree.Count * ColumnTree.Count * Unsafe.SizeOf<T>(), Record);

    internal ClusterTree RowTree { get; }

    /// <summary>The same object as <see cref="RowTree"/> where rows and columns share their points.</summary>
    internal ClusterTree ColumnTree { get; }

    internal Ownership OwnRows { get; }

    internal Ownership OwnColumns { get; }

    internal Team Team => OwnRows.Team;

    /// <summary>Completed by the final check, before anyone else sees the matrix.</summary>
    internal BuildRecord Record { get; set; }

    /// <summary>The memory of the entries and indices that this rank stores.</summary>
    internal abstract long Bytes { get; }

    /// <summary>One entry of H. Each call walks the tree, so use products or <see cref="ToDense"/> for many.</summary>
    public T this[int row, int column]
    {
        get
        {
            ArgumentOutOfRangeException.ThrowIfNegative(row);
            ArgumentOutOfRangeException.ThrowIfNegative(column);
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(row, RowCount);
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(column, ColumnCount);
            int position = ColumnTree.Positions[column], leaf = ColumnTree.LeafAt(position);
            using var work = Workspace.Open();
            MatrixView<T> entries = work.Matrix<T>(1, ColumnTree.Size(leaf));
            ReadRows([RowTree.Positions[row]], leaf, transposed: false, entries);
            return entries[0, position - ColumnTree.Start(leaf)];
        }
    }

    /// <summary>
    /// Measures ‖A − H‖/‖A‖ against every entry of a source: the larger of its spectral and Frobenius values, to about 20%.
    /// </summary>
    /// <remarks>It reads each entry once, whatever symmetry the source declares, and keeps none.</remarks>
    /// <param name="source">The matrix A, which need not be the object that H was built from.</param>
    /// <param name="cancellationToken">Stops the reading.</param>
    /// <exception cref="ArgumentException">The source has another size.</exception>
    /// <exception cref="NonFiniteEntryException">An entry is NaN or infinite.</exception>
    public double Verify(IMatrixSource<T> source, CancellationToken cancellationToken = default)
    {
        const int PowerSteps = 8;
        var reader = new EntryReader<T>(source, cancellationToken);
        if ((source.RowCount, source.ColumnCount) != (RowTree.Count, ColumnTree.Count))
        {
            throw new ArgumentException(
                $"The source is {source.RowCount} × {source.ColumnCount}, but the matrix {RowTree.Count} × " +
                $"{ColumnTree.Count}. Give the source that it was compressed from.", nameof(source));
        }

        // ‖H‖₂ is the better estimate of ‖A‖₂, unless the two matrices have little to do with each other.
        var check = new CompleteCheck<T>(reader, OwnRows, OwnColumns, Op.None, seed: 1, Record.Threads);
        Norms error = check.Compare(MultiplyPart).Error;
        double norm = NormEstimate.Spectral(this, PowerSteps);
        return new ErrorEstimate(error, new(error.Spectral < norm / 4 ? norm : check.Spectral, check.Frobenius)).Relative;
    }

    /// <summary>The entries H[i, i].</summary>
    public T[] Diagonal()
    {
        var diagonal = new T[Math.Min(RowCount, ColumnCount)];
        foreach (int leaf in OwnColumns.Leaves)
        {
            ReadDiagonal(leaf, diagonal);
        }

        return diagonal;
    }

    /// <summary>A dense copy of H.</summary>
    /// <exception cref="InvalidOperationException">It has more entries than an array can hold.</exception>
    public Matrix<T> ToDense()
    {
        const int Width = 32;
        var dense = new MatrixView<T>(RowCount, ColumnCount);
        Threads.For(dense.IsEmpty ? 0 : ((ColumnCount - 1) / Width) + 1, Record.Threads, strip =>
        {
            int[] positions = [.. Enumerable.Range(strip * Width, Math.Min(Width, ColumnCount - (strip * Width)))];
            using var work = Workspace.Open();
            MatrixView<T> rows = work.Matrix<T>(positions.Length, RowCount), columns = work.Matrix<T>(RowCount, positions.Length);
            ReadRows(positions, ClusterTree.Root, transposed: true, rows);
            Blas.Copy(rows.Transposed, columns);
            for (int j = 0; j < positions.Length; j++)
            {
                var column = new MatrixView<T>(columns.Array, columns.Offset + (j * RowCount), 1, RowCount, 1);
                Batch.Scatter(column, RowTree.Order, conjugate: false, dense.Column(ColumnTree.Order[positions[j]]));
            }
        });
        return Matrix<T>.Build.Dense(RowCount, ColumnCount, dense.Array);
    }

    /// <summary>The format, the size and the <see cref="Summary"/>.</summary>
    public override string ToString() =>
        $"{GetType().Name.Split('`')[0]}<{typeof(T).Name}> {RowCount} × {ColumnCount}: {Summary.Figures}";

    /// <summary>The checked product, in which a rank takes part even if its parts of the vectors are empty.</summary>
    internal void MultiplyPart(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition)
    {
        Multiply(x, destination, count, transposition);
        if (!Team.IsAlone && count > 0 && (x.IsEmpty || destination.IsEmpty))
        {
            MultiplyCore(x, destination, count, transposition);
        }
    }

    /// <summary>The largest rank at the levels 1 … Depth.</summary>
    internal abstract int[] RanksByLevel();

    /// <summary>
    /// Overwrites a contiguous destination with the entries of some rows of H, or of Hᵀ, in one cluster of columns.
    /// </summary>
    /// <param name="positions">The rows, as ascending positions in their tree.</param>
    /// <param name="cluster">The columns, as a cluster of their tree.</param>
    /// <param name="transposed">Whether to read Hᵀ, whose rows belong to <see cref="ColumnTree"/>.</param>
    /// <param name="destination">One row for each position, one column for each position in the cluster.</param>
    internal abstract void ReadRows(ReadOnlySpan<int> positions, int cluster, bool transposed, MatrixView<T> destination);

    /// <summary>Prepares to read some rows in many clusters. In a team it is collective, and a rank reads its own.</summary>
    internal virtual RowReader<T> OpenRows(int[] positions, bool transposed) =>
        (cluster, destination) => ReadRows(positions, cluster, transposed, destination);

    /// <summary>Writes the diagonal entries whose columns are in one leaf.</summary>
    private protected virtual void ReadDiagonal(int leaf, T[] diagonal)
    {
        int[] rows = [.. ColumnTree.Indices(leaf).ToArray().Where(i => i < RowCount).Select(i => RowTree.Positions[i]).Order()];
        using var work = Workspace.Open();
        MatrixView<T> entries = work.Matrix<T>(rows.Length, ColumnTree.Size(leaf));
        ReadRows(rows, leaf, transposed: false, entries);
        for (int i = 0; i < rows.Length; i++)
        {
            int index = RowTree.Order[rows[i]];
            diagonal[index] = entries[i, ColumnTree.Positions[index] - ColumnTree.Start(leaf)];
        }
    }
}
