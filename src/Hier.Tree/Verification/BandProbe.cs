using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Finds the distances at which a matrix is rough, by trying what a build takes on trust. For a few neighbouring rows, read
/// whole, it interpolates each shell of distances from a sample of its columns. Where the kernel is smooth, all leaves of a
/// shell fit about equally well. A leaf that holds a kink, a ridge or a lone entry fits far worse than the others.
/// </summary>
/// <remarks>Each rank of a team makes its shells from its own leaves. Where those are too few, each makes whole probes.</remarks>
internal sealed class BandProbe<T>(Inspection<T> inspection, NearField near)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The rows that one probe reads.</summary>
    public const int RowCount = 32;

    /// <summary>The columns sampled in a shell, and those added from each of the leaves that fit worst.</summary>
    private const int Samples = 48, SamplesOfWorst = 4;

    /// <summary>A shell has at least this many leaves to compare.</summary>
    private const int LeastLeaves = 8;

    /// <summary>The nearest leaves, whose ranks are compared, and the rise in rank that chance does not explain.</summary>
    private const int CloseLeaves = 128, RankRise = 2;

    /// <summary>The nearest leaves, which are searched for lone entries.</summary>
    private const int ClosestLeaves = 24;

    /// <summary>The fewest leaves a rank that make shells of their own, and the leaves that a thread takes at a time.</summary>
    private const int LeastLeavesOfRank = 256, LeavesPerTask = 32;

    /// <summary>A shell reaches at least this many times as far as it starts.</summary>
    private const double ShellRatio = 1.5;

    /// <summary>A rough leaf fits this many times worse than the best quarter of its shell.</summary>
    private const double Contrast = 100;

    /// <summary>The contrast in a <see cref="LocalFit"/> that a singular kernel close by does not reach.</summary>
    private const double LoneContrast = 1e7;

    /// <summary>The share of the tolerance that a misfit would take, if all rows had it, from which it matters.</summary>
    private const double Significance = 0.02;

    private readonly Ownership own = new(near.Columns, inspection.Team);

    /// <summary>Leaves on a line are half as large, and ranks far lower.</summary>
    private bool OnLine => near.Rows.Points.Dimension == 1;

    /// <summary>The rank of the fit is enough for a smooth kernel, and too low to take in the kinks that are sampled.</summary>
    private int Rank => OnLine ? RowCount / 4 : RowCount / 2;

    /// <summary>Runs the probes with some numbers, each on its own random rows.</summary>
    public Band[] Run(int first, int count)
    {
        int[] groups = Array.FindAll(near.Rows.Pieces(RowCount), group => near.Rows.Size(group) >= RowCount);
        var found = new List<Band>[groups.Length > 0 ? count : 0];
        Team team = inspection.Team;
        bool byLeaves = near.Columns.Leaves.Length >= LeastLeavesOfRank * team.Size;
        Threads.For(found.Length, inspection.Threads, k =>
        {
            SplitMix random = RandomStream.BandProbes.Open(inspection.Seed, first + k);
            int group = groups[random.Next(groups.Length)], threads = Blocks.Count(inspection.Threads, count);
            bool leads = (first + k) % team.Size == team.Rank;
            int[] rows = [.. Ordinary(near.Rows.Indices(group), near.OddRows?.In(group)).Take(RowCount)];
            int[] leaves = byLeaves ? own.Leaves : leads ? near.Columns.Leaves : [];
            found[k] = Probe(new(group, rows, threads, []), [.. leaves], leads, ref random);
        }, inspection.Cancellation);
        return Band.Merge(team.Gather(found.SelectMany(bands => bands).ToArray()));
    }

    /// <summary>Probes the shells that some leaves make, and if this rank leads the probe, the closest leaves of all.</summary>
    private List<Band> Probe(ProbeRows probe, int[] leaves, bool leads, ref SplitMix random)
    {
        (int group, int[] rows) = (probe.Group, probe.Rows);
        double Gap(int leaf) => near.Rows.Distance(group, near.Columns, leaf);
        double[] gaps = Array.ConvertAll(leaves, Gap);
        Array.Sort(gaps, leaves);

        // Closer than the rows' own width, even a smooth kernel has too high a rank for the fit.
        double least = Significance * inspection.Allowed * Math.Sqrt((double)rows.Length / near.Rows.Count);
        IEnumerable<int> nearestFirst = !leads ? []
            : leaves.Length == near.Columns.Leaves.Length ? leaves : near.Columns.Leaves.OrderBy(Gap);
        int[] close = [.. nearestFirst.Where(leaf => IsBeside(group, leaf)).Take(CloseLeaves / (OnLine ? 1 : 2))];
        foreach (int leaf in close)
        {
            probe.Close[leaf] = Read(near.Columns.Indices(leaf), rows, new(near.Columns.Size(leaf), rows.Length));
        }

        List<int> rough = [.. HighRanks(probe, close, least)];
        int start = Array.FindIndex(gaps, gap => gap > near.Rows.Diameter(group));
        for (int end; start >= 0 && start + LeastLeaves <= leaves.Length && rows.Length > Rank; start = end)
        {
            end = Array.FindIndex(gaps, start + LeastLeaves, gap => gap > ShellRatio * gaps[start]);
            end = end < 0 || end + LeastLeaves > leaves.Length ? leaves.Length : end;
            rough.AddRange(PoorFits(probe, leaves[start..end], least, ref random));
        }

        // The edge of a kink looks like lone entries, and one lone entry may be chance. Several more mean a term that
        // reaches beyond those seen, so their band is twice as wide.
        List<Band> bands = rough.ConvertAll(leaf => near.Distances(group, leaf));
        double[] lone = [.. close.Take(ClosestLeaves)
            .SelectMany(leaf => LoneDistances(probe, leaf, least / inspection.Emphasis(group, leaf)))
            .Where(distance => !bands.Any(band => band.Meets(new(distance, distance))))];
        return lone.Length > 1 ? [.. bands, new(0, 2 * lone.Max())] : bands;
    }

    /// <summary>
    /// Close by, lone entries can lie in every leaf, so that none stands out. They show instead within each row that is far
    /// enough from the leaf for a smooth kernel to be close to a polynomial.
    /// </summary>
    private List<double> LoneDistances(ProbeRows probe, int leaf, double least)
    {
        int[] rows = probe.Rows;
        using var work = Workspace.Open();
        ReadOnlySpan<int> columns = near.Columns.Indices(leaf);
        var fit = new LocalFit(near.Columns, leaf, work);
        MatrixView<double> values = LocalFit.Values(probe.Close[leaf], 1, work), residuals = fit.Residuals(values, work);
        List<(int Column, double Distance)> lone = [];
        for (int k = 0; k < rows.Length; k++)
        {
            int row = rows[k];
            bool suspect = Vectors.MaxAbs<double>(residuals.Column(k)) > least && near.LooksFar(near.Rows.Points[row], leaf);
            if (suspect && fit.Outliers(values.Column(k), work, LoneContrast).ToArray() is [_, ..] outliers)
            {
                // In a kernel that falls steeply the nearest entries stand out, and are no lone ones.
                double[] distances = Array.ConvertAll(columns.ToArray(), column => near.Distance(row, column));
                double nearest = distances.Where((_, j) => !outliers.Contains(j)).Min();
                lone.AddRange(outliers.Where(j => distances[j] > nearest).Select(j => (j, distances[j])));
            }
        }

        // A column that stands out in many rows is an odd one.
        return [.. lone.GroupBy(entry => entry.Column, entry => entry.Distance).Where(same => same.Count() <= 2).SelectMany(d =>
            d)];
    }

    /// <summary>
    /// Close by, a kink can fill so much of a shell that no leaf fits well. It shows instead as a rank that rises with the
    /// distance, where a smooth kernel's falls.
    /// </summary>
    private IEnumerable<int> HighRanks(ProbeRows probe, int[] leaves, double least)
    {
        (int group, int[] rows) = (probe.Group, probe.Rows);
        int RankOf(int leaf)
        {
            using var work = Workspace.Open();
            MatrixView<T> tile = Tile(probe, leaf, work);
            double threshold =
                Math.Max(least / inspection.Emphasis(group, leaf), ErrorBudget.RoundingLevel * Blas.FrobeniusNorm(tile));
            return PivotedQr.Factorize(tile, threshold, rows.Length, work.Indices(rows.Length), out _);
        }

        // The leaves that touch the rows set the standard: two on a line, and eight in a plane. A high one leaves no room.
        int touching = OnLine ? 2 : LeastLeaves;
        double most = RankRise + (1.5 * leaves.Take(touching).Select(RankOf).DefaultIfEmpty().Max());
        return most >= rows.Length - RankRise ? [] : leaves.Skip(touching).Where(leaf => RankOf(leaf) > most);
    }

    private int[] PoorFits(ProbeRows probe, int[] shell, double least, ref SplitMix random)
    {
        List<int> sampled = [];
        for (int k = 0; k < Samples; k++)
        {
            sampled.Add(AnyColumn(shell[(int)((k + random.NextDouble()) * shell.Length / Samples)], ref random));
        }

        // A kernel that decays fast has its largest misfits in its largest entries, so those must stand out relatively too.
        var misfits = Misfits(probe, sampled, shell);
        double absolute = Contrast * Quartile(misfits.Select(m => m.Absolute)),
            relative = Contrast * Quartile(misfits.Select(m => m.Relative));
        int[] Worst(int[] leaves, (double Absolute, double Relative)[] errors) => [.. leaves.Zip(errors)
            .Where(leaf => leaf.Second.Absolute > absolute && leaf.Second.Relative > relative)
            .Where(leaf => leaf.Second.Absolute * inspection.Emphasis(probe.Group, leaf.First) > least)
            .OrderByDescending(leaf => leaf.Second.Absolute).Select(leaf => leaf.First)];
        int[] suspects = Worst(shell, misfits);
        if (suspects.Length == 0)
        {
            return suspects;
        }

        // A smooth leaf that merely lay apart from the samples fits once a few of its own columns have joined them.
        for (int k = 0; k < SamplesOfWorst * Math.Min(suspects.Length, LeastLeaves); k++)
        {
            sampled.Add(AnyColumn(suspects[k / SamplesOfWorst], ref random));
        }

        return Worst(suspects, Misfits(probe, sampled, suspects));
    }

    /// <summary>For each leaf, the norm of what a skeleton found from the samples leaves of its ordinary columns.</summary>
    private (double Absolute, double Relative)[] Misfits(ProbeRows probe, List<int> sampled, int[] leaves)
    {
        int[] rows = probe.Rows;
        using var work = Workspace.Open();
        int[] columns = Ordinary(sampled.ToArray(), near.OddColumns?.In(ClusterTree.Root));
        MatrixView<T> sample = work.Matrix<T>(rows.Length, columns.Length), basis = work.Matrix<T>(rows.Length, Rank);
        Blas.Copy(Read(columns, rows, work.Matrix<T>(columns.Length, rows.Length)).Transposed, sample);
        var skeleton = new int[Rank];
        int rank = Srr.Factorize(sample, ErrorBudget.RoundingLevel * Blas.FrobeniusNorm(sample), basis, skeleton, out _);
        var misfits = new (double, double)[leaves.Length];
        int threads = Math.Min(probe.Threads, Blocks.Count(leaves.Length, LeavesPerTask));
        Traversal.Across(new(0, leaves.Length), threads, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (k) =>
        {
            using var scratch = Workspace.Open();
            MatrixView<T> rest = Tile(probe, leaves[k], scratch);
            MatrixView<T> known = scratch.Matrix<T>(rest.Rows, rank);
            Columns.Gather(rest, skeleton.AsSpan(0, rank), known);
            double size = Blas.FrobeniusNorm(rest);
            Blas.Gemm(-T.One, known, basis.ColumnRange(0, rank).Transposed, T.One, rest);
            double misfit = Blas.FrobeniusNorm(rest);
            misfits[k] = (misfit, size > 0 ? misfit / size : 0);
        }, inspection.Cancellation);
        return misfits;
    }

    /// <summary>Whether a leaf lies outside the rows, and is large enough to show a rank.</summary>
    private bool IsBeside(int group, int leaf) =>
        near.Columns.Size(leaf) >= RowCount / 2 && !(near.Rows == near.Columns && near.Rows.Contains(group, leaf));

    private static double Quartile(IEnumerable<double> values) => values.Order().ElementAt(values.Count() / 4);

    /// <summary>Odd points are looked after elsewhere, and would show at every distance here.</summary>
    private static int[] Ordinary(ReadOnlySpan<int> indices, Members? odd) =>
        odd is { Count: > 0 } some ? [.. indices.ToArray().Except(some.Indices.ToArray())] : indices.ToArray();

    private int AnyColumn(int leaf, ref SplitMix random) => near.Columns.Indices(leaf)[random.Next(near.Columns.Size(leaf))];

    /// <summary>A copy of the entries in the ordinary columns of a leaf.</summary>
    private MatrixView<T> Tile(ProbeRows probe, int leaf, Workspace work)
    {
        ReadOnlySpan<int> all = near.Columns.Indices(leaf), columns = Ordinary(all, near.OddColumns?.In(leaf));
        MatrixView<T> tile = work.Matrix<T>(columns.Length, probe.Rows.Length);
        if (!probe.Close.TryGetValue(leaf, out MatrixView<T> kept))
        {
            return Read(columns, probe.Rows, tile);
        }

        for (int i = 0; i < columns.Length; i++)
        {
            kept.RowRange(all.IndexOf(columns[i]), 1).CopyTo(tile.RowRange(i, 1));
        }

        return tile;
    }

    /// <summary>Reads scaled entries, with one row for each column of the matrix.</summary>
    private MatrixView<T> Read(ReadOnlySpan<int> columns, ReadOnlySpan<int> rows, MatrixView<T> entries)
    {
        inspection.Reader.Read(columns, rows, entries, transposed: true);
        Scaling.ScaleAndFlush(entries.Span, inspection.Scale);
        return entries;
    }

    /// <summary>The rows of one probe, their cluster, and their entries in the close leaves, which three tests use.</summary>
    private sealed record ProbeRows(int Group, int[] Rows, int Threads, Dictionary<int, MatrixView<T>> Close);
}
