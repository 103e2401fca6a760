using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// The multipliers K of one step: a row for each unknown that it touches, a column for each that it eliminates. They are most
/// of the factors, and are kept in single precision where that rounding is within the step's share of the tolerance.
/// </summary>
internal readonly struct Multipliers<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The largest relative error of rounding to single precision.</summary>
    public const double SingleRounding = 1.0 / (1 << 24);

    /// <summary>The columns widened at a time: few, so that they are still in the cache when they are used.</summary>
    private const int Strip = 16;

    /// <summary>In single precision each entry of this holds two, so it has half the rows.</summary>
    private readonly MatrixView<T> stored;
    private readonly int rows;
    private readonly bool single;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Multipliers(in MatrixView<T> k, bool single, BlockHeap<T> heap)
    {
        (rows, this.single) = (k.Rows, single);
        stored = (single ? heap.Take((rows + 1) / 2, k.Columns) : heap.Copy(k)).View;
        for (int j = 0; single && j < k.Columns; j++)
        {
            Narrow(Scalar.Parts(k.Column(j)), MemoryMarshal.Cast<T, float>(stored.Column(j)));
        }
    }

    /// <summary>touched += α·freed·mirror(K), for vectors as rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Send(T alpha, in MatrixView<T> freed, Op mirror, in MatrixView<T> touched)
    {
        for (int j = 0; j < stored.Columns; j += Strip)
        {
            using var work = Workspace.Open();
            MatrixView<T> strip = Read(j, work);
            Blas.Gemm(alpha, freed.ColumnRange(j, strip.Columns), new(strip, mirror), T.One, touched);
        }
    }

    /// <summary>freed += α·touched·K, for vectors as rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Receive(T alpha, in MatrixView<T> touched, in MatrixView<T> freed)
    {
        for (int j = 0; j < stored.Columns; j += Strip)
        {
            using var work = Workspace.Open();
            MatrixView<T> strip = Read(j, work);
            Blas.Gemm(alpha, touched, strip, T.One, freed.ColumnRange(j, strip.Columns));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Narrow(ReadOnlySpan<double> from, Span<float> to)
    {
        ReadOnlySpan<Vector<double>> halves = MemoryMarshal.Cast<double, Vector<double>>(from);
        Span<Vector<float>> wholes = MemoryMarshal.Cast<float, Vector<float>>(to[..from.Length]);
        for (int i = 0; i < wholes.Length; i++)
        {
            wholes[i] = Vector.Narrow(halves[2 * i], halves[(2 * i) + 1]);
        }

        for (int i = wholes.Length * Vector<float>.Count; i < from.Length; i++)
        {
            to[i] = (float)from[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Widen(ReadOnlySpan<float> from, Span<double> to)
    {
        ReadOnlySpan<Vector<float>> wholes = MemoryMarshal.Cast<float, Vector<float>>(from[..to.Length]);
        Span<Vector<double>> halves = MemoryMarshal.Cast<double, Vector<double>>(to);
        for (int i = 0; i < wholes.Length; i++)
        {
            Vector.Widen(wholes[i], out halves[2 * i], out halves[(2 * i) + 1]);
        }

        for (int i = wholes.Length * Vector<float>.Count; i < to.Length; i++)
        {
            to[i] = from[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private MatrixView<T> Read(int first, Workspace work)
    {
        MatrixView<T> strip = stored.ColumnRange(first, Math.Min(Strip, stored.Columns - first));
        if (!single)
        {
            return strip;
        }

        MatrixView<T> wide = work.Matrix<T>(2 * strip.Rows, strip.Columns);
        Widen(MemoryMarshal.Cast<T, float>(strip.Span), Scalar.Parts(wide.Span));
        return wide.RowRange(0, rows);
    }
}
