using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Han.Dense;

/// <summary>Brings entries to a size whose squares and products are safe.</summary>
internal static class Scaling
{
    /// <summary>Beside entries of order 1 these count for nothing, and their products would be slow subnormal numbers.</summary>
    private const double Negligible = 1e-60;

    /// <summary>Multiplies by a factor, and sets negligible results to zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ScaleAndFlush<T>(Span<T> x, double factor)
        where T : unmanaged
    {
        Span<double> parts = Scalar.Parts(x);
        Span<Vector<double>> vectors = MemoryMarshal.Cast<double, Vector<double>>(parts);
        foreach (ref Vector<double> vector in vectors)
        {
            vector = Flush(vector * factor);
        }

        foreach (ref double part in parts[(vectors.Length * Vector<double>.Count)..])
        {
            part = Flush(part * factor);
        }
    }

    /// <summary>The same, with a weight for each entry too.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ScaleAndFlush(Span<double> x, ReadOnlySpan<double> weights, double factor)
    {
        Span<Vector<double>> vectors = MemoryMarshal.Cast<double, Vector<double>>(x);
        ReadOnlySpan<Vector<double>> by = MemoryMarshal.Cast<double, Vector<double>>(weights)[..vectors.Length];
        for (int i = 0; i < vectors.Length; i++)
        {
            vectors[i] = Flush(vectors[i] * by[i] * factor);
        }

        for (int i = vectors.Length * Vector<double>.Count; i < x.Length; i++)
        {
            x[i] = Flush(x[i] * weights[i] * factor);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Flush(Vector<double> x) =>
        Vector.AndNot(x, Vector.LessThan<double>(Vector.Abs(x), new(Negligible)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Flush(double x) => Math.Abs(x) < Negligible ? 0 : x;
}
