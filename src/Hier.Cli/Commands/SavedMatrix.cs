using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Cli.Commands;

/// <summary>Finds out whether a loaded matrix is the one that the command line describes.</summary>
internal static class SavedMatrix
{
    private const string OtherEntries = "it was saved for other points, another order of rows, or another kernel or length";

    /// <summary>Half a unit in the last place of single precision, and a little more.</summary>
    private const double SingleRounding = 6e-8;

    /// <summary>How h differs from a, or null if it does not.</summary>
    public static string? Difference(HierarchicalMatrix<double> h, KernelMatrix a, PointSet points, Job job)
    {
        if (h.RowCount != a.RowCount || h.ColumnCount != a.ColumnCount)
        {
            return $"it is {h.RowCount} × {h.ColumnCount}, but the table has {a.RowCount} complete rows";
        }

        return h.RowTree != h.ColumnTree
            ? OtherEntries
            : CompareLeaves(h, a) ?? (RowsAgree(h, a, points, job) ? null : OtherEntries);
    }

    /// <summary>
    /// The diagonal blocks are at most rounded, and hold every point, so they show a change however loose the tolerance.
    /// </summary>
    private static string? CompareLeaves(HierarchicalMatrix<double> h, KernelMatrix a)
    {
        ClusterTree tree = h.RowTree;
        string? difference = null;

        // A dense matrix is one large leaf, so it is read in strips.
        foreach ((int leaf, int[] rows) in tree.Leaves.SelectMany(
            leaf => Enumerable.Range(0, tree.Size(leaf)).Chunk(128).Select(strip => (leaf, strip))))
        {
            using var work = Workspace.Open();
            int size = tree.Size(leaf);
            MatrixView<double> saved = work.Matrix<double>(rows.Length, size), exact = work.Matrix<double>(rows.Length, size);
            h.ReadRows([.. rows.Select(row => tree.Start(leaf) + row)], leaf, transposed: false, saved);
            a.Fill(tree.Indices(leaf).Slice(rows[0], rows.Length), tree.Indices(leaf), exact.Span);
            double rounding = 1e-14 * Vectors.MaxAbs<double>(exact.Span);
            for (int k = 0; k < saved.Span.Length; k++)
            {
                ref double entry = ref saved.Span[k];
                entry = (float)entry == entry && Math.Abs(entry - exact.Span[k]) <= SingleRounding * Math.Abs(entry)
                    ? exact.Span[k]
                    : entry;
            }

            foreach ((int i, int j) in rows.Index())
            {
                if (Math.Abs(saved[i, j] - exact[i, j]) > rounding)
                {
                    difference = FormattableString.Invariant(
                        $"it was saved with another nugget, as its diagonal is {saved[i, j]:G15} and not {exact[i, j]:G15}");
                }

                saved[i, j] = exact[i, j];
            }

            Vectors.Axpy(-1.0, exact.Span, saved.Span);
            if (Vectors.MaxAbs<double>(saved.Span) > rounding)
            {
                return OtherEntries;
            }
        }

        return difference;
    }

    /// <summary>Compares a product with random signs on exact rows, whose error is about the Frobenius norm of theirs.</summary>
    private static bool RowsAgree(HierarchicalMatrix<double> h, KernelMatrix a, PointSet points, Job job)
    {
        // A point that is far from all others in its leaf can move unseen there. It then lands elsewhere in a new tree.
        int[] now = VerifiedBuild.Cluster(a, points, job.Compression, job.Cancellation).Positions;
        int[] then = h.RowTree.Positions;
        IEnumerable<int> moved = Enumerable.Range(0, now.Length).OrderByDescending(i => Math.Abs(now[i] - then[i])).Take(64);
        var random = new SplitMix(seed: 1);
        double[] signs = [.. now.Select(_ => (2.0 * random.Next(2)) - 1)];
        double allowed = 10 * Math.Max(h.Record.Tolerance, h.EstimatedError) * h.Record.Error.Matrix.Frobenius;
        return ExactRows.Differences(a, [.. ExactRows.Sample(a).Union(moved)], signs, h.Multiply(signs), job)[0] <= allowed;
    }
}
