using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Dense;

/// <summary>Entries in single precision, kept in arrays of double ones. Offsets count single entries.</summary>
internal static class SinglePrecision
{
    /// <summary>The most entries of a matrix that is rounded, which bounds the scratch that it passes through.</summary>
    public const int MostEntries = 1 << 26;

    /// <summary>If the largest entry is in this range, none overflows a single, and none that matters underflows.</summary>
    private const double Smallest = 1e-30, Largest = 1e30;

    /// <summary>The parts that are compared before the error so far is looked at.</summary>
    private const int Run = 64;

    /// <summary>The real and imaginary parts of a run of entries.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Span<float> Parts<T>(T[] array, int offset, int count)
        where T : unmanaged
    {
        int parts = Unsafe.SizeOf<T>() / sizeof(double), odd = offset & 1;
        return MemoryMarshal.Cast<T, float>(array.AsSpan(offset >> 1, (odd + count + 1) >> 1)).Slice(odd * parts, count * parts);
    }

    [MethodImpl(AggressiveInlining)]
    public static T Entry<T>(T[] array, int offset)
        where T : unmanaged, INumberBase<T>
    {
        Span<float> parts = Parts(array, offset, 1);
        return Scalar.FromComplex<T>(new(parts[0], Scalar.IsComplex<T>() ? parts[1] : 0));
    }

    /// <summary>Whether a matrix is in range, and rounding changes it by at most an allowance in the Frobenius norm.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static bool Fits<T>(in MatrixView<T> a, double allowance)
        where T : unmanaged, INumberBase<T>
    {
        // At a tight tolerance one entry mostly settles it.
        if ((long)a.Rows * a.Columns is 0 or > MostEntries ||
            (Scalar.Real(a[a.Rows - 1, 0]) is var one && Math.Abs((float)one - one) > allowance))
        {
            return false;
        }

        Span<float> singles = stackalloc float[Run];
        Span<double> errors = stackalloc double[Run];
        (double left, double largest) = (allowance * allowance, 0);
        for (int j = 0; j < a.Columns; j++)
        {
            Span<double> column = Scalar.Parts(a.Column(j));
            for (int i = 0; i < column.Length && !double.IsPositiveInfinity(allowance); i += Run)
            {
                Span<double> run = column.Slice(i, Math.Min(Run, column.Length - i)), error = errors[..run.Length];
                Narrow(run, singles[..run.Length]);
                Widen(singles[..run.Length], error);
                Vectors.Axpy<double>(-1, run, error);
                if (!((left -= Vectors.SumOfSquares<double>(error)) >= 0) || (allowance == 0 && error.ContainsAnyExcept(0)))
                {
                    return false;
                }
            }

            largest = Math.Max(largest, Vectors.MaxAbs<double>(column));
        }

        return largest is 0 or (>= Smallest and <= Largest);
    }

    /// <summary>y = α·x·A + βy for one vector, where the view of A counts single entries.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static unsafe void Multiply<T>(T alpha, ReadOnlySpan<T> x, in Operand<T> a, T beta, Span<T> y)
        where T : unmanaged, INumberBase<T>
    {
        Blas.RequireShape(x.Length, y.Length, a.Rows, a.Columns);
        MatrixView<T> view = a.View;
        int length = view.IsEmpty ? 0 : view.Rows + ((view.Columns - 1) * view.Stride);
        fixed (float* entries = Parts(view.Array, view.Offset, length))
        fixed (T* input = x, output = y)
        {
            Prefetcher.Start(entries, length);
            Panel<T> panel = new((T*)entries, view.Stride, 0, a.IsConjugated);
            if (Scalar.IsComplex<T>())
            {
                panel.MultiplyRow<Vector2>(a.IsTransposed, view.Rows, view.Columns, alpha, input, beta, output);
            }
            else
            {
                panel.MultiplyRow<float>(a.IsTransposed, view.Rows, view.Columns, alpha, input, beta, output);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public static void Narrow(ReadOnlySpan<double> doubles, Span<float> singles)
    {
        ReadOnlySpan<Vector<double>> from = MemoryMarshal.Cast<double, Vector<double>>(doubles);
        Span<Vector<float>> to = MemoryMarshal.Cast<float, Vector<float>>(singles);
        for (int i = 0; i < to.Length; i++)
        {
            to[i] = Vector.Narrow(from[2 * i], from[(2 * i) + 1]);
        }

        for (int i = to.Length * Vector<float>.Count; i < singles.Length; i++)
        {
            singles[i] = (float)doubles[i];
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public static unsafe void Widen(ReadOnlySpan<float> singles, Span<double> doubles)
    {
        ReadOnlySpan<Vector<float>> from = MemoryMarshal.Cast<float, Vector<float>>(singles);
        Span<Vector<double>> to = MemoryMarshal.Cast<double, Vector<double>>(doubles);
        fixed (float* first = singles)
        {
            for (int i = 0; i < from.Length; i++)
            {
                Prefetcher.Line((byte*)(first + (i * Vector<float>.Count)) + Prefetcher.Lead);
                Vector.Widen(from[i], out to[2 * i], out to[(2 * i) + 1]);
            }
        }

        for (int i = from.Length * Vector<float>.Count; i < singles.Length; i++)
        {
            doubles[i] = singles[i];
        }
    }
}
