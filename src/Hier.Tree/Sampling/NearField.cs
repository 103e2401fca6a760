using System.Runtime.CompilerServices;

namespace Hier.Tree;

/// <summary>
/// The one definition of near and far. Samples can speak for a block only if its clusters are separated, and nothing says that
/// it is rough: that it holds a kink, a ridge or a lone entry, which can hide in any one row or column.
/// </summary>
/// <param name="Rows">The tree of the rows.</param>
/// <param name="Columns">The tree of the columns, which may be the same.</param>
internal sealed record NearField(ClusterTree Rows, ClusterTree Columns)
{
    /// <summary>A cluster looks far from wherever it is at most this many times as wide as the gap.</summary>
    private const double WidthOverGap = 3;

    /// <summary>From this rank on, pivoting a block again in a repair costs more than reading its wide bands at once.</summary>
    private const int CostlyRank = 200;

    /// <summary>The distances between points at which the matrix is rough, wherever they lie.</summary>
    public Band[] Bands { get; init; } = [];

    /// <summary>More such distances, which cover too much of the matrix to be read for any but the costliest blocks.</summary>
    public Band[] WideBands { get; init; } = [];

    /// <summary>The pairs of leaves in which the matrix is rough, whatever their distance.</summary>
    public LeafPairs? Spots { get; init; }

    /// <summary>The rows that are unlike those of the points around them.</summary>
    public OddPoints? OddRows { get; init; }

    public OddPoints? OddColumns { get; init; }

    /// <summary>The same for the transposed matrix.</summary>
    public NearField Transposed =>
        this with { Rows = Columns, Columns = Rows, Spots = Spots?.Transposed, OddRows = OddColumns, OddColumns = OddRows };

    /// <summary>The same for a block of about this rank. If that is high, the wide bands count as rough too.</summary>
    public NearField AtRank(int rank) =>
        rank < CostlyRank || WideBands.Length == 0 ? this : this with { Bands = [.. Bands, .. WideBands], WideBands = [] };

    /// <summary>The same with more rough pairs of leaves, and with their mirror images if the matrix has a symmetry.</summary>
    public NearField With(IReadOnlyCollection<(int Row, int Column)> spots, bool mirrored) => spots.Count == 0 ? this : this with
    {
        Spots = new(Rows, Columns, [.. Spots?.Pairs ?? [], .. spots, .. mirrored ? spots.Select(s => (s.Column, s.Row)) : []]),
    };

    /// <summary>Whether a cluster of columns is narrow enough, seen from the rows, for its columns to be alike.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool LooksFar(int row, int column) => IsNarrow(Columns.Diameter(column), Rows.Distance(row, Columns, column));

    /// <summary>The same, seen from one point.</summary>
    public bool LooksFar(ReadOnlySpan<double> point, int column)
    {
        ReadOnlySpan<double> box = Columns.Box(column);
        double squares = 0;
        for (int axis = 0; axis < point.Length; axis++)
        {
            squares += Math.Pow(point[axis] - Math.Clamp(point[axis], box[axis], box[point.Length + axis]), 2);
        }

        return IsNarrow(Columns.Diameter(column), Math.Sqrt(squares));
    }

    /// <summary>Whether either cluster looks far from the other, which gives a smooth kernel's block a low rank.</summary>
    public bool AreSeparated(int row, int column) =>
        IsNarrow(Math.Min(Rows.Diameter(row), Columns.Diameter(column)), Rows.Distance(row, Columns, column));

    /// <summary>Whether any part of a block is known to be rough. Such parts are always read whole.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsRough(int row, int column) => Spots?.Meets(row, column) == true || (Bands.Length > 0 && MeetsBand(row, column));

    /// <summary>Whether samples can speak for a block.</summary>
    public bool IsFar(int row, int column) => AreSeparated(row, column) && !IsRough(row, column);

    public Members OddColumnsIn(int cluster) => OddColumns?.In(cluster) ?? default;

    /// <summary>The distance between the points of a row and a column, by the caller's indices.</summary>
    public double Distance(int row, int column) => Math.Sqrt(SquaredDistance(Rows.Points[row], Columns.Points[column]));

    /// <summary>The least and the greatest distance that there can be between the points of two clusters.</summary>
    public Band Distances(int row, int column)
    {
        ReadOnlySpan<double> a = Rows.Box(row), b = Columns.Box(column);
        double squares = 0;
        for (int axis = 0, dimension = a.Length / 2; axis < dimension; axis++)
        {
            double span = Math.Max(a[dimension + axis] - b[axis], b[dimension + axis] - a[axis]);
            squares += span * span;
        }

        return new(Rows.Distance(row, Columns, column), Math.Sqrt(squares));
    }

    /// <summary>Orders neighbours even where their boxes overlap: the squared distance between the boxes' corners.</summary>
    public double Remoteness(int row, int column) => SquaredDistance(Rows.Box(row), Columns.Box(column));

    public static double SquaredDistance(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        double sum = 0;
        for (int k = 0; k < x.Length; k++)
        {
            sum += (x[k] - y[k]) * (x[k] - y[k]);
        }

        return sum;
    }

    /// <summary>Coincident points have no width, and so look far from everywhere.</summary>
    public static bool IsNarrow(double width, double gap) => width <= WidthOverGap * gap;

    private bool MeetsBand(int row, int column)
    {
        Band distances = Distances(row, column);
        foreach (Band band in Bands)
        {
            if (band.Meets(distances))
            {
                return true;
            }
        }

        return false;
    }
}
