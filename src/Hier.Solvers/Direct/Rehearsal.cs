using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Has the later steps of a program's first factorization compiled on a second core. On a line that call is mostly compiling,
/// and its threads all wait for the same method. So a small identity matrix is checked and factorized meanwhile.
/// </summary>
internal sealed class Rehearsal<T>(ClusterTree tree, BuildRecord record)
    : HssAssembly<T>(tree, record, new(new(1, 1), 1), new(long.MaxValue), CancellationToken.None)
    where T : unmanaged, INumberBase<T>
{
    private const int Order = 128, Depth = 2, Rank = 12;

    private static int started;

    /// <summary>Starts it once, for points on a line, unless all is compiled already or the caller allows only one thread.</summary>
    public static void Start(IMatrixSource<T>? source, PointSet? points, CompressionOptions options)
    {
        if (RuntimeFeature.IsDynamicCodeCompiled && options.Threads > 1 && points?.Dimension == 1
            && source?.Structure is { } structure && Interlocked.Exchange(ref started, 1) == 0)
        {
            _ = Task.Factory.StartNew(() => Run(structure), default, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        }
    }

    /// <summary>Returns the log determinant, which is 0.</summary>
    internal static double Run(MatrixStructure structure)
    {
        var tree = new ClusterTree([.. Enumerable.Range(0, Order)], new MedianSplitter(Depth));
        var record = new BuildRecord(structure, Tolerance: 1, MaxRank: null, Threads: 1, long.MaxValue);
        HssMatrix<T> h = new Rehearsal<T>(tree, record).Build();
        new PowerIteration<T>(h, seed: 0).Step(1);
        h.ReadRows(tree.Order.AsSpan(0, Batch.Size), ClusterTree.Root, transposed: false, new(Batch.Size, Order));
        return Factorization.Factorize(h, new(), CancellationToken.None).LogAbsDeterminant;
    }

    protected override void Read(
        int rowCluster, ReadOnlySpan<int> rows, int columnCluster, ReadOnlySpan<int> columns, MatrixView<T> block)
    {
        block.Clear();
        if (rowCluster == columnCluster)
        {
            block.SetIdentity();
        }
    }

    protected override Basis<T> Compress(BlockRow block) =>
        Basis<T>.FromWeighted(block.Own, new(block.Own.Count, Rank), [.. Enumerable.Range(0, Rank)], Arena);
}
