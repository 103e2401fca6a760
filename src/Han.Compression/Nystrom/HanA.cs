using System.Numerics;
using Han.Dense;

namespace Han.Compression;

/// <summary>
/// HAN-A, the aggressive scheme: A ≈ U·A[I, :]. Pivoting the rows afresh replaces many of them, and each new row may add a
/// column, so the rank r grows geometrically. It takes O(log r) steps, O(r(m + n)) entries and O(r²(m + n)) operations.
/// </summary>
internal sealed class HanA<T> : HanScheme<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The refinements after which the step grows with the rank. A sparse matrix adds only one row a sample.</summary>
    private const int FixedSteps = 16;

    public HanA(NystromState<T> state, HanGoal goal)
        : base(state, goal) => state.ByRows = true;

    protected override int StepSize => Refinements < FixedSteps ? Goal.StepSize : Math.Max(Goal.StepSize, State.Rows.Count / 4);

    public override void Complete()
    {
        State.Columns.Update(State.Rows, State.Rows.FirstNew, Threshold() / 2, int.MaxValue);
        if (State.Columns.Count > Goal.MaxRank)
        {
            State.Columns.Pivot(State.Rows, null, Threshold(), Goal.MaxRank);
        }
    }

    protected override void Refine(double threshold)
    {
        (Skeleton<T> rows, Skeleton<T> columns) = (State.Rows, State.Columns);

        // [J, F] ← Set-Upd(Aᵀ, J, F, Î). The paper ends a step with it; put off to here, it is saved when an estimate passes.
        int rank = rows.Count;
        AppendRunnersUp(rows);
        columns.Update(rows, rows.FirstNew, threshold / 2, int.MaxValue);
        rows.Truncate(rank);

        // [I, E] ← SRR(A[:, J ∪ Ĵ]).
        rows.Pivot(columns, State.Samples, threshold, Goal.MaxRank);
    }

    /// <summary>
    /// Adds to Î, for each row that stayed in I, the row that came closest to replacing it. The paper's doubling of the rank
    /// needs an I that changes throughout, whereas pivoting on weighted columns tends to choose the same rows again.
    /// </summary>
    private static void AppendRunnersUp(Skeleton<T> rows)
    {
        using var work = Workspace.Open();
        Span<int> runnersUp = work.Indices(rows.FirstNew);
        Span<double> weights = work.Vector<double>(rows.FirstNew);
        int count = 0;
        for (int k = 0; k < rows.FirstNew; k++)
        {
            int row = rows.RunnerUp(k);
            if (row >= 0 && !runnersUp[..count].Contains(row))
            {
                (runnersUp[count], weights[count]) = (row, rows.Weights[k]);
                count++;
            }
        }

        rows.Append(runnersUp[..count]);
        weights[..count].CopyTo(rows.Weights[^count..]);
    }
}
