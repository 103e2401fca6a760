using System.Numerics;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// One least-squares solve with a <see cref="TallCauchyMatrix"/> or its adjoint: up the tree of <see cref="UrvCluster"/>s, which
/// are made on the way, and down again. No compressed matrix is ever held.
/// </summary>
internal sealed class UrvSweep(
    TallCauchyMatrix c, double damping, bool adjoint, CompressionOptions options, CancellationToken cancellation)
{
    /// <summary>The fastest leaves have about twice as many columns as the rank. Few rows keep them small in memory.</summary>
    private const int LeafColumns = 128, LeafRows = 4096;

    /// <summary>
    /// A leaf's share of the factors is about 3 MB. A tree deeper than this forgets its subtrees on the way up and makes them
    /// again on the way down, for twice the time.
    /// </summary>
    private const int KeptHeight = 7;

    private readonly RisingProgress rising = new(options.Progress);
    private Complex[] input = [], output = [];
    private long leavesDone, leavesToDo;

    /// <summary>The height of the subtrees that are forgotten, or −1 for none.</summary>
    private int forgotten;

    /// <summary>Returns the x that minimises ‖C·x − b‖² + damping²·‖x‖², or the same for Cᴴ.</summary>
    /// <param name="b">The right-hand side.</param>
    /// <param name="keptHeight">The height of the tallest tree that is held whole.</param>
    public Complex[] Solve(Complex[] b, int keptHeight = KeptHeight)
    {
        int m = c.U.Length, n = c.V.Length;
        int height = BitOperations.Log2(BitOperations.RoundUpToPowerOf2((uint)Math.Max(
            (n + LeafColumns - 1) / LeafColumns, (m + LeafRows - 1) / LeafRows)));

        // Subtrees of half the height make the least of what is held above them and within one.
        forgotten = height > keptHeight ? height / 2 : -1;
        (input, output, leavesToDo) = (b, new Complex[adjoint ? m : n], (forgotten < 0 ? 1L : 2L) << height);
        Down(Up(0, m, height, NewArena(), options.Threads), [], options.Threads);
        return output;
    }

    /// <summary>Runs the two halves side by side, each with its share of the threads.</summary>
    private static void Fork(int threads, Action<int, int> half) =>
        Threads.For(2, threads, side => half(side, Math.Max(1, (threads + side) / 2)));

    private Arena<Complex> NewArena() => new(options.ByteLimit, "The least-squares factors take");

    private Node Up(int start, int end, int height, Arena<Complex> arena, int threads)
    {
        cancellation.ThrowIfCancellationRequested();
        Node[] children = height == 0 ? [] : Children(start, end, height, height == forgotten ? NewArena() : arena, threads);
        UrvCluster cluster = height == 0
            ? new(c, start, end, damping, arena)
            : new(c, start, end, children[0].Cluster, children[1].Cluster, arena, threads);
        (Complex[] held, Complex[] passed) = cluster.Up(
            height == 0 ? input[Part(start, end, ofRows: !adjoint)] : [.. children[0].Passed, .. children[1].Passed], adjoint);
        if (height == 0)
        {
            rising.Report((double)Interlocked.Increment(ref leavesDone) / (leavesToDo + 1));
        }

        return new(start, end, height, cluster, held, passed, height == forgotten ? null : children);
    }

    private Node[] Children(int start, int end, int height, Arena<Complex> arena, int threads)
    {
        var children = new Node[2];
        int[] bounds = [start, start + ((end - start) / 2), end];
        Fork(threads, (side, share) => children[side] = Up(bounds[side], bounds[side + 1], height - 1, arena, share));
        return children;
    }

    private void Down(Node node, Complex[] tail, int threads)
    {
        (Complex[] left, Complex[] right) = node.Cluster.Down(node.Held, tail, adjoint);
        if (node.Height == 0)
        {
            Span<Complex> part = output.AsSpan(Part(node.Start, node.End, ofRows: adjoint));
            left.AsSpan(0, part.Length).CopyTo(part);
            return;
        }

        Node[] children = node.Children ?? Children(node.Start, node.End, node.Height, NewArena(), threads);
        Fork(threads, (side, share) => Down(children[side], side == 0 ? left : right, share));
    }

    private Range Part(int start, int end, bool ofRows) => ofRows ? start..end : c.FirstColumn(start)..c.FirstColumn(end);

    /// <summary>The rows from start up to end, with the columns nearest to them.</summary>
    private sealed record Node(
        int Start, int End, int Height, UrvCluster Cluster, Complex[] Held, Complex[] Passed, Node[]? Children);
}
