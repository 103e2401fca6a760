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
internal sealed class BandProbe<T>(Inspection<T> inspection, NearField near)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The rows that one probe reads. Half as many columns are sampled, so that they cannot span everything.</summary>
    public const int RowCount = 32;

    /// <summary>A shell has at least this many leaves to compare, and reaches at least this many times as far as it starts.</summary>
    private const int LeastLeaves = 8;

    /// <inheritdoc cref="LeastLeaves"/>
    private const double ShellRatio = 1.5;

    /// <summary>A rough leaf fits this many times worse than the best quarter of its shell.</summary>
    private const double Contrast = 300;

    /// <summary>The share of the tolerance that a misfit would take, if all rows had it, from which it matters.</summary>
    private const double Significance = 0.1;

    /// <summary>Runs the probes with some numbers, each on its own random rows.</summary>
    public Band[] Run(int first, int count)
    {
        int[] groups = Array.FindAll(near.Rows.Pieces(RowCount), group => near.Rows.Size(group) >= RowCount);
        List<Band> bands = [];
        for (int probe = first; probe < first + count && groups.Length > 0; probe++)
        {
            SplitMix random = RandomStream.BandProbes.Open(inspection.Seed, probe);
            bands.AddRange(Probe(groups[random.Next(groups.Length)], ref random));
        }

        return Band.Merge(bands);
    }

    private IEnumerable<Band> Probe(int group, ref SplitMix random)
    {
        ClusterTree columns = near.Columns;
        int[] rows = [.. near.Rows.Indices(group)[..RowCount].ToArray().Except(near.Transposed.OddColumnsIn(group).Indices.ToArray())];
        int[] leaves = [.. columns.Leaves];
        double[] gaps = Array.ConvertAll(leaves, leaf => near.Rows.Distance(group, columns, leaf));
        Array.Sort(gaps, leaves);

        // Closer than the rows' own width, even a smooth kernel has too high a rank for the sample.
        List<Band> bands = [];
        int start = Array.FindIndex(gaps, gap => gap > 0 && gap >= near.Rows.Diameter(group));
        for (int end; start >= 0 && start + LeastLeaves <= leaves.Length && rows.Length > RowCount / 2; start = end)
        {
            end = Array.FindIndex(gaps, start + LeastLeaves, gap => gap > ShellRatio * gaps[start]);
            end = end < 0 || end + LeastLeaves > leaves.Length ? leaves.Length : end;
            int[] shell = leaves[start..end];
            double[] misfits = Misfits(group, rows, shell, ref random);
            double usual = misfits.Order().ElementAt(shell.Length / 4);
            double least = Math.Max(Contrast * usual, Significance * inspection.Allowed * Math.Sqrt((double)rows.Length / near.Rows.Count));
            bands.AddRange(shell.Where((_, k) => misfits[k] > least).Select(leaf => near.Distances(group, leaf)));
        }

        return bands;
    }

    /// <summary>For each leaf of a shell, the norm of what a skeleton found from samples leaves of its ordinary columns.</summary>
    private double[] Misfits(int group, int[] rows, int[] shell, ref SplitMix random)
    {
        ClusterTree columns = near.Columns;
        var sampled = new int[RowCount / 2];
        for (int k = 0; k < sampled.Length; k++)
        {
            ReadOnlySpan<int> leaf = columns.Indices(shell[(int)((k + random.NextDouble()) * shell.Length / sampled.Length)]);
            sampled[k] = leaf[random.Next(leaf.Length)];
        }

        using var work = Workspace.Open();
        MatrixView<T> sample = work.Matrix<T>(rows.Length, sampled.Length), basis = work.Matrix<T>(rows.Length, sampled.Length);
        Blas.Copy(Read(sampled, rows, work).Transposed, sample);
        var skeleton = new int[sampled.Length];
        int rank = Srr.Factorize(sample, ErrorBudget.RoundingLevel * Blas.FrobeniusNorm(sample), basis, skeleton, out _);
        var misfits = new double[shell.Length];
        Traversal.Across(new(0, shell.Length), shell.Length < 16 * LeastLeaves ? 1 : inspection.Threads,
            k => misfits[k] = Misfit(shell[k], rows, skeleton.AsSpan(0, rank), basis) * inspection.Emphasis(group, shell[k]),
            inspection.Cancellation);
        return misfits;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Misfit(int leaf, int[] rows, ReadOnlySpan<int> skeleton, MatrixView<T> basis)
    {
        using var work = Workspace.Open();
        ReadOnlySpan<int> indices = near.Columns.Indices(leaf);
        MatrixView<T> rest = Read(indices, rows, work), known = work.Matrix<T>(indices.Length, skeleton.Length);
        Columns.Gather(rest, skeleton, known);
        Blas.Gemm(-T.One, known, basis.ColumnRange(0, skeleton.Length).Transposed, T.One, rest);
        foreach (int odd in near.OddColumnsIn(leaf).Indices)
        {
            rest.RowRange(indices.IndexOf(odd), 1).Clear();
        }

        return Blas.FrobeniusNorm(rest);
    }

    /// <summary>Reads scaled entries, with one row for each column of the matrix.</summary>
    private MatrixView<T> Read(ReadOnlySpan<int> columns, ReadOnlySpan<int> rows, Workspace work)
    {
        MatrixView<T> entries = work.Matrix<T>(columns.Length, rows.Length);
        inspection.Reader.Read(columns, rows, entries, transposed: true);
        Scaling.ScaleAndFlush(entries.Span, inspection.Scale);
        return entries;
    }
}
