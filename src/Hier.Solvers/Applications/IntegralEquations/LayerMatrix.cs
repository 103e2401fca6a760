using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>A <see cref="BoundaryNode"/> and its index in each lane.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct NodeLanes
{
    public Vector<double> X, Y, XLow, YLow, NormalX, NormalY, Weight, Coupling, Index;
}

/// <summary>
/// The matrix that takes a density at a grid's nodes to its potential, at the nodes themselves or at other targets.
/// </summary>
/// <remarks>
/// A block is filled in strips, each of one node against many. They run along the block's longer side, down its columns or
/// across its rows, so that a single row is as fast as a single column.
/// </remarks>
internal sealed class LayerMatrix<T>(LayerKernel kernel, BoundaryGrid grid, BoundaryNode[]? targets = null)
    : IMatrixSource<T>, ISmoothSource
    where T : unmanaged, INumberBase<T>
{
    private const int StripLength = 64;

    private readonly BoundaryNode[] rowNodes = targets ?? grid.Nodes;
    private readonly bool onBoundary = targets is null, targetNormal = kernel.UsesTargetNormal;

    public int RowCount => rowNodes.Length;

    public int ColumnCount => grid.Count;

    public MatrixStructure Structure => MatrixStructure.General;

    private static int Width => Vector<double>.Count;

    public bool IsSmoothOver(PointSet rows, PointSet columns) => true;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
    {
        bool down = rows.Length >= columns.Length;
        ReadOnlySpan<int> along = down ? rows : columns, across = down ? columns : rows;
        (BoundaryNode[] alongNodes, BoundaryNode[] acrossNodes) = down ? (rowNodes, grid.Nodes) : (grid.Nodes, rowNodes);
        (int alongStride, int acrossStride) = down ? (1, rows.Length) : (rows.Length, 1);
        using var work = Workspace.Open();
        Span<NodeLanes> lanes = MemoryMarshal.Cast<double, NodeLanes>(work.Vector<double>(StripLength * Doubles<NodeLanes>()));
        Span<NodePairs> pairs = MemoryMarshal.Cast<double, NodePairs>(work.Vector<double>(StripLength * Doubles<NodePairs>()));
        for (int first = 0; first < along.Length; first += StripLength)
        {
            ReadOnlySpan<int> indices = along.Slice(first, Math.Min(StripLength, along.Length - first));
            Span<NodeLanes> many = lanes[..((indices.Length + Width - 1) / Width)];
            Span<NodePairs> strip = pairs[..many.Length];
            Gather(alongNodes, indices, many);
            for (int j = 0; j < across.Length; j++)
            {
                ref BoundaryNode one = ref acrossNodes[across[j]];
                Span<T> entries = block[((first * alongStride) + (j * acrossStride))..];
                Pair(many, one, down, strip);
                bool near = onBoundary && Correct(many, indices, across[j], strip);
                kernel.Evaluate(strip);
                Store(strip, many, down ? one.Weight : null, indices.Length, entries, alongStride);
                for (int i = 0; near && i < indices.Length; i++)
                {
                    if (indices[i] == across[j])
                    {
                        entries[i * alongStride] = Diagonal(across[j]);
                    }
                }
            }
        }
    }

    /// <summary>How many vectors a structure is made of, and so how many doubles it has for each lane.</summary>
    private static int Doubles<TLanes>() => Unsafe.SizeOf<TLanes>() / Unsafe.SizeOf<Vector<double>>();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<double> Parts(ref Vector<double> vector) =>
        MemoryMarshal.Cast<Vector<double>, double>(new Span<Vector<double>>(ref vector));

    /// <summary>Repeats the last node in any lanes left over.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Gather(BoundaryNode[] nodes, ReadOnlySpan<int> indices, Span<NodeLanes> many)
    {
        for (int i = 0; i < many.Length * Width; i++)
        {
            int index = indices[Math.Min(i, indices.Length - 1)], n = Width;
            Span<double> f = MemoryMarshal.Cast<NodeLanes, double>(many.Slice(i / n, 1))[(i % n)..];
            (f[0], f[n], f[2 * n], f[3 * n], f[4 * n], f[5 * n], f[6 * n], f[7 * n]) = nodes[index];
            f[8 * n] = index;
        }
    }

    /// <summary>Writes the kernel's values times the sources' weights, which are the lanes' own unless one is given.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Store(Span<NodePairs> strip, Span<NodeLanes> many, double? weight, int count, Span<T> entries, int stride)
    {
        for (int v = 0, i = 0; v < strip.Length; v++)
        {
            ref NodePairs pairs = ref strip[v];
            Vector<double> weights = weight is { } one ? new(one) : many[v].Weight;
            pairs.Real *= weights;
            if (Scalar.IsComplex<T>())
            {
                pairs.Imaginary *= weights;
            }
            else if (stride == 1 && i + Width <= count)
            {
                pairs.Real.CopyTo(Scalar.Parts(entries.Slice(i, Width)));
                i += Width;
                continue;
            }

            Span<double> real = Parts(ref pairs.Real), imaginary = Parts(ref pairs.Imaginary);
            for (int lane = 0; lane < Width && i < count; lane++, i++)
            {
                entries[i * stride] = Scalar.FromComplex<T>(new(real[lane], imaginary[lane]));
            }
        }
    }

    /// <summary>
    /// The geometry of many targets and one source if the strip runs down, else of one target and many sources.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Pair(Span<NodeLanes> many, in BoundaryNode one, bool down, Span<NodePairs> strip)
    {
        Vector<double> x = new(one.X), y = new(one.Y), xLow = new(one.XLow), yLow = new(one.YLow), sign = new(down ? 1 : -1);
        Vector<double> normalX = new(one.NormalX), normalY = new(one.NormalY), coupling = new(one.Coupling);
        bool ownNormals = down == targetNormal;
        for (int v = 0; v < strip.Length; v++)
        {
            ref NodeLanes lanes = ref many[v];
            ref NodePairs pairs = ref strip[v];
            Vector<double> dx = lanes.X - x + (lanes.XLow - xLow), dy = lanes.Y - y + (lanes.YLow - yLow);
            pairs.SquaredDistance = (dx * dx) + (dy * dy);
            pairs.Height = sign * (ownNormals ? (lanes.NormalX * dx) + (lanes.NormalY * dy) : (normalX * dx) + (normalY * dy));
            pairs.Coupling = down ? coupling : lanes.Coupling;
            pairs.Correction = Vector<double>.Zero;
        }
    }

    /// <summary>Sets the corrections of a node's neighbours along its curve, and returns whether there may be any.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Correct(Span<NodeLanes> many, ReadOnlySpan<int> indices, int node, Span<NodePairs> strip)
    {
        int curve = grid.Curves[node], count = grid.Range(curve).Count;
        Vector<double> here = new(node), period = new(count), least = period;
        foreach (ref NodeLanes lanes in many)
        {
            Vector<double> gap = Vector.Abs(lanes.Index - here);
            least = Vector.MinNative(least, Vector.MinNative(gap, Vector.Abs(period - gap)));
        }

        if (Vector.GreaterThanAll(least, new Vector<double>(ZetaCorrection.Width)))
        {
            return false;
        }

        ReadOnlySpan<double> weights = ZetaCorrection.Weights(count);
        for (int i = 0; i < indices.Length; i++)
        {
            int gap = Math.Abs(indices[i] - node), steps = Math.Min(gap, count - gap);
            if (steps < weights.Length && grid.Curves[indices[i]] == curve)
            {
                Parts(ref strip[i / Width].Correction)[i % Width] = weights[steps];
            }
        }

        return true;
    }

    private T Diagonal(int node)
    {
        double correction = ZetaCorrection.Weights(grid.Range(grid.Curves[node]).Count)[0];
        return Scalar.FromComplex<T>(kernel.Diagonal(grid.Nodes[node], grid.Curvatures[node], correction));
    }
}
