using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// Solves by refinement with the <see cref="InverseFormula{T}"/>, if there is one. A right-hand side on which that stalls is
/// tried with each rung of the ladder in turn. Every solve starts at the same rung, so earlier solves cannot change its bits.
/// </summary>
internal sealed class LadderSolver<T>(
    InverseLadder<T> ladder, Refinement<T> refinement, InverseFormula<T>? formula, int firstRung, int exponent, int threads)
    where T : unmanaged, INumberBase<T>
{
    public int FirstRung => firstRung;

    /// <summary>Returns false if a right-hand side stalled even on the last rung.</summary>
    public bool Solve(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition)
    {
        int[] pending = [.. Enumerable.Range(0, count)];
        if (formula is not null)
        {
            pending = Refine(formula, pending, b, destination, b.Length / count, transposition);
        }

        for (int rung = firstRung; rung < ladder.Count && pending.Length > 0; rung++)
        {
            if (ladder.Get(rung) is { } inverse)
            {
                pending = Refine(inverse, pending, b, destination, b.Length / count, transposition);
            }
        }

        return pending.Length == 0;
    }

    /// <summary>
    /// Solves for the listed columns, in batches that do not depend on the threads, and returns those that stalled.
    /// </summary>
    private int[] Refine(
        ApproximateInverse<T> inverse, int[] columns, ReadOnlySpan<T> b, Span<T> destination, int n, Transposition transposition)
    {
        int[][] batches = [.. columns.Chunk(inverse.Batch)];
        var solved = new bool[batches.Length];
        Threads.For(batches.Length, inverse.IsParallel ? 1 : threads, b, destination, (index, input, output) =>
        {
            int[] batch = batches[index];
            using var work = Workspace.Open();
            MatrixView<T> sides = work.Matrix<T>(n, batch.Length), x = work.Matrix<T>(n, batch.Length);
            Span<int> scales = work.Indices(batch.Length);
            for (int j = 0; j < batch.Length; j++)
            {
                scales[j] = Persymmetry.Enter(input.Slice(batch[j] * n, n), sides.Column(j), transposition);
            }

            solved[index] = refinement.Solve(inverse, sides, x, CancellationToken.None);
            for (int j = 0; j < batch.Length && solved[index]; j++)
            {
                Persymmetry.Leave(x.Column(j), scales[j] - exponent, transposition);
                x.Column(j).CopyTo(output.Slice(batch[j] * n, n));
            }
        });
        return [.. batches.Where((_, index) => !solved[index]).SelectMany(batch => batch)];
    }
}
