using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.PartialVector;

namespace Han.Dense;

/// <summary>Sums of columns that are too short to be worth a call each.</summary>
internal static unsafe class ShortColumns
{
    /// <summary>Adds each column of X, conjugated on request, to a few columns of Y, with a real weight for each.</summary>
    /// <param name="x">X.</param>
    /// <param name="conjugate">Whether to conjugate it.</param>
    /// <param name="targets">The columns of Y, equally many for each column of X.</param>
    /// <param name="weights">One for each target.</param>
    /// <param name="y">Y.</param>
    [MethodImpl(AggressiveOptimization)]
    public static void Spread<T>(
        in MatrixView<T> x, bool conjugate, ReadOnlySpan<int> targets, ReadOnlySpan<double> weights, in MatrixView<T> y)
        where T : unmanaged, INumberBase<T>
    {
        Blas.RequireShape(x.Rows, weights.Length, y.Rows, targets.Length);
        if (x.IsEmpty)
        {
            return;
        }

        if (Wide.IsUsed)
        {
            Spread<T, Wide>(x, conjugate, targets, weights, y);
        }
        else
        {
            Spread<T, Narrow>(x, conjugate, targets, weights, y);
        }
    }

    /// <summary>Y −= X, in the first rows and columns of Y.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Subtract<T>(in MatrixView<T> x, in MatrixView<T> y)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        Span<int> targets = work.Indices(x.Columns);
        Span<double> weights = work.Vector<double>(x.Columns);
        for (int j = 0; j < targets.Length; j++)
        {
            (targets[j], weights[j]) = (j, -1);
        }

        Spread(x, conjugate: false, targets, weights, y.RowRange(0, x.Rows));
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void Spread<T, TV>(
        in MatrixView<T> x, bool conjugate, ReadOnlySpan<int> targets, ReadOnlySpan<double> weights, in MatrixView<T> y)
        where T : unmanaged, INumberBase<T>
        where TV : unmanaged, ILanes<TV>
    {
        int each = targets.Length / x.Columns, lanes = Simd.Lanes<T, TV>(), whole = x.Rows & -lanes, rest = x.Rows - whole;
        TV signs = conjugate && Scalar.IsComplex<T>() ? Simd.OddSigns<TV>() : default(TV);
        fixed (T* first = &Simd.Origin(x), sums = &Simd.Origin(y))
        {
            for (int j = 0, k = 0; j < x.Columns; j++)
            {
                T* from = first + ((nint)j * x.Stride);
                Prefetcher.Range(from + (2 * x.Stride), x.Rows);
                for (int end = k + each; k < end; k++)
                {
                    ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)targets[k], (uint)y.Columns);
                    T* to = sums + ((nint)targets[k] * y.Stride);
                    TV weight = (TV)weights[k] ^ signs;
                    for (nint i = 0; i < whole; i += lanes)
                    {
                        Simd.Store(to + i, TV.Fma(Simd.Load<TV>(from + i), weight, Simd.Load<TV>(to + i)));
                    }

                    if (rest > 0)
                    {
                        TV sum = TV.Fma(LoadFirst<T, TV>(from + whole, rest), weight, LoadFirst<T, TV>(to + whole, rest));
                        StoreFirst(to + whole, rest, sum);
                    }
                }
            }
        }
    }
}
