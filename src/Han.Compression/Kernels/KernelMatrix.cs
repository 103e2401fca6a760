using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>The matrix of a radial kernel over points: A[i, j] = kernel(|xᵢ − yⱼ|). It stores no entries.</summary>
public sealed class KernelMatrix : IMatrixSource<double>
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

    /// <inheritdoc/>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<double> block)
    {
        MatrixSource.ValidateBlock(this, rows, columns, block);
        if (rows.Length < Vector<double>.Count && columns.Length > rows.Length)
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
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Distances(
        PointSet from, ReadOnlySpan<int> rows, PointSet to, ReadOnlySpan<int> columns, Span<double> block)
    {
        int dimension = from.Dimension, width = Vector<double>.Count, m = rows.Length;
        using var work = Workspace.Open();
        Span<double> gathered = work.Vector<double>(m * dimension);
        double[] coordinates = from.Coordinates;
        for (int axis = 0; axis < dimension; axis++)
        {
            Span<double> x = gathered.Slice(axis * m, m);
            for (int i = 0; i < x.Length; i++)
            {
                x[i] = coordinates[(rows[i] * dimension) + axis];
            }
        }

        for (int j = 0; j < columns.Length; j++)
        {
            Span<double> distances = block.Slice(j * m, m);
            Span<Vector<double>> vectors = Lanes(distances);
            for (int axis = 0; axis < dimension; axis++)
            {
                double y = to.Coordinates[(columns[j] * dimension) + axis];
                Span<double> x = gathered.Slice(axis * m, m);
                Span<Vector<double>> xs = Lanes(x)[..vectors.Length];
                var ys = new Vector<double>(y);
                if (dimension == 1)
                {
                    for (int i = 0; i < xs.Length; i++)
                    {
                        vectors[i] = Vector.Abs(xs[i] - ys);
                    }
                }
                else
                {
                    for (int i = 0; i < xs.Length; i++)
                    {
                        Vector<double> d = xs[i] - ys;
                        vectors[i] = axis == 0 ? d * d : vectors[i] + (d * d);
                    }
                }

                for (int i = xs.Length * width; i < m; i++)
                {
                    double d = x[i] - y;
                    distances[i] = dimension == 1 ? Math.Abs(d) : axis == 0 ? d * d : distances[i] + (d * d);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<Vector<double>> Lanes(Span<double> x) => MemoryMarshal.Cast<double, Vector<double>>(x);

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
