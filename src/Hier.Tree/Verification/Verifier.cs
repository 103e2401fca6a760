using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>What a check found.</summary>
/// <param name="Estimate">The norms of A − H and of A.</param>
/// <param name="Suspects">Rows or columns that hold the error, if it is too large. Without any, it is spread over all.</param>
internal readonly record struct Finding(ErrorEstimate Estimate, RowSet[] Suspects);

/// <summary>
/// Checks the matrices of one build, in any format, by the cheapest check that can be trusted with their source. It remembers
/// the complete check once that has been paid for.
/// </summary>
/// <param name="survey">What is known of the source, which a check may add to.</param>
/// <param name="wanted">The check that the caller asked for.</param>
internal sealed class Verifier<T>(Survey<T> survey, Verification wanted)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>An error up to this many times the tolerance is a low estimate, not a feature that samples missed.</summary>
    private const double Mild = 4;

    /// <summary>The entries up to which a complete check is always made, and up to which it is made on suspicion.</summary>
    private const long Cheap = 1L << 26, Affordable = 1L << 33;

    /// <summary>The random rows of a sampled check, and the odd rows that it compares however cheap the build was.</summary>
    private const int FewRows = 32, LeastOddRows = 256;

    /// <summary>Power steps that are added before a matrix is failed for a low estimate of its norm.</summary>
    private const int MoreSteps = 5;

    /// <summary>
    /// A bad row has this many times the median error, and together they hold at least this share of its square.
    /// </summary>
    private const double StandsOut = 4, LeastShare = 1.0 / 3;

    private CompleteCheck<T>? complete;
    private long builtFrom;

    /// <summary>The check that the last finding rests on.</summary>
    public Verification Made => complete is null ? Verification.Sampled : Verification.Complete;

    /// <summary>Whether the check will be complete, however little the build reads.</summary>
    public bool IsSureToComplete => MayComplete(Cheap);

    private bool MustComplete => survey.IsInDoubt && MayComplete();

    private Inspection<T> Inspection => survey.Inspection;

    private Op Mirror => Inspection.IsMirrored ? Inspection.Reader.Mirror : Op.None;

    /// <summary>Estimates the error of H.</summary>
    /// <param name="h">The matrix.</param>
    /// <param name="round">How many matrices were checked before it. Each gets fresh rows.</param>
    /// <param name="known">An error that the build itself measured, which a sampled check may not come across.</param>
    /// <param name="report">Takes the fraction of the check that is done.</param>
    public Finding Check(HierarchicalMatrix<T> h, int round, double known, Action<double> report)
    {
        if (h.RowTree.Count == 0 || h.ColumnTree.Count == 0)
        {
            return new(default, []);
        }

        builtFrom = round == 0 ? h.Team.Sum(Inspection.Reader.Count) : builtFrom;
        PowerIteration<T> power = new PowerIteration<T>(h, Inspection.Seed).Step(1);
        if (complete is null && !MayComplete(Math.Max(Cheap, 2 * builtFrom)))
        {
            // Probes can cast doubt on a sampled check before it is made, and the check itself afterwards.
            survey.ProbeFurther(round == 0 ? builtFrom : 0);
            if (!MustComplete)
            {
                (Finding sampled, bool castsDoubt) = Sample(h, round, known, power);
                if (castsDoubt)
                {
                    survey.Doubt();
                }

                if (!MustComplete)
                {
                    return sampled;
                }
            }
        }

        complete ??= ReadAll(h, report);
        (Norms error, double[][] lines) = complete.Compare(h.MultiplyPart);
        ErrorEstimate estimate = Estimate(error, new(0, complete.Frobenius), power);
        return new(estimate, estimate.Relative <= Inspection.Tolerance ? [] : BadRows(lines, estimate));
    }

    /// <summary>The library's own kernels are known to be smooth, and need no complete check unless it is asked for.</summary>
    public bool MayComplete(long entries = Affordable) => wanted == Verification.Complete ||
        (wanted == Verification.Automatic && !survey.IsKnownSmooth && CompleteCheck<T>.Cost(Inspection.Reader, Mirror) < entries);

    private CompleteCheck<T> ReadAll(HierarchicalMatrix<T> h, Action<double> report)
    {
        // Holding the entries pays only if repairs follow. Without a sign of those, it is not worth gigabytes.
        bool small = (long)Inspection.Rows.Count * Inspection.Columns.Count <= Cheap;
        Inspection.Reader.Expect(CompleteCheck<T>.Cost(Inspection.Reader, Mirror), hold: small || survey.IsRough);
        return new(Inspection.Reader, h.OwnRows, h.OwnColumns, Mirror, Inspection.Seed, Inspection.Threads, report);
    }

    private (Finding Finding, bool CastsDoubt) Sample(HierarchicalMatrix<T> h, int round, double known, PowerIteration<T> power)
    {
        // Rough matrices get as many rows as their build can afford, and small ones twice the few.
        SplitMix random = RandomStream.CheckRows.Open(Inspection.Seed, round);
        (int m, int n) = (h.RowTree.Count, h.ColumnTree.Count);
        int few = (long)m * n <= Cheap ? 2 * FewRows : FewRows;
        Norms error = new(known, 0),
            matrix = new(0, Inspection.Norms.Frobenius is > 0 and var assumed ? assumed : double.MaxValue);
        List<(RowSet Set, Norms Error)> compared = [];
        foreach (bool transposed in Inspection.IsMirrored ? [false] : (ReadOnlySpan<bool>)[false, true])
        {
            (int length, int width) = transposed ? (n, m) : (m, n);
            int affordable = (int)Math.Min(builtFrom / width, length), count = Math.Max(few, survey.IsInDoubt ? affordable : 0);
            int[] drawn = NormEstimate.Stratified(length, count, ref random);
            int[] odd = (transposed ? survey.Near.OddColumns : survey.Near.OddRows)?.Positions ?? [];
            int[] picks = NormEstimate.Stratified(odd.Length, Math.Max(LeastOddRows, affordable), ref random);

            // The two ends, where boundary terms hide, take the places of the first and last rows drawn.
            (drawn[0], drawn[^1]) = (0, length - 1);
            var usual = new RowSet(transposed, drawn, (double)length / drawn.Length);
            var unusual = new RowSet(transposed, Array.ConvertAll(picks, k => odd[k]), odd.Length / Math.Max(1.0, picks.Length));
            ErrorEstimate inUsual = SampledCheck.Run(Inspection, h, usual, power);
            ErrorEstimate inOdd = odd.Length == 0 ? default : SampledCheck.Run(Inspection, h, unusual, power);
            compared.AddRange([(usual, inUsual.Error), (unusual, inOdd.Error)]);
            error = Norms.Max(error, Norms.Hypot(inUsual.Error, inOdd.Error));

            // One heavy row can inflate a sampled Frobenius norm, so the least of the independent estimates is believed.
            matrix = new(
                Math.Max(matrix.Spectral, Math.Max(inUsual.Matrix.Spectral, inOdd.Matrix.Spectral)),
                Math.Min(matrix.Frobenius, inUsual.Matrix.Frobenius));
        }

        // Random rows are searched only for a large error. Rows that stand for themselves are searched for any that counts.
        ErrorEstimate estimate = Estimate(error, matrix, power);
        double Excess(Norms part) => (estimate with { Error = part }).Relative / Inspection.Tolerance;
        bool castsDoubt = compared.Any(part => part.Set.Weight > 1 && Excess(part.Error) > Mild);
        var suspects = compared.Where(part => Excess(part.Error) > (part.Set.Weight > 1 ? Mild : 0.5));
        return (new(estimate, [.. suspects.Select(part => part.Set)]), castsDoubt);
    }

    private ErrorEstimate Estimate(Norms error, Norms matrix, PowerIteration<T> power)
    {
        for (int step = 0; ; step++, power.Step(1))
        {
            Inspection.Cancellation.ThrowIfCancellationRequested();
            double spectral = Math.Max(power.Norm, matrix.Spectral);
            var estimate = new ErrorEstimate(
                error with { Spectral = Math.Max(error.Spectral, Scalar.Epsilon * spectral) },
                new(spectral, Math.Max(spectral, matrix.Frobenius)));
            if (estimate.Relative <= Inspection.Tolerance || step == MoreSteps)
            {
                return estimate;
            }
        }
    }

    /// <summary>
    /// The few rows, or columns, that hold much of the error. If there are none, a large error is sought in all rows, and a
    /// mild one is taken to be spread evenly.
    /// </summary>
    private RowSet[] BadRows(double[][] lines, ErrorEstimate estimate)
    {
        double excess = estimate.Relative / Inspection.Tolerance;
        RowSet Above(int side, double level)
        {
            // The rows below this floor together hold a quarter of what is allowed.
            double floor = Math.Max(level, Vectors.Norm<double>(lines[side]) / excess / 4 / Math.Sqrt(lines[side].Length));
            return new(side == 1, [.. Enumerable.Range(0, lines[side].Length).Where(position => lines[side][position] > floor)]);
        }

        double Share(RowSet set)
        {
            double[] errors = lines[set.Transposed ? 1 : 0];
            double total = Vectors.Norm<double>(errors);
            return set.Positions.Sum(position => Math.Pow(errors[position] / total, 2));
        }

        RowSet[] few = [.. lines.Select((errors, side) => Above(side, StandsOut * errors.Order().ElementAt(errors.Length / 2)))
            .Where(set => Share(set) >= LeastShare).OrderBy(set => set.Positions.Length).Take(1)];
        return few.Length > 0 || excess <= Mild ? few : [Above(0, 0)];
    }
}
