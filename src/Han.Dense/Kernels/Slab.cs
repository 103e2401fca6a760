using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>
/// A copy of a matrix for reflectors to act on from the left: aligned, and padded with zeros so that no loop has a tail.
/// </summary>
internal readonly unsafe struct Slab<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly T* entries, reflector;
    private readonly int rows, columns, height;

    /// <summary>Copies a matrix that is not empty into pinned memory of <see cref="Length"/> entries.</summary>
    public Slab(T* memory, in MatrixView<T> a)
    {
        (rows, columns, height) = (a.Rows, a.Columns, RoundUp<T>(a.Rows));
        reflector = memory;
        entries = memory + height;
        for (int j = 0; j < columns; j++)
        {
            Store(Column(j + 1) - Lanes<T>(), Vector<double>.Zero);
        }

        new Span<T>(Column(columns), 3 * height).Clear();
        fixed (T* from = &Origin(a))
        {
            CopyKernel.Straight(from, a.Stride, entries, height, rows, columns, conjugate: false);
        }
    }

    public static int Length(int rows, int columns) => checked(RoundUp<T>(rows) * (columns + 4));

    public void CopyTo(in MatrixView<T> a)
    {
        fixed (T* to = &Origin(a))
        {
            CopyKernel.Straight(entries, height, to, a.Stride, rows, columns, conjugate: false);
        }
    }

    /// <summary>
    /// Finds the reflector that clears column k below the diagonal and applies its adjoint to the later columns.
    /// </summary>
    /// <returns>τ.</returns>
    [MethodImpl(AggressiveInlining)]
    public T Eliminate(int k)
    {
        T tau = Reflector.Generate(new Span<T>(Column(k) + k, rows - k));
        Reflect(k, Column(k), Scalar.Conjugate(tau), k + 1);
        return tau;
    }

    /// <summary>
    /// Applies the reflector that lies below row k of a column to the columns from <paramref name="first"/> on.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void Reflect(int k, T* column, T tau, int first)
    {
        int top = k & -Lanes<T>();
        Store(reflector + height - Lanes<T>(), Vector<double>.Zero);
        CopyKernel.Straight(column + top, 0, reflector + top, 0, rows - top, 1, conjugate: false);
        for (int i = top; i <= k; i++)
        {
            reflector[i] = i < k ? T.Zero : T.One;
        }

        Reflector.ApplyToColumns(reflector + top, height - top, tau, Column(first) + top, height, columns - first);
    }

    [MethodImpl(AggressiveInlining)]
    private T* Column(nint j) => entries + (j * height);
}
