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

    /// <summary>
    /// Places on a sphere, as points in three dimensions. Distances between them are chords, with which every covariance of
    /// three dimensions is one on the sphere. A chord is 0.1% shorter than its arc at 1,000 km on the Earth.
    /// </summary>
    /// <param name="longitudes">Degrees east, in any range.</param>
    /// <param name="latitudes">Degrees north, from −90 to 90.</param>
    /// <param name="radius">The radius, which sets the unit of lengths. The default is the Earth's mean in kilometres.</param>
    /// <exception cref="ArgumentException">The counts differ, an angle is not finite, or a latitude is past 90.</exception>
    public static PointSet FromLongitudeLatitude(
        ReadOnlySpan<double> longitudes, ReadOnlySpan<double> latitudes, double radius = 6371.0088)
    {
        if (radius is not (> 0 and <= double.MaxValue))
        {
            throw new ArgumentOutOfRangeException(nameof(radius), radius, "The radius must be positive and finite.");
        }

        if (longitudes.Length != latitudes.Length)
        {
            throw new ArgumentException(
                $"There are {latitudes.Length} latitudes for {longitudes.Length} longitudes. Give one for each.",
                nameof(latitudes));
        }

        VectorArgument.ThrowIfNotFinite(longitudes, nameof(longitudes));
        var coordinates = new double[checked(3 * latitudes.Length)];
        for (int i = 0; i < latitudes.Length; i++)
        {
            if (!(Math.Abs(latitudes[i]) <= 90))
            {
                throw new ArgumentException(
                    FormattableString.Invariant($"Row {i} has the latitude {latitudes[i]}, which is not from -90 to 90. ") +
                    "Correct it, or check that longitude and latitude are not swapped.", nameof(latitudes));
            }

            // Half turns are exact, so that a pole, or a place on the date line, is one point whatever its longitude.
            (double north, double ring) = double.SinCosPi(latitudes[i] / 180);
            (double sin, double cos) = double.SinCosPi(Math.IEEERemainder(longitudes[i], 360) / 180);
            (coordinates[3 * i], coordinates[(3 * i) + 1]) = (radius * ring * cos, radius * ring * sin);
            coordinates[(3 * i) + 2] = radius * north;
        }

        return new PointSet(coordinates, 3);
    }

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
