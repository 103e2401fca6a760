using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Han.Dense;

/// <summary>Brings entries to a size whose squares and products are safe.</summary>
internal static class Scaling
{
    /// <summary>Beside entries of order 1 these count for nothing, and their products would be slow subnormal numbers.</summary>
    private const double Negligible = 1e-60;

    /// <summary>2 to this power, and its reciprocal, are normal numbers with room to spare.</summary>
    private const int LargestStep = 1000;

    /// <summary>A power of two that brings a size near 1, or 1 if the size is 0. Multiplying by it is exact.</summary>
    public static double Reciprocal(double size) =>
        size > 0 ? Math.ScaleB(1, -Math.Clamp(Math.ILogB(size), -LargestStep, LargestStep)) : 1;

    /// <summary>The e with 2ᵉ ≤ m &lt; 2ᵉ⁺¹ for the largest real or imaginary part m, or 0 if all are zero.</summary>
    public static int Exponent<T>(ReadOnlySpan<T> x)
        where T : unmanaged, INumberBase<T> => Vectors.MaxAbs(x) is not 0 and var largest ? Math.ILogB(largest) : 0;

    /// <summary>Multiplies by 2 to the exponent, a power that need not fit in a double itself.</summary>
    public static void ByPowerOfTwo<T>(Span<T> x, int exponent)
        where T : unmanaged, INumberBase<T>
    {
        for (int step; exponent != 0; exponent -= step)
        {
            step = Math.Clamp(exponent, -LargestStep, LargestStep);
            Vectors.ScaleReal(x, Math.ScaleB(1, step));
        }
    }

    /// <summary>Brings the largest part into [1, 2), and returns the exponent that undoes it.</summary>
    public static int Normalize<T>(Span<T> x)
        where T : unmanaged, INumberBase<T>
    {
        int exponent = Exponent<T>(x);
        ByPowerOfTwo(x, -exponent);
        return exponent;
    }

    /// <summary>Multiplies by a factor, and sets negligible results to zero.</summary>
    public static void ScaleAndFlush<T>(Span<T> x, double factor)
        where T : unmanaged => ScaleAndFlush(x, factor, x);

    /// <summary>The same into another span.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ScaleAndFlush<T>(ReadOnlySpan<T> x, double factor, Span<T> destination)
        where T : unmanaged
    {
        ReadOnlySpan<Vector<double>> from = MemoryMarshal.Cast<T, Vector<double>>(x);
        Span<Vector<double>> to = MemoryMarshal.Cast<T, Vector<double>>(destination)[..from.Length];
        for (int i = 0; i < from.Length; i++)
        {
            to[i] = Flush(from[i] * factor);
        }

        ReadOnlySpan<double> parts = Scalar.Parts(x);
        for (int i = from.Length * Vector<double>.Count; i < parts.Length; i++)
        {
            Scalar.Parts(destination)[i] = Flush(parts[i] * factor);
        }
    }

    /// <summary>The same, with a factor for each row and one for each column of a matrix.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static unsafe void WeighAndFlush<T>(
        in MatrixView<T> a, ReadOnlySpan<double> rowWeights, ReadOnlySpan<double> columnWeights)
        where T : unmanaged, INumberBase<T>
    {
        if (a.IsEmpty)
        {
            return;
        }

        using var work = Workspace.Open();
        Span<double> twice = work.Vector<double>(Scalar.IsComplex<T>() ? 2 * a.Rows : 0);
        for (int i = 0; i < twice.Length; i++)
        {
            twice[i] = rowWeights[i / 2];
        }

        ReadOnlySpan<double> parts = Scalar.IsComplex<T>() ? twice : rowWeights[..a.Rows];
        fixed (T* origin = &Simd.Origin(a))
        fixed (double* weights = parts)
        {
            nint last = parts.Length - Vector<double>.Count;
            T* column = origin;
            foreach (double factor in columnWeights[..a.Columns])
            {
                double* x = (double*)column;
                column += a.Stride;
                if (last < 0)
                {
                    for (int i = 0; i < parts.Length; i++)
                    {
                        x[i] = Flush(x[i] * weights[i] * factor);
                    }

                    continue;
                }

                // The last vector overlaps its neighbour, so it is read first.
                Vector<double> tail = Flush(Simd.Load(x + last) * Simd.Load(weights + last) * factor);
                for (nint i = 0; i < last; i += Vector<double>.Count)
                {
                    Simd.Store(x + i, Flush(Simd.Load(x + i) * Simd.Load(weights + i) * factor));
                }

                Simd.Store(x + last, tail);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Flush(Vector<double> x) =>
        Vector.AndNot(x, Vector.LessThan<double>(Vector.Abs(x), new(Negligible)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Flush(double x) => Math.Abs(x) < Negligible ? 0 : x;
}
