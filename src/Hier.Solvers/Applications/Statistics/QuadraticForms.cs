using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// The forms bᵀ·A⁻¹·b behind variances and leave-one-out results. A few take a solve each. Many take neighbourhoods where A is
/// an H² matrix, and an HSS matrix where it is not or where neighbourhoods do not suffice.
/// </summary>
internal static class QuadraticForms
{
    /// <summary>Either fast method costs at least about this many solves.</summary>
    private const int FewSolves = 200;

    /// <summary>Where H² was the faster format, an HSS matrix costs about this times √N solves.</summary>
    private const int HssSolves = 10;

    /// <summary>The targets on which solves check an HSS matrix's forms.</summary>
    private const int Checks = 16;

    /// <summary>The vectors that share one solve, and the most entries that they may take together.</summary>
    private const int Batch = 64, BatchEntries = 1 << 24;

    /// <summary>The form of each target's covariances with the points.</summary>
    /// <param name="a">The covariance of the values.</param>
    /// <param name="targets">The targets.</param>
    /// <param name="weights">Vectors whose sums the caller needs too, since one product serves for all.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <returns>The forms, and K(targets, points)·weights.</returns>
    public static (double[] Forms, MatrixView<double> Sums) OfTargets(
        NoisyCovariance a, PointSet targets, MatrixView<double> weights, CancellationToken cancellation)
    {
        int m = targets.Count, count = weights.Columns;
        LocalForms? local = Neighbourhoods(a, m, cancellation);
        int all = count + (local is null ? 0 : LocalForms.SampleCount);
        double[] columns = local is null ? weights.Array : [.. weights.Array, .. local.Solved.Array];
        double error = NuggetRule.Aim * Math.Sqrt(a.LeastNoise);
        MatrixView<double> sums =
            new(KernelSum.Evaluate(a.Kernel, targets, a.Points, columns, all, error, a.Options, cancellation), m, all);

        var forms = new double[m];
        int[] left = local?.Find(targets, sums.ColumnRange(count, all - count), forms) ?? [.. Enumerable.Range(0, m)];
        var reader = new EntryReader<double>(new KernelMatrix(a.Points, targets, a.Kernel), cancellation);
        int[] points = [.. Enumerable.Range(0, a.Points.Count)];
        void Solve(int[] sites) => BySolves(a, sites, (batch, b) => reader.Read(points, batch, b), forms, cancellation);
        if (RepaysHss(a, left.Length) && TryHss(() => JointElimination.Forms(a, targets.Subset(left), cancellation)) is { } found)
        {
            // Near the limit of double precision, the compressed covariances of the targets can lose what a solve keeps.
            int[] checks = [.. Enumerable.Range(0, Checks).Select(k => (int)((long)k * left.Length / Checks))];
            Solve(Array.ConvertAll(checks, k => left[k]));
            if (checks.All(k => Agree(a, forms[left[k]], found[k])))
            {
                Columns.Scatter<double>(new(found, 1, left.Length), left, new(forms, 1, m));
                left = [];
            }
        }

        Solve(left);
        return (forms, sums.ColumnRange(0, count));
    }

    /// <summary>The diagonal of A⁻¹.</summary>
    public static double[] InverseDiagonal(NoisyCovariance a, CancellationToken cancellation)
    {
        a = a.Whole(cancellation);
        switch (a.Factors)
        {
            case DenseFactorization<double> dense:
                return dense.InverseDiagonal(cancellation);
            case UlvFactorization<double> ulv:
                return ulv.InverseDiagonal(cancellation);
        }

        var forms = new double[a.Points.Count];
        LocalForms? local = Neighbourhoods(a, forms.Length, cancellation);
        int[] left = local?.Find(null, local.Solved, forms) ?? [.. Enumerable.Range(0, forms.Length)];
        if (RepaysHss(a, left.Length) && TryHss(() => a.FactorizeAsHss(cancellation).InverseDiagonal(cancellation)) is { } found)
        {
            return found;
        }

        BySolves(a, left, (batch, b) =>
        {
            b.Clear();
            for (int j = 0; j < batch.Length; j++)
            {
                b[batch[j], j] = 1;
            }
        }, forms, cancellation);
        return forms;
    }

    /// <summary>
    /// Whether a form is as good as that of a solve, which errs by up to ‖E‖ times the squared kriging weights.
    /// </summary>
    private static bool Agree(NoisyCovariance a, double solved, double other)
    {
        double variance = Math.Abs(a.Kernel.AtZero - solved), weights = double.MinNumber(1, variance / a.LeastNoise);
        double error = a.Tolerance * a.Matrix.Record.Error.Matrix.Spectral;
        return Math.Abs(other - solved) <= (NuggetRule.Aim * variance) + (error * weights);
    }

    private static LocalForms? Neighbourhoods(NoisyCovariance a, int sites, CancellationToken cancellation) =>
        sites > FewSolves && a.Factors is H2Factorization<double>
            && a.Whole(cancellation) is { Factors: H2Factorization<double> h2 } whole
            ? new(whole, h2, cancellation)
            : null;

    private static bool RepaysHss(NoisyCovariance a, double sites)
    {
        double n = a.Points.Count, solves = a.Factors.Route == FactorizationRoute.H2 ? HssSolves * Math.Sqrt(n) : FewSolves;
        return a.Factors.Route != FactorizationRoute.Dense && sites * n > solves * (sites + n);
    }

    /// <summary>Solves need no more memory and no other factors, so they remain if the HSS matrix fails.</summary>
    private static double[]? TryHss(Func<double[]?> forms)
    {
        try
        {
            return forms();
        }
        catch (Exception refusal) when (refusal is MemoryLimitException or NotPositiveDefiniteException)
        {
            return null;
        }
    }

    private static void BySolves(
        NoisyCovariance a, int[] sites, Action<int[], MatrixView<double>> fill, double[] forms, CancellationToken cancellation)
    {
        int n = a.Points.Count, size = Math.Clamp(BatchEntries / Math.Max(n, 1), 1, Batch);

        // A dense solve is too short to share among threads, so they take a batch each.
        int threads = a.Factors.Route == FactorizationRoute.Dense ? a.Options.Threads : 1;
        Blocks.For(sites.Length, size, threads, a.QuickInverse, (inverse, first, count) =>
        {
            cancellation.ThrowIfCancellationRequested();
            using var work = Workspace.Open();
            MatrixView<double> b = work.Matrix<double>(n, count), solved = work.Matrix<double>(n, count);
            fill(sites[first..(first + count)], b);
            inverse.Multiply(b.Span, solved.Span, count);
            for (int j = 0; j < count; j++)
            {
                forms[sites[first + j]] = Vectors.Dot<double>(b.Column(j), solved.Column(j));
            }
        }, cancellation);
    }
}
