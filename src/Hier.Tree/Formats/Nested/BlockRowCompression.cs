using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;

namespace Hier.Tree;

/// <summary>Picks the skeleton of one block row or block column of nested bases, by HAN-A on the strata of its pool.</summary>
internal sealed class BlockRowCompression<T>(BuildContext<T> context)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The share of the threshold that pivoting aims for. It is large, as every near column is seen.</summary>
    private const double Margin = 0.7;

    /// <summary>Witnesses that miss the target by this factor show that the fold lost something, rather than chance.</summary>
    private const double Lost = 4;

    private readonly double allowance = Rounding.Of(context).AllOrNothing;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Basis<T> Compress(BlockRow block, List<Stratum> strata)
    {
        // A fold that lost something is repeated with more combinations, and in the end with none.
        for (int combinations = ColumnFold<T>.CombinationsFor(block.Own.Count); ; combinations *= 2)
        {
            using var supply = new PoolSupply<T>(context, block, strata, combinations);
            using var state = new NystromState<T>(supply);
            double margin = Margin * (supply.Witnesses is null ? 1 : ColumnFold<T>.Flattery);
            var goal = new HanGoal(block.Threshold, 0, StepSize: 0, Confirmations: 1, context.MaxRank, Margin: margin);
            var scheme = new HanA<T>(state, goal);

            // The first draw never settles a block, and no draw can improve one of the greatest rank allowed.
            scheme.Step();
            int most = Math.Min(block.Own.Count, context.MaxRank);
            while (state.Rows.Count < most && scheme.Step() is null)
            {
            }

            double witnessed = supply.Witnesses is { } witnesses ? state.ErrorIn(witnesses, 0) : 0;
            if (state.Rows.Count == most || witnessed <= Lost * scheme.Target)
            {
                double error = Math.Max(witnessed, state.Rows.Count == most ? state.Rows.Residual : scheme.Error);
                int level = (block.OfRows ? context.RowTree : context.ColumnTree).Level(block.Cluster);
                context.Finish(state, error / (context.Budget.Emphasis(level - 1) * context.Budget.Scale));
                return Basis<T>.FromWeighted(block.Own, state.Rows.Basis, state.Rows.Indices, context.Arena,
                    Rounding.Spoils(state.Rows.Count, error / block.Threshold) ? 0 : allowance);
            }
        }
    }
}
