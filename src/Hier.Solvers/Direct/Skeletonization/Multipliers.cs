using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using Hier.Tree;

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

    /// <summary>The columns in a strip: few, so that it fits the heap's gaps, and the cache once it is widened.</summary>
    private const int Width = 16;

    private readonly StoredMatrix<T>[]? strips;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Multipliers(in MatrixView<T> k, bool single, BlockHeap<T> heap)
    {
        strips = new StoredMatrix<T>[k.IsEmpty ? 0 : Blocks.Count(k.Columns, Width)];
        for (int i = 0; i < strips.Length; i++)
        {
            using var work = Workspace.Open();
            MatrixView<T> strip = k.ColumnRange(i * Width, Math.Min(Width, k.Columns - (i * Width)));
            if (!strip.IsContiguous)
            {
                MatrixView<T> gapless = work.Matrix<T>(k.Rows, strip.Columns);
                strip.CopyTo(gapless);
                strip = gapless;
            }

            strips[i] = single
                ? new(strip, heap.Take(Blocks.Count(k.Rows, 2), strip.Columns, Lifetime.Factors).View)
                : new(heap.Copy(strip, Lifetime.Factors).View);
        }
    }

    /// <summary>touched += α·freed·mirror(K), for vectors as rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Send(T alpha, in MatrixView<T> freed, Op mirror, in MatrixView<T> touched)
    {
        for (int i = 0; i < strips?.Length; i++)
        {
            using var work = Workspace.Open();
            MatrixView<T> strip = strips[i].Open(0, touched.Columns, work);
            Blas.Gemm(alpha, freed.ColumnRange(i * Width, strip.Columns), new(strip, mirror), T.One, touched);
        }
    }

    /// <summary>freed += α·touched·K, for vectors as rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Receive(T alpha, in MatrixView<T> touched, in MatrixView<T> freed)
    {
        for (int i = 0; i < strips?.Length; i++)
        {
            using var work = Workspace.Open();
            MatrixView<T> strip = strips[i].Open(0, touched.Columns, work);
            Blas.Gemm(alpha, touched, strip, T.One, freed.ColumnRange(i * Width, strip.Columns));
        }
    }
}
