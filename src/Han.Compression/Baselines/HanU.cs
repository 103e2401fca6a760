using System.Numerics;

namespace Han.Compression;

/// <summary>
/// HAN-U, the scheme of updates: A ≈ A[:, J]·Vᵀ, or U·A[I, :] after a closing row pivot. It takes about r/b steps and
/// O(r²(m + n)) operations.
/// </summary>
internal sealed class HanU<T>(NystromState<T> state, HanGoal goal, bool closingRowPivot) : HanScheme<T>(state, goal)
    where T : unmanaged, INumberBase<T>
{
    protected override void Refine()
    {
        // [I, E] ← Set-Upd(A, I, E, Ĵ). Rows that a closing pivot brought in are still new to the columns.
        State.Rows.Update(null, State.Samples, Ahead * Threshold, Goal.MaxRank);
        if (State.Rows.Count == State.Rows.FirstNew && State.Rows.Count < Goal.MaxRank)
        {
            // U comes from the samples rather than from J, so it may fit columns that A[:, J]·Vᵀ does not. Start it afresh.
            State.Rows.Pivot(State.Columns, State.Samples, Ahead * Threshold, Goal.MaxRank);
        }

        // [J, F] ← Set-Upd(Aᵀ, J, F, Î).
        State.Columns.Update(State.Rows, null, Ahead * Threshold, Goal.MaxRank);
        State.ByRows = false;
    }

    protected override bool Close()
    {
        if (!closingRowPivot || State.ByRows)
        {
            return false;
        }

        // [I, E] ← SRR(A[:, J]).
        State.Rows.Pivot(State.Columns, null, Ahead * Threshold, Goal.MaxRank);
        State.ByRows = true;
        return true;
    }
}
