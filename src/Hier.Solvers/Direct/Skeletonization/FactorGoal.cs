using System.Numerics;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>What one attempt at the factors F of an H² matrix aims for.</summary>
/// <param name="Tolerance">The bound on ‖H − F‖/‖H‖, in the spectral and Frobenius norms.</param>
/// <param name="FrobeniusShare">The share of that which the Frobenius norm may use.</param>
/// <param name="LargestMultiplier">The largest multiplier of an LU pivot, as in the threshold pivoting of sparse solvers.</param>
internal readonly record struct FactorGoal(double Tolerance, double FrobeniusShare = 1, double LargestMultiplier = 100)
{
    /// <summary>The share of the tolerance that is handed out. What a step drops is known only from a sketch.</summary>
    private const double Safety = 0.7;

    /// <summary>Up to this condition, as leaves show it, one pass over the usual factors meets the tolerance.</summary>
    private const double EasyCondition = 1.7;

    /// <summary>Factors this much tighter take an eighth longer, which about ten solves of one pass repay.</summary>
    private const double LeastShare = 0.5;

    /// <summary>Under a limit this low, pivots leave nearly all that they can to the last dense block.</summary>
    private const double LeastLimit = 2;

    /// <summary>Whether there are <see cref="Stabler"/> pivots to try.</summary>
    public bool AllowsGrowth => LargestMultiplier > LeastLimit;

    /// <summary>The goal for factors whose multipliers have magnified rounding errors beyond the tolerance.</summary>
    public FactorGoal Stabler => this with { LargestMultiplier = Math.Max(LeastLimit, LargestMultiplier / 8) };

    /// <summary>The goal for factors that will be refined: a little tighter, if most solves then need no second pass.</summary>
    /// <remarks>One pass leaves a relative residual of about the error of F times ‖H‖·‖H⁻¹‖/N in the Frobenius norm.</remarks>
    public static FactorGoal ForSolves<T>(H2Matrix<T> h, double tolerance)
        where T : unmanaged, INumberBase<T>
    {
        // Most singular vectors of a kernel matrix are rough and local, so a few leaves show the norm of the inverse.
        const int Leaves = 8;
        ClusterTree tree = h.RowTree;
        SplitMix random = RandomStream.TrialSolve.Open(seed: 0, task: 2);
        double squares = NormEstimate.Stratified(tree.Count, Leaves, ref random).Select(tree.LeafAt).Select(leaf =>
        {
            using var work = Workspace.Open();
            int n = tree.Size(leaf);
            H2Part part = new(leaf, IsWhole: true);
            MatrixView<T> block = work.Matrix<T>(n, n), inverse = work.Matrix<T>(n, n);
            h.Block(h.Partition.Find(new(part, part)), work).CopyTo(block);
            Vectors.ScaleReal(block.Span, Math.Sqrt(tree.Count) / h.Record.Error.Matrix.Frobenius);
            inverse.SetIdentity();
            Span<int> exchanges = work.Indices(n);
            if (!Lu.Factorize(block, exchanges))
            {
                return double.PositiveInfinity;
            }

            Lu.Solve(block, exchanges, Op.None, inverse);
            return Vectors.SumOfSquares<T>(inverse.Span) / n;
        }).DefaultIfEmpty().Average();
        double share = EasyCondition / Math.Sqrt(squares);
        return new(tolerance, share is >= LeastShare and < 1 ? share : 1);
    }

    /// <summary>
    /// What each box of a level may drop, from its rows and again from its columns. The levels share the Frobenius norm equally,
    /// as they cost about the same. The spectral norm feels only the few boxes whose errors overlap.
    /// </summary>
    public double Threshold<T>(Sides<T> sides, int boxes)
        where T : unmanaged, INumberBase<T>
    {
        const double Overlap = 3;
        (double spectral, double frobenius) = sides.H.Record.Error.Matrix;
        double share = FrobeniusShare * frobenius / Math.Sqrt(2.0 * boxes * sides.Levels);
        return Safety * Tolerance * (sides.Scale * Math.Min(share, spectral / Overlap));
    }
}
