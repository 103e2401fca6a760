using Han.Compression;
using Hier.Solvers;
using Hier.Tree;
using static System.FormattableString;

namespace Hier.Cli.Commands;

/// <summary>The exact matrix of a command, with its sites and its nugget.</summary>
internal sealed record KernelProblem(KernelMatrix A, Sites Sites, double Nugget, Job Job);

/// <summary>Solves with a compressed kernel matrix, and words what the library refuses or doubts in flags and lines.</summary>
internal class KernelSolver(KernelProblem problem, HierarchicalMatrix<double> h)
{
    /// <summary>Steps of the power method for each of the two norms in the condition number.</summary>
    private const int PowerSteps = 5;

    public HierarchicalMatrix<double> Matrix => h;

    protected KernelProblem Problem => problem;

    protected Job Job => problem.Job;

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

    /// <summary>Multiplies and checks.</summary>
    public double[] Multiply(double[] x)
    {
        double[] y = Job.Step("multiply", _ => MultiplyCompressed(x));
        if (Job.IsFirst)
        {
            ExactRows.Check("productError", problem.A, x, y, Job);
        }

        return y;
    }

    /// <summary>Factorizes, solves and checks.</summary>
    /// <param name="b">The right-hand sides.</param>
    /// <param name="refuseDoubt">Whether the tolerance was the tool's choice, so that one too loose is an error.</param>
    public double[] Solve(double[] b, bool refuseDoubt)
    {
        double[] x = SolveCompressed(b, refuseDoubt);
        if (Job.IsFirst && ExactRows.Check("residual", problem.A, x, b, Job) is > 1e-3 and double residual)
        {
            Job.Note($"The residual is {residual:0.0e0}, so x has few correct digits. Lower --tol or raise --nugget.");
        }

        return x;
    }

    protected virtual double[] MultiplyCompressed(double[] x) => Apply(h, x);

    protected virtual double[] SolveCompressed(double[] b, bool refuseDoubt)
    {
        Factorization<double> factors = Factorize(() => h switch
        {
            HodlrMatrix<double> hodlr => hodlr.Factorize(cancellationToken: Job.Cancellation),
            H2Matrix<double> h2 => h2.Factorize(cancellationToken: Job.Cancellation),
            _ => Factorization.Factorize(h, new(), Job.Cancellation),
        });
        JudgeNugget(factors.Solve, refuseDoubt);
        double[] x = Job.Step("solve", _ => Apply(factors.Inverse, b));
        Job.Summary.AddDeterminant(factors);
        Job.Summary.AddError("conditionEstimate", Job.Step(
            "check", _ => NormEstimate.Spectral(h, PowerSteps) * NormEstimate.Spectral(factors.Inverse, PowerSteps)));
        return x;
    }

    /// <summary>Refuses, or notes, an error of the matrix that is too large beside the nugget.</summary>
    protected void JudgeNugget(PartProduct<double> solve, bool refuseDoubt)
    {
        if (problem.Nugget > 0 && !NuggetRule.Holds(h, solve, h.RowCount, problem.Nugget))
        {
            (double larger, double? tighter) = NuggetRule.Remedy(h, problem.Nugget);
            string doubt = Invariant($"The matrix's error of {Soundness.AbsoluteError(h):0.0e0} is too large beside the ") +
                Invariant($"nugget, so the result may be far off. Give --nugget {larger:0e0}") +
                (refuseDoubt || tighter is null ? "." : Invariant($" or --tol {tighter:0e0}."));
            Job.Note($"{(refuseDoubt ? throw new ArithmeticException(doubt) : doubt)}");
        }
    }

    protected TFactors Factorize<TFactors>(Func<TFactors> factorize)
    {
        try
        {
            return Job.Step("factorize", _ => factorize());
        }
        catch (ArithmeticException e) when (Soundness.IsRefusal(e))
        {
            string cause = problem.Sites.FindShared(problem.Sites) is (int first, int second)
                ? $" {problem.Sites.Name}, lines {first} and {second} have the same coordinates."
                : "";
            throw new ArithmeticException(
                $"The matrix is singular, or too close to it for the tolerance.{cause} " +
                $"Raise --nugget{Enough(e, problem.Nugget)}" +
                (IsDense(h) || h.Record.Tolerance <= CompressionOptions.MinimumTolerance ? "" : ", lower --tol") +
                ", or shorten --length.");
        }
    }
}
