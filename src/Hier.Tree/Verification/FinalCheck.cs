using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The independent check that ends every build: a few random rows, and columns, of H are compared in full with the source.
/// </summary>
/// <remarks>
/// Their errors give ‖E‖_F, which is what random vectors would estimate. For ‖E‖₂ it takes the largest of three figures: the
/// errors weighted as in <see cref="ErrorBudget"/>, their product with H's dominant singular vector, and the worst row.
/// A few rows speak for all only if the far field is smooth. Once a matrix has shown that it is not, by failing a check or by
/// ending in zeros far from the diagonal, as many rows are compared as can be afforded.
/// </remarks>
internal sealed class FinalCheck<T>(EntryReader<T> reader, long seed, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    private const int FewRows = 32;

    /// <summary>A rough matrix is compared in this many entries, or in twice as many as its first build read.</summary>
    private const long ThoroughEntries = 1 << 24;

    /// <summary>The worst row and column so far, which later attempts must also get right.</summary>
    private readonly int[] witnesses = [0, 0];

    private SplitMix random = new(seed, -6);
    private long thoroughEntries;
    private bool rough;

    /// <summary>Estimates the error of H.</summary>
    /// <param name="h">The matrix.</param>
    /// <param name="norms">The norms of A that the build assumed.</param>
    /// <param name="known">An error that the build itself measured, and that the estimate must not fall below.</param>
    public ErrorEstimate Run(HierarchicalMatrix<T> h, Norms norms, double known)
    {
        if (h.RowCount == 0 || h.ColumnCount == 0)
        {
            return default;
        }

        thoroughEntries = thoroughEntries > 0 ? thoroughEntries : Math.Max(ThoroughEntries, 2 * reader.Count);
        T[] right = NormEstimate.StartVector<T>(h.ColumnCount, seed), left = new T[h.RowCount];
        double norm = NormEstimate.PowerStep<T>(h, right, left);
        ErrorEstimate Estimate(ErrorEstimate found)
        {
            // One heavy row can inflate a sampled Frobenius norm, so the least of the independent estimates is believed.
            double frobenius = norms.Frobenius > 0 ? Math.Min(norms.Frobenius, found.Matrix.Frobenius) : found.Matrix.Frobenius;
            double spectral = Math.Max(norm, found.Matrix.Spectral), least = Math.Max(known, Scalar.Epsilon * spectral);
            return new(found.Error with { Spectral = Math.Max(found.Error.Spectral, least) },
                new(spectral, Math.Max(spectral, frobenius)));
        }

        bool wasRough = rough;
        double scale = ErrorBudget.ScaleFor(Math.Max(norm, norms.Spectral));
        ErrorEstimate found = CompareBoth(h, right, left, scale);

        // One power step may leave ‖H‖₂ low. Take more before failing a matrix for that.
        for (int step = 0; step < 5 && Estimate(found).Relative > h.Record.Tolerance; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            norm = Math.Max(norm, NormEstimate.PowerStep<T>(h, right, left));
        }

        if (rough && !wasRough && Estimate(found).Relative <= h.Record.Tolerance)
        {
            found = CompareBoth(h, right, left, scale);
        }

        rough |= !(Estimate(found).Relative <= h.Record.Tolerance);
        return Estimate(found);
    }

    private ErrorEstimate CompareBoth(HierarchicalMatrix<T> h, T[] right, T[] left, double scale)
    {
        // Small matrices can afford twice the few.
        long entries = (long)h.RowCount * h.ColumnCount, allowed = rough ? thoroughEntries : 0;
        int few = entries <= 1 << 26 ? 2 * FewRows : FewRows;
        int rows = (int)Math.Min(Math.Max(few, allowed / h.ColumnCount), h.RowCount);
        ErrorEstimate byRows = Compare(new(h, reader, transposed: false, right, scale), rows, scale, ref witnesses[0]);
        if (reader.Mirror != Op.None || rows == h.RowCount)
        {
            return byRows;
        }

        T[] conjugate = [.. left];
        Vectors.Conjugate<T>(conjugate);
        int columns = (int)Math.Min(Math.Max(few, allowed / h.RowCount), h.ColumnCount);
        ErrorEstimate byColumns = Compare(new(h, reader, transposed: true, conjugate, scale), columns, scale, ref witnesses[1]);
        return new(
            new(Math.Max(byRows.Error.Spectral, byColumns.Error.Spectral),
                Math.Max(byRows.Error.Frobenius, byColumns.Error.Frobenius)),
            new(Math.Max(byRows.Matrix.Spectral, byColumns.Matrix.Spectral),
                Math.Min(byRows.Matrix.Frobenius, byColumns.Matrix.Frobenius)));
    }

    /// <summary>Compares about this many rows of H or Hᵀ. The spectral norm it gives for A is that of the longest row.</summary>
    private ErrorEstimate Compare(RowComparison<T> comparison, int count, double scale, ref int witness)
    {
        // The ends, where boundary terms hide, and the witness stand only for themselves.
        int length = comparison.RowTree.Count;
        int[] sampled = NormEstimate.Stratified(length, count == length ? length : count - 2, ref random);
        int[] positions = [.. new HashSet<int>(sampled) { 0, length - 1, witness }];
        Array.Sort(positions);

        RowSums<T>[] rows = comparison.Run(positions, cancellation);
        double errors = 0, weighted = 0, products = 0, squares = 0, worst = 0, longest = 0;
        for (int i = 0; i < rows.Length; i++)
        {
            double weight = Array.BinarySearch(sampled, positions[i]) >= 0 ? (double)length / sampled.Length : 1;
            errors += weight * rows[i].Errors;
            weighted += weight * rows[i].Weighted;
            products += weight * Scalar.AbsSquared(rows[i].Product);
            squares += weight * rows[i].Squares;
            longest = Math.Max(longest, rows[i].Squares);
            (worst, witness) = rows[i].Errors > worst ? (rows[i].Errors, positions[i]) : (worst, witness);
            rough |= rows[i].Edges > 0;
        }

        double spectral = Math.Max(worst, Math.Max(weighted, products));
        return new(new(Math.Sqrt(spectral) / scale, Math.Sqrt(errors) / scale),
            new(Math.Sqrt(longest) / scale, Math.Sqrt(squares) / scale));
    }
}
