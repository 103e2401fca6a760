using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>Products from exact entries, for checks and for too few rows to repay compression.</summary>
internal static class ExactProduct
{
    private const int RowBatch = 32, ColumnBatch = 512;

    /// <summary>Some rows of A·x.</summary>
    public static T[] Rows<T>(IMatrixSource<T> a, int[] rows, T[] x, CompressionOptions options, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        var reader = new EntryReader<T>(a, cancellation);
        int[] columns = [.. Enumerable.Range(0, x.Length)];
        var y = new T[rows.Length];
        void Batch(int batch)
        {
            int first = batch * RowBatch, height = Math.Min(RowBatch, rows.Length - first);
            for (int start = 0; start < x.Length; start += ColumnBatch)
            {
                using var work = Workspace.Open();
                MatrixView<T> block = work.Matrix<T>(height, Math.Min(ColumnBatch, x.Length - start));
                reader.Read(rows.AsSpan(first, height), columns.AsSpan(start, block.Columns), block);
                var part = new MatrixView<T>(x, x.Length, 1).RowRange(start, block.Columns);
                var sums = new MatrixView<T>(y, y.Length, 1).RowRange(first, height);
                Blas.Gemm<T>(T.One, block, part, T.One, sums, threads: 1, cancellation);
            }
        }

        Threads.For((rows.Length + RowBatch - 1) / RowBatch, options.Threads, Batch, cancellation);
        return y;
    }
}
