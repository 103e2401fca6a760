using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Solves with an accurate matrix by GMRES, preconditioned by loose factors of it. In a volume they cost far less than
/// accurate ones. Those are computed only for the determinant, or for a right-hand side on which GMRES fails.
/// </summary>
internal sealed class IterativeFactorization<T> : Factorization<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The preconditioner's loosest tolerance, and the factor by which it is tightened if it does not serve.</summary>
    private const double Loosest = 1e-2, Tightening = 0.2;

    /// <summary>
    /// A preconditioner needs an error below the smallest singular value σ. Spread over N directions, a tolerance τ leaves about
    /// τ·‖H‖/√N in each, so the first tolerance is this times σ·√N/‖H‖. Three times looser, some kernels stall.
    /// </summary>
    private const double FirstGuess = 0.15;

    /// <summary>Within this factor of the matrix's own tolerance, a preconditioner costs as much as accurate factors.</summary>
    private const double LeastGap = 10;

    /// <summary>A preconditioner serves if GMRES gains a digit in this many steps. Later solves may take longer.</summary>
    private const int StepsForADigit = 5, Patience = 3;

    /// <summary>
    /// A random vector has about 1/√N of its length outside the range of a singular matrix. A trial solve goes this far below.
    /// </summary>
    private const double TrialDepth = 0.01;

    private static readonly FactorizationOptions Loose = new() { AsPreconditioner = true };

    private readonly HierarchicalMatrix<T> h;
    private readonly Factorization<T> preconditioner;
    private readonly Lock gate = new();
    private Factorization<T>? accurate;

    private IterativeFactorization(HierarchicalMatrix<T> h, Factorization<T> preconditioner)
        : base(h.RowCount) => (this.h, this.preconditioner) = (h, preconditioner);

    public override double LogAbsDeterminant => Accurate.LogAbsDeterminant;

    public override T DeterminantSign => Accurate.DeterminantSign;

    public override FactorizationRoute Route => FactorizationRoute.Iterative;

    public override HierarchicalMatrix<T> Matrix => h;

    private Factorization<T> Accurate
    {
        get
        {
            lock (gate)
            {
                return accurate ??= Factorization.Factorize(h, new(), CancellationToken.None);
            }
        }
    }

    /// <summary>The loosest tolerance worth trying for a preconditioner, given about the smallest singular value.</summary>
    public static double FirstTolerance(HierarchicalMatrix<T> h, double smallest) =>
        Math.Min(Loosest, FirstGuess * smallest * Math.Sqrt(h.RowTree.Count) / h.Record.Error.Matrix.Spectral);

    /// <summary>Finds a preconditioner with which a trial solve converges fast, or returns null.</summary>
    public static IterativeFactorization<T>? TryCreate(H2Matrix<T> h, CancellationToken cancellation)
    {
        T[] b = new T[h.RowCount];
        SplitMix random = RandomStream.TrialSolve.Open(seed: 0);
        foreach (ref double part in Scalar.Parts(b.AsSpan()))
        {
            part = random.NextDouble() - 0.5;
        }

        double first = FirstTolerance(h, SmallestInLeaves(h));
        for (double tolerance = first; tolerance >= LeastGap * h.Record.Tolerance; tolerance *= Tightening)
        {
            try
            {
                var factors = new IterativeFactorization<T>(h, Skeletonization.FactorizeOnce(h, Loose, tolerance, cancellation));
                double depth = TrialDepth / Math.Sqrt(b.Length);
                IterativeResult<T> trial = factors.Iterate(b, depth, patience: 1, Transposition.None, cancellation);
                if (trial.Converged)
                {
                    // A solution this large may mean a matrix that is singular to within its error. Accurate factors can tell.
                    double growth = Vectors.Norm<T>(trial.Solution) / Vectors.Norm<T>(b);
                    return growth * Soundness.AbsoluteError(h) < 1 ? factors : null;
                }
            }
            catch (SingularMatrixException)
            {
                // Loose factors can be singular where tighter ones are not.
            }
        }

        return null;
    }

    private protected override void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition)
    {
        for (int start = 0; start < b.Length; start += Order)
        {
            ReadOnlySpan<T> side = b.Slice(start, Order);
            IterativeResult<T> result = Iterate(side, h.Record.Tolerance, Patience, transposition, CancellationToken.None);

            // Rounding can keep the residual of a large solution above the tolerance. Accurate factors would do no better.
            double floor = Soundness.RoundingLevel * h.Record.Error.Matrix.Spectral * Vectors.Norm<T>(result.LastIterate);
            bool solved = result.Converged || result.RelativeResidual * Vectors.Norm(side) <= floor;
            (solved ? result.LastIterate : Accurate.Solve(side, transposition)).CopyTo(destination[start..]);
        }
    }

    /// <summary>
    /// About the smallest singular value of a few diagonal blocks. The smallest of a kernel matrix belongs to a rough, local
    /// vector, so this is close to it.
    /// </summary>
    private static double SmallestInLeaves(H2Matrix<T> h)
    {
        const int Leaves = 8, Steps = 4;
        ClusterTree tree = h.RowTree;
        SplitMix random = RandomStream.TrialSolve.Open(seed: 0, task: 1);
        return NormEstimate.Stratified(tree.Count, Leaves, ref random).Select(tree.LeafAt).Select(leaf =>
        {
            int n = tree.Size(leaf);
            MatrixView<T> block = new(n, n), x = new(NormEstimate.StartVector<T>(n, 1), n, 1);
            h.ReadRows([.. Enumerable.Range(tree.Start(leaf), n)], leaf, transposed: false, block);
            var pivots = new int[n];
            double smallest = Lu.Factorize(block, pivots) ? 1 : 0;
            for (int step = 0; step < Steps && smallest > 0; step++)
            {
                Lu.Solve(block, pivots, step % 2 == 0 ? Op.None : Op.Adjoint, x);
                smallest = 1 / Vectors.Norm<T>(x.Span);
                Vectors.ScaleReal(x.Span, smallest);
            }

            return smallest;
        }).DefaultIfEmpty().Min();
    }

    private IterativeResult<T> Iterate(
        ReadOnlySpan<T> b, double residual, int patience, Transposition transposition, CancellationToken cancellation)
    {
        int steps = (int)Math.Ceiling(-Math.Log10(residual) * StepsForADigit * patience);
        return Krylov.Gmres(
            new Turned(h, transposition), b, new Turned(preconditioner.Inverse, transposition),
            new() { Tolerance = residual, MaxIterations = steps }, cancellation);
    }

    /// <summary>An operator, its transpose or its adjoint, for GMRES, which takes plain products only.</summary>
    private sealed class Turned(LinearOperator<T> a, Transposition how) : LinearOperator<T>(a.RowCount, a.RowCount)
    {
        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
            a.Multiply(x, destination, count, how);
    }
}
