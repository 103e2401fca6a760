using System.Numerics;
using Han.Compression;

namespace Hier.Tree;

/// <summary>
/// Keeps the tolerance promise for every format: survey the source, build, check, and repair whatever failed. A format only
/// supplies its builder.
/// </summary>
internal static partial class VerifiedBuild
{
    /// <summary>The fraction of the tolerance a first build aims for, which leaves room for its estimates to be low.</summary>
    private const double Aim = 0.5;

    /// <summary>The last round trusts no sample, if it can afford not to, so only a faulty source fails them all.</summary>
    private const int MostRounds = 8;

    /// <summary>Each fresh start aims twice as low and samples four times as densely. More than these would not help.</summary>
    private const int MostFreshStarts = 3;

    /// <summary>A matrix of this many entries that will be read in full anyway is held in memory from the start.</summary>
    private const long SmallMatrix = 1 << 22;

    /// <summary>Builds a matrix that passes its check.</summary>
    /// <param name="source">The entries.</param>
    /// <param name="rowTree">The tree of the rows.</param>
    /// <param name="columnTree">The tree of the columns, which may be the same.</param>
    /// <param name="options">The caller's settings.</param>
    /// <param name="build">Builds the format. Given a previous matrix, it may keep all of it that is not stale.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static TMatrix Run<T, TMatrix>(
        IMatrixSource<T> source, ClusterTree rowTree, ClusterTree columnTree, CompressionOptions? options,
        Func<BuildContext<T>, TMatrix?, TMatrix> build, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
        where TMatrix : HierarchicalMatrix<T>
    {
        ArgumentNullException.ThrowIfNull(rowTree, "tree");
        options ??= new();
        cancellation.ThrowIfCancellationRequested();

        // No rank of a team may come to hold the whole matrix.
        var reader = new EntryReader<T>(source, options.Team.IsAlone ? options.ByteLimit : -1, cancellation);
        RequireCount(rowTree.Count, source.RowCount, "rows");
        RequireCount(columnTree.Count, source.ColumnCount, "columns");

        var record = BuildRecord.For(source.Structure, options);
        double tolerance = record.Tolerance;
        Norms norms = NormEstimate.FromRows(reader, rowTree, columnTree, options.Seed, record.Threads, record.Team);
        Inspection<T> inspection =
            new(reader, rowTree, columnTree, tolerance, norms, options.Seed, record.Threads, cancellation) { Team = record.Team };
        SourceProbe.RequireRepeatable(inspection);
        SourceProbe.RequireDeclaredSymmetry(reader, rowTree, norms, tolerance, options.Seed);
        SourceProbe.RequireCompressible(reader, rowTree, columnTree, new(norms, Aim * tolerance), record, options.Seed);

        Survey<T> survey = source is ISmoothSource own && own.IsSmoothOver(rowTree.Points, columnTree.Points)
            ? Survey<T>.OfSmoothSource(inspection, own.Kinks)
            : new(inspection);
        var verifier = new Verifier<T>(survey, options.Verification);
        reader.Expect(verifier.IsSureToComplete && (long)rowTree.Count * columnTree.Count <= SmallMatrix ? long.MaxValue : 0);
        return MemoryLimitException.Guard(
            record.MemoryLimit, () => BuildAndRepair(survey, verifier, record, build, new(options.Progress)));
    }

    private static TMatrix BuildAndRepair<T, TMatrix>(
        Survey<T> survey, Verifier<T> verifier, BuildRecord record, Func<BuildContext<T>, TMatrix?, TMatrix> build,
        RisingProgress progress)
        where T : unmanaged, INumberBase<T>
        where TMatrix : HierarchicalMatrix<T>
    {
        survey.Screen();
        (TMatrix? h, LeafPairs? failed) = (null, null);
        double best = double.PositiveInfinity, known = 0;
        for (int round = 0, freshStarts = 0; ; round++)
        {
            // Each round takes nine tenths of the progress that is left, and its build most of that.
            Inspection<T> inspection = survey.Inspection;
            double left = Math.Pow(0.1, round), built = 1 - (0.3 * left);
            var context = new BuildContext<T>
            {
                Reader = inspection.Reader,
                Near = survey.Near,
                Failed = failed,
                Record = record,
                Budget = new(inspection.Norms, Math.ScaleB(Aim * record.Tolerance, -freshStarts)),
                Seed = (inspection.Seed << 8) + freshStarts,
                Density = 1 << (2 * freshStarts),
                Arena = new(record.MemoryLimit),
                Report = progress.Between(1 - left, built),
                Cancellation = inspection.Cancellation,
            };
            h = build(context, h);
            known = Math.Max(failed is null ? 0 : known, record.Team.Max(context.Budget.LargestSpent));
            (ErrorEstimate estimate, RowSet[] suspects) =
                verifier.Check(h, round, known, progress.Between(built, 1 - (0.1 * left)));
            h.Record = h.Record with
            {
                Error = estimate,
                EntriesRead = record.Team.Sum(inspection.Reader.Count),
                BytesElsewhere = record.Team.Sum(h.Bytes) - h.Bytes,
                Verification = verifier.Made,
                Rounds = round + 1,
            };

            // Sampled rows cannot clear a matrix that was built before a rough band came to light.
            bool trusted = verifier.Made == Verification.Complete || survey.Near.Bands == context.Near.Bands;
            if ((trusted && estimate.Relative <= record.Tolerance) || h.MaxRank >= record.MaxRank)
            {
                progress.Report(1);
                return h;
            }

            // A build that took the norm for far larger than it is has failed everywhere, and needs no search.
            best = double.MinNumber(best, estimate.Relative);
            survey.Inspection = inspection.With(estimate.Matrix);
            failed = inspection.Norms.Spectral > 2 * estimate.Matrix.Spectral ? null : Locate(survey, h, suspects);
            if (round + 1 == MostRounds || (failed is null && freshStarts == MostFreshStarts))
            {
                return record.MaxRank is null ? throw new ToleranceNotMetException(record.Tolerance, best) : h;
            }

            if (failed is null || round + 2 == MostRounds)
            {
                (h, failed, freshStarts) = (null, null, Math.Min(freshStarts + 1, MostFreshStarts));
                if (verifier.MayComplete() && (freshStarts == MostFreshStarts || round + 2 == MostRounds))
                {
                    survey.DistrustAll();
                }
            }
        }
    }

    /// <summary>Finds the pairs of leaves to repair, or returns null if only a fresh start will do.</summary>
    private static LeafPairs? Locate<T>(Survey<T> survey, HierarchicalMatrix<T> h, RowSet[] suspects)
        where T : unmanaged, INumberBase<T>
    {
        bool areSamples = suspects.Any(set => set.Weight > 1);
        LeafPairs? failed =
            survey.Learn([.. suspects.SelectMany(set => new RowComparison<T>(survey.Inspection, h, set).Locate())], areSamples);
        return areSamples ? null : failed;
    }
}
