using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>A trend's terms, combined so that they are orthonormal over the observed points.</summary>
internal sealed class TrendBasis
{
    /// <summary>
    /// A term is dependent if less than this share of it is new: too little to estimate from compressed factors.
    /// </summary>
    private const double LeastNew = 1e-11;

    private readonly Trend trend;

    /// <summary>The triangular R with terms = Q·R.</summary>
    private readonly MatrixView<double> r;

    /// <exception cref="ArgumentException">The points do not determine the trend.</exception>
    public TrendBasis(Trend trend, PointSet points)
    {
        this.trend = trend;
        Count = trend == Trend.Zero ? 0 : trend == Trend.Constant ? 1 : 1 + (trend.Columns ?? points).Dimension;
        (Q, r) = (Terms(points, trend.Columns), new(Count, Count));
        if (points.Count < Count)
        {
            throw new ArgumentException(
                $"The trend has {Count} terms, but there are only {points.Count} points. Use a simpler trend.", nameof(points));
        }

        for (int j = 0; j < Count; j++)
        {
            double size = Vectors.Norm<double>(Q.Column(j));
            Project(Q.Column(j), r.Column(j)[..j]);
            r[j, j] = Vectors.Norm<double>(Q.Column(j));
            if (!(r[j, j] > LeastNew * size))
            {
                (string term, string remedy) = trend.Columns is null
                    ? ("Coordinate", "Use a constant trend, or the other coordinates as covariates.")
                    : ("Covariate", "Leave it out.");
                throw new ArgumentException(
                    $"{term} {j - 1}, counted from 0, is constant{(j > 1 ? " or a linear function of those before it" : "")}, " +
                    $"so the trend is not determined. {remedy}");
            }

            Vectors.ScaleReal(Q.Column(j), 1 / r[j, j]);
        }
    }

    public int Count { get; }

    /// <summary>The combinations at the observed points.</summary>
    public MatrixView<double> Q { get; }

    /// <summary>The combinations at other points.</summary>
    public MatrixView<double> At(PointSet targets, PointSet? covariates)
    {
        if (trend.Columns?.Dimension != covariates?.Dimension)
        {
            throw new ArgumentException(
                $"The trend has {trend.Columns?.Dimension ?? 0} covariates, but {covariates?.Dimension ?? 0} were given for " +
                "each target. Give the same covariates as for the points.", nameof(covariates));
        }

        MatrixView<double> terms = Terms(targets, covariates);
        Triangular.Solve<double>(Side.Right, Triangle.Upper, r, terms, unit: false);
        return terms;
    }

    /// <summary>Takes the leading combinations out of a vector by least squares, and adds their coefficients to a span.</summary>
    public void Project(Span<double> values, Span<double> coefficients)
    {
        // The second pass removes what rounding left in the first.
        for (int step = 0; step < 2 * coefficients.Length; step++)
        {
            int j = step % coefficients.Length;
            double part = Vectors.Dot<double>(Q.Column(j), values);
            Vectors.Axpy<double>(-part, Q.Column(j), values);
            coefficients[j] += part;
        }
    }

    /// <summary>The coefficients of the terms themselves, from those of the combinations.</summary>
    public double[] OfTerms(double[] coefficients)
    {
        double[] result = [.. coefficients];
        Triangular.Solve<double>(Side.Left, Triangle.Upper, r, new(result, Count, 1), unit: false);
        return result;
    }

    private MatrixView<double> Terms(PointSet points, PointSet? covariates)
    {
        if (covariates is not null && covariates.Count != points.Count)
        {
            throw new ArgumentException(
                $"There are {covariates.Count} rows of covariates for {points.Count} points. Give one for each.",
                nameof(covariates));
        }

        MatrixView<double> terms = new(points.Count, Count);
        for (int j = 0; j < Count; j++)
        {
            for (int i = 0; i < points.Count; i++)
            {
                terms[i, j] = j == 0 ? 1 : (covariates ?? points)[i][j - 1];
            }
        }

        return terms;
    }
}
