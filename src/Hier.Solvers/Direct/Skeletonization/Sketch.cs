using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// A few random combinations of the rows of many blocks, with about their row space and their singular values. The blocks are
/// stacked into whole runs of a <see cref="ColumnFold{T}"/>, which costs the same for a short run.
/// </summary>
internal ref struct Sketch<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly MatrixView<T> run;
    private readonly Span<double> runWeights;
    private ColumnFold<T> fold;
    private int filled;

    /// <summary>Starts with no rows, in the given scope, and with enough combinations to show a rank.</summary>
    public Sketch(Workspace work, int rank, int columns, SplitMix random)
    {
        const int Oversampling = 8;
        fold = new(work, columns, rank + (rank / 4) + Oversampling, witnessed: false, random);
        run = work.Matrix<T>(fold.Matrix.Rows, columns);
        runWeights = work.Vector<double>(run.Rows);
    }

    /// <summary>Adds a block's rows, times a factor and times their weights if any are given.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(scoped in Operand<T> block, double factor = 1, scoped ReadOnlySpan<double> weights = default)
    {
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
                Flush();
            }
        }
    }

    /// <summary>Folds in the rows that are waiting, and returns the combinations.</summary>
    public MatrixView<T> Flush()
    {
        fold.Add(run.RowRange(0, filled), runWeights);
        filled = 0;
        return fold.Matrix;
    }
}
