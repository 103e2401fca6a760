using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Factorizes a HODLR matrix H through an HSS matrix S that is close to it. Closeness in norm is not enough: where rows or
/// columns differ in scale, or H is ill conditioned, an error within the tolerance can outweigh its small singular values.
/// So S is made ever closer until S⁻¹H is nearly the identity. Then S has the inertia and the determinant of H, and a step or
/// two of refinement make a solve as backward stable against H as it is against S.
/// </summary>
internal static class HodlrUlv
{
    /// <summary>The most drift ‖I − S⁻¹H‖_F that is accepted. It is about the error in the log-determinant.</summary>
    private const double MostDrift = 1e-2;

    /// <summary>The random vectors that estimate the drift. All three fall short 100 times in one case in a million.</summary>
    private const int Probes = 3;

    /// <summary>A new attempt aims this many times closer than its drift calls for, as the drift falls unevenly.</summary>
    private const double Overshoot = 30;

    /// <summary>The backward error at which refinement stops.</summary>
    private const double Stable = 16 * Scalar.Epsilon;

    public static UlvFactorization<T> Factorize<T>(HodlrMatrix<T> h, FactorizationOptions options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        if (options.AsPreconditioner)
        {
            return h.ToHss(cancellation).Factorize(options, cancellation);
        }

        Soundness.TriesCholesky(h, options);
        for (double aim = HodlrNesting<T>.FirstAim(h); aim > Scalar.Epsilon;)
        {
            try
            {
                var factors = Ulv.FactorizeOnce(HodlrNesting<T>.Nest(h, aim, folds: true, cancellation), options, cancellation);
                double drift = Drift(h, factors);
                if (drift <= MostDrift)
                {
                    return factors.RefinedAgainst(h);
                }

                aim *= MostDrift / drift / Overshoot;
            }
            catch (ArithmeticException refusal) when (Soundness.IsRefusal(refusal))
            {
                break;
            }
        }

        // Only a nesting that adds no more than rounding errors can tell whether H itself is at fault.
        return HodlrNesting<T>.Nest(h, 0, folds: false, cancellation).Factorize(options, cancellation).RefinedAgainst(h);
    }

    /// <summary>Corrects solutions found with S until their residuals against H are at rounding level, or stop falling.</summary>
    public static void Refine<T>(
        HierarchicalMatrix<T> h, Elimination<T> factors, ReadOnlySpan<T> b, Span<T> x, int count, Transposition transposition)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        Span<T> excess = work.Vector<T>(x.Length);
        for (double last = double.PositiveInfinity; Vectors.IndexOfNonFinite<T>(x) < 0;)
        {
            h.Multiply(x, excess, count, transposition);
            Vectors.Axpy(-T.One, b, excess);
            double backward = LargestRatio<T>(excess, x, h.RowCount) / h.Record.Error.Matrix.Spectral;
            if (backward <= Stable || !(backward < last / 2))
            {
                return;
            }

            factors.Solve(excess, excess, count, transposition.ToOp());
            Vectors.Axpy<T>(-T.One, excess, x);
            last = backward;

            // The new residual is H − S times the correction, and S is about as close to H as H is to its source.
            if (h.EstimatedError * LargestRatio<T>(excess, x, h.RowCount) <= Scalar.Epsilon)
            {
                return;
            }
        }
    }

    /// <summary>The largest ratio of the norms of two lists of vectors.</summary>
    private static double LargestRatio<T>(ReadOnlySpan<T> above, ReadOnlySpan<T> below, int length)
        where T : unmanaged, INumberBase<T>
    {
        double largest = 0;
        for (int at = 0; at < above.Length; at += length)
        {
            largest = double.MaxNumber(largest, Vectors.Norm(above.Slice(at, length)) / Vectors.Norm(below.Slice(at, length)));
        }

        return largest;
    }

    /// <summary>Estimates ‖I − S⁻¹H‖_F.</summary>
    private static double Drift<T>(HodlrMatrix<T> h, UlvFactorization<T> factors)
        where T : unmanaged, INumberBase<T>
    {
        SplitMix random = RandomStream.NormProducts.Open(seed: h.RowCount);
        T[] probes = new T[Probes * h.RowCount], images = new T[probes.Length];
        foreach (ref T entry in probes.AsSpan())
        {
            entry = Scalar.FromReal<T>((random.NextDouble() - 0.5) / Math.Sqrt(Math.Max(1, h.RowCount)));
        }

        h.Multiply(probes, images, Probes);
        factors.Solve(images, images, Probes);
        Vectors.Axpy<T>(-T.One, probes, images);
        return h.RowCount == 0 ? 0 : Math.Sqrt(h.RowCount) * Vectors.Norm<T>(images) / Vectors.Norm<T>(probes);
    }
}
