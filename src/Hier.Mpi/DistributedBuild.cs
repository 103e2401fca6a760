using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Mpi;

/// <summary>Makes sure that all ranks mean the same matrix, and gives the local build its team.</summary>
internal static class DistributedBuild
{
    /// <summary>The ranks compare the entries in this many rows and columns.</summary>
    private const int Compared = 16;

    /// <summary>Processors of different kinds may round an entry differently, by this share of the largest.</summary>
    private const double Rounding = 1e-13;

    /// <summary>Returns the options for this rank's build.</summary>
    public static CompressionOptions Agree<T>(
        MpiTeam team, IMatrixSource<T> source, PointSet points, CompressionOptions? options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        int order = VerifiedBuild.Order(source);
        ArgumentNullException.ThrowIfNull(points);
        options ??= new();
        team.Terms.Add("the type of the entries", typeof(T).Name).Add("the matrix's order", order)
            .Add("the source's type", source.GetType().Name).Add("the source's structure", source.Structure)
            .Add("the points", $"{points.Count} of dimension {points.Dimension} with the hash " +
                Terms.Fingerprint<double>(points.Coordinates))
            .Add(nameof(options.Tolerance), options.Tolerance).Add(nameof(options.Verification), options.Verification)
            .Add(nameof(options.Seed), options.Seed).Add(nameof(options.LeafSize), options.LeafSize)
            .Add(nameof(options.MaxRank), options.MaxRank).Add(nameof(options.StoreBlocks), options.StoreBlocks);
        if (!team.IsAlone)
        {
            RequireSameEntries(team, source, Math.Max(Rounding, options.Tolerance), cancellation);
        }

        return MpiSession.WithOwnShare(options) with { Team = team };
    }

    /// <summary>Finds a source that differs between ranks, such as a kernel with another length, in a few entries.</summary>
    private static void RequireSameEntries<T>(
        MpiTeam team, IMatrixSource<T> source, double tolerance, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        // Neighbouring indices are often neighbouring points, between which even a short kernel is not zero.
        var random = new SplitMix(seed: 0);
        int[] sample = NormEstimate.Stratified(source.RowCount, Compared / 2, ref random);
        int[] rows = [.. sample, .. sample.Select(i => Math.Max(i - 1, 0))];
        var own = new MatrixView<T>(rows.Length, rows.Length);
        new EntryReader<T>(source, cancellation).Read(rows, rows, own);
        ReadOnlyMemory<T>[] all = team.Share<T>(own.Span.ToArray());
        ReadOnlySpan<T> first = all[0].Span;
        double allowed = tolerance * Vectors.MaxAbs(first);
        for (int rank = 1; rank < team.Size; rank++)
        {
            for (int k = 0; k < first.Length; k++)
            {
                if (Scalar.Abs(all[rank].Span[k] - first[k]) > allowed)
                {
                    throw new ArgumentException(FormattableString.Invariant(
                        $"The ranks disagree on the source: entry ({rows[k % rows.Length]}, {rows[k / rows.Length]}) is ") +
                        FormattableString.Invariant($"{first[k]} on rank 0, but {all[rank].Span[k]} on rank {rank}. ") +
                        "Give all ranks the same.", nameof(source));
                }
            }
        }
    }
}
