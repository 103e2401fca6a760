using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Least squares by polynomials over the points of one small cluster. A smooth kernel's entries in a distant column are close
/// to such a polynomial, so a few points that spoil the fit are unlike their neighbours.
/// </summary>
internal readonly ref struct LocalFit
{
    /// <summary>A higher degree would follow the outermost points of a line wherever they went.</summary>
    private const int Degree = 4;

    /// <summary>The most polynomials, which is that degree in a plane, and the most points to leave out of a fit.</summary>
    private const int MostTerms = 15, MostOutliers = 8;

    /// <summary>A fit takes at most one polynomial, and leaves out at most one point, for so many points.</summary>
    private const int PointsPerTerm = 3, PointsPerOutlier = 4;

    /// <summary>What must be left of a product of polynomials for it to be new. On a curve or a line, most are not.</summary>
    private const double Independence = 1e-4;

    /// <summary>
    /// An outlier adds this many times more to the sum of squares than all that is left without the outliers. The corners of a
    /// smooth fit reach about 5.
    /// </summary>
    private const double Contrast = 300;

    /// <summary>
    /// Values of one sign that differ by more than this factor decay too fast for a polynomial, unlike their logs.
    /// </summary>
    private const double SteepRatio = 4;

    /// <summary>Orthonormal polynomials, and room for one more column for each point that is left out.</summary>
    private readonly MatrixView<double> basis;

    /// <summary>For each point, the share of a change in its value that the polynomials cannot absorb.</summary>
    private readonly Span<double> freedom;

    private readonly int terms;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LocalFit(ClusterTree tree, int cluster, Workspace work)
    {
        ReadOnlySpan<int> indices = tree.Indices(cluster);
        int m = indices.Length, dimension = tree.Points.Dimension, most = Math.Clamp(m / PointsPerTerm, 1, MostTerms);
        MatrixView<double> coordinates = work.Matrix<double>(m, dimension);
        ReadOnlySpan<double> box = tree.Box(cluster);
        for (int axis = 0; axis < dimension; axis++)
        {
            double half = (box[dimension + axis] - box[axis]) / 2, scale = Scaling.Reciprocal(half);
            for (int i = 0; i < m; i++)
            {
                coordinates[i, axis] = (tree.Points.Coordinates[(indices[i] * dimension) + axis] - box[axis] - half) * scale;
            }
        }

        basis = work.Matrix<double>(m, most + MostOutliers);
        basis.Column(0).Fill(1 / Math.Sqrt(m));
        Span<int> lastAxis = work.Indices(most), degrees = work.Indices(most);
        (lastAxis[0], degrees[0], terms) = (0, 0, 1);
        for (int parent = 0; parent < terms && degrees[parent] < Degree; parent++)
        {
            for (int axis = lastAxis[parent]; axis < dimension && terms < most; axis++)
            {
                Span<double> product = basis.Column(terms);
                basis.Column(parent).CopyTo(product);
                Vectors.Weigh(product, coordinates.Column(axis));
                if (Orthonormalize(terms) > Independence)
                {
                    (lastAxis[terms], degrees[terms]) = (axis, degrees[parent] + 1);
                    terms++;
                }
            }
        }

        freedom = work.Vector<double>(m);
        freedom.Fill(1);
        for (int k = 0; k < terms; k++)
        {
            Vectors.SubtractSquares<double>(basis.Column(k), freedom);
        }
    }

    /// <summary>
    /// Turns entries into real values, by a mixture of their parts in which a difference is unlikely to cancel.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static MatrixView<double> Values<T>(MatrixView<T> entries, double scale, Workspace work)
        where T : unmanaged, INumberBase<T>
    {
        MatrixView<double> values = work.Matrix<double>(entries.Rows, entries.Columns);
        Span<double> to = values.Span;
        Span<T> from = entries.Span;
        for (int i = 0; i < to.Length; i++)
        {
            Complex entry = Scalar.ToComplex(from[i]);
            to[i] = entry.Real + (entry.Imaginary / Math.E);
        }

        Scaling.ScaleAndFlush(to, scale);
        return values;
    }

    /// <summary>What the polynomials leave of each column.</summary>
    public MatrixView<double> Residuals(MatrixView<double> values, Workspace work)
    {
        MatrixView<double> residuals = work.Matrix<double>(values.Rows, values.Columns);
        values.CopyTo(residuals);
        Project(terms, residuals);
        return residuals;
    }

    /// <summary>How far a sum of squared residuals would fall if one point were left out.</summary>
    public double Gain(ReadOnlySpan<double> residual, int point) => Gain(residual[point], freedom[point]);

    /// <summary>Leaves out the worst points one by one, and lists those that stood far above what remains.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Span<int> Outliers(ReadOnlySpan<double> values, Workspace work, double contrast = Contrast)
    {
        int m = values.Length, steps = Math.Min(MostOutliers, m / PointsPerOutlier), count = 0;
        Span<int> points = work.Indices(m);
        MatrixView<double> column = work.Matrix<double>(m, 1);
        Span<double> residual = column.Span, free = work.Vector<double>(m), gains = work.Vector<double>(steps);
        double noise = m * Math.Pow(ErrorBudget.RoundingLevel * Flatten(values, residual), 2);
        if (GrossOutliers(residual, noise, contrast, points, free) is > 0 and int gross)
        {
            return points[..gross];
        }

        Project(terms, column);
        freedom.CopyTo(free);
        for (int step = 0; step < steps; step++)
        {
            (points[step], gains[step]) = (0, 0);
            for (int i = 0; i < m; i++)
            {
                double gain = Gain(residual[i], free[i]);
                (points[step], gains[step]) = gain > gains[step] ? (i, gain) : (points[step], gains[step]);
            }

            // Leaving a point out is the same as giving it a term of its own.
            Span<double> term = basis.Column(terms + step);
            term.Clear();
            term[points[step]] = gains[step] > 0 ? 1 : 0;
            Orthonormalize(terms + step);
            Vectors.Axpy(-Vectors.Dot<double>(term, residual), term, residual);
            Vectors.SubtractSquares<double>(term, free);
        }

        double rest = Math.Max(noise, Vectors.SumOfSquares<double>(residual));
        for (int step = 0; step < steps; step++)
        {
            points[count] = points[step];
            count += gains[step] > contrast * rest ? 1 : 0;
        }

        return points[..count];
    }

    /// <summary>
    /// Lists the values that lie far outside the middle half of all. Several of those in one corner could bend a polynomial to
    /// themselves, and so hide each other from a fit.
    /// </summary>
    private static int GrossOutliers(
        ReadOnlySpan<double> values, double noise, double contrast, Span<int> points, Span<double> sorted)
    {
        values.CopyTo(sorted);
        sorted.Sort();
        double median = sorted[sorted.Length / 2], spread = sorted[^((sorted.Length / 4) + 1)] - sorted[sorted.Length / 4];
        int count = 0;
        for (int i = 0; i < values.Length; i++)
        {
            points[count] = i;
            count += (values[i] - median) * (values[i] - median) > contrast * Math.Max(noise, spread * spread) ? 1 : 0;
        }

        return count;
    }

    /// <summary>A point far from all others has next to no freedom, and cannot be judged.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Gain(double residual, double freedom) => freedom > Independence ? residual * residual / freedom : 0;

    /// <summary>Copies the values, or their logarithms if they are steep, and returns the size of the largest result.</summary>
    private static double Flatten(ReadOnlySpan<double> values, Span<double> flat)
    {
        double low = values[0], high = low;
        foreach (double value in values)
        {
            (low, high) = (double.MinNative(low, value), double.MaxNative(high, value));
        }

        bool steep = (low > 0 && high > SteepRatio * low) || (high < 0 && low < SteepRatio * high);
        for (int i = 0; i < values.Length; i++)
        {
            flat[i] = steep ? Math.Log(Math.Abs(values[i])) : values[i];
        }

        return Vectors.MaxAbs<double>(flat);
    }

    /// <summary>Makes a column of the basis orthogonal to those before it, and returns the norm that it then had.</summary>
    private double Orthonormalize(int column)
    {
        // The second pass restores the digits that the first cancels.
        Project(column, basis.ColumnRange(column, 1));
        Project(column, basis.ColumnRange(column, 1));
        double norm = Vectors.Norm<double>(basis.Column(column));
        Vectors.ScaleReal(basis.Column(column), norm > Independence ? 1 / norm : 0);
        return norm;
    }

    private void Project(int count, MatrixView<double> x)
    {
        using var work = Workspace.Open();
        MatrixView<double> q = basis.ColumnRange(0, count), coefficients = work.Matrix<double>(count, x.Columns);
        Blas.Gemm(1.0, q.Transposed, x, 0, coefficients);
        Blas.Gemm(-1.0, q, coefficients, 1, x);
    }
}
