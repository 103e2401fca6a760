using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Cheap looks at a source, which refuse at once what a build would find out slowly.</summary>
internal static class SourceProbe
{
    /// <summary>Refuses a source whose entries change from one reading to the next by more than the tolerance allows.</summary>
    public static void RequireRepeatable<T>(Inspection<T> inspection)
        where T : unmanaged, INumberBase<T>
    {
        const int Side = 8;
        SplitMix random = RandomStream.RepeatProbe.Open(inspection.Seed);
        (int m, int n) = (inspection.Rows.Count, inspection.Columns.Count);
        int[] rows = NormEstimate.Stratified(m, Math.Min(Side, m / 4), ref random);
        int[] columns = NormEstimate.Stratified(n, Math.Min(Side, n / 4), ref random);
        MatrixView<T> first = new(rows.Length, columns.Length), second = new(rows.Length, columns.Length);
        inspection.Reader.Read(rows, columns, first);
        inspection.Reader.Read(rows, columns, second);
        Vectors.Axpy(-T.One, first.Span, second.Span);

        // Of two readings, each is off by 1/√2 of their difference.
        double change = Vectors.Norm<T>(second.Span) * Math.Sqrt((double)m * n / Math.Max(1, 2 * second.Span.Length));
        if (change > inspection.Tolerance * inspection.Norms.Frobenius)
        {
            throw new ToleranceNotMetException(inspection.Tolerance, change / inspection.Norms.Frobenius);
        }
    }

    /// <summary>Refuses a source that lacks the symmetry it declares, near the diagonal or far from it.</summary>
    public static void RequireDeclaredSymmetry<T>(
        EntryReader<T> reader, ClusterTree tree, Norms norms, double tolerance, long seed)
        where T : unmanaged, INumberBase<T>
    {
        if (reader.Mirror == Op.None)
        {
            return;
        }

        SplitMix random = RandomStream.SymmetryProbe.Open(seed);
        int[] indices = [.. NormEstimate.Stratified(tree.Count, 12, ref random)
            .SelectMany(p => new[] { tree.Order[p], tree.Order[Math.Max(0, p - 1)] })];
        var block = new MatrixView<T>(indices.Length, indices.Length);
        reader.Read(indices, indices, block);
        var mirrored = new Operand<T>(block, reader.Mirror);
        double allowed = tolerance * Math.Max(norms.Spectral, Vectors.MaxAbs<T>(block.Span));
        for (int j = 0; j < indices.Length; j++)
        {
            for (int i = 0; i <= j; i++)
            {
                if (Scalar.Abs(block[i, j] - mirrored[i, j]) > allowed)
                {
                    throw new ArgumentException(string.Create(
                        CultureInfo.InvariantCulture,
                        $"The source declares a symmetry, but its entry ({indices[i]}, {indices[j]}) is {block[i, j]} " +
                        $"and ({indices[j]}, {indices[i]}) is {block[j, i]}. Use MatrixStructure.General."));
                }
            }
        }
    }

    /// <summary>
    /// Refuses a matrix that does not fit in memory dense and shows no low rank: clusters of up to a thousand points have
    /// full rank even against the most distant columns.
    /// </summary>
    public static void RequireCompressible<T>(
        EntryReader<T> reader, ClusterTree rowTree, ClusterTree columnTree, ErrorBudget budget, BuildRecord record, long seed)
        where T : unmanaged, INumberBase<T>
    {
        const int Smallest = 64, Largest = 1024;
        double denseBytes = (double)rowTree.Count * columnTree.Count * Unsafe.SizeOf<T>() / (reader.Mirror == Op.None ? 1 : 2);
        if (denseBytes / record.Team.Size <= record.MemoryLimit || record.MaxRank is not null
            || Math.Min(rowTree.Count, columnTree.Count) < 8 * Smallest)
        {
            return;
        }

        SplitMix random = RandomStream.RankProbe.Open(seed);
        int half = columnTree.Count / 2, largest = Math.Min(Largest, Math.Min(rowTree.Count, columnTree.Count) / 4);
        for (int size = Smallest; size <= largest; size *= 2)
        {
            using var work = Workspace.Open();
            int[] columns =
                Array.ConvertAll(NormEstimate.Stratified(half, size + (size / 4), ref random), p => columnTree.Order[^(p + 1)]);
            MatrixView<T> sample = work.Matrix<T>(columns.Length, size);
            reader.Read(columns, rowTree.Order.AsSpan(0, size), sample, transposed: true);
            Scaling.ScaleAndFlush(sample.Span, budget.Scale * Math.Sqrt((double)half / columns.Length * rowTree.Count / size));
            double threshold = Math.Max(budget.Total, ErrorBudget.RoundingLevel * Blas.FrobeniusNorm(sample));
            if (PivotedQr.Factorize(sample, threshold, size, work.Indices(size), out _, record.Threads) < 0.95 * size)
            {
                return;
            }
        }

        throw new MemoryLimitException(
            "The matrix does not compress: even its distant blocks have full rank at this tolerance. Stored dense, it takes",
            denseBytes / record.Team.Size, record.MemoryLimit);
    }
}
