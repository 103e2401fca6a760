using System.Numerics;
using Han.Compression;
using Han.Dense;
using static System.FormattableString;

namespace Hier.Tree;

/// <summary>
/// Builds an HSS matrix from products: fit the samples, truncate, check with fresh vectors, and draw more until the check passes.
/// A fit with too few samples stops at the first cluster that shows it.
/// </summary>
internal sealed class ProductBuild<T>(
    LinearOperator<T> source, ClusterTree tree, CompressionOptions options, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A leaf takes a vector for each of its points, beside those for its rank.</summary>
    public const int LargestLeaf = 32;

    /// <summary>The count of vectors grows like this, which keeps it below five times the rank plus 100.</summary>
    private const int FirstCount = 2 * LargestLeaf, Step = 40;

    private const double Growth = 1.25;

    /// <summary>The share of the tolerance that the truncation aims for. It is halved if more samples are of no use.</summary>
    private const double Aim = 0.5;

    private const int MostHalvings = 3;

    /// <summary>The check is good to about a fifth, so while more can be done it must find this share of the tolerance.</summary>
    private const double Passing = 0.8;

    /// <summary>More samples have stopped helping if they leave this share of an error that is within some tolerances.</summary>
    private const double Stall = 0.7, NearMiss = 4;

    /// <summary>
    /// A fit gathers the noise of its samples into fewer directions. A tolerance can be met from the first of these factors
    /// above the noise, usually is from the second, and is suggested at the third.
    /// </summary>
    private const double LeastGap = 2, UsualGap = 10, SafeGap = 50;

    /// <summary>No looser tolerance is suggested.</summary>
    private const double Loosest = 0.05;

    /// <summary>Once the vectors on all sides would be this share of the order, the matrix is read whole instead.</summary>
    private const double WholeShare = 0.5;

    /// <summary>A matrix up to the first order is never called incompressible, and one up to the second may be noisy.</summary>
    private const int SmallOrder = 512, ModestOrder = 8192;

    /// <summary>The vectors from which compressibility is judged; and the fewest, before a matrix is read whole.</summary>
    private const int JudgingCount = 480, LeastJudgingCount = 320;

    private readonly double tolerance = Math.Max(options.Tolerance, CompressionOptions.MinimumTolerance);

    public HssMatrix<T> Run()
    {
        var samples = new ProductSamples<T>(source, tolerance, options, cancellation);
        var record = new BuildRecord(samples.Structure, tolerance, options.MaxRank, options.Threads, options.ByteLimit);
        var progress = new RisingProgress(options.Progress);
        RequireMatrix(samples);
        (IMatrixSource<T>? whole, double best, bool stalled) = (null, double.PositiveInfinity, false);
        for (int round = 1, count = FirstCount, halvings = 0; ; round++)
        {
            // The rounds are not known in advance, so each takes a share of the progress that is left.
            progress.Report(1 - Math.Pow(0.7, round));
            if (whole is null && IsBetterWhole(samples, count, stalled))
            {
                (whole, halvings) = (samples.ReadWhole(), 0);
            }

            double aim = Math.ScaleB(Aim * tolerance, -halvings);
            (HssMatrix<T>? h, bool capped, bool last) = whole is null ? Fit(samples, count, record, aim) : Compress(whole, aim);
            count = (int)((Growth * count) + Step) / ProductSamples<T>.BatchSize * ProductSamples<T>.BatchSize;
            if (h is null)
            {
                continue;
            }

            ErrorEstimate error = samples.Check(h, Passing * tolerance);
            h.Record = record with { Error = error, Verification = Verification.Complete, Rounds = round };
            bool spent = halvings == MostHalvings && !capped;
            if (error.Relative <= (spent ? 1 : Passing) * tolerance || last || (spent && options.MaxRank is not null))
            {
                progress.Report(1);
                return h;
            }

            stalled = error.Relative > Stall * best && error.Relative < NearMiss * tolerance;
            best = Math.Min(best, error.Relative);
            halvings = spent ? throw Noisy(best / UsualGap) : Math.Min(MostHalvings, halvings + (stalled || !capped ? 1 : 0));
        }
    }

    private static string Remedy(double noise) => Invariant($"A Tolerance of {SafeGap * noise:0e0} would work.");

    /// <summary>Gives no matrix if the samples are plainly too few. It is the last if it has passed the rank allowed.</summary>
    private (HssMatrix<T>? Matrix, bool Capped, bool Last) Fit(
        ProductSamples<T> samples, int count, BuildRecord record, double aim)
    {
        const int SpareRank = 8;
        samples.DrawUpTo(count);
        var budget = new ErrorBudget(samples.Norms, aim);
        var form = new Telescope<T>(samples, tree, record, budget, cancellation);
        bool enough = form.MostRank - SpareRank >= record.MaxRank;
        HssMatrix<T>? h = form.Fit(enough ? double.PositiveInfinity : tolerance * samples.Norms.Frobenius * budget.Scale)
            ? new TelescopeNesting<T>(form, tree, record, budget, cancellation).Build()
            : null;
        return (h, form.IsCapped, enough && (form.IsCapped || h!.MaxRank == record.MaxRank));
    }

    private (HssMatrix<T>? Matrix, bool Capped, bool Last) Compress(IMatrixSource<T> whole, double aim)
    {
        HssMatrix<T> h = HssMatrix.Compress(
            whole, tree, options with { Tolerance = aim / Aim, Verification = Verification.Complete, Progress = null },
            cancellation);
        return (h, false, h.MaxRank == options.MaxRank);
    }

    /// <summary>Refuses an operator whose products are too far from those of a matrix.</summary>
    private void RequireMatrix(ProductSamples<T> samples)
    {
        // Inexact products also differ from their adjoints, by about as much.
        const double Apart = 10;
        double noise = Math.Max(samples.Nonlinearity, samples.Mismatch);
        bool mendable = SafeGap * noise <= Loosest;
        if (LeastGap * noise <= tolerance || (mendable && options.MaxRank is not null))
        {
            return;
        }

        string cause = samples.Mismatch > Apart * samples.Nonlinearity
            ? Invariant($"The operator has a wrong adjoint: yᴴ·(A·x) and (Aᴴ·y)ᴴ·x differ by {noise:0.0e0} of its norm. ") +
                "Check that it multiplies by the conjugate transpose when asked to, and tighten any iterative solve in it."
            : Invariant($"The operator is not linear: A·(x + y) and A·x + A·y differ by {samples.Nonlinearity:0.0e0} of its ") +
                "norm. Check that it overwrites its destination, and tighten any iterative or refined solve in it.";
        throw mendable
            ? new ToleranceNotMetException($"{cause} {Remedy(noise)}", tolerance, noise)
            : new ArgumentException(cause);
    }

    private ToleranceNotMetException Noisy(double noise) => new(
        Invariant($"The operator is not compressible to a tolerance of {tolerance:0.0e0}: it has noise of about {noise:0.0e0} ") +
        "of its norm, as from rounding or from the errors of its operands. " +
        (SafeGap * noise <= Loosest ? Remedy(noise) : "Set MaxRank to accept a matrix with its estimated error."),
        tolerance, noise);

    /// <summary>Whether to read the matrix whole rather than draw up to some count. It refuses if neither would do.</summary>
    private bool IsBetterWhole(ProductSamples<T> samples, int count, bool stalled)
    {
        bool cheaper = samples.Sides * count >= WholeShare * tree.Count;
        if (tree.Count <= SmallOrder || options.MaxRank is not null)
        {
            return cheaper;
        }

        if (samples.Count < (cheaper ? LeastJudgingCount : JudgingCount))
        {
            return false;
        }

        // A plateau far below the tolerance is not to blame, unless more samples have stopped helping.
        (int size, double plateau, bool decays) = Plateau(samples);
        if (plateau == 0 || (UsualGap * plateau <= tolerance && !stalled))
        {
            return cheaper;
        }

        if (decays && tree.Count <= ModestOrder)
        {
            return true;
        }

        throw SafeGap * plateau <= Loosest ? Noisy(Math.Max(plateau, tolerance / UsualGap)) : new(
            $"The operator is not compressible: the block rows of {size} neighbouring points have full rank, and their " +
            "singular values do not fall off. Check that the points are those of its rows. If its ranks level off higher up, " +
            "or to accept a matrix with its estimated error, set MaxRank.", tolerance, Math.Min(1, plateau));
    }

    /// <summary>
    /// Looks at the block rows of a few runs of points. If the singular values of all end in a plateau, it returns the relative
    /// norm of a matrix that has the lowest of them everywhere, and otherwise 0; and whether any fall at first.
    /// </summary>
    private (int Size, double Level, bool Decays) Plateau(ProductSamples<T> samples)
    {
        // Of a random matrix's samples, half the rank leaves about 0.55, and the next quarter 0.55 of that.
        const double Flat = 0.4;
        const int Runs = 3;
        int size = Math.Min(2 * samples.Count / 5, tree.Count / 4);
        (double scale, double level, bool decays) = (Scaling.Reciprocal(samples.Norms.Spectral), double.PositiveInfinity, false);
        for (int run = 0; run < Runs; run++)
        {
            using var work = Workspace.Open();
            ReadOnlySpan<int> indices = tree.Order.AsSpan(run * (tree.Count / Runs), size);
            (MatrixView<T> x, MatrixView<T> y) = samples.Gather(indices, side: 0, scale, work);
            MatrixView<T> outside = Telescope<T>.Separate(x, y, work, options.Threads, cancellation).Outside;
            double Left(int rank)
            {
                MatrixView<T> copy = new(outside.Span.ToArray(), size, outside.Columns);
                PivotedQr.FactorizeRows(copy, 0, new(size, rank), new int[size], out double left, options.Threads, cancellation);
                return left;
            }

            double half = Left(size / 2), spread = Math.Sqrt(3.0 * tree.Count / size / outside.Columns);
            level = Math.Min(level, Left(3 * size / 4) > Flat * half ? spread * half / scale / samples.Norms.Frobenius : 0);
            decays |= half < Flat * Blas.FrobeniusNorm(outside);
        }

        return (size, level, decays);
    }
}
