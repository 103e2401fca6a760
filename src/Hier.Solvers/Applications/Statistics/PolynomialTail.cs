using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>The polynomials up to some degree, as a trend in coordinates that are centred and scaled.</summary>
internal sealed class PolynomialTail
{
    private readonly double[] centre;
    private readonly double radius;

    /// <summary>The axes that are multiplied in each term but the constant.</summary>
    private readonly List<int[]> monomials = [];

    /// <exception cref="ArgumentException">The points do not determine a polynomial of that degree.</exception>
    public PolynomialTail(PointSet points, int degree)
    {
        int dimension = points.Dimension;
        IEnumerable<double> Axis(int axis) => Enumerable.Range(0, points.Count).Select(i => points[i][axis]);
        centre = [.. Enumerable.Range(0, dimension).Select(axis => (Axis(axis).Min() / 2) + (Axis(axis).Max() / 2))];
        radius = Enumerable.Range(0, points.Count).Max(i => FromCentre(points[i])) is var most and > 0 ? most : 1;

        int[][] highest = [[]];
        for (int power = 1; power <= degree; power++)
        {
            // Axes that never rise along a term list each product once.
            highest = [.. highest.SelectMany(lower => Enumerable.Range(0, lower is [.., int last] ? last + 1 : dimension)
                .Select(axis => (int[])[.. lower, axis]))];
            monomials.AddRange(highest);
            if (monomials.Count >= points.Count)
            {
                throw new ArgumentException(
                    $"{points.Count} different points are too few for a tail of degree {degree} in {dimension} dimensions. " +
                    "Give more points, or a lower degree.", nameof(points));
            }
        }

        try
        {
            Trend trend = degree switch { < 0 => Trend.Zero, 0 => Trend.Constant, _ => Trend.Covariates(Monomials(points)!) };
            Basis = new(trend, points);
        }
        catch (ArgumentException dependent)
        {
            int constant = Enumerable.Range(0, dimension).FirstOrDefault(axis => Axis(axis).Min() == Axis(axis).Max(), -1);
            string cause = constant >= 0 ? $"Coordinate {constant}, counted from 0, is the same in all rows"
                : degree == 1 ? $"All rows lie on one {(dimension == 2 ? "line" : "plane")}"
                : $"All rows lie on one curve or surface of degree {degree} or less";
            throw new ArgumentException(
                $"{cause}, so a tail of degree {degree} is not determined. Use fewer coordinates, or a lower degree.",
                nameof(points), dependent);
        }
    }

    public TrendBasis Basis { get; }

    /// <summary>The members of <see cref="Basis"/> at other points.</summary>
    public MatrixView<double> At(PointSet targets) => Basis.At(targets, Monomials(targets));

    /// <summary>The distance from the points' centre, over that of the farthest of them.</summary>
    public double Remoteness(ReadOnlySpan<double> x) => FromCentre(x) / radius;

    private double FromCentre(ReadOnlySpan<double> x) => Math.Sqrt(Tree.NearField.SquaredDistance(x, centre));

    private PointSet? Monomials(PointSet points)
    {
        var terms = new double[checked(points.Count * monomials.Count)];
        for (int at = 0; at < terms.Length; at++)
        {
            terms[at] = 1;
            foreach (int axis in monomials[at % monomials.Count])
            {
                terms[at] *= (points[at / monomials.Count][axis] - centre[axis]) / radius;
            }
        }

        return monomials.Count == 0 ? null : new(terms, monomials.Count);
    }
}
