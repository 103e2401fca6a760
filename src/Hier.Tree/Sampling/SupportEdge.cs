using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Bounds on the distance at which a kernel of compact support ends. It has a kink there, so errors can hide in a few entries
/// along that edge, just as they do where clusters touch.
/// </summary>
internal readonly record struct SupportEdge(double Inner, double Outer)
{
    private const int Rows = 4;

    /// <summary>A kernel that ends this far below its largest entry has merely underflowed.</summary>
    private const double Underflow = 1e-80;

    /// <summary>Reads a few rows, and returns the edge if their zeros are the entries beyond some distance.</summary>
    public static SupportEdge? Find<T>(BuildContext<T> context)
        where T : unmanaged, INumberBase<T>
    {
        (ClusterTree rows, ClusterTree columns) = (context.RowTree, context.ColumnTree);
        var random = new SplitMix(context.Seed, -5);
        using var work = Workspace.Open();
        MatrixView<T> entries = work.Matrix<T>(columns.Count, 1);
        double nearestZero = double.PositiveInfinity, farthest = 0, largest = 0;
        foreach (int position in NormEstimate.Stratified(rows.Count, Rows, ref random))
        {
            context.Reader.Read(columns.Order, [rows.Order[position]], entries, transposed: true);
            if (!entries.Span.Contains(T.Zero))
            {
                continue;
            }

            largest = Math.Max(largest, Vectors.MaxAbs<T>(entries.Span));
            if (HasEntryBelow<T>(entries.Span, Underflow * largest))
            {
                return null;
            }

            ReadOnlySpan<double> point = rows.Points[rows.Order[position]];
            for (int j = 0; j < columns.Count; j++)
            {
                double squared = SquaredDistance(point, columns.Points[columns.Order[j]]);
                if (T.IsZero(entries[j, 0]))
                {
                    nearestZero = squared > 0 ? Math.Min(nearestZero, squared) : nearestZero;
                }
                else
                {
                    farthest = Math.Max(farthest, squared);
                }
            }
        }

        return largest > 0 && farthest <= 4 * nearestZero && double.IsFinite(nearestZero)
            ? new(Math.Sqrt(Math.Min(farthest, nearestZero)), Math.Sqrt(Math.Max(farthest, nearestZero)))
            : null;
    }

    public static double SquaredDistance(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        double sum = 0;
        for (int k = 0; k < x.Length; k++)
        {
            sum += (x[k] - y[k]) * (x[k] - y[k]);
        }

        return sum;
    }

    /// <summary>Whether the edge may pass through the block of two clusters.</summary>
    public bool Crosses(ClusterTree rows, int row, ClusterTree columns, int column)
    {
        ReadOnlySpan<double> a = rows.Box(row), b = columns.Box(column);
        double reach = 0;
        for (int axis = 0, dimension = a.Length / 2; axis < dimension; axis++)
        {
            double span = Math.Max(a[dimension + axis] - b[axis], b[dimension + axis] - a[axis]);
            reach += span * span;
        }

        return rows.Distance(row, columns, column) <= Outer && Math.Sqrt(reach) >= Inner;
    }

    private static bool HasEntryBelow<T>(ReadOnlySpan<T> entries, double size)
        where T : unmanaged, INumberBase<T>
    {
        foreach (T entry in entries)
        {
            if (!T.IsZero(entry) && Scalar.Abs(entry) < size)
            {
                return true;
            }
        }

        return false;
    }
}
