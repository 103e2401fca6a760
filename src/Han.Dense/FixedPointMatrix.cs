using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Dense;

/// <summary>
/// A matrix whose entries are rounded to whole multiples of a quantum, and take only as many bits as those integers need. That
/// suits a matrix with an absolute tolerance, most of whose entries are far below its largest.
/// </summary>
/// <remarks>
/// The rows are cut into bands of one vector's height, each with its own number of bits. The storage lists those numbers, and
/// then holds tiles of one 64-bit word for each lane of each column. The bands' bits follow each other through those words.
/// </remarks>
/// <param name="storage">What <see cref="Write"/> has filled.</param>
/// <param name="rows">The number of rows.</param>
/// <param name="columns">The number of columns.</param>
/// <param name="quantum">The quantum.</param>
internal readonly unsafe struct FixedPointMatrix<T>(MatrixView<T> storage, int rows, int columns, double quantum)
    where T : unmanaged, INumberBase<T>
{
    public int Rows => rows;

    /// <summary>The entries in a band's column.</summary>
    private static int Height => Wide.IsUsed ? Simd.Lanes<T, Wide>() : Simd.Lanes<T>();

    /// <summary>The quantum at which rounding so many entries makes an error of about this Frobenius norm.</summary>
    public static double QuantumFor(double error, double entries) =>
        error * Math.Sqrt((Scalar.IsComplex<T>() ? 6 : 12) / Math.Max(entries, 1));

    /// <summary>Finds the bits of each band. No entry may be over 2²⁵⁰ quanta.</summary>
    /// <param name="a">The matrix, which is not empty.</param>
    /// <param name="quantum">The quantum.</param>
    /// <param name="work">The scope that holds the result.</param>
    /// <param name="length">The entries of storage that the matrix needs.</param>
    [MethodImpl(AggressiveOptimization)]
    public static ReadOnlySpan<byte> Measure(in MatrixView<T> a, double quantum, Workspace work, out int length)
    {
        int bands = Blocks.Count(a.Rows, Height), bits;
        Span<byte> widths = MemoryMarshal.AsBytes(work.Indices(bands))[..bands];
        fixed (T* entries = &Simd.Origin(a))
        {
            bits = Wide.IsUsed
                ? FixedPointKernel<T, Wide>.Measure(entries, a.Stride, a.Rows, a.Columns, 1 / quantum, widths)
                : FixedPointKernel<T, Narrow>.Measure(entries, a.Stride, a.Rows, a.Columns, 1 / quantum, widths);
        }

        length = checked(HeaderLength(a.Rows) + (Blocks.Count(bits, 64) * a.Columns * Height));
        return widths;
    }

    /// <summary>Rounds a matrix into a column of the length that <see cref="Measure"/> gave.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Write(in MatrixView<T> a, double quantum, ReadOnlySpan<byte> widths, in MatrixView<T> storage)
    {
        widths.CopyTo(MemoryMarshal.AsBytes(storage.Span));
        fixed (T* entries = &Simd.Origin(a), start = storage.Span)
        {
            if (Wide.IsUsed)
            {
                Open<Wide>(start, a.Rows, a.Columns, quantum).Write(entries, a.Stride);
            }
            else
            {
                Open<Narrow>(start, a.Rows, a.Columns, quantum).Write(entries, a.Stride);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public void CopyTo(in MatrixView<T> destination)
    {
        Blas.RequireShape(destination.Rows, destination.Columns, rows, columns);
        fixed (T* entries = &Simd.Origin(destination), start = storage.Span)
        {
            if (Wide.IsUsed)
            {
                Open<Wide>(start, rows, columns, quantum).Read(entries, destination.Stride);
            }
            else
            {
                Open<Narrow>(start, rows, columns, quantum).Read(entries, destination.Stride);
            }
        }
    }

    /// <summary>Y += α·X·op(A). One contiguous row is multiplied by the bits as they lie; for more, A is written out.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void AddProduct(double alpha, in MatrixView<T> x, Op op, in MatrixView<T> y)
    {
        using var work = Workspace.Open();
        if (x.Stride != 1 || y.Stride != 1)
        {
            MatrixView<T> a = work.Matrix<T>(Blocks.Count(rows, Height) * Height, columns).RowRange(0, rows);
            CopyTo(a);
            Blas.Gemm(Scalar.FromReal<T>(alpha), x, new(a, op), T.One, y);
            return;
        }

        bool transposed = (op & Op.Transpose) != 0;
        Blas.RequireShape(x.Span.Length, y.Span.Length, transposed ? columns : rows, transposed ? rows : columns);
        fixed (T* from = x.Span, to = y.Span, start = storage.Span, sums = work.Vector<T>(transposed ? 0 : 2 * Height * columns))
        {
            if (Wide.IsUsed)
            {
                Open<Wide>(start, rows, columns, alpha * quantum).AddProduct(from, op, to, sums);
            }
            else
            {
                Open<Narrow>(start, rows, columns, alpha * quantum).AddProduct(from, op, to, sums);
            }
        }
    }

    /// <summary>The entries that the list of bits takes, in whole vectors.</summary>
    private static int HeaderLength(int rows) => Blocks.Count(Blocks.Count(rows, Height), Height * sizeof(T)) * Height;

    private static FixedPointKernel<T, TV> Open<TV>(T* start, int rows, int columns, double quantum)
        where TV : unmanaged, ILanes<TV> => new((byte*)start, (TV*)(start + HeaderLength(rows)), rows, columns, quantum);
}
