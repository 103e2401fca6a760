using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// A few random combinations of the rows of many blocks, with about their row space and their singular values. Each row is
/// added, with random signs, to four of them. No block is transposed for that: rows that are stored as columns are added as
/// they lie, and the others are stacked into whole runs of a <see cref="ColumnFold{T}"/>.
/// </summary>
internal ref struct Sketch<T>
    where T : unmanaged, INumberBase<T>
{
    private const int Spread = 4;

    private readonly MatrixView<T> run, sums;
    private readonly Span<double> runWeights;

    /// <summary>The combinations that the latest column went to. Each moves on by one, so that all get their share.</summary>
    private readonly Span<int> latest;
    private ColumnFold<T> fold;
    private SplitMix random;
    private int filled, spread;

    /// <summary>Starts with no rows, in the given scope, and with enough combinations to show a rank.</summary>
    public Sketch(Workspace work, int rank, int columns, SplitMix random)
    {
        const int Oversampling = 8;
        fold = new(work, columns, rank + (rank / 4) + Oversampling, witnessed: false, new((long)random.NextBits()));
        run = work.Matrix<T>(fold.Matrix.Rows, columns);
        sums = work.Zeros<T>(Simd.RoundUp<T>(columns), run.Rows).RowRange(0, columns);
        runWeights = work.Vector<double>(run.Rows);
        latest = work.Indices(Spread);
        this.random = random;
    }

    /// <summary>Adds a block's rows, times a factor and times their weights if any are given.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(scoped in Operand<T> block, double factor = 1, scoped ReadOnlySpan<double> weights = default)
    {
        if (block.IsTransposed)
        {
            AddColumns(block.Adjoint, factor, weights);
            return;
        }

        for (int first = 0, count; first < block.Rows; first += count)
        {
            count = Math.Min(block.Rows - first, run.Rows - filled);
            Blas.Copy(block.Block(first, 0, count, block.Columns), run.RowRange(filled, count));
            for (int i = first; i < first + count; i++)
            {
                runWeights[filled++] = weights.IsEmpty ? factor : factor * weights[i];
            }

            if (filled == run.Rows)
            {
                fold.Add(run, runWeights);
                filled = 0;
            }
        }
    }

    /// <summary>Returns the adjoints of the combinations, as columns. Nothing may be added after this.</summary>
    public MatrixView<T> Finish()
    {
        fold.Add(run.RowRange(0, filled), runWeights);
        MatrixView<T> folded = new(run.Array, run.Offset, run.Columns, run.Rows, run.Columns);
        Blas.Copy(fold.Matrix.Adjoint, folded);

        // The sign of a combination does not matter.
        ShortColumns.Subtract(folded, sums);
        return sums;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddColumns(scoped in Operand<T> columns, double factor, scoped ReadOnlySpan<double> weights)
    {
        using var work = Workspace.Open();
        Span<int> targets = work.Indices(Spread * columns.Columns);
        Span<double> signs = work.Vector<double>(targets.Length);
        int size = sums.Columns;
        for (int j = 0; j < columns.Columns; j++, spread = spread + 1 == size ? 0 : spread + 1)
        {
            ulong bits = random.NextBits();
            double weight = (weights.IsEmpty ? factor : factor * weights[j]) * (2 / Math.Sqrt(Spread));
            for (int k = 0; k < Spread; k++, bits >>= 1)
            {
                int next = spread == 0 ? ((k * size) + random.Next(size)) / Spread : latest[k] + 1;
                targets[(Spread * j) + k] = latest[k] = next == size ? 0 : next;
                signs[(Spread * j) + k] = ((int)(bits & 1) - 0.5) * weight;
            }
        }

        ShortColumns.Spread(columns.View, columns.IsConjugated, targets, signs, sums);
    }
}
