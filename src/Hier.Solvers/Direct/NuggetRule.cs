using System.Numerics.Tensors;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// How tightly to compress a covariance matrix A = K + σ²·I. Its smallest eigenvalue is at least the nugget σ², so an error E
/// changes a solution, or a predicted variance, by a fraction of at most ‖E‖₂/σ², however small ‖E‖₂/‖A‖₂ is.
/// </summary>
internal static class NuggetRule
{
    /// <summary>The fraction that a default tolerance aims for.</summary>
    public const double Aim = 1e-4;

    /// <summary>A matrix that is already built serves until its tolerance is this many times too loose for that aim.</summary>
    public const double Slack = 10;

    /// <summary>The fraction beyond which results are refused. It is a bound, which actual changes seldom approach.</summary>
    public const double Limit = 0.1;

    private const int SampledRows = 16, InverseSteps = 2;

    /// <summary>The options, with a tolerance that suits the nugget unless the caller has set one.</summary>
    public static CompressionOptions Apply(
        CompressionOptions options, IMatrixSource<double> covariance, double nugget, CancellationToken cancellation) =>
        options.HasTolerance ? options : options with { Tolerance = Tolerance(nugget, Norm(covariance, cancellation)) };

    /// <summary>The default tolerance, tightened as far as the nugget needs and double precision allows.</summary>
    public static double Tolerance(double nugget, double norm) => Math.Max(
        CompressionOptions.MinimumTolerance, double.MinNumber(CompressionOptions.DefaultTolerance, Aim * nugget / norm));

    /// <summary>About ‖K‖₂, from the largest sum of magnitudes in a few rows.</summary>
    public static double Norm(IMatrixSource<double> k, CancellationToken cancellation)
    {
        var reader = new EntryReader<double>(k, cancellation);
        var random = new SplitMix(0, 0);
        int[] columns = [.. Enumerable.Range(0, k.ColumnCount)];
        var row = new MatrixView<double>(k.ColumnCount, 1);
        double largest = 0;
        foreach (int i in NormEstimate.Stratified(k.RowCount, SampledRows, ref random))
        {
            reader.Read(columns, [i], row, transposed: true);
            largest = Math.Max(largest, row.IsEmpty ? 0 : TensorPrimitives.SumOfMagnitudes<double>(row.Span));
        }

        return largest * Math.Sqrt((double)k.RowCount / Math.Max(k.ColumnCount, 1));
    }

    /// <summary>Whether the error of H, the compressed A, is within the limit.</summary>
    /// <remarks>Under a rough kernel the smallest eigenvalue can be far above the nugget, so it is looked for too.</remarks>
    public static bool Holds(HierarchicalMatrix<double> h, LinearOperator<double> inverse, double nugget) =>
        Holds(h, inverse.Multiply, inverse.RowCount, nugget);

    /// <summary>The same for a matrix that a team may share, given the solve with this rank's part and its length.</summary>
    public static bool Holds(HierarchicalMatrix<double> h, PartProduct<double> solve, int length, double nugget)
    {
        double error = Soundness.AbsoluteError(h);
        return error <= Limit * nugget || h.RowTree.Count == 0
            || error * new PowerIteration<double>(solve, length, length, h.Team, seed: 0).Step(InverseSteps).Norm <= Limit;
    }

    /// <summary>Round values, either of which makes the rule hold for a positive definite kernel.</summary>
    /// <returns>
    /// A nugget, for the same options; and a tolerance, for the same nugget, which is null if even the floor is too loose.
    /// </returns>
    public static (double Nugget, double? Tolerance) Remedy(HierarchicalMatrix<double> h, double nugget)
    {
        // The next build may estimate the norm differently.
        const double Margin = 2;
        double norm = Margin * h.Record.Error.Matrix.Spectral;
        double error = Math.Max(Margin * Soundness.AbsoluteError(h), h.Record.Tolerance * norm);
        double tolerance = Math.Max(CompressionOptions.MinimumTolerance, Soundness.RoundUp(Tolerance(nugget, norm)));
        bool reachable = h.Record.MaxRank is null && tolerance * norm <= Limit * nugget;
        return (Soundness.RoundUp(error / Limit), reachable ? tolerance : null);
    }
}
