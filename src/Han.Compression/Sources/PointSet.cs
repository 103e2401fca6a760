using Han.Dense;

namespace Han.Compression;

/// <summary>An immutable list of points in any dimension.</summary>
public sealed class PointSet
{
    /// <summary>Copies the points.</summary>
    /// <param name="coordinates">The coordinates, point by point: x0, y0, x1, y1, …</param>
    /// <param name="dimension">The number of coordinates of each point.</param>
    /// <exception cref="ArgumentException">The coordinates do not make whole points, or one is not finite.</exception>
    public PointSet(ReadOnlySpan<double> coordinates, int dimension)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(dimension);
        if (coordinates.Length % dimension != 0)
        {
            throw new ArgumentException(
                $"{coordinates.Length} coordinates do not make whole points of dimension {dimension}. " +
                "List them point by point: x0, y0, x1, y1, ...", nameof(coordinates));
        }

        int bad = Vectors.IndexOfNonFinite(coordinates);
        if (bad >= 0)
        {
            throw new ArgumentException(
                FormattableString.Invariant(
                    $"Point {bad / dimension} is not finite: coordinates[{bad}] is {coordinates[bad]}. ") +
                "Remove or correct it.", nameof(coordinates));
        }

        (Coordinates, Dimension, Count) = (coordinates.ToArray(), dimension, coordinates.Length / dimension);
    }

    /// <summary>The number of points.</summary>
    public int Count { get; }

    /// <summary>The number of coordinates of each point.</summary>
    public int Dimension { get; }

    internal double[] Coordinates { get; }

    /// <summary>The coordinates of one point.</summary>
    public ReadOnlySpan<double> this[int index]
    {
        get
        {
            ArgumentOutOfRangeException.ThrowIfNegative(index);
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(index, Count);
            return Coordinates.AsSpan(index * Dimension, Dimension);
        }
    }

    internal bool IsSameAs(PointSet other) =>
        this == other || (Dimension == other.Dimension && Coordinates.AsSpan().SequenceEqual(other.Coordinates));

    /// <summary>The points 0, 1, … on a line, for a matrix whose neighbouring indices interact most.</summary>
    public static PointSet Line(int count)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        var coordinates = new double[count];
        for (int i = 0; i < count; i++)
        {
            coordinates[i] = i;
        }

        return new PointSet(coordinates, 1);
    }

    /// <summary>
    /// Points around a circle, a unit of arc apart: like <see cref="Line"/>, but the last is next to the first.
    /// </summary>
    public static PointSet Ring(int count)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        var coordinates = new double[checked(2 * count)];
        double radius = count / Math.Tau;
        for (int i = 0; i < count; i++)
        {
            // The seam lies on x = 0, where a cluster tree cuts first, so that clusters are runs of indices.
            (double sin, double cos) = Math.SinCos((i + 0.5) / radius);
            (coordinates[2 * i], coordinates[(2 * i) + 1]) = (-radius * sin, radius * cos);
        }

        return new PointSet(coordinates, 2);
    }
}
