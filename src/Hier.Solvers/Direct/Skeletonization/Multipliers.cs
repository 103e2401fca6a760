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
    /// <summary>The root mean square of the relative errors of rounding to single precision.</summary>
    public const double SingleRounding = 2.6e-8;

    /// <summary>The columns in a strip: few, so that it fits the heap's gaps, and stays in the cache once it is widened.</summary>
    private const int Width = 16;

    /// <summary>In single precision each entry of these holds two, so they have half the rows.</summary>
    private readonly MatrixView<T>[]? strips;
    private readonly int rows;
    private readonly bool single;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Multipliers(in MatrixView<T> k, bool single, BlockHeap<T> heap)
    {
        (rows, this.single, strips) = (k.Rows, single, new MatrixView<T>[k.IsEmpty ? 0 : Blocks.Count(k.Columns, Width)]);
        for (int i = 0; i < strips.Length; i++)
        {
            MatrixView<T> columns = k.ColumnRange(i * Width, Math.Min(Width, k.Columns - (i * Width)));
            strips[i] = heap.Take(single ? (rows + 1) / 2 : rows, columns.Columns, Lifetime.Factors).View;
            for (int j = 0; j < columns.Columns; j++)
            {
                if (single)
                {
                    Narrow(Scalar.Parts(columns.Column(j)), MemoryMarshal.Cast<T, float>(strips[i].Column(j)));
                }
                else
                {
                    columns.Column(j).CopyTo(strips[i].Column(j));
                }
            }
        }
    }

    /// <summary>touched += α·freed·mirror(K), for vectors as rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Send(T alpha, in MatrixView<T> freed, Op mirror, in MatrixView<T> touched)
    {
        for (int i = 0; i < strips?.Length; i++)
        {
            using var work = Workspace.Open();
            Blas.Gemm(alpha, freed.ColumnRange(i * Width, strips[i].Columns), new(Read(strips[i], work), mirror), T.One, touched);
        }
    }

    /// <summary>freed += α·touched·K, for vectors as rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Receive(T alpha, in MatrixView<T> touched, in MatrixView<T> freed)
    {
        for (int i = 0; i < strips?.Length; i++)
        {
            using var work = Workspace.Open();
            Blas.Gemm(alpha, touched, Read(strips[i], work), T.One, freed.ColumnRange(i * Width, strips[i].Columns));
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
    private MatrixView<T> Read(in MatrixView<T> strip, Workspace work)
    {
        if (!single)
        {
            return strip;
        }

        MatrixView<T> wide = work.Matrix<T>(2 * strip.Rows, strip.Columns);
        Widen(MemoryMarshal.Cast<T, float>(strip.Span), Scalar.Parts(wide.Span));
        return wide.RowRange(0, rows);
    }
}
