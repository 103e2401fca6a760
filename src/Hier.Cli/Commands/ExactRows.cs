using Han.Compression;
using Han.Dense;

namespace Hier.Cli.Commands;

/// <summary>
/// Checks products against rows computed from the kernel itself, so that the compression cannot vouch for itself.
/// </summary>
internal static class ExactRows
{
    /// <summary>Reports ‖y − A·x‖/‖y‖ for the exact matrix, and on how many of its rows that was measured.</summary>
    public static double Check(string name, KernelMatrix a, double[] x, double[] y, Job job)
    {
        int[] rows = Sample(a);
        double error = job.Step("check", _ => RelativeDifference(a, rows, x, y, job));
        string where = rows.Length == a.RowCount ? "all rows" : $"{rows.Length} of {a.RowCount} rows";
        job.Summary.AddError(name, error, $"(against the exact matrix, on {where})");
        job.Summary.AddHidden($"{name}Rows", rows.Length);
        return error;
    }

    /// <summary>All rows if that is cheap, and otherwise one at random from each of at least 200 equal runs.</summary>
    public static int[] Sample(KernelMatrix a)
    {
        int m = a.RowCount, count = Math.Min(m, Math.Max(200, (1 << 24) / a.ColumnCount));
        var random = new SplitMix(seed: 0);
        int Start(int run) => (int)((long)run * m / count);
        return [.. Enumerable.Range(0, count).Select(run => Start(run) + random.Next(Start(run + 1) - Start(run)))];
    }

    /// <summary>The largest estimate of ‖y − A·x‖/‖y‖ among vectors laid one after another.</summary>
    private static double RelativeDifference(KernelMatrix a, int[] rows, double[] x, double[] y, Job job)
    {
        double toAllRows = Math.Sqrt((double)a.RowCount / rows.Length);
        double Norm(int v) => Vectors.Norm<double>(y.AsSpan(v * a.RowCount, a.RowCount));
        return Differences(a, rows, x, y, job).Select((size, v) => size == 0 ? 0 : toAllRows * size / Norm(v)).Max();
    }

    /// <summary>For each vector, the norm of y − A·x on these rows.</summary>
    public static double[] Differences(KernelMatrix a, int[] rows, double[] x, double[] y, Job job)
    {
        const int Height = 16, Width = 2048;
        int n = a.ColumnCount, count = x.Length / n;
        int[] columns = [.. Enumerable.Range(0, n)];
        var vectors = new MatrixView<double>(x, n, count);
        var differences = new MatrixView<double>(
            [.. Enumerable.Range(0, count).SelectMany(v => rows.Select(row => y[row + (v * a.RowCount)]))], rows.Length, count);
        Threads.For(((rows.Length - 1) / Height) + 1, job.Compression.Threads, strip =>
        {
            int top = strip * Height, height = Math.Min(Height, rows.Length - top);
            for (int left = 0; left < n; left += Width)
            {
                using var work = Workspace.Open();
                MatrixView<double> block = work.Matrix<double>(height, Math.Min(Width, n - left));
                a.Fill(rows.AsSpan(top, height), columns.AsSpan(left, block.Columns), block.Span);
                Blas.Gemm(-1.0, block, vectors.RowRange(left, block.Columns), 1.0, differences.RowRange(top, height));
            }
        }, job.Cancellation);
        return [.. Enumerable.Range(0, count).Select(v => Vectors.Norm<double>(differences.Column(v)))];
    }
}
