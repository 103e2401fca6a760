using Han.Compression;

namespace Hier.Solvers;

/// <summary>Checked points and values, which fits with different parameters share.</summary>
internal sealed class Observations
{
    public Observations(GaussianProcessModel model, PointSet points, ReadOnlySpan<double> values)
    {
        ArgumentNullException.ThrowIfNull(points);
        VectorArgument.ThrowIfNotFinite(values, nameof(values));
        if (values.Length != points.Count)
        {
            throw new ArgumentException(
                $"There are {values.Length} values for {points.Count} points. Give one for each.", nameof(values));
        }

        if (model.NoiseFactors is { } factors && factors.Count != points.Count)
        {
            throw new ArgumentException(
                $"There are {factors.Count} noise factors for {points.Count} points. Give one for each.", nameof(points));
        }

        (Points, Basis, Values, Residuals) = (points, new(model.Trend, points), values.ToArray(), values.ToArray());
        Basis.Project(Residuals, Coefficients = new double[Basis.Count]);
    }

    public PointSet Points { get; }

    public TrendBasis Basis { get; }

    public double[] Values { get; }

    /// <summary>The values less their trend by plain least squares, so that a large mean costs the solves no digits.</summary>
    public double[] Residuals { get; }

    /// <summary>The coefficients of that trend in the basis.</summary>
    public double[] Coefficients { get; }

    /// <summary>The diagonal of the points' bounding box, along some axes or all.</summary>
    public double Extent(int[]? axes) => Math.Sqrt((axes ?? Enumerable.Range(0, Points.Dimension)).Sum(axis =>
    {
        double[] x = [.. Enumerable.Range(0, Points.Count).Select(i => Points[i][axis]).DefaultIfEmpty()];
        return Math.Pow(x.Max() - x.Min(), 2);
    }));
}
