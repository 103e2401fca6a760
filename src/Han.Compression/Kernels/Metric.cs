namespace Han.Compression;

/// <summary>A linear map of points, after which distance is the ordinary one. Null stands for the identity.</summary>
/// <param name="rows">For each new coordinate, the weights of the old ones.</param>
/// <param name="isOpen">Whether points may have further coordinates, which are ignored.</param>
internal sealed class Metric(double[][] rows, bool isOpen)
{
    /// <summary>Maps that were made alike from lengths in proportion differ by a few roundings.</summary>
    private const double Rounding = 1e-15;

    /// <summary>The number of new coordinates.</summary>
    public int Dimension => Rows.Length;

    private double[][] Rows { get; } = rows;

    private int Width => Rows[0].Length;

    public static Metric Dividing(double[] lengths) =>
        new(Table(lengths.Length, lengths.Length, (i, j) => i == j ? 1 / lengths[i] : 0), isOpen: false);

    public static Metric Selecting(int[] axes) => new(Table(axes.Length, axes.Max() + 1, (i, j) => axes[i] == j ? 1 : 0), true);

    public static bool AreSame(Metric? a, Metric? b) => a is null || b is null
        ? a == b
        : (a.Dimension, a.Width) == (b.Dimension, b.Width) &&
            a.Rows.Zip(b.Rows).All(pair => pair.First.Zip(pair.Second).All(w => IsClose(w.First, w.Second)));

    /// <summary>
    /// One metric for terms that each have their own: its squared distance is the sum of theirs, each in units of its length.
    /// Points that are close in it are close for every term.
    /// </summary>
    public static Metric Joint(IEnumerable<RadialTerm> terms, int dimension)
    {
        // Plane rotations fold each term's rows into one triangle, which keeps the sum of squares.
        double[][] triangle = Table(dimension, dimension, (_, _) => 0);
        foreach (RadialTerm term in terms)
        {
            foreach (double[] weights in (term.Metric ?? Selecting([.. Enumerable.Range(0, dimension)])).Rows)
            {
                double[] row = [.. weights.Select(weight => weight / term.Length), .. new double[dimension - weights.Length]];
                for (int i = 0; i < dimension; i++)
                {
                    double[] kept = triangle[i];
                    double size = double.Hypot(kept[i], row[i]), cos = kept[i] / size, sin = row[i] / size;
                    for (int j = i; j < dimension && size > 0; j++)
                    {
                        (kept[j], row[j]) = ((cos * kept[j]) + (sin * row[j]), (cos * row[j]) - (sin * kept[j]));
                    }
                }
            }
        }

        return new([.. triangle.Where((row, i) => row[i] > 0)], isOpen: false);
    }

    /// <summary>The old coordinates on which some of the new ones depend.</summary>
    public int[] AxesOf(Range range) => [.. Enumerable.Range(0, Width).Where(j => Rows[range].Any(row => row[j] != 0))];

    /// <summary>This map, followed by another.</summary>
    public Metric Before(Metric? next)
    {
        next?.Require(Dimension);
        return next is null
            ? this
            : new(Table(next.Dimension, Width, (i, j) => next.Rows[i].Select((weight, k) => weight * Rows[k][j]).Sum()), isOpen);
    }

    public Metric Rotated(double radians, int from, int to)
    {
        int width = Math.Max(Width, Math.Max(from, to) + 1);
        double[][] turn = Table(width, width, (i, j) => i == j ? 1 : 0);
        (double sin, double cos) = Math.SinCos(radians);
        (turn[from][from], turn[from][to], turn[to][from], turn[to][to]) = (cos, sin, -sin, cos);
        return new Metric(turn, isOpen).Before(this);
    }

    /// <summary>Maps points as seen from an origin among them, so that map coordinates or dates lose no digits.</summary>
    public PointSet Apply(PointSet points, ReadOnlySpan<double> origin)
    {
        Require(points.Dimension);
        var mapped = new double[checked(points.Count * Dimension)];
        for (int point = 0, next = 0; point < points.Count; point++)
        {
            ReadOnlySpan<double> x = points[point];
            foreach (double[] row in Rows)
            {
                double sum = 0;
                for (int j = 0; j < row.Length; j++)
                {
                    sum += row[j] * (x[j] - origin[j]);
                }

                mapped[next++] = sum;
            }
        }

        return new(mapped, Dimension);
    }

    private static bool IsClose(double a, double b) => Math.Abs(a - b) <= Rounding * Math.Abs(a);

    private static double[][] Table(int height, int width, Func<int, int, double> entry) =>
        [.. Enumerable.Range(0, height).Select(i => Enumerable.Range(0, width).Select(j => entry(i, j)).ToArray())];

    private void Require(int dimension)
    {
        if (isOpen ? dimension < Width : dimension != Width)
        {
            throw new ArgumentException(
                $"The kernel takes points of {(isOpen ? "at least " : "")}{Width} coordinates, but is given {dimension}. " +
                "Stretched needs a factor for each coordinate, and OnAxes and Rotated count axes from 0.");
        }
    }
}
