using Hier.Mpi;
using Hier.Solvers;
using Hier.Tree;

namespace Hier.Cli.Commands;

/// <summary>Multiplies and solves with a matrix that ranks share. The first gives the vectors and gets the result.</summary>
internal sealed class RankSolver(KernelProblem problem, DistributedMatrix<double> h) : KernelSolver(problem, h.Local)
{
    /// <summary>The factor by which a preconditioner that does not serve is tightened.</summary>
    private const double Tightening = 0.03;

    /// <summary>A preconditioner serves if GMRES converges in this many steps. More cost as much as a tighter one.</summary>
    private const int MostIterations = 50;

    public static KernelSolver Compress(KernelProblem problem, bool isH2, CompressionOptions options)
    {
        MPI.Intracommunicator world = problem.Job.Ranks!.Session.World;
        CancellationToken cancellation = problem.Job.Cancellation;
        problem.Job.Summary.Add("processes", world.Size);
        return new RankSolver(problem, isH2
            ? DistributedH2Matrix.Compress(world, problem.A, problem.Sites.Points, options, cancellation)
            : DistributedHssMatrix.Compress(world, problem.A, problem.Sites.Points, options, cancellation));
    }

    protected override double[] MultiplyCompressed(double[] x) => InParts(x, (parts, count) => h.Multiply(parts, parts, count));

    protected override double[] SolveCompressed(double[] b, bool refuseDoubt)
    {
        if (h is not DistributedHssMatrix<double> hss)
        {
            return InParts(b, (parts, count) => Iterate(parts, count, refuseDoubt));
        }

        DistributedFactorization<double> factors = Factorize(() => hss.Factorize(cancellationToken: Job.Cancellation));
        Judge(factors, refuseDoubt);
        double[] x = Job.Step("solve", _ => InParts(b, (parts, count) => factors.Solve(parts, parts, count)));
        Job.Summary.AddDeterminant(factors.Local);
        Job.Summary.AddError("conditionEstimate", Job.Step("check", _ => factors.EstimateCondition()));
        return x;
    }

    /// <summary>Scatters vectors, has each rank overwrite its parts, and gathers them.</summary>
    private double[] InParts(double[] vectors, Action<double[], int> overwrite)
    {
        int count = vectors.Length / h.Order;
        double[] parts = h.Scatter(vectors, count: count);
        overwrite(parts, count);
        return h.Gather(parts, count: count);
    }

    private void Judge(DistributedFactorization<double> factors, bool refuseDoubt) => h.Team.Call("the nugget's check", () =>
    {
        JudgeNugget(factors.Local.SolvePart, refuseDoubt);
        return true;
    });

    /// <summary>Solves by GMRES with a loose HSS matrix, which is tightened until it serves or is as accurate as H.</summary>
    private void Iterate(double[] parts, int count, bool refuseDoubt)
    {
        // The nugget is the floor of a covariance matrix's eigenvalues. Without one, the search starts at its loosest.
        double accurate = Matrix.Record.Tolerance, smallest = Problem.Nugget > 0 ? Problem.Nugget : double.PositiveInfinity;
        double tolerance = Math.Max(accurate, IterativeFactorization<double>.FirstTolerance(Matrix, smallest));
        var options = new IterativeOptions { Tolerance = accurate, MaxIterations = MostIterations };
        DistributedFactorization<double>? factors = null;
        int iterations = 0;
        for (int done = 0; done < count;)
        {
            factors ??= Factorize(() => Precondition(tolerance));
            Memory<double> side = parts.AsMemory(done * h.Indices.Length, h.Indices.Length);
            IterativeResult<double>? result = factors is null
                ? null
                : Job.Step("solve", _ => DistributedKrylov.Gmres(h, side.Span, factors, options, Job.Cancellation));

            // With accurate factors only rounding is left to stop GMRES, and the check of the residual says how far it came.
            if (result is not null && (result.Converged || tolerance == accurate))
            {
                result.LastIterate.CopyTo(side);
                (done, iterations) = (done + 1, Math.Max(iterations, result.Iterations));
            }
            else
            {
                (factors, tolerance) = (null, Math.Max(accurate, tolerance * Tightening));
            }
        }

        Judge(factors!, refuseDoubt);
        Job.Summary.AddError("looseTolerance", tolerance);
        Job.Summary.Add("iterations", iterations);
    }

    /// <summary>Returns null if loose factors are singular, which tighter ones need not be.</summary>
    private DistributedFactorization<double>? Precondition(double tolerance)
    {
        bool isLoose = tolerance > Matrix.Record.Tolerance;
        CompressionOptions options = Job.Compression with { Tolerance = tolerance };
        try
        {
            return DistributedHssMatrix.Compress(h, Problem.A, options, Job.Cancellation)
                .Factorize(new() { AsPreconditioner = isLoose }, Job.Cancellation);
        }
        catch (SingularMatrixException) when (isLoose)
        {
            return null;
        }
    }
}
