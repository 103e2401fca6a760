using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>A kernel with its points, which are mapped once into each of its metrics.</summary>
internal sealed class PlacedKernel
{
    /// <summary>From this many rows on, even a vector that they do not fill costs less than a transposition.</summary>
    private const int FewRows = 4;

    private readonly Kernel kernel;
    private readonly PlacedKernel? left, right;

    public PlacedKernel(Kernel kernel, PointSet targets, PointSet sources)
    {
        this.kernel = kernel;
        if (kernel is CombinedKernel { HasOneMetric: false } combined)
        {
            (left, right) = (new(combined.Left, targets, sources), new(combined.Right, targets, sources));
        }

        Metric? metric = left is null ? kernel.Terms.First().Metric : Metric.Joint(kernel.Terms, sources.Dimension);
        ReadOnlySpan<double> origin = sources.Count > 0 ? sources[0] : new double[sources.Dimension];
        Sources = metric?.Apply(sources, origin) ?? sources;
        Targets = targets == sources ? Sources : metric?.Apply(targets, origin) ?? targets;
    }

    /// <summary>The targets in the kernel's metric, or in the joint one if it has several.</summary>
    public PointSet Targets { get; }

    public PointSet Sources { get; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<double> block)
    {
        if (left is not null && right is not null)
        {
            using var work = Workspace.Open();
            Span<double> other = work.Vector<double>(block.Length);
            left.Fill(rows, columns, block);
            right.Fill(rows, columns, other);
            ((CombinedKernel)kernel).Combine(block, other);
            return;
        }

        if (rows.Length < FewRows && columns.Length > rows.Length)
        {
            // Too few rows to fill a vector: run along the columns instead.
            using var work = Workspace.Open();
            MatrixView<double> transposed = work.Matrix<double>(columns.Length, rows.Length);
            MatrixView<double> entries = work.Matrix<double>(rows.Length, columns.Length);
            Distances(Sources, columns, Targets, rows, transposed.Span);
            Blas.Copy(transposed.Transposed, entries);
            entries.Span.CopyTo(block);
        }
        else
        {
            Distances(Targets, rows, Sources, columns, block);
        }

        kernel.Apply(block, squared: Targets.Dimension > 1);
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
        (int first, double[] line) = (0, to.Coordinates);
        for (; dimension == 1 && first < columns.Length && padded <= block.Length - (first * m); first++)
        {
            // On a line there is so little to compute that the loop below would mostly find its places.
            Span<TV> gaps = MemoryMarshal.Cast<double, TV>(block.Slice(first * m, padded));
            TV y = line[columns[first]];
            for (int i = 0; i < gaps.Length; i++)
            {
                gaps[i] = TV.Abs(axes[i] - y);
            }
        }

        for (int j = first; j < columns.Length; j++)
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
}
