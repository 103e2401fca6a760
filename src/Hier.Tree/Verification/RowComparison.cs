using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>What comparing one row found, in scaled entries.</summary>
/// <param name="Errors">The sum of its squared errors.</param>
/// <param name="Weighted">The same, each weighted by <see cref="ErrorBudget.SpectralShare"/>.</param>
/// <param name="Squares">The sum of its squared exact entries.</param>
/// <param name="Product">Its errors times the dominant vector.</param>
/// <param name="Edges">The distant leaves in which it passes from entries that matter to exact zeros.</param>
internal record struct RowSums<T>(double Errors, double Weighted, double Squares, T Product, int Edges)
    where T : unmanaged, INumberBase<T>
{
    public static RowSums<T> operator +(RowSums<T> a, RowSums<T> b) =>
        new(a.Errors + b.Errors, a.Weighted + b.Weighted, a.Squares + b.Squares, a.Product + b.Product, a.Edges + b.Edges);
}

/// <summary>Compares whole rows of H, or of Hᵀ, with the source, a cacheful of entries at a time.</summary>
/// <param name="h">The matrix.</param>
/// <param name="reader">Its source.</param>
/// <param name="transposed">Whether to compare columns.</param>
/// <param name="dominant">A unit vector to multiply the errors by.</param>
/// <param name="scale">A factor that makes entries safe to square.</param>
internal sealed class RowComparison<T>(
    HierarchicalMatrix<T> h, EntryReader<T> reader, bool transposed, T[] dominant, double scale)
    where T : unmanaged, INumberBase<T>
{
    private const int Height = 64;

    /// <summary>An entry this small beside a zero is a smooth kernel underflowing.</summary>
    private const double Faint = 1e-20;

    private readonly ClusterTree columnTree = transposed ? h.RowTree : h.ColumnTree;

    public ClusterTree RowTree { get; } = transposed ? h.ColumnTree : h.RowTree;

    /// <summary>Compares the rows at some ascending positions.</summary>
    public RowSums<T>[] Run(int[] positions, CancellationToken cancellation)
    {
        int level = 0, widest = Math.Max(1024, 8 * h.MaxRank);
        while (level < columnTree.Depth && columnTree.Count >> level > widest)
        {
            level++;
        }

        int[] clusters = columnTree.Slice(level);
        int strips = clusters.Length;
        var parts = new RowSums<T>[strips * positions.Length];
        Threads.For(strips * ((positions.Length + Height - 1) / Height), h.Record.Threads, task =>
        {
            int strip = task % strips, first = task / strips * Height, count = Math.Min(Height, positions.Length - first);
            Compare(positions.AsSpan(first, count), clusters[strip], parts.AsSpan((strip * positions.Length) + first, count));
        }, cancellation);

        for (int i = positions.Length; i < parts.Length; i++)
        {
            parts[i % positions.Length] += parts[i];
        }

        return parts[..positions.Length];
    }

    /// <summary>
    /// Turns H's entries into scaled errors, and adds the squares of each row's errors and exact entries to the sums.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Subtract(MatrixView<T> exact, MatrixView<T> approximate, Span<double> errors, Span<double> squares)
    {
        static Span<Vector<double>> Lanes(Span<double> x) => MemoryMarshal.Cast<double, Vector<double>>(x);
        Span<Vector<double>> errorSums = Lanes(errors), squareSums = Lanes(squares);
        double factor = scale;
        for (int j = 0; j < exact.Columns; j++)
        {
            Span<double> a = Scalar.Parts(exact.Column(j)), e = Scalar.Parts(approximate.Column(j));
            Span<Vector<double>> exacts = Lanes(a), differences = Lanes(e);
            for (int i = 0; i < exacts.Length; i++)
            {
                Vector<double> entry = exacts[i] * factor, difference = entry - (differences[i] * factor);
                differences[i] = difference;
                errorSums[i] += difference * difference;
                squareSums[i] += entry * entry;
            }

            for (int i = exacts.Length * Vector<double>.Count; i < a.Length; i++)
            {
                double entry = a[i] * factor;
                e[i] = entry - (e[i] * factor);
                errors[i] += e[i] * e[i];
                squares[i] += entry * entry;
            }
        }
    }

    private void Compare(ReadOnlySpan<int> positions, int cluster, Span<RowSums<T>> sums)
    {
        using var work = Workspace.Open();
        ReadOnlySpan<int> columns = columnTree.Indices(cluster);
        int s = positions.Length;
        Span<int> rows = work.Indices(s), rowLeaves = work.Indices(s);
        for (int i = 0; i < s; i++)
        {
            (rows[i], rowLeaves[i]) = (RowTree.Order[positions[i]], RowTree.LeafAt(positions[i]));
        }

        MatrixView<T> exact = work.Matrix<T>(s, columns.Length), errors = work.Matrix<T>(s, columns.Length);
        reader.Read(rows, columns, exact, transposed);
        h.ReadRows(positions, cluster, transposed, errors);
        foreach (int leaf in columnTree.Slice(columnTree.Depth, cluster))
        {
            int start = columnTree.Start(leaf) - columnTree.Start(cluster), size = columnTree.Size(leaf);
            CompareLeaf(rowLeaves, leaf, exact.ColumnRange(start, size), errors.ColumnRange(start, size), sums);
        }

        MatrixView<T> vector = work.Matrix<T>(1, columns.Length), products = work.Matrix<T>(1, s);
        Batch.Gather<T>(dominant, columns, conjugate: false, vector);
        Blas.Gemm(T.One, vector, errors.Transposed, T.Zero, products);
        for (int i = 0; i < s; i++)
        {
            sums[i].Product = products[0, i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CompareLeaf(
        ReadOnlySpan<int> rowLeaves, int leaf, MatrixView<T> exact, MatrixView<T> errors, Span<RowSums<T>> sums)
    {
        using var work = Workspace.Open();
        int parts = Scalar.IsComplex<T>() ? 2 : 1;
        Span<double> both = work.Vector<double>(2 * parts * sums.Length), errorSums = both[..(both.Length / 2)],
            squares = both[(both.Length / 2)..];
        both.Clear();
        Subtract(exact, errors, errorSums, squares);
        bool zeros = HasZero(Scalar.Parts(exact.Span));
        for (int i = 0; i < sums.Length; i++)
        {
            double error = parts == 1 ? errorSums[i] : errorSums[2 * i] + errorSums[(2 * i) + 1];
            double square = parts == 1 ? squares[i] : squares[2 * i] + squares[(2 * i) + 1];
            ref RowSums<T> row = ref sums[i];
            row.Errors += error;
            row.Weighted += error * ErrorBudget.SpectralShare(
                RowTree == columnTree ? RowTree.CommonLevel(rowLeaves[i], leaf) : 0);
            row.Squares += square;
            row.Edges += zeros && square > Faint * Faint && IsEdge(exact.RowRange(i, 1), rowLeaves[i], leaf) ? 1 : 0;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool HasZero(Span<double> x)
    {
        Vector<long> found = default;
        foreach (Vector<double> vector in MemoryMarshal.Cast<double, Vector<double>>(x))
        {
            found |= Vector.Equals(vector, Vector<double>.Zero);
        }

        return found != default;
    }

    private bool IsEdge(MatrixView<T> row, int rowLeaf, int leaf)
    {
        for (int j = 0; j < row.Columns; j++)
        {
            if (T.IsZero(row[0, j]))
            {
                return 4 * RowTree.Distance(rowLeaf, columnTree, leaf) > columnTree.Diameter(leaf);
            }
        }

        return false;
    }
}
