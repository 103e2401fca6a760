using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>The matrix of a radial kernel over points: A[i, j] = kernel(|xᵢ − yⱼ|). It stores no entries.</summary>
public sealed class KernelMatrix : IMatrixSource<double>, ISmoothSource
{
    private readonly PointSet targets, sources;
    private readonly Kernel kernel;
    private readonly double? diagonal;

    /// <summary>The symmetric matrix of one set of points.</summary>
    /// <param name="points">The points of both rows and columns.</param>
    /// <param name="kernel">The function of distance. One that is singular adds nothing to the diagonal.</param>
    /// <param name="nugget">Added where i = j, and not between different points at the same place.</param>
    public KernelMatrix(PointSet points, Kernel kernel, double nugget = 0)
        : this(points, points, kernel)
    {
        if (!double.IsFinite(nugget))
        {
            throw new ArgumentOutOfRangeException(nameof(nugget), nugget, "The nugget must be finite.");
        }

        diagonal = nugget + (kernel.IsSingular ? 0 : kernel.Evaluate(0));
        Structure = kernel.IsPositiveDefinite && nugget >= 0 ? MatrixStructure.PositiveDefinite : MatrixStructure.Symmetric;
    }

    /// <summary>The rectangular matrix between two sets of points.</summary>
    /// <param name="targets">The points of the rows.</param>
    /// <param name="sources">The points of the columns.</param>
    /// <param name="kernel">The function of distance.</param>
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

        (this.targets, this.sources, this.kernel) = (targets, sources, kernel);
    }

    /// <inheritdoc/>
    public int RowCount => targets.Count;

    /// <inheritdoc/>
    public int ColumnCount => sources.Count;

    /// <inheritdoc/>
    public MatrixStructure Structure { get; }

    bool ISmoothSource.IsSmoothOver(PointSet rows, PointSet columns) =>
        kernel.IsSmooth && targets.IsSameAs(rows) && sources.IsSameAs(columns);

    /// <inheritdoc/>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<double> block)
    {
        MatrixSource.ValidateBlock(this, rows, columns, block);
        if (rows.Length < Wide.Count && columns.Length > rows.Length)
        {
            // Too few rows to fill a vector: run along the columns instead.
            using var work = Workspace.Open();
            MatrixView<double> transposed = work.Matrix<double>(columns.Length, rows.Length);
            MatrixView<double> entries = work.Matrix<double>(rows.Length, columns.Length);
            Distances(sources, columns, targets, rows, transposed.Span);
            Blas.Copy(transposed.Transposed, entries);
            entries.Span.CopyTo(block);
        }
        else
        {
            Distances(targets, rows, sources, columns, block);
        }

        kernel.Apply(block, squared: targets.Dimension > 1);
        if (diagonal is double value)
        {
            SetDiagonal(rows, columns, block, value);
        }
    }

    /// <summary>Distances in one dimension, and their squares in more.</summary>
    private static void Distances(
        PointSet from, ReadOnlySpan<int> rows, PointSet to, ReadOnlySpan<int> columns, Span<double> block)
    {
        if (Wide.IsUsed)
        {
            Distances<Wide>(from, rows, to, columns, block);
        }
        else
        {
            Distances<Narrow>(from, rows, to, columns, block);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Distances<TV>(
        PointSet from, ReadOnlySpan<int> rows, PointSet to, ReadOnlySpan<int> columns, Span<double> block)
        where TV : unmanaged, ILanes<TV>
    {
        // Each axis is padded to whole vectors, and the axes to a multiple of three, which are summed in one pass.
        int dimension = from.Dimension, m = rows.Length, count = Blocks.Count(m, TV.Count), padded = count * TV.Count;
        using var work = Workspace.Open();
        MatrixView<double> gathered = work.Zeros<double>(padded, dimension == 1 ? 1 : 3 * Blocks.Count(dimension, 3));
        Span<double> spare = work.Vector<double>(padded), x = gathered.Span;
        double[] coordinates = from.Coordinates;
        for (int axis = 0; axis < dimension; axis++)
        {
            for (int i = 0; i < m; i++)
            {
                x[(axis * padded) + i] = coordinates[(rows[i] * dimension) + axis];
            }
        }

        Span<TV> axes = MemoryMarshal.Cast<double, TV>(x);
        for (int j = 0; j < columns.Length; j++)
        {
            // A column's padding spills into the next, which is written later. Only the last ones need room elsewhere.
            bool fits = padded <= block.Length - (j * m);
            Span<TV> sums = MemoryMarshal.Cast<double, TV>(fits ? block.Slice(j * m, padded) : spare);
            ReadOnlySpan<double> y = to.Coordinates.AsSpan(columns[j] * dimension, dimension);
            if (dimension == 1)
            {
                Span<TV> x0 = axes[..sums.Length];
                TV y0 = y[0];
                for (int i = 0; i < sums.Length; i++)
                {
                    sums[i] = TV.Abs(x0[i] - y0);
                }
            }

            for (int axis = 0; axis < dimension && dimension > 1; axis += 3)
            {
                Span<TV> x0 = axes.Slice(axis * count, sums.Length), x1 = axes.Slice((axis + 1) * count, sums.Length);
                Span<TV> x2 = axes.Slice((axis + 2) * count, sums.Length);
                TV y0 = y[axis], y1 = axis + 1 < dimension ? y[axis + 1] : 0, y2 = axis + 2 < dimension ? y[axis + 2] : 0;
                for (int i = 0; i < sums.Length; i++)
                {
                    TV d0 = x0[i] - y0, d1 = x1[i] - y1, d2 = x2[i] - y2;
                    sums[i] = (axis == 0 ? d0 * d0 : sums[i] + (d0 * d0)) + (d1 * d1) + (d2 * d2);
                }
            }

            if (!fits)
            {
                spare[..m].CopyTo(block[(j * m)..]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SetDiagonal(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<double> block, double value)
    {
        for (int j = 0; j < columns.Length; j++)
        {
            for (int i = 0, found; (found = rows[i..].IndexOf(columns[j])) >= 0; i += found + 1)
            {
                block[i + found + (j * rows.Length)] = value;
            }
        }
    }
}
