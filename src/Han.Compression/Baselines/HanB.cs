using System.Numerics;

namespace Han.Compression;

/// <summary>HAN-B, the basic scheme: A ≈ A[:, J]·Vᵀ. It takes about r/b steps and O(r³(m + n)/b) operations.</summary>
internal sealed class HanB<T>(NystromState<T> state, HanGoal goal) : HanScheme<T>(state, goal)
    where T : unmanaged, INumberBase<T>
{
    protected override void Refine()
    {
        // [I, E] ← SRR(A[:, J ∪ Ĵ]).
        State.Rows.Pivot(State.Columns, State.Samples, Ahead * Threshold, Goal.MaxRank);

        // [J, F] ← SRR(A[I, :]ᵀ).
        State.Columns.Pivot(State.Rows, null, Threshold, Goal.MaxRank);
    }
}
