using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The independent check that ends every build: a few random rows, and columns, of H are compared in full with the source.
/// </summary>
/// <remarks>
/// Their errors give ‖E‖_F, which is what random vectors would estimate. For ‖E‖₂ it takes the largest of three figures:
/// the errors weighted as in <see cref="ErrorBudget"/>, their product with H's dominant singular vector, and the worst row.
/// </remarks>
internal sealed class FinalCheck<T>(EntryReader<T> reader, long seed, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    private const int Lines = 32, MostLines = 256;

    /// <summary>The worst row and column so far, which later attempts must also get right.</summary>
    private readonly int[] witnesses = [0, 0];

    /// <summary>Estimates the error of H.</summary>
    /// <param name="h">The matrix.</param>
    /// <param name="norms">The norms of A that the build assumed.</param>
    /// <param name="known">An error that the build itself measured, and that the estimate must not fall below.</param>
    /// <param name="density">How many times more rows than usual to check.</param>
    public ErrorEstimate Run(HierarchicalMatrix<T> h, Norms norms, double known, int density)
    {
        if (h.RowCount == 0 || h.ColumnCount == 0)
        {
            return default;
        }

        T[] right = NormEstimate.StartVector<T>(h.ColumnCount, seed), left = new T[h.RowCount];
        double norm = NormEstimate.PowerStep<T>(h, right, left), scale = ErrorBudget.ScaleFor(Math.Max(norm, norms.Spectral));

        // Small matrices can afford twice the rows.
        int lines = Math.Min(Lines * density * ((long)h.RowCount * h.ColumnCount <= 1 << 26 ? 2 : 1), MostLines);
        var random = new SplitMix(seed, -2 - density);
        ErrorEstimate found = Compare(h, transposed: false, lines, right, scale, ref random);
        if (reader.Mirror == Op.None)
        {
            Vectors.Conjugate<T>(left);
            ErrorEstimate columns = Compare(h, transposed: true, lines, left, scale, ref random);
            found = new(
                new(Math.Max(found.Error.Spectral, columns.Error.Spectral), Math.Max(found.Error.Frobenius, columns.Error.Frobenius)),
                new(Math.Max(found.Matrix.Spectral, columns.Matrix.Spectral), Math.Min(found.Matrix.Frobenius, columns.Matrix.Frobenius)));
        }

        // One heavy row can inflate a sampled Frobenius norm, so the least of the independent estimates is believed.
        double frobenius = norms.Frobenius > 0 ? Math.Min(norms.Frobenius, found.Matrix.Frobenius) : found.Matrix.Frobenius;
        norm = Math.Max(norm, found.Matrix.Spectral);
        Norms error = found.Error with { Spectral = Math.Max(found.Error.Spectral, Math.Max(known, Scalar.Epsilon * norm)) };
        ErrorEstimate Estimate() => new(error, new Norms(norm, Math.Max(norm, frobenius)));

        // One power step may leave ‖H‖₂ low. Take more before failing a matrix for that.
        for (int step = 0; step < 5 && Estimate().Relative > h.Record.Tolerance; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            norm = Math.Max(norm, NormEstimate.PowerStep<T>(h, right, left));
        }

        return Estimate();
    }

    /// <summary>Turns H's entries into scaled errors, and adds the squares of each row's errors and exact entries to the sums.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Subtract(MatrixView<T> exact, MatrixView<T> approximate, double scale, Span<double> errors, Span<double> squares)
    {
        Span<Vector<double>> errorSums = Lanes(errors), squareSums = Lanes(squares);
        for (int j = 0; j < exact.Columns; j++)
        {
            Span<double> a = Scalar.Parts(exact.Column(j)), e = Scalar.Parts(approximate.Column(j));
            Span<Vector<double>> exacts = Lanes(a), differences = Lanes(e);
            for (int i = 0; i < exacts.Length; i++)
            {
                Vector<double> entry = exacts[i] * scale, difference = entry - (differences[i] * scale);
                differences[i] = difference;
                errorSums[i] += difference * difference;
                squareSums[i] += entry * entry;
            }

            for (int i = exacts.Length * Vector<double>.Count; i < a.Length; i++)
            {
                double entry = a[i] * scale;
                e[i] = entry - (e[i] * scale);
                errors[i] += e[i] * e[i];
                squares[i] += entry * entry;
            }
        }
    }

    private static Span<Vector<double>> Lanes(Span<double> x) => MemoryMarshal.Cast<double, Vector<double>>(x);

    /// <summary>Compares rows of H or Hᵀ. The spectral norm it gives for A is that of the longest row.</summary>
    private ErrorEstimate Compare(HierarchicalMatrix<T> h, bool transposed, int lines, T[] dominant, double scale, ref SplitMix random)
    {
        (ClusterTree rowTree, ClusterTree columnTree) = transposed ? (h.ColumnTree, h.RowTree) : (h.RowTree, h.ColumnTree);
        ref int witness = ref witnesses[transposed ? 1 : 0];

        // The ends, where boundary terms hide, and the witness stand only for themselves.
        int[] sampled = NormEstimate.Stratified(rowTree.Count, lines - 2, ref random);
        int[] positions = [.. sampled.Union([0, rowTree.Count - 1, witness]).Order()];
        int level = 0, widest = Math.Max(1024, 8 * h.MaxRank);
        while (level < columnTree.Depth && columnTree.Count >> level > widest)
        {
            level++;
        }

        var strips = new RowSums[1 << level][];
        Threads.For(strips.Length, h.Record.Threads, i => strips[i] = CompareStrip(h, transposed, positions, strips.Length + i, dominant, scale), cancellation);

        double errors = 0, weighted = 0, products = 0, squares = 0, worst = 0, longest = 0;
        for (int i = 0; i < positions.Length; i++)
        {
            RowSums row = default;
            foreach (RowSums[] strip in strips)
            {
                row = new(row.Errors + strip[i].Errors, row.Weighted + strip[i].Weighted, row.Squares + strip[i].Squares, row.Product + strip[i].Product);
            }

            double weight = sampled.Contains(positions[i]) ? (double)rowTree.Count / sampled.Length : 1;
            errors += weight * row.Errors;
            weighted += weight * row.Weighted;
            products += weight * Scalar.AbsSquared(row.Product);
            squares += weight * row.Squares;
            longest = Math.Max(longest, row.Squares);
            (worst, witness) = row.Errors > worst ? (row.Errors, positions[i]) : (worst, witness);
        }

        double spectral = Math.Max(worst, Math.Max(weighted, products));
        return new(new(Math.Sqrt(spectral) / scale, Math.Sqrt(errors) / scale), new(Math.Sqrt(longest) / scale, Math.Sqrt(squares) / scale));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private RowSums[] CompareStrip(HierarchicalMatrix<T> h, bool transposed, int[] positions, int cluster, T[] dominant, double scale)
    {
        (ClusterTree rowTree, ClusterTree columnTree) = transposed ? (h.ColumnTree, h.RowTree) : (h.RowTree, h.ColumnTree);
        using var work = Workspace.Open();
        ReadOnlySpan<int> columns = columnTree.Indices(cluster);
        int s = positions.Length, parts = Scalar.IsComplex<T>() ? 2 : 1;
        Span<int> rows = work.Indices(s), rowLeaves = work.Indices(s);
        for (int i = 0; i < s; i++)
        {
            (rows[i], rowLeaves[i]) = (rowTree.Order[positions[i]], rowTree.LeafAt(positions[i]));
        }

        MatrixView<T> exact = work.Matrix<T>(s, columns.Length), errors = work.Matrix<T>(s, columns.Length);
        reader.Read(rows, columns, exact, transposed);
        h.ReadRows(positions, cluster, transposed, errors);

        var sums = new RowSums[s];
        Span<double> leafErrors = work.Vector<double>(parts * s), squares = work.Zeros<double>(parts * s, 1).Span;
        int height = columnTree.Depth - ClusterTree.Level(cluster);
        for (int leaf = cluster << height; leaf < (cluster + 1) << height; leaf++)
        {
            int start = columnTree.Start(leaf) - columnTree.Start(cluster), size = columnTree.Size(leaf);
            leafErrors.Clear();
            Subtract(exact.ColumnRange(start, size), errors.ColumnRange(start, size), scale, leafErrors, squares);
            for (int i = 0; i < leafErrors.Length; i++)
            {
                int common = rowTree == columnTree ? ClusterTree.CommonLevel(rowLeaves[i / parts], leaf) : 0;
                sums[i / parts].Errors += leafErrors[i];
                sums[i / parts].Weighted += leafErrors[i] * ErrorBudget.SpectralShare(common);
            }
        }

        MatrixView<T> vector = work.Matrix<T>(1, columns.Length), products = work.Matrix<T>(1, s);
        Batch.Gather<T>(dominant, columns, conjugate: false, vector);
        Blas.Gemm(T.One, vector, errors.Transposed, T.Zero, products);
        for (int i = 0; i < s; i++)
        {
            (sums[i].Product, sums[i].Squares) = (products[0, i], squares[parts * i] + (parts == 2 ? squares[(2 * i) + 1] : 0));
        }

        return sums;
    }

    /// <summary>One row's squared errors, plain and weighted, its squared entries, and its errors times the dominant vector.</summary>
    private record struct RowSums(double Errors, double Weighted, double Squares, T Product);
}
