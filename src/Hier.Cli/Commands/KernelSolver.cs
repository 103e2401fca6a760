using Han.Compression;
using Hier.Solvers;
using Hier.Tree;
using static System.FormattableString;

namespace Hier.Cli.Commands;

/// <summary>Solves with a compressed kernel matrix, and words what the library refuses or doubts in flags and lines.</summary>
internal sealed class KernelSolver(KernelMatrix a, HierarchicalMatrix<double> h, Sites sites, double nugget, Job job)
{
    /// <summary>Steps of the power method for each of the two norms in the condition number.</summary>
    private const int PowerSteps = 5;

    public static bool IsDense(HierarchicalMatrix<double> h) => h is HssMatrix<double> && h.RowTree.Depth == 0;

    /// <summary>" to" and a diagonal with which a refused matrix has been tried and works, or nothing if none is known.</summary>
    public static string Enough(Exception refusal, double diagonal) =>
        diagonal + ((refusal as SingularMatrixException)?.Nugget ?? (refusal as NotPositiveDefiniteException)?.Nugget)
            is double enough and > 0 ? Invariant($" to {Soundness.RoundUp(enough):0e0}") : "";

    /// <summary>Multiplies vectors that are laid one after another.</summary>
    public static double[] Apply(LinearOperator<double> a, double[] x)
    {
        int count = x.Length / a.ColumnCount;
        var y = new double[count * a.RowCount];
        a.Multiply(x, y, count);
        return y;
    }

    /// <summary>Factorizes, solves and checks.</summary>
    /// <param name="b">The right-hand sides.</param>
    /// <param name="refuseDoubt">Whether the tolerance was the tool's choice, so that one too loose is an error.</param>
    public double[] Solve(double[] b, bool refuseDoubt)
    {
        Factorization<double> factors = job.Step("factorize", _ => Factorize());
        if (nugget > 0 && !NuggetRule.Holds(h, factors.Inverse, nugget))
        {
            (double larger, double? tighter) = NuggetRule.Remedy(h, nugget);
            string doubt = Invariant($"The matrix's error of {Soundness.AbsoluteError(h):0.0e0} is too large beside the ") +
                Invariant($"nugget, so the result may be far off. Give --nugget {larger:0e0}") +
                (refuseDoubt || tighter is null ? "." : Invariant($" or --tol {tighter:0e0}."));
            job.Note($"{(refuseDoubt ? throw new ArithmeticException(doubt) : doubt)}");
        }

        double[] x = job.Step("solve", _ => Apply(factors.Inverse, b));
        job.Summary.AddDeterminant(factors);
        job.Summary.AddError("conditionEstimate", job.Step(
            "check", _ => NormEstimate.Spectral(h, PowerSteps) * NormEstimate.Spectral(factors.Inverse, PowerSteps)));
        double residual = ExactRows.Check("residual", a, x, b, job);
        if (residual > 1e-3)
        {
            job.Note($"The residual is {residual:0.0e0}, so x has few correct digits. Lower --tol or raise --nugget.");
        }

        return x;
    }

    private Factorization<double> Factorize()
    {
        try
        {
            return h switch
            {
                HodlrMatrix<double> hodlr => hodlr.Factorize(cancellationToken: job.Cancellation),
                H2Matrix<double> h2 => h2.Factorize(cancellationToken: job.Cancellation),
                _ => Factorization.Factorize(h, new(), job.Cancellation),
            };
        }
        catch (ArithmeticException e) when (Soundness.IsRefusal(e))
        {
            string cause = sites.FindShared(sites) is (int first, int second)
                ? $" {sites.Name}, lines {first} and {second} have the same coordinates."
                : "";
            throw new ArithmeticException(
                $"The matrix is singular, or too close to it for the tolerance.{cause} Raise --nugget{Enough(e, nugget)}" +
                (IsDense(h) || h.Record.Tolerance <= CompressionOptions.MinimumTolerance ? "" : ", lower --tol") +
                ", or shorten --length.");
        }
    }
}
