using System.Runtime.CompilerServices;

namespace Han.Compression;

/// <summary>The matrix of a kernel over points: A[i, j] = kernel(xᵢ, yⱼ). It stores no entries.</summary>
public sealed class KernelMatrix : IMatrixSource<double>, ISmoothSource
{
    private readonly PointSet targets, sources;
    private readonly Kernel kernel;
    private readonly PlacedKernel placed;
    private readonly double? diagonal;

    /// <summary>The symmetric matrix of one set of points.</summary>
    /// <param name="points">The points of both rows and columns.</param>
    /// <param name="kernel">The kernel. A term that is singular adds nothing to the diagonal.</param>
    /// <param name="nugget">Added where i = j, and not between different points at the same place.</param>
    public KernelMatrix(PointSet points, Kernel kernel, double nugget = 0)
        : this(points, points, kernel)
    {
        if (!double.IsFinite(nugget))
        {
            throw new ArgumentOutOfRangeException(nameof(nugget), nugget, "The nugget must be finite.");
        }

        diagonal = nugget + kernel.AtZero;
        Structure = kernel.IsPositiveDefiniteIn(points.Dimension) && nugget >= 0
            ? MatrixStructure.PositiveDefinite
            : MatrixStructure.Symmetric;
    }

    /// <summary>The rectangular matrix between two sets of points.</summary>
    /// <param name="targets">The points of the rows.</param>
    /// <param name="sources">The points of the columns.</param>
    /// <param name="kernel">The kernel.</param>
    public KernelMatrix(PointSet targets, PointSet sources, Kernel kernel)
    {
        ArgumentNullException.ThrowIfNull(targets);
        ArgumentNullException.ThrowIfNull(sources);
        ArgumentNullException.ThrowIfNull(kernel);
        if (targets.Dimension != sources.Dimension)
        {
            throw new ArgumentException(
                $"The targets have dimension {targets.Dimension} and the sources {sources.Dimension}; they must agree.",
                nameof(sources));
        }

        (this.targets, this.sources, this.kernel, placed) = (targets, sources, kernel, new(kernel, targets, sources));
    }

    /// <inheritdoc/>
    public int RowCount => targets.Count;

    /// <inheritdoc/>
    public int ColumnCount => sources.Count;

    /// <inheritdoc/>
    public MatrixStructure Structure { get; }

    double[] ISmoothSource.Kinks => kernel.Kinks;

    // With several metrics, a term is rough wherever its own distance is zero, however far apart the points are in another.
    bool ISmoothSource.IsSmoothOver(PointSet rows, PointSet columns) =>
        kernel.HasOneMetric && kernel.Terms.All(term => term.IsSmoothIn(sources.Dimension)) &&
        placed.Targets.IsSameAs(rows) && placed.Sources.IsSameAs(columns);

    (PointSet Rows, PointSet Columns) ISmoothSource.InOwnMetric(PointSet rows, PointSet columns) =>
        placed.Sources != sources && targets.IsSameAs(rows) && sources.IsSameAs(columns)
            ? (placed.Targets, placed.Sources)
            : (rows, columns);

    /// <inheritdoc/>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<double> block)
    {
        MatrixSource.ValidateBlock(this, rows, columns, block);
        placed.Fill(rows, columns, block);
        if (diagonal is double value)
        {
            SetDiagonal(rows, columns, block, value);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SetDiagonal(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<double> block, double value)
    {
        // A search of short columns is mostly its call. The last bits of the rows rule out nearly all of those.
        const int ShortColumn = 128;
        Span<bool> seen = stackalloc bool[1024];
        foreach (int row in rows.Length <= ShortColumn ? rows : [])
        {
            seen[row & 1023] = true;
        }

        for (int j = 0; j < columns.Length; j++)
        {
            bool possible = rows.Length > ShortColumn || seen[columns[j] & 1023];
            for (int i = 0, found; possible && (found = rows[i..].IndexOf(columns[j])) >= 0; i += found + 1)
            {
                block[i + found + (j * rows.Length)] = value;
            }
        }
    }
}
