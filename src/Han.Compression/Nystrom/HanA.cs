using System.Numerics;
using System.Runtime.CompilerServices;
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
    private const int FixedSteps = 16, RowsPerSample = 4;

    /// <summary>A first approximation this near the target lacks a row or two, which its samples can supply.</summary>
    private const double NearMiss = 10;

    /// <summary>This near the target, a large block adds rows, which is much cheaper than choosing them all again.</summary>
    private const double Closing = 100;

    /// <summary>What makes a block large. In smaller ones the few rows that fresh pivoting saves are worth its time.</summary>
    private const int ManyRows = 1024, HighRank = 100;

    /// <summary>Such ranks come of slow decay, which takes many steps. From here on a large block only adds rows.</summary>
    private const int VeryHighRank = 400;

    public HanA(NystromState<T> state, HanGoal goal)
        : base(state, goal) => state.ByRows = true;

    protected override int StepSize =>
        Refinements < FixedSteps ? Goal.StepSize : Math.Max(Goal.StepSize, State.Rows.Count / RowsPerSample);

    public override void Complete()
    {
        State.Columns.Update(State.Rows, null, Ahead * Threshold, int.MaxValue);
        if (State.Columns.Count > Goal.MaxRank)
        {
            State.Columns.Pivot(State.Rows, null, Threshold, Goal.MaxRank);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void Refine()
    {
        Skeleton<T> rows = State.Rows;
        bool nearMiss = Refinements == 1 && Error < NearMiss * Target;
        if (rows.Count > 0 && !nearMiss && State.Supply.ColumnCount > 0)
        {
            UpdateColumns();
        }

        bool large = State.Supply.IsWhole && State.Supply.RowCount >= ManyRows && rows.Count >= HighRank;
        if (nearMiss || (large && (Error < Closing * Target || rows.Count >= VeryHighRank)))
        {
            // [I, E] ← Set-Upd(A, I, E, Ĵ), where Ĵ is the samples and the columns new to J.
            rows.Update(State.ColumnsIfAny, State.Samples, Threshold, Goal.MaxRank);
        }
        else
        {
            // [I, E] ← SRR(A[:, J ∪ Ĵ]).
            rows.Pivot(State.ColumnsIfAny, State.Samples, Threshold, Goal.MaxRank);
        }
    }

    /// <summary>[J, F] ← Set-Upd(Aᵀ, J, F, Î). The paper ends a step with it. Put off, it is saved if the step passes.</summary>
    private void UpdateColumns()
    {
        (Skeleton<T> rows, Skeleton<T> columns) = (State.Rows, State.Columns);
        int rank = rows.Count;
        AppendRunnersUp(rows);
        columns.FirstNew = columns.Count;
        columns.Update(rows, null, Ahead * Threshold, int.MaxValue);
        rows.Truncate(rank);
        rows.FirstNew = rank;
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

        rows.Append(runnersUp[..count], weights[..count]);
    }
}
