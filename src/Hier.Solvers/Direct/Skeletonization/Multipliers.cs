using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// The multipliers K of one step: a row for each unknown that it touches, a column for each that it eliminates. They are most
/// of the factors, and are kept with only the bits that the step's share of the tolerance needs.
/// </summary>
internal readonly struct Multipliers<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The entries in a strip of rows: few, so that it fits the heap's gaps, and the cache once written out.</summary>
    private const int StripEntries = 1 << 15;

    /// <summary>Strips are multiples of this many rows, which is a whole number of vectors.</summary>
    private const int RowUnit = 16;

    private readonly FixedPointMatrix<T>[]? strips;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Multipliers(in MatrixView<T> k, double quantum, BlockHeap<T> heap)
    {
        int height = Math.Max(4, StripEntries / k.Columns / RowUnit) * RowUnit;
        strips = new FixedPointMatrix<T>[Blocks.Count(k.Rows, height)];
        for (int i = 0; i < strips.Length; i++)
        {
            MatrixView<T> strip = k.RowRange(i * height, Math.Min(height, k.Rows - (i * height)));
            strips[i] = new(heap.Round(strip, quantum, Lifetime.Factors).View, strip.Rows, strip.Columns, quantum);
        }
    }

    /// <summary>touched += α·freed·mirror(K), for vectors as rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Send(double alpha, in MatrixView<T> freed, Op mirror, in MatrixView<T> touched)
    {
        for (int i = 0, top = 0; i < strips?.Length; top += strips[i++].Rows)
        {
            strips[i].AddProduct(alpha, freed, mirror, touched.ColumnRange(top, strips[i].Rows));
        }
    }

    /// <summary>freed += α·touched·K, for vectors as rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Receive(double alpha, in MatrixView<T> touched, in MatrixView<T> freed)
    {
        for (int i = 0, top = 0; i < strips?.Length; top += strips[i++].Rows)
        {
            strips[i].AddProduct(alpha, touched.ColumnRange(top, strips[i].Rows), Op.None, freed);
        }
    }
}
