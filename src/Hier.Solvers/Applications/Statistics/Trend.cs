using Han.Compression;

namespace Hier.Solvers;

/// <summary>The mean of a Gaussian process: a sum of known terms, whose coefficients are estimated from the values.</summary>
public sealed class Trend
{
    private readonly string name;

    private Trend(string name, PointSet? columns = null) => (this.name, Columns) = (name, columns);

    /// <summary>A mean of zero: simple kriging.</summary>
    public static Trend Zero { get; } = new("zero");

    /// <summary>An unknown constant: ordinary kriging.</summary>
    public static Trend Constant { get; } = new("constant");

    /// <summary>A constant and a slope along each coordinate: universal kriging.</summary>
    public static Trend Linear { get; } = new("linear");

    internal PointSet? Columns { get; }

    /// <summary>
    /// A constant and a slope for each covariate, such as the altitude. Predictions then need the targets' too.
    /// </summary>
    /// <param name="covariates">The covariates of each observed point, as the coordinates of a point.</param>
    public static Trend Covariates(PointSet covariates)
    {
        ArgumentNullException.ThrowIfNull(covariates);
        return new("covariates", covariates);
    }

    /// <summary>"zero", "constant", "linear" or "covariates".</summary>
    public override string ToString() => name;
}
