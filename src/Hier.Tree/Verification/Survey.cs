using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// What is known of where a source is rough, and so must not be sampled. It is first found by cheap screens, so that most
/// builds are right at once, and grows with whatever a check finds.
/// </summary>
/// <param name="inspection">The source and its trees.</param>
internal sealed class Survey<T>(Inspection<T> inspection)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// The probes made of every source, those added once one has found a band, and those that then confirm them.
    /// </summary>
    private const int FirstProbes = 2, ProbesIfRough = 16, ConfirmingProbes = 8;

    /// <summary>After a build, further probes read one entry for this many of the build's.</summary>
    private const int BuildEntriesForEach = 24;

    /// <summary>Bands over more of the matrix than this cost more than a closer check, and say less.</summary>
    private const double NarrowShare = 0.1;

    /// <summary>So many wrong pairs of leaves are more than a few lone entries.</summary>
    private const int ManyFailures = 12;

    /// <summary>The most entries that bands may cover, however large the matrix.</summary>
    private const double MostBandEntries = 1L << 34;

    private int probes, failures;

    public Inspection<T> Inspection { get; set; } = inspection;

    public NearField Near { get; private set; } = new(inspection.Rows, inspection.Columns);

    /// <summary>Whether the source is one of the library's own, over the points that were clustered.</summary>
    public bool IsKnownSmooth { get; private init; }

    /// <summary>Whether samples have shown a roughness that <see cref="Near"/> does not account for.</summary>
    public bool IsInDoubt { get; private set; }

    /// <summary>Whether anything has been found that makes a repair likely.</summary>
    public bool IsRough => IsInDoubt || Near.Bands.Length > 0 || Near.Spots is not null;

    /// <summary>The survey of a source that vouches for being rough only at some distances.</summary>
    public static Survey<T> OfSmoothSource(Inspection<T> inspection, double[] kinks) => new(inspection)
    {
        IsKnownSmooth = true,
        Near = new(inspection.Rows, inspection.Columns) { Bands = [.. kinks.Select(kink => new Band(kink, kink))] },
    };

    /// <summary>Records that a check has met such a roughness.</summary>
    public void Doubt() => IsInDoubt = true;

    /// <summary>Screens the source, before anything is built.</summary>
    public void Screen()
    {
        if (IsKnownSmooth || Math.Min(Near.Rows.Count, Near.Columns.Count) < 2 * BandProbe<T>.RowCount)
        {
            return;
        }

        Near = new RowScreen<T>(Inspection).Run(Near);
        Band[] bands = Probe(FirstProbes);
        if (bands.Length > 0)
        {
            IsInDoubt = !TryAdd([.. bands, .. Probe(ProbesIfRough)], NarrowShare);
        }
    }

    /// <summary>
    /// Probes fresh rows, as many as a build of so many entries can afford. Any new band casts doubt on the rest.
    /// </summary>
    public void ProbeFurther(long entries)
    {
        long affordable = entries / BuildEntriesForEach / BandProbe<T>.RowCount / Near.Columns.Count;
        if (!IsKnownSmooth && !IsInDoubt && entries > 0)
        {
            Band[] bands = Probe((int)Math.Clamp(affordable, Near.Bands.Length > 0 ? ConfirmingProbes : 0, ProbesIfRough));
            IsInDoubt = !bands.All(band => Near.Bands.Any(known => known.NearlyHolds(band)));
            if (IsInDoubt)
            {
                TryAdd([.. bands, .. Probe(ProbesIfRough)], NarrowShare);
            }
        }
    }

    /// <summary>Learns pairs of leaves in which a matrix was wrong, and returns those that were not known to be rough.</summary>
    /// <param name="failed">The pairs.</param>
    /// <param name="areSamples">
    /// Whether they were found in random rows, so that the same distances are suspect everywhere.
    /// </param>
    public LeafPairs? Learn(List<(int Row, int Column)> failed, bool areSamples)
    {
        // A repair draws new samples, which can miss what the old ones happened to meet. Many failures suggest a band.
        failed.RemoveAll(pair => Near.IsRough(pair.Row, pair.Column));
        Near = Near.With(failed, Inspection.IsMirrored);
        if ((areSamples || (failures += failed.Count) >= ManyFailures) && !IsKnownSmooth)
        {
            TryAdd([.. failed.Select(pair => Near.Distances(pair.Row, pair.Column))], areSamples ? 1 : NarrowShare);
        }

        return new NearField(Near.Rows, Near.Columns).With(failed, Inspection.IsMirrored).Spots;
    }

    /// <summary>Gives up sampling, so that a build reads everything.</summary>
    public void DistrustAll() => Near = Near with { Bands = [new(0, double.PositiveInfinity)] };

    private Band[] Probe(int count)
    {
        probes += count;
        return new BandProbe<T>(Inspection, Near).Run(probes - count, count);
    }

    private bool TryAdd(Band[] found, double mostShare)
    {
        const int Pairs = 4096;
        Band[] bands = Band.Merge([.. Near.Bands, .. found]);
        (ClusterTree rows, ClusterTree columns) = Near;
        SplitMix random = RandomStream.BandShare.Open(Inspection.Seed);
        double share = Enumerable.Range(0, Pairs).Select(_ => Near.Distance(random.Next(rows.Count), random.Next(columns.Count)))
            .Count(distance => bands.Any(band => band.Meets(new(distance, distance)))) / (double)Pairs;
        bool affordable = share <= mostShare && share * rows.Count * columns.Count <= MostBandEntries;
        Near = affordable ? Near with { Bands = bands } : Near with { WideBands = Band.Merge([.. Near.WideBands, .. found]) };
        return affordable;
    }
}
