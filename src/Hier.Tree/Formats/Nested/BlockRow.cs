using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>A cluster's active rows against all active columns outside it, or the same for the transposed matrix.</summary>
/// <param name="Cluster">The cluster.</param>
/// <param name="OfRows">Whether its rows are compressed, or its columns.</param>
/// <param name="Own">Its active indices on that side.</param>
/// <param name="Others">The active set on the other side.</param>
/// <param name="Top">The subtree being swept, outside which <paramref name="Others"/> must not be read.</param>
/// <param name="Threshold">The block's share of the error budget.</param>
/// <param name="Threads">The threads that it may use.</param>
internal readonly record struct BlockRow(
    int Cluster, bool OfRows, Members Own, ActiveSet Others, int Top, double Threshold, int Threads)
{
    public ReadOnlySpan<double> OwnWeights => Own.Weights;

    /// <summary>Whether <see cref="Others"/> may be read at a cluster: in the subtree being swept, and on this rank.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Sees(int other) => Others.Tree.Contains(Top, other) && Others.Has(other);

    /// <summary>Weights a sample that has one column for each of the cluster's active indices.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WeighOwn<T>(MatrixView<T> sample)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < sample.Columns; j++)
        {
            Scaling.ScaleAndFlush(sample.Column(j), Own.Weight(j));
        }
    }
}
